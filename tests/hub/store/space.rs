//! Pruning, backups and the log of a SQLite store: the time and the room that they take.

use std::fs;
use std::path::Path;

use super::*;
use crate::support::disk::Disk;
use crate::support::process::Process;

fn hidden_files(folder: &Path) -> usize {
    folder
        .read_dir()
        .unwrap()
        .filter(|it| it.as_ref().unwrap().file_name().to_string_lossy().starts_with('.'))
        .count()
}

#[test]
fn a_pruning_that_deletes_nothing_writes_nothing_however_far_apart_the_numbers_are() {
    let mut hub = pulling().start();
    hub.post(&request("Port")).accepted();
    hub.run(&["journal", "prune", "--before", "2999-01-01"]).exits(0);
    hub.kill();
    // The next message gets a number that no walk over all numbers would reach before the test times out.
    hub.sql(match hub.is_on_sqlite() {
        true => "CREATE TABLE far AS SELECT * FROM messages; UPDATE far SET seq = 1000000000, id = zeroblob(16), dialogue = NULL;
                 INSERT INTO messages SELECT * FROM far; INSERT INTO unsealed VALUES (1, 1000000000)",
        false => "SELECT setval('messages_numbers', 1000000000)",
    });
    hub.serve();
    hub.post(&request("Port")).accepted();
    let prune = || {
        hub.run(&[
            "journal",
            "prune",
            "--before",
            "2999-01-01",
            "--message",
            "SSN2MS_Port_Res",
            "--json",
        ])
    };
    prune().exits(0);
    let head = || hub.run(&["journal", "verify"]).exits(0).stdout;
    let before = head();
    assert_fields(
        &serde_json::from_str(&prune().exits(0).stdout).unwrap(),
        json!({"pruned": 0, "kept": 2}),
    );
    assert_eq!(head(), before);
}

#[test]
fn a_pruning_does_not_wait_for_a_long_reader() {
    let hub = Hub::builder().on_sqlite().start();
    hub.post(&notification("Port")).accepted();
    let reader = rusqlite::Connection::open(hub.sqlite_file()).unwrap();
    reader.execute_batch("BEGIN; SELECT count(*) FROM messages").unwrap();
    // A pruning that waited for the reader would hold the write lock, and this writer would be the one to give up.
    let writer = rusqlite::Connection::open(hub.sqlite_file()).unwrap();
    writer.busy_timeout(Duration::from_secs(3)).unwrap();
    std::thread::scope(|scope| {
        let pruning = scope.spawn(|| hub.run(&["journal", "prune", "--before", "2999-01-01"]).exits(0));
        eventually("the pruning to end", || {
            writer.execute_batch("BEGIN IMMEDIATE; COMMIT").unwrap();
            pruning.is_finished().then_some(())
        });
    });
    assert_eq!(hub.journal(""), [""; 0]);
}

/// Posts messages that are padded by this many bytes, and returns the first answer that is not 202.
#[cfg(target_os = "linux")]
fn post_until_refused(hub: &Hub, bytes: usize) -> Answer {
    for _ in 0..400 {
        let answer = hub.caller(GERMANY).submit(padded(bytes));
        if answer.status != 202 {
            return answer;
        }
    }
    panic!("the disk never filled");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the right to mount a tmpfs"]
fn a_pruning_works_on_a_full_disk_and_the_hub_goes_on() {
    let disk = Disk::mount("48m");
    let hub = Hub::builder()
        .set(
            "store.url",
            format!("sqlite:{}", disk.0.path().join("hub.db").display()),
        )
        .start();
    for bytes in [400_000, 10_000] {
        assert_postponed(&post_until_refused(&hub, bytes), "store-unavailable");
    }
    assert_eq!(hub.readiness(), 503);
    hub.run(&["journal", "prune", "--before", "2999-01-01"]).exits(0);
    assert_eq!((hub.readiness(), hub.journal("").len()), (200, 0));
    hub.caller(GERMANY).submit(padded(400_000)).accepted();
    hub.run(&["store", "check"]).exits(0);
}

#[test]
fn the_log_shrinks_after_a_large_transaction() {
    let hub = Hub::builder().on_sqlite().start();
    let log_size = || hub.sqlite_file().with_extension("db-wal").metadata().unwrap().len();
    let other = rusqlite::Connection::open(hub.sqlite_file()).unwrap();
    other
        .execute_batch("BEGIN; CREATE TABLE large AS SELECT zeroblob(50000000) AS bytes")
        .unwrap();
    assert!(log_size() > 40_000_000);
    other.execute_batch("COMMIT").unwrap();
    eventually("the log to shrink", || (log_size() <= 32 << 20).then_some(()));
}

#[cfg(unix)]
#[test]
fn an_interrupted_backup_leaves_nothing_and_a_killed_one_nothing_after_the_next() {
    let hub = Hub::builder().on_sqlite().prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    // Copying this many rows takes long enough to be interrupted.
    hub.sql(
        "CREATE TABLE large AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1500000)
         SELECT i, zeroblob(60) FROM n",
    );
    let copies = hub.folder().join("copies");
    fs::create_dir(&copies).unwrap();
    let begin = || {
        let backup = Process::spawn(
            fairway(hub.folder()).args(["backup", "copies/copy.db"]),
            &hub.folder().join("backup"),
        );
        eventually("the partial copy", || (hidden_files(&copies) == 1).then_some(()));
        backup
    };
    assert_eq!(begin().terminate(), Some(2));
    assert_eq!(copies.read_dir().unwrap().count(), 0);

    drop(begin());
    assert_eq!(hidden_files(&copies), 1);
    hub.sql("DROP TABLE large");
    hub.run(&["backup", "copies/copy.db"]).exits(0);
    assert_eq!((hidden_files(&copies), copies.read_dir().unwrap().count()), (0, 1));
}
