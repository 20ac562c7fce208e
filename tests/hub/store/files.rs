//! What can happen to a SQLite store's files under a running hub.

use std::fs;

use super::*;

#[test]
fn a_deleted_database_file_stops_the_hub_from_accepting() {
    let hub = Hub::builder().on_sqlite().start();
    hub.post(&notification("Port")).accepted();
    fs::remove_file(hub.sqlite_file()).unwrap();
    hub.await_log("hub.db was deleted");
    assert_postponed(&hub.post(&notification("Port")), "store-unavailable");
    assert_eq!((hub.readiness(), hub.metric("store_up")), (503, Some(0.0)));
}

#[test]
fn a_deleted_log_stops_the_hub_from_accepting_and_what_it_held_is_saved() {
    let mut hub = Hub::builder().on_sqlite().start();
    let accepted = hub.post(&notification("Port")).accepted();
    hub.await_seal();
    fs::remove_file(hub.sqlite_file().with_extension("db-wal")).unwrap();
    assert_postponed(&hub.post(&notification("Port")), "store-unavailable");
    assert_eq!(hub.readiness(), 503);
    hub.await_log("hub.db-wal was deleted");
    hub.crash_and_restart();
    assert_eq!(hub.journal(""), [accepted]);
}

#[test]
fn a_file_that_is_moved_away_or_made_read_only_is_used_again_when_that_is_undone() {
    let hub = Hub::builder().on_sqlite().start();
    let file = hub.sqlite_file();
    let elsewhere = file.with_extension("moved");
    let writable = file.metadata().unwrap().permissions();
    let mut read_only = writable.clone();
    read_only.set_readonly(true);
    type Change<'a> = &'a dyn Fn();
    let troubles: [(Change<'_>, Change<'_>); 2] = [
        (&|| fs::rename(&file, &elsewhere).unwrap(), &|| {
            fs::rename(&elsewhere, &file).unwrap()
        }),
        (&|| fs::set_permissions(&file, read_only.clone()).unwrap(), &|| {
            fs::set_permissions(&file, writable.clone()).unwrap()
        }),
    ];
    for (cause, undo) in troubles {
        cause();
        assert_postponed(&hub.post(&notification("Port")), "store-unavailable");
        assert_eq!(hub.readiness(), 503);
        undo();
        assert_eq!(hub.readiness(), 200);
        hub.post(&notification("Port")).accepted();
    }
}

#[cfg(unix)]
#[test]
fn a_second_hub_on_one_file_is_refused_and_told_of_the_first() {
    let mut hub = Hub::builder().on_sqlite().start();
    let first = format!("process {}", hub.process().pid());
    std::os::unix::fs::symlink(hub.sqlite_file(), hub.folder().join("link.db")).unwrap();
    for url in ["sqlite:hub.db", "sqlite:link.db"] {
        let second = run(fairway(hub.folder()).env("FAIRWAY_STORE__URL", url).arg("serve"));
        assert_names(&second.exits(2).stderr, &["another hub", &first]);
    }
    hub.post(&notification("Port")).accepted();
    hub.crash_and_restart();
    hub.post(&notification("Port")).accepted();
}
