//! The flags of `journal prune`, and what it does with records.

use super::*;

#[track_caller]
fn prune(hub: &Hub, flags: &[&str]) -> Value {
    json_of(hub, &[&["journal", "prune"], flags].concat())
}

#[test]
fn the_flags_narrow_a_pruning_and_a_dry_run_deletes_nothing() {
    let hub = Hub::start();
    let german = hub.accept(&notification("Port"));
    let finnish = hub.accept(&notification("Port").by(FINLAND, RAUMA));
    hub.post(&notification("Port").by(FINLAND, HAMBURG))
        .refused("not-a-parent", &[]);

    let dry_run = prune(&hub, &["--before", FAR_FUTURE, "--dry-run"]);
    assert_eq!(dry_run, json!({"pruned": 3, "kept": 0, "dry_run": true}));
    let mistyped = hub.run(&[
        "journal",
        "prune",
        "--before",
        FAR_FUTURE,
        "--message",
        "MS2SSN_Prot_Not",
    ]);
    assert_names(
        &mistyped.exits(0).stderr,
        &["MS2SSN_Prot_Not", "did you mean MS2SSN_Port_Not"],
    );
    let unused = hub.run(&[
        "journal",
        "prune",
        "--before",
        FAR_FUTURE,
        "--message",
        "MS2SSN_Ship_Not",
    ]);
    assert_eq!(unused.exits(0).stderr, "");
    hub.run(&["journal", "prune", "--before", FAR_FUTURE, "--outcome", "lost"])
        .exits(2);
    assert_eq!(hub.journal("").len(), 3);

    prune(&hub, &["--before", FAR_FUTURE, "--outcome", "refused"]);
    assert_eq!(hub.journal(""), [finnish.as_str(), &german]);
    prune(&hub, &["--before", FAR_FUTURE, "--sender", &FINLAND.to_lowercase()]);
    assert_eq!(hub.journal(""), [german]);
    hub.assert_sound();
}

#[test]
fn a_record_keeps_its_messages_until_all_are_due_and_then_goes_with_them() {
    let hub = mailbox_hub().start();
    let doubtful = named(port_plus("OLD-CALL"), "ZANZIBAR").port("FRSEC");
    let old = hub.accept(&doubtful);
    assert_names(&hub.post(&doubtful).text(), &["FRSEC"]);
    let incident = hub.accept(&report("SPILL-1").describing("JONAH").along_route());
    hub.take_results(&incident);
    let begun = hub.accept(&port_plus("LONG-CALL").vessel(&ship(1)).eta(10));
    let latest = hub.accept(&port_plus("LONG-CALL").vessel(&ship(1)).eta(11));
    let time = hub.api(&format!("messages/{latest}"))["received_at"].clone();
    let before = ["--before", time.as_str().unwrap()];
    let words = ["ZANZIBAR", "OLD-CALL", "FRSEC", "JONAH", "SPILL-1", IMO];
    assert_stored(&hub, &words);

    let counts = json!({"pruned": 3, "kept": 1});
    assert_fields(&prune(&hub, &[&before[..], &["--dry-run"]].concat()), counts.clone());
    assert_eq!(prune(&hub, &before), counts);
    assert_eq!(hub.journal(""), [latest.as_str(), &begun]);
    assert_eq!(hub.calls(""), ["LONG-CALL"]);
    assert_no_trace(&hub, &words);
    assert_eq!(hub.post(&doubtful).replayed(), old);

    assert_eq!(prune(&hub, &["--before", FAR_FUTURE])["pruned"], 2);
    assert_eq!(hub.number("SELECT count(*) FROM records"), 0);
    hub.assert_sound();
}

#[test]
#[ignore = "needs script"]
fn on_a_terminal_a_date_in_the_future_must_be_confirmed() {
    let hub = Hub::start();
    hub.accept(&notification("Port"));
    for (answer, status, left) in [("", 1, 1), ("y", 0, 0)] {
        let line = format!("echo {answer} | script -qec 'fairway journal prune --before {FAR_FUTURE}' /dev/null");
        let asked = run(&mut process::shell(hub.folder(), &line)).exits(status);
        assert_names(&asked.stdout, &["is in the future"]);
        assert_eq!(hub.journal("").len(), left);
    }
}
