//! A recipient's certificate: which are trusted, and what is said about the others.

use rcgen::{BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair, date_time_ymd};

use super::*;
use crate::support::pki::Ca;

/// Like the certificate of a plain `openssl req -x509`: a CA's, with the host only in its subject. It comes with its key.
fn self_signed(change: fn(&mut CertificateParams)) -> (String, String) {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(DnType::CommonName, "127.0.0.1");
    change(&mut params);
    let key = KeyPair::generate().unwrap();
    (params.self_signed(&key).unwrap().pem(), key.serialize_pem())
}

fn name(params: &mut CertificateParams, host: &str) {
    params.subject_alt_names = CertificateParams::new([host.to_owned()]).unwrap().subject_alt_names;
}

fn serving((pem, key): &(String, String)) -> Mock {
    Mock::with_files(&[], &[("--tls-cert", pem), ("--tls-key", key)])
}

#[track_caller]
fn error_at(hub: &mut Hub, url: &str) -> Option<String> {
    hub.change(|directory| directory.with(COAST, "requester_url", url));
    settled_answer(hub)["last_error"].as_str().map(str::to_owned)
}

#[test]
fn a_listed_certificate_is_trusted_if_its_name_dates_and_purpose_fit() {
    let listed = [
        (self_signed(|_| {}), None),
        (self_signed(|it| name(it, "127.0.0.1")), None),
        (
            self_signed(|it| name(it, "other.example")),
            Some("not valid for the name"),
        ),
        (
            self_signed(|it| it.not_after = date_time_ymd(2020, 3, 1)),
            Some("expired at 2020-03-01"),
        ),
        (
            self_signed(|it| it.not_before = date_time_ymd(2999, 3, 1)),
            Some("not yet valid"),
        ),
        (
            self_signed(|it| it.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth]),
            Some("serverAuth"),
        ),
    ];
    let file: String = listed.iter().map(|((pem, _), _)| pem.as_str()).collect();
    let builder = Hub::builder().set("delivery.retry", json!([]));
    let mut hub = builder.set_file("delivery.ca", &file).start();
    let unlisted = (self_signed(|_| {}), Some("add its root to delivery.ca"));
    for (identity, words) in listed.iter().chain([&unlisted]) {
        let mock = serving(identity);
        let error = error_at(&mut hub, &mock.url("/"));
        match words {
            Some(words) => assert_names(&error.unwrap(), &[words]),
            None => assert_eq!(error, None),
        }
        assert_eq!(mock.received().len(), usize::from(words.is_none()));
    }
}

#[test]
fn a_failure_is_logged_and_counted_in_plain_words() {
    let ca = Ca::new("Root");
    let builder = Hub::builder().set("delivery.retry", json!([]));
    let mut hub = builder.set_file("delivery.ca", &ca.pem()).start();
    let of = |issuer: &Ca, year| {
        let issued = issuer.issue_until("Recipient", year);
        (issued.pem, issued.key)
    };
    let foreign = serving(&of(&Ca::new("Other"), 2099));
    let expired = serving(&of(&ca, 2020));
    let good = serving(&of(&ca, 2099));
    let plain = Mock::start(&[]);
    for (url, label, words) in [
        (foreign.url("/"), "unknown-issuer", "add its root to delivery.ca"),
        (expired.url("/"), "expired", "renew it"),
        (
            good.url("/").replace("127.0.0.1", "localhost"),
            "wrong-name",
            "subjectAltName",
        ),
        (
            plain.url("/").replace("http:", "https:"),
            "not-tls",
            "does not speak TLS",
        ),
    ] {
        let error = error_at(&mut hub, &url).unwrap();
        assert_names(&error, &["TLS failed", words]);
        assert!(!error.contains("localhost"), "{error}");
        eventually("the log's line", || hub.log().contains(words).then_some(()));
        let metrics = hub.stranger().get("/metrics").text();
        assert_names(
            &metrics,
            &[&format!(r#"fairway_outbound_tls_failures_total{{cause="{label}"}} 1"#)],
        );
    }
    let log = hub.log();
    assert_names(&log, &["not valid for localhost, only for 127.0.0.1"]);
    assert!(!log.contains("UnknownIssuer") && !log.contains("Error("), "{log}");
}
