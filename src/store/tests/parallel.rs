//! What only PostgreSQL does: transactions that are open at the same time.

use std::sync::mpsc;

use super::*;
use crate::model::{Facts, View};

/// Runs `work` in a transaction that stays open until the returned function is called, which commits it.
fn hold_open(store: &Store, work: fn(&mut Tx<'_>) -> StoreResult<()>) -> impl FnOnce() + use<> {
    let mut connection = transaction::connection::LazyConnection::new(&store.backend);
    let (has_run, wait_until_run) = mpsc::channel();
    let (may_commit, wait_for_leave) = mpsc::channel();
    let thread = std::thread::spawn(move || {
        connection.write(sql::Access::Write, TERM, |tx| {
            work(tx)?;
            // A query sends all that is queued before it.
            tx.number("SELECT 1", &[])?;
            has_run.send(()).unwrap();
            wait_for_leave.recv().map_err(StoreError::internal)
        })
    });
    wait_until_run.recv().unwrap();
    move || {
        may_commit.send(()).unwrap();
        thread.join().unwrap().unwrap();
    }
}

#[tokio::test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
async fn an_open_transaction_holds_up_no_other_key_and_is_sealed_when_it_commits_late() {
    let store = postgres();
    let commit = hold_open(&store, |tx| {
        tx.apply([vec![take_key("slow")], sending("slow", Some("one party")).1].concat())
    });
    apply(
        &store,
        [vec![take_key("quick")], sending("quick", Some("another party")).1].concat(),
    )
    .await;
    store.seal().await.unwrap();
    assert_eq!(store.verify(None).await.unwrap().entries, 1);

    commit();
    let search = || {
        store.read(|tx| {
            tx.search(
                &View::All,
                &Filter {
                    family: Some("test".into()),
                    ..Filter::default()
                },
                None,
                9,
            )
        })
    };
    assert_eq!(search().await.unwrap().0.len(), 2);
    store.seal().await.unwrap();
    let found = store.verify(None).await.unwrap();
    assert_eq!((found.fault, found.entries, found.unsealed), (None, 2, 0));
    let (items, _) = search().await.unwrap();
    assert_eq!(items.len(), 2);
    for item in items {
        let inclusion = store.read(move |tx| tx.inclusion_of(item.id, &View::All)).await;
        assert!(matches!(inclusion, Ok(Inclusion::Included { .. })));
    }
    assert_sound(&store).await;
}

#[tokio::test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
async fn work_that_waits_for_a_key_does_not_hold_up_its_batch_and_then_finds_the_key_taken() {
    let store = postgres();
    let commit = hold_open(&store, |tx| tx.apply(vec![take_key("contested")]));
    let take = |key: &'static str| {
        store.write_in_batch(
            Needs {
                duplicate_keys: vec![key.into()],
                ..Needs::default()
            },
            move |tx| {
                let is_free = tx.idempotency_record(key)?.is_none();
                tx.apply(is_free.then(|| take_key(key)).into_iter().collect())
                    .map(|()| is_free)
            },
        )
    };
    let others = async {
        let taken = futures_util::future::join_all(["a", "b", "c"].map(take)).await;
        commit();
        taken.into_iter().all(Result::unwrap)
    };
    let (contested, others) = tokio::join!(take("contested"), others);
    assert_eq!((contested.unwrap(), others), (false, true));
}

#[tokio::test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
async fn a_lease_passes_over_what_another_is_leasing() {
    let store = postgres();
    send(&store, "a", None).await;
    let second = send(&store, "b", None).await;
    let commit = hold_open(&store, |tx| tx.lease(&target(), 1, usize::MAX, TERM).map(drop));
    assert_eq!(
        lease(&store).await.iter().map(|leased| leased.id).collect::<Vec<_>>(),
        [second]
    );
    commit();
}
