//! What the hub and `verify` make of a CRL that has expired or is missing.

use chrono::{DateTime, TimeDelta, Utc};

use super::*;
use crate::console::people::staffed;
use crate::support::ecms::*;
use crate::support::iso::mobilisation;
use crate::support::signing::{BANK, Issuer, ROOT, folder_with, verify};

const SERIES: &str = r#"certificate_expiry_seconds{use="ecms.crls",subject="CN=Root,O=Example"}"#;

fn crl_until(next_update: DateTime<Utc>) -> String {
    ROOT.revoke_until(&ROOT.issue("Gone", "Party A"), next_update)
}

#[test]
fn an_expired_crl_is_logged_measured_and_shown() {
    let crl = crl_until(Utc::now() - TimeDelta::days(365));
    let hub = staffed().file("root.crl", &crl).set("ecms.crls", ["root.crl"]).start();
    hub.instruct(&mobilisation().signed()).acked();
    eventually("the warning", || {
        hub.log().contains("root.crl expired at").then_some(())
    });
    assert_eq!((hub.metric(SERIES).unwrap() / 86_400.0).round(), -365.0);
    let overview = hub.person(OPERATOR).read("");
    assert_names(
        &overview,
        &["Revocation lists", "root.crl", "CN=Root,O=Example", "past"],
    );
    assert!(!hub.person("officer").read("").contains("root.crl"));
}

#[test]
fn a_signer_is_refused_until_a_fresh_crl_is_loaded() {
    let mut hub = ecms()
        .file("root.crl", &Issuer::root("Other").revoke(&BANK))
        .set("ecms.crls", ["root.crl"])
        .set("ecms.require_fresh_crls", true)
        .start();
    let refusal = ["CN=Root,O=Example has no current CRL"];
    hub.instruct(&mobilisation().signed()).rejected("signature", &refusal);
    eventually("the warning", || {
        hub.log().contains("no CRL is from CN=Root").then_some(())
    });
    hub.write("root.crl", &crl_until(Utc::now() + TimeDelta::days(1)));
    hub.signal("HUP");
    eventually("the reload", || hub.log().contains("reloaded").then_some(()));
    hub.instruct(&mobilisation().signed()).acked();
    assert!(hub.metric(SERIES).unwrap() > 0.0);
}

#[test]
fn verify_warns_of_an_expired_crl_and_refuses_on_request() {
    let folder = folder_with(&[("root.crl", &crl_until(Utc::now() - TimeDelta::days(1)))]);
    let crl = folder.path().join("root.crl");
    let flags = ["--crl", crl.to_str().unwrap(), "--require-fresh-crls"];
    let signed = mobilisation().signed();
    assert_names(
        &verify(&signed, &ROOT.pem(), &flags[..2]).exits(0).stderr,
        &["warning", "expired"],
    );
    assert_names(
        &verify(&signed, &ROOT.pem(), &flags).exits(1).stdout,
        &["no current CRL"],
    );
}
