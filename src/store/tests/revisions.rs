//! Revisions of the directory, and their history.

use chrono::TimeDelta;

use super::*;
use crate::directory::revisions::history::{History, operator};
use crate::directory::{Directory, authority_principal};

on_every_store!(
    a_deep_directory_is_written_in_steps_and_each_change_once,
    the_stored_history_shows_each_viewer_what_the_two_directories_show_it,
    a_hub_finishes_a_revision_whose_process_was_killed,
);

/// Authority `AUT{n}` stands below `AUT{parent_of(n)}`, and the first has a person of this name.
fn directory(size: usize, parent_of: impl Fn(usize) -> usize, person: &str) -> Directory {
    let mut text = format!("[[user]]\nid = '{person}'\nauthority = 'AUT0'\nroles = ['ssn-web:execution', '2-eyes']\n");
    for number in 0..size {
        text += &format!("[[authority]]\nid = 'AUT{number}'\nrole = 'POR'\nlocation = 'ESMAD'\n");
        if number > 0 {
            text += &format!("parent = 'AUT{}'\n", parent_of(number));
        }
    }
    Directory::stored(0, &text).unwrap()
}

async fn rows_in(store: &Store, table: &'static str) -> i64 {
    store
        .read(move |tx| tx.number(&format!("SELECT count(*) FROM {table}"), &[]))
        .await
        .unwrap()
        .unwrap()
}

async fn a_deep_directory_is_written_in_steps_and_each_change_once(store: Store) {
    store
        .apply_directory(directory(2000, |number| number - 1, "ann"), None, "test".into())
        .await
        .unwrap();
    // The person's change has a row for the operator and one for the authority.
    assert_eq!(rows_in(&store, "changes").await, 2002);
    assert_eq!(rows_in(&store, "change_ranges").await, 2000);
    assert_eq!(
        store.signals().transactions(),
        2 + 3 * 2000_usize.div_ceil(ROWS_IN_A_STEP) as u64
    );
    let seen = store
        .read(|tx| tx.revised(&authority_principal("AUT0"), 1, 1999, 10))
        .await
        .unwrap()
        .unwrap();
    assert_eq!(seen.count, 2001);
    assert_eq!(
        seen.changes.iter().map(|change| &*change.id).collect::<Vec<_>>(),
        ["AUT1999", "ann"]
    );
}

async fn the_stored_history_shows_each_viewer_what_the_two_directories_show_it(store: Store) {
    let versions = || {
        [
            directory(12, |number| number / 2, "ann"),
            directory(10, |number| number / 3, "bob"),
        ]
    };
    for version in versions() {
        store.apply_directory(version, None, "test".into()).await.unwrap();
    }
    let [old, new] = versions();
    let history = History::between(&old, &new);
    for viewer in (0..13)
        .map(|number| authority_principal(&format!("AUT{number}")))
        .chain([operator()])
    {
        let expected = history.seen_by(&viewer);
        let mut stored = Vec::new();
        for skip in (0..20).step_by(4) {
            let viewer = viewer.clone();
            let page = store.read(move |tx| tx.revised(&viewer, 2, skip, 4)).await.unwrap();
            assert_eq!(page.as_ref().map_or(0, |page| page.count), expected.len() as u64);
            stored.extend(page.into_iter().flat_map(|page| page.changes));
        }
        assert_eq!(stored, expected, "{viewer}");
    }
}

async fn a_hub_finishes_a_revision_whose_process_was_killed(store: Store) {
    let new = NewRevision::new(Arc::new(directory(5, |_| 0, "ann")), 0, &Directory::empty());
    let added = store.write(move |tx| {
        tx.now -= TimeDelta::minutes(1);
        tx.add_revision(0, "test", &new)
    });
    assert_eq!(added.await.unwrap(), Some(1));
    assert_eq!(rows_in(&store, "names").await, 0);
    store.finish_abandoned_revisions().await.unwrap();
    assert_eq!(rows_in(&store, "names").await, 6);
    assert_eq!(rows_in(&store, "underived_revisions").await, 0);
    assert_eq!(
        store
            .read(|tx| tx.revised(&operator(), 1, 0, 1))
            .await
            .unwrap()
            .unwrap()
            .count,
        6
    );
}
