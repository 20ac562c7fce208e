//! The hash chain, pruning and copies of a store.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::support::postgres::{self, Database};
use crate::support::*;

const FAR_FUTURE: &str = "2999-01-01";

#[track_caller]
fn report(hub: &Hub, args: &[&str]) -> Value {
    serde_json::from_str(&hub.run(&[args, &["--json"]].concat()).exits(0).stdout).unwrap()
}

/// Waits until every journal entry is sealed, and returns the head of the hash chain.
#[track_caller]
fn head(hub: &Hub) -> String {
    let sealed = || Some(report(hub, &["journal", "verify"])).filter(|found| found["unsealed"] == 0);
    eventually("the seal", sealed)["head"].as_str().unwrap().to_owned()
}

/// A stopped hub with the sealed messages `entry-0` to `entry-3`, and their ids.
fn four_entries() -> (Hub, Vec<String>) {
    let mut hub = Hub::start();
    let post = |index| {
        hub.post(&notification("Port").set("MSRefId", &format!("entry-{index}")))
            .accepted()
    };
    let ids = (0..4).map(post).collect();
    head(&hub);
    hub.kill();
    (hub, ids)
}

#[track_caller]
fn assert_broken(hub: &Hub, words: &[&str]) {
    assert_names(&hub.run(&["journal", "verify"]).exits(1).stdout, words);
}

#[test]
fn verify_names_the_first_entry_that_was_changed() {
    let (hub, ids) = four_entries();
    for (index, change) in [
        (3, "originator = 'PORESBCN01'"),
        (2, "received_at = 1"),
        (1, "body = substr(body, 2)"),
    ] {
        hub.sql(&format!(
            "UPDATE messages SET {change} WHERE reference = 'entry-{index}'"
        ));
        assert_broken(&hub, &[&ids[index], "changed"]);
    }
}

#[test]
fn verify_names_an_entry_that_was_removed() {
    let (hub, ids) = four_entries();
    for index in [3, 1] {
        hub.sql(&format!("DELETE FROM messages WHERE reference = 'entry-{index}'"));
        assert_broken(&hub, &[&ids[index], "removed"]);
    }
}

#[test]
fn verify_names_an_entry_that_was_inserted() {
    let (hub, _) = four_entries();
    let id = uuid::Uuid::new_v4();
    let bytes = if hub.is_on_sqlite() {
        format!("x'{}'", id.simple())
    } else {
        format!("'\\x{}'", id.simple())
    };
    for place in [0, -1] {
        hub.sql(&format!(
            "CREATE TABLE forged AS SELECT * FROM messages WHERE reference = 'entry-0';
             UPDATE forged SET seq = {place}, id = {bytes}; INSERT INTO messages SELECT * FROM forged; DROP TABLE forged"
        ));
        assert_broken(&hub, &[&id.to_string()]);
        hub.sql(&format!("DELETE FROM messages WHERE seq = {place}"));
    }
    head(&hub);
}

#[test]
fn verify_names_a_revision_that_was_changed() {
    let (hub, _) = four_entries();
    hub.sql("UPDATE revisions SET content = replace(content, 'Duty desk', 'Front desk')");
    assert_broken(&hub, &["revision 1", "changed"]);
}

#[test]
fn only_an_expected_head_shows_a_cut_tail() {
    let (mut hub, _) = four_entries();
    let earlier = head(&hub);
    hub.serve();
    hub.post(&notification("Port").set("MSRefId", "tail")).accepted();
    let later = head(&hub);
    hub.kill();
    for expected in [&earlier, &later] {
        hub.run(&["journal", "verify", "--expect", expected]).exits(0);
    }
    hub.sql(
        "DELETE FROM messages WHERE reference = 'tail'; DELETE FROM seals WHERE seq = (SELECT max(seq) FROM seals)",
    );
    assert_eq!(head(&hub), earlier);
    hub.run(&["journal", "verify", "--expect", &later]).exits(1);
}

#[test]
fn prune_keeps_what_is_still_needed_and_the_chain_holds() {
    let down = ClosedPort::reserve();
    let rejecting = Mock::start(&["--status", "422"]);
    let net = Network::with(Mock::start(&[]), Mock::start(&[]), |hub| {
        hub.directory(|it| {
            it.with(BARCELONA, "requester_url", down.url())
                .with(RAUMA, "requester_url", rejecting.url("/"))
        })
    });
    let hub = &net.hub;
    let old = notification("Security");
    let old_id = net.accept(&old);
    let alert = net.accept(&notification("Alert"));
    let leg = |dialogue: &str, kind, state| {
        hub.delivery(dialogue, kind, in_state(state))["message_id"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    leg(&net.accept(&request("Ship")), "Res", "delivered");
    let pending = leg(&net.accept(&request("Ship").by(SPAIN, BARCELONA)), "Res", "pending");
    let dead = leg(&net.accept(&request("Ship").by(FINLAND, RAUMA)), "Res", "dead");
    let matched = net.accept(&notification("Port"));
    let open = net.open(&request("Port"));
    let question = leg(&open, "Req", "delivered");
    let before = head(hub);
    let all = hub.journal("");

    assert_eq!(
        report(hub, &["journal", "prune", "--before", "2020-01-01"])["pruned"],
        0
    );
    assert_eq!(
        report(
            hub,
            &[
                "journal",
                "prune",
                "--before",
                FAR_FUTURE,
                "--message",
                "MS2SSN_Alert_Not"
            ]
        )["pruned"],
        1
    );
    assert_eq!(
        hub.journal(""),
        all.into_iter().filter(|id| *id != alert).collect::<Vec<_>>()
    );
    report(hub, &["journal", "prune", "--before", FAR_FUTURE]);
    assert_eq!(
        hub.journal(""),
        [&question, &open, &matched, &dead, &pending].map(String::as_str)
    );

    assert_eq!(hub.post(&old).replayed(), old_id);
    hub.post(&old.vessel(r#"MMSINumber="211000002""#))
        .refused("reference-reused", &[]);
    assert_eq!(net.ask(&request("Security")).header("StatusCode"), "NotFound");
    net.accept(&response("Port", &open));
    assert_eq!(net.requester.wait(&open).xml.header("StatusCode"), "OK");
    let resend = format!("/api/v1/deliveries/resend?recipient={RAUMA}");
    hub.caller(OPERATOR).post(&resend, "").has_status(202);
    let attempts = rejecting.wait_for(2);
    assert_eq!(attempts[0].xml.0, attempts[1].xml.0);

    head(hub);
    hub.run(&["journal", "verify", "--expect", &before]).exits(0);
    hub.sql("DELETE FROM messages WHERE message = 'MS2SSN_Port_Not'");
    assert_broken(hub, &[&matched]);
}

#[test]
fn entries_after_a_complete_pruning_are_sealed_too() {
    let (mut hub, _) = four_entries();
    assert_eq!(report(&hub, &["journal", "prune", "--before", FAR_FUTURE])["pruned"], 4);
    hub.serve();
    let id = hub.post(&notification("Port")).accepted();
    head(&hub);
    hub.sql("DELETE FROM messages");
    assert_broken(&hub, &[&id]);
}

#[test]
fn prune_gives_the_space_of_an_sqlite_store_back_while_the_hub_runs() {
    let hub = Hub::builder().on_sqlite().start();
    let padding = format!("<!--{}--></Notification>", "x".repeat(200_000));
    for _ in 0..20 {
        hub.post(&notification("Port").edit("</Notification>", &padding))
            .accepted();
    }
    let files = [hub.sqlite_file(), hub.sqlite_file().with_extension("db-wal")];
    let size = || {
        files
            .iter()
            .map(|file| file.metadata().map_or(0, |facts| facts.len()))
            .sum::<u64>()
    };
    assert!(size() > 4_000_000);
    report(&hub, &["journal", "prune", "--before", FAR_FUTURE]);
    assert!(size() < 1_000_000, "{} bytes", size());
    hub.post(&notification("Port")).accepted();
}

#[test]
fn the_backup_of_a_busy_hub_restores_whole_and_overwrites_nothing() {
    let hub = Hub::start();
    let accepted = Mutex::new(Vec::new());
    let done = AtomicBool::new(false);
    let (earlier, backup) = std::thread::scope(|scope| {
        scope.spawn(|| {
            for _ in 0..500 {
                if done.load(Ordering::Relaxed) {
                    break;
                }
                let message = notification("Port");
                let id = hub.post(&message).accepted();
                accepted.lock().unwrap().push((message, id));
            }
        });
        let earlier = eventually("some messages", || {
            Some(accepted.lock().unwrap().clone()).filter(|all| all.len() >= 10)
        });
        let backup = hub.run(&["backup", "copy.db"]);
        done.store(true, Ordering::Relaxed);
        (earlier, backup)
    });
    backup.exits(0);
    let file = hub.folder().join("copy.db");
    let bytes = std::fs::read(&file).unwrap();
    assert_names(&hub.run(&["backup", "copy.db"]).exits(2).stderr, &["copy.db"]);
    assert!(std::fs::read(&file).unwrap() == bytes);

    // A backup must be complete in its one file, since an operator copies nothing else.
    let mut restored = Hub::builder().on_sqlite().prepare();
    std::fs::write(restored.sqlite_file(), bytes).unwrap();
    restored.serve();
    assert!(hub.journal("limit=1000").ends_with(&restored.journal("limit=1000")));
    for (message, id) in earlier {
        assert_eq!(restored.post(&message).replayed(), id);
        assert_eq!(
            restored
                .caller(OPERATOR)
                .get(&format!("/api/v1/messages/{id}/raw"))
                .text(),
            message.xml()
        );
    }
    head(&restored);
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn the_move_from_sqlite_to_postgresql_keeps_everything() {
    let down = Mock::start(&["--status", "503"]);
    let mut net = Network::with(Mock::start(&[]), Mock::start(&[]), |hub| {
        hub.on_sqlite()
            .directory(|directory| directory.with(COAST, "requester_url", down.url("/")))
    });
    let notified = notification("Port");
    let id = net.accept(&notified);
    let open = net.open(&request("Port"));
    let pending = net.accept(&request("Ship"));
    let first_attempt = down.wait(&pending);
    let before = head(&net.hub);
    let journal = net.hub.api("messages");
    assert_eq!(net.hub.terminate(), Some(0));

    let database = Database::create(postgres::require_server());
    net.hub.run(&["backup", &database.url()]).exits(0);
    assert_names(&net.hub.run(&["backup", &database.url()]).exits(2).stderr, &["empty"]);

    let mut moved = Hub::builder().start_on(&database.url());
    assert_eq!((head(&moved), moved.api("messages")), (before.clone(), journal));
    assert_eq!(moved.post(&notified).replayed(), id);
    moved.change(|directory| directory.with(COAST, "requester_url", net.requester.url("/")));
    let delivered = net.requester.wait(&pending);
    assert_eq!(delivered.xml.0, first_attempt.xml.0);
    assert_eq!(
        delivered.headers["idempotency-key"],
        first_attempt.headers["idempotency-key"]
    );
    moved.post(&response("Port", &open)).accepted();
    assert_eq!(net.requester.wait(&open).xml.header("StatusCode"), "OK");
    assert_ne!(head(&moved), before);
    moved.run(&["journal", "verify", "--expect", &before]).exits(0);
}
