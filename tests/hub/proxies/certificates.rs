//! Client certificates in a proxy's header.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::*;

fn escaped(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

fn base64_of(pem: &str) -> String {
    pem.lines().filter(|line| !line.starts_with("-----")).collect()
}

fn behind_proxy(hub: hub::Builder) -> hub::Builder {
    hub.set("server.trusted_proxies", ["127.0.0.1"])
}

fn passing(hub: &Hub, value: &str) -> Caller {
    hub.stranger().header("X-Client-Cert", value)
}

#[test]
fn each_proxys_form_of_a_leaf_is_completed_by_the_intermediates() {
    let chain = Chain::new();
    let hub = behind_proxy(chain.hub_with_intermediate()).start();
    let pem = &chain.own.pem;
    let base64 = base64_of(pem);
    let envoy = format!(
        r#"By=spiffe://a;Hash=00;Cert="{}";Subject="CN=a\",b;Cert=c";URI="#,
        escaped(pem)
    );
    for form in [
        escaped(pem),
        escaped(pem).replace("%20", "+"),
        pem.trim().replace('\n', " "),
        pem.replace('\n', ""),
        base64.clone(),
        escaped(&base64),
        format!(":{base64}:"),
        envoy,
    ] {
        assert_eq!(identity(&passing(&hub, &form)).as_deref(), Some(GERMANY), "{form}");
    }
    for none in ["", "(null)", "::", "{http.request.tls.client.certificate_der_base64}"] {
        assert_unknown(&passing(&hub, none), &["there is none"]);
    }
}

#[test]
fn a_proxy_may_pass_the_whole_chain_in_a_header_of_its_choice() {
    let chain = Chain::new();
    let hub = behind_proxy(chain.hub())
        .set("server.client_cert_header", "Client-Cert")
        .start();
    let passing = |value: &str| hub.stranger().header("client-cert", value);
    let own = base64_of(&chain.own.pem);
    let issuer = base64_of(&chain.intermediate.pem());
    let both = escaped(&(chain.own.pem.clone() + &chain.intermediate.pem()));
    for caller in [
        passing(&both),
        passing(&format!("{own},{issuer}")),
        passing(&escaped(&format!("{own},{issuer}"))),
        passing(&format!(r#"Hash=00;Cert="{}";Chain="{both}""#, escaped(&chain.own.pem))),
        passing(&format!(":{own}:")).header(
            "Client-Cert-Chain",
            &format!(":{issuer}:, :{}:", base64_of(&chain.root.pem())),
        ),
    ] {
        assert_eq!(identity(&caller).as_deref(), Some(GERMANY), "{:?}", caller.headers);
    }
    assert_unknown(&passing(&own), &["issuer is unknown", "server.client_intermediates"]);
    await_log(&hub, &["unknown-issuer", GERMANY, "127.0.0.1"]);
    assert_unknown(&hub.stranger().header("X-Client-Cert", &both), &["there is none"]);
}

#[test]
fn an_intermediate_is_not_trusted_by_itself() {
    let chain = Chain::new();
    let hub = behind_proxy(chain.hub_with_intermediate())
        .set_file("server.client_ca", &Ca::new("Other").pem())
        .start();
    assert_unknown(&passing(&hub, &escaped(&chain.own.pem)), &["issuer is unknown"]);
}

#[test]
fn a_header_that_may_hold_the_clients_own_word_is_refused() {
    let chain = Chain::new();
    let hub = behind_proxy(chain.hub_with_intermediate()).start();
    let claimed = escaped(&chain.own.pem);
    let proven = escaped(&chain.root.issue("Other").pem);
    let issuers = format!(",{}", base64_of(&chain.root.pem())).repeat(16);
    for (value, cause) in [
        (format!("{claimed}, {proven}"), "two clients"),
        (format!(r#"Cert="{claimed}",Cert="{proven}""#), "several clients"),
        (format!(r#"Chain="{proven}";URI=a;Cert="{claimed}""#), "two clients"),
        ("Hash=00;Subject=\"CN=a\"".into(), "neither Cert nor Chain"),
        ("CN=somebody".into(), "neither PEM nor base64"),
        ("AAAA".into(), "not an X.509 certificate"),
        (base64_of(&chain.own.pem) + &issuers, "more than 16"),
    ] {
        assert_unknown(&passing(&hub, &value), &["X-Client-Cert", cause]);
        assert_eq!(identity(&passing(&hub, &value).token(&token_of(SPAIN))).unwrap(), SPAIN);
    }
    assert_unknown(&passing(&hub, &claimed).header("X-Client-Cert", &proven), &["twice"]);
    assert!(hub.metric(&failures("unreadable-header")).unwrap() >= 8.0);
}

#[test]
fn a_person_is_told_why_their_certificate_does_not_sign_them_in() {
    let chain = Chain::new();
    let hub = behind_proxy(chain.hub()).start();
    let expired = escaped(&chain.root.issue_until("officer", 2001).pem);
    let page = passing(&hub, &expired).get("/console/sign-in?next=/console");
    assert_names(&page.has_status(200).text(), &["expired at 2001-03-01", "Password"]);
    assert_eq!(hub.metric(&failures("expired")), Some(1.0));
}
