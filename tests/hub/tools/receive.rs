//! `fairway receive`

use std::fs;

use super::*;
use crate::support::hub::Builder;
use crate::support::process::Process;
use crate::support::signing::Issuer;

fn pulling(builder: Builder) -> Builder {
    builder.directory(|directory| directory.with(COAST, "requester_url", "pull"))
}

/// Posts a request that matches no notification, so that its answer is in the mailbox at once.
/// Returns the dialogue's id, and the name of the file that `receive` will write the answer to.
fn ask(hub: &Hub) -> (String, String) {
    let dialogue = hub.post(&request("Port")).accepted();
    let file = format!(
        "in/{}.xml",
        hub.delivery(&dialogue, "Res", |_| true)["id"].as_str().unwrap()
    );
    (dialogue, file)
}

#[test]
fn the_mailbox_ends_up_in_the_folder() {
    let hub = pulling(ecms()).start();
    let asked = [ask(&hub), ask(&hub)];
    let args = ["receive", "--out", "in", "--trust", "root.pem", "--json"];
    assert_names(&call(&hub, &[SPAIN, GERMANY], &args).exits(2).stderr, &["--as", SPAIN]);
    assert_fields(
        &report(call(&hub, &[SPAIN], &args).exits(0)),
        json!({"received": 2, "refused": 0}),
    );
    for (dialogue, file) in asked {
        Xml(fs::read_to_string(hub.folder().join(file)).unwrap()).assert_header(&[("SSNRefId", &dialogue)]);
        hub.delivery(&dialogue, "Res", in_state("delivered"));
    }
    assert_eq!(hub.folder().join("in").read_dir().unwrap().count(), 2);
}

#[test]
fn what_is_not_trusted_is_neither_written_nor_acknowledged() {
    let hub = ecms().set("delivery.timeout", "1s").start();
    hub.write("other.pem", &Issuer::root("Other").pem());
    hub.instruct(&mobilisation().signed()).acked();
    let receive = |trust| call(&hub, &[APPLICATION], &["receive", "--out", "in", "--trust", trust]);
    assert_names(
        &receive("other.pem").exits(1).stdout,
        &["sese.023", "not trusted", "0 received, 1 refused"],
    );
    assert_eq!(hub.folder().join("in").read_dir().unwrap().count(), 0);
    eventually("the second offer", || {
        receive("root.pem").exits(0).stdout.contains("1 received").then_some(())
    });
}

#[test]
fn what_cannot_be_written_is_not_acknowledged() {
    let hub = pulling(Hub::builder()).start();
    let (_, file) = ask(&hub);
    fs::create_dir_all(hub.folder().join(&file)).unwrap();
    assert_names(
        &call(&hub, &[SPAIN], &["receive", "--out", "in"]).exits(2).stderr,
        &["cannot write", &file],
    );
    assert_eq!(column(&hub.api("deliveries")["items"], "state"), ["pending"]);
}

#[test]
fn following_ends_on_a_credential_that_the_hub_does_not_take() {
    let hub = Hub::start();
    assert_names(
        &call(&hub, &["NOBODY"], &["receive", "--out", "in", "--follow"])
            .exits(2)
            .stderr,
        &["401"],
    );
}

#[test]
#[cfg(target_os = "linux")]
fn following_outlasts_a_restart_and_ends_on_sigterm() {
    // This socket is bound but does not listen. It reserves the hub's port while the hub is down.
    let port = tokio::net::TcpSocket::new_v4().unwrap();
    port.set_reuseaddr(true).unwrap();
    port.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let mut hub = pulling(Hub::builder())
        .set("server.listen", port.local_addr().unwrap().to_string())
        .start();
    let mut command = fairway(hub.folder());
    command.args([
        "receive",
        "--out",
        "in",
        "--follow",
        "--url",
        hub.url(),
        "--token",
        &token_of(SPAIN),
    ]);
    let mut follower = Process::spawn(&mut command, &hub.folder().join("follower"));
    let arrives = |hub: &Hub| {
        let (dialogue, file) = ask(hub);
        hub.delivery(&dialogue, "Res", in_state("delivered"));
        assert!(hub.folder().join(file).is_file());
    };
    arrives(&hub);
    hub.kill();
    let log = hub.folder().join("follower.log");
    eventually("the warning", || {
        fs::read_to_string(&log)
            .unwrap()
            .contains("does not answer")
            .then_some(())
    });
    hub.serve();
    arrives(&hub);
    assert_eq!(follower.terminate(), Some(0));
    assert_eq!(fs::read_to_string(&log).unwrap().lines().count(), 1);
}
