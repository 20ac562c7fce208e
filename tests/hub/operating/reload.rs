//! What the hub reloads on SIGHUP.

use crate::support::client::client;
use crate::support::ecms::*;
use crate::support::iso::mobilisation;
use crate::support::pki::{Ca, Issued};
use crate::support::signing::{BANK, HUB, Issuer, ROOT};
use crate::support::*;

#[track_caller]
fn reload(hub: &mut Hub, logged: &str) {
    let before = hub.log().matches(logged).count();
    hub.signal("HUP");
    eventually(logged, || (hub.log().matches(logged).count() > before).then_some(()));
}

/// A caller with no open connection, who trusts only the root of `server`.
fn holder_of(hub: &Hub, own: &Issued, server: &Issued) -> Caller {
    let client = client()
        .tls_certs_only([server.root()])
        .identity(own.identity())
        .build()
        .unwrap();
    Caller {
        client,
        ..hub.stranger()
    }
}

fn is_known(caller: &Caller) -> bool {
    caller
        .client
        .get(format!("{}/api/v1/whoami", caller.base))
        .send()
        .is_ok_and(|it| it.status() == 200)
}

#[test]
fn the_certificate_and_the_callers_roots_are_replaced() {
    let old = Ca::new("Old");
    let new = Ca::new("New");
    let old_hub = old.issue("Hub");
    let old_caller = old.issue("DE");
    let new_hub = new.issue("Hub");
    let new_caller = new.issue("DE");
    let builder = Hub::builder().tls(&old_hub).set_file("server.client_ca", &old.pem());
    let mut hub = builder
        .directory(|it| it.with(GERMANY, "credentials", ["dn:CN=DE,O=Example,C=DE"]))
        .start();
    let connected = holder_of(&hub, &old_caller, &old_hub);
    assert!(is_known(&connected) && !is_known(&holder_of(&hub, &new_caller, &old_hub)));
    assert!(
        hub.metric(&format!(
            r#"certificate_expiry_seconds{{use="caller",subject="{GERMANY}"}}"#
        ))
        .is_some()
    );
    reload(&mut hub, "reloaded");
    assert!(is_known(&connected));

    hub.write("server.tls_cert", &new_hub.pem);
    hub.write("server.tls_key", &new_hub.key);
    hub.write("server.client_ca", &new.pem());
    reload(&mut hub, "reloaded");
    assert!(is_known(&holder_of(&hub, &new_caller, &new_hub)));
    assert!(!is_known(&holder_of(&hub, &old_caller, &new_hub)));
    connected.get("/api/v1/whoami").problem(401);
}

#[test]
fn the_keys_for_deliveries_are_replaced() {
    let old = Ca::new("Old");
    let new = Ca::new("New");
    let server = new.issue("Recipient");
    let old_own = old.issue("Hub");
    let new_own = new.issue("Hub");
    let files = [
        ("--tls-cert", &*server.pem),
        ("--tls-key", &server.key),
        ("--client-ca", &new.pem()),
    ];
    let mock = Mock::with_files(&[], &files);
    let builder = Hub::builder().directory(|it| it.with(COAST, "requester_url", mock.url("/")));
    let builder = builder
        .set_file("delivery.ca", &old.pem())
        .set_file("delivery.cert", &old_own.pem);
    let mut hub = builder.set_file("delivery.key", &old_own.key).start();
    let dialogue = hub.post(&request("Port")).accepted();
    assert_eq!(hub.delivery(&dialogue, "Res", attempted(1))["state"], "pending");

    hub.write("delivery.ca", &new.pem());
    hub.write("delivery.cert", &new_own.pem);
    hub.write("delivery.key", &new_own.key);
    reload(&mut hub, "reloaded");
    hub.delivery(&dialogue, "Res", in_state("delivered"));
}

#[test]
fn signer_trust_and_crls_are_replaced_together_or_not_at_all() {
    let server = Ca::new("TLS").issue("Hub");
    let other_root = Issuer::root("Other");
    let signer = ROOT.issue("Next", "Hub");
    let newcomer = other_root.issue("XYZ", "Party A");
    let builder = ecms()
        .tls(&server)
        .file("root.crl", &ROOT.revoke(&signer))
        .set("ecms.crls", ["root.crl"]);
    let mut hub = builder.start();
    let shown = |hub: &Hub| hub.stranger().get("/ecms/certificate").text().replace(['\r', '\n'], "");
    hub.write("root.pem", &(ROOT.pem() + &other_root.pem()));
    hub.write("ecms.cert", &signer.pem);
    hub.write("ecms.key", &signer.key);

    // One bad file on either side keeps the other side's old keys too.
    let stranger = Ca::new("Stranger").issue("Hub");
    hub.write("root.crl", &ROOT.revoke(&BANK));
    hub.write("server.tls_key", &stranger.key);
    reload(&mut hub, "the reload failed");
    hub.write("server.tls_cert", &stranger.pem);
    hub.write("root.crl", "half a file");
    reload(&mut hub, "the reload failed");
    assert_names(&hub.log(), &["server.tls_key", "root.crl"]);
    let fresh = holder_of(&hub, &stranger, &server);
    fresh.get("/readyz").has_status(200);
    assert_eq!(hub.metric("reload_failed"), Some(1.0));
    assert_names(&shown(&hub), &[&HUB.base64()]);
    hub.instruct(&mobilisation().signed()).acked();
    hub.instruct(&newcomer.sign(&mobilisation().xml()))
        .rejected("signature", &["trust"]);

    hub.write("server.tls_cert", &server.pem);
    hub.write("server.tls_key", &server.key);
    hub.write("root.crl", &ROOT.revoke(&BANK));
    reload(&mut hub, "reloaded");
    assert_eq!(hub.metric("reload_failed"), Some(0.0));
    assert_names(&shown(&hub), &[&signer.base64()]);
    hub.instruct(&mobilisation().signed())
        .rejected("signature", &["revoked"]);
    hub.instruct(&newcomer.sign(&mobilisation().xml())).acked();
}
