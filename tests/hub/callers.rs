//! Who is calling: tokens and client certificates.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::support::client::client;
use crate::support::pki::{Ca, Issued};
use crate::support::*;

/// The id by which the hub knows this caller.
#[track_caller]
pub fn identity(caller: &Caller) -> Option<String> {
    let answer = caller.get("/api/v1/whoami");
    if answer.status == 401 {
        answer.problem(401);
        caller.submit(notification("Port").xml()).refused("credential", &[]);
        return None;
    }
    Some(answer.json()["id"].as_str().unwrap().to_owned())
}

#[test]
fn a_token_comes_as_bearer_or_as_a_basic_password() {
    let hub = Hub::start();
    let token = token_of(GERMANY);
    let basic = |text: String| format!("Basic {}", STANDARD.encode(text));
    for (authorization, expected) in [
        (format!("Bearer {token}"), Some(GERMANY)),
        (format!("bearer {token}"), Some(GERMANY)),
        (basic(format!("{SPAIN}:{token}")), Some(GERMANY)),
        (basic(format!(":{token}")), Some(GERMANY)),
        (basic(format!("{GERMANY}:wrong")), None),
        ("Basic ???".into(), None),
        ("Bearer".into(), None),
        (format!("Bearer {token}x"), None),
        (format!("Bearer {}", sha256(token.as_bytes())), None),
    ] {
        let caller = hub.stranger().header("Authorization", &authorization);
        assert_eq!(identity(&caller).as_deref(), expected, "{authorization}");
    }

    let answer = hub.stranger().submit(notification("Port").xml());
    answer.refused("credential", &["Authorization"]);
    answer
        .receipt()
        .assert_header(&[("MSRefId", "UNKNOWN"), ("To", "UNKNOWN")]);
    assert!(answer.header("www-authenticate").is_some());
    assert_eq!(identity(&hub.caller(OPERATOR)).unwrap(), OPERATOR);
    hub.caller(OPERATOR)
        .submit(notification("Port").xml())
        .refused("credential", &[]);
    assert!(hub.journal(&format!("sender={GERMANY}")).is_empty());
}

#[test]
fn a_token_is_renewed_without_a_gap_and_an_inactive_holder_is_shut_out() {
    let mut hub = Hub::start();
    let [old, new] = ["old", "new"].map(|token| format!("token-sha256:{}", sha256(token.as_bytes())));
    hub.change(|directory| directory.with(GERMANY, "credentials", [old.as_str(), new.as_str()]));
    let [with_old, with_new] = ["old", "new"].map(|token| hub.stranger().token(token));
    with_old.submit(notification("Port").xml()).accepted();
    let id = with_new.submit(notification("Port").xml()).accepted();
    assert_eq!(
        with_new.get("/api/v1/whoami").json()["credentials"]
            .as_array()
            .unwrap()
            .len(),
        2
    );

    hub.change(|directory| directory.with(GERMANY, "credentials", [new.as_str()]));
    assert_eq!((identity(&with_old), identity(&with_new)), (None, Some(GERMANY.into())));

    hub.change(|directory| directory.with(GERMANY, "active", false));
    for path in [
        "whoami",
        "authorities",
        "messages",
        &format!("messages/{id}/raw"),
        "deliveries",
    ] {
        with_new.get(&format!("/api/v1/{path}")).problem(403);
    }
}

struct Certificates {
    ca: Ca,
    pinned: Issued,
    named: Issued,
    unlisted: Issued,
    /// The directory lists these certificates' names or fingerprints, but they have no valid chain to `client_ca`.
    untrusted: [Issued; 2],
}

impl Certificates {
    fn new() -> Self {
        let ca = Ca::new("Root");
        let untrusted = [Ca::new("Root").issue(SPAIN), ca.issue_until(SPAIN, 2001)];
        Self {
            pinned: ca.issue("Gateway"),
            named: ca.issue(SPAIN),
            unlisted: ca.issue("Gateway"),
            untrusted,
            ca,
        }
    }

    fn hub(&self) -> hub::Builder {
        Hub::builder()
            .set_file("server.client_ca", &self.ca.pem())
            .directory(|directory| {
                directory
                    .with(GERMANY, "credentials", [self.pinned.fingerprint.as_str()])
                    .with(SPAIN, "credentials", [format!("dn:CN={SPAIN},O=Example,C=DE")])
                    .with(COAST, "credentials", [self.untrusted[0].fingerprint.as_str()])
            })
    }

    #[track_caller]
    fn assert_identify(&self, presenting: impl Fn(&Issued) -> Caller) {
        presenting(&self.pinned).submit(notification("Port").xml()).accepted();
        assert_names(&presenting(&self.pinned).get("/api/v1/whoami").text(), &["2099-03-01"]);
        assert_eq!(identity(&presenting(&self.named)).unwrap(), SPAIN);
        assert_eq!(identity(&presenting(&self.unlisted)), None);
        assert_eq!(
            identity(&presenting(&self.pinned).token(&token_of(HAMBURG))).unwrap(),
            HAMBURG
        );
        assert_eq!(identity(&presenting(&self.pinned).token("wrong")), None);
    }
}

fn forwarding(hub: &Hub, certificate: &Issued) -> Caller {
    hub.stranger().header(
        "X-Client-Cert",
        &utf8_percent_encode(&certificate.pem, NON_ALPHANUMERIC).to_string(),
    )
}

#[test]
fn a_client_certificate_identifies_its_holder() {
    let certificates = Certificates::new();
    let server = certificates.ca.issue("Hub");
    let hub = certificates.hub().tls(&server).start();
    assert!(hub.url().starts_with("https://127.0.0.1:"));
    let presenting = |certificate: &Issued| Caller {
        client: client()
            .tls_certs_only([server.root()])
            .identity(certificate.identity())
            .build()
            .unwrap(),
        ..hub.stranger()
    };
    certificates.assert_identify(presenting);
    for certificate in &certificates.untrusted {
        assert_eq!(identity(&presenting(certificate)), None);
    }
    assert_eq!(identity(&hub.caller(HAMBURG)).unwrap(), HAMBURG);
    assert_eq!(identity(&hub.stranger()), None);
    assert_eq!(identity(&forwarding(&hub, &certificates.pinned)), None);
}

#[test]
fn only_a_trusted_proxy_may_pass_a_certificate() {
    let certificates = Certificates::new();
    let hub = certificates.hub().set("server.trusted_proxies", ["127.0.0.1"]).start();
    certificates.assert_identify(|certificate| forwarding(&hub, certificate));
    for certificate in &certificates.untrusted {
        assert_eq!(identity(&forwarding(&hub, certificate)), None);
    }
    assert_eq!(identity(&hub.stranger().header("X-Client-Cert", "%zz")), None);

    let hub = certificates.hub().set("server.trusted_proxies", ["127.0.0.2"]).start();
    assert_eq!(
        identity(&forwarding(&hub, &certificates.pinned).header("X-Forwarded-For", "127.0.0.2")),
        None
    );
}
