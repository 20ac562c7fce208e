//! The contract of a store.

use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use uuid::Uuid;

use super::*;
use crate::model::{Claim, DeliveryState, Effect, Entry, Facts, Outgoing, Principal, Raw, Target};

const TERM: Duration = Duration::from_secs(30);

struct Scratch {
    store: Store,
    seconds: Arc<AtomicI64>,
    _folder: tempfile::TempDir,
}

fn scratch() -> Scratch {
    let (folder, seconds) = (tempfile::tempdir().unwrap(), Arc::new(AtomicI64::new(0)));
    let told = Arc::clone(&seconds);
    let clock = Clock::new(move || Time::from_timestamp(told.load(Ordering::SeqCst), 0).unwrap());
    let store = Store::open(&StoreUrl::Sqlite(folder.path().join("hub.db")), clock, IfAbsent::Create).unwrap();
    Scratch { store, seconds, _folder: folder }
}

fn claim(key: &str) -> Effect {
    let (message, at) = (Uuid::now_v7(), Time::UNIX_EPOCH);
    Effect::Claim(Claim { key: key.into(), message, at, content: [1; 32], exact: [2; 32], answer: None })
}

fn target() -> Target {
    Target { recipient: Principal::new("test", "R"), route: "in".into() }
}

async fn send(store: &Store, body: &str, line: Option<&str>) -> Uuid {
    let entry = Entry::written(Uuid::now_v7(), "test", Time::UNIX_EPOCH, 1, Raw::of(body.into()));
    let outgoing = Outgoing { line: line.map(str::to_owned), ..Outgoing::of("test", entry.item.id, target(), "R") };
    let (id, effects) = (outgoing.id, vec![Effect::Journal(Box::new(entry)), Effect::Send(outgoing)]);
    store.write(move |tx| tx.apply(effects.clone())).await.unwrap();
    id
}

async fn lease(store: &Store) -> Vec<Leased> {
    store.write(|tx| tx.lease(&target(), 10, usize::MAX, TERM)).await.unwrap()
}

async fn settle(store: &Store, leased: &Leased, next: Next) {
    let (leased, attempt) = (leased.clone(), Attempt { at: Time::UNIX_EPOCH, url: None, status: None, error: None });
    store.write(move |tx| tx.settle_attempt(&leased, &attempt, next)).await.unwrap();
}

async fn state(store: &Store, id: Uuid) -> DeliveryState {
    store.read(move |tx| tx.delivery(id)).await.unwrap().unwrap().state
}

fn bodies(leased: &[Leased]) -> Vec<&[u8]> {
    leased.iter().map(|leased| &*leased.body).collect()
}

#[tokio::test]
async fn work_that_fails_leaves_no_trace_and_spares_its_neighbours() {
    let Scratch { store, _folder, .. } = scratch();
    let write = |n: usize| {
        store.write(move |tx| {
            tx.apply(vec![claim(&n.to_string())])?;
            if n % 10 == 3 { tx.apply(vec![claim(&n.to_string())]).map(drop) } else { Ok(()) }
        })
    };
    for (n, result) in futures_util::future::join_all((0..100).map(write)).await.into_iter().enumerate() {
        let stored = store.read(move |tx| tx.claim(&n.to_string())).await.unwrap();
        assert_eq!((result.is_ok(), stored.is_some()), (n % 10 != 3, n % 10 != 3), "{n}");
    }
}

#[tokio::test]
async fn a_lease_that_ran_out_passes_on_and_its_first_holder_records_nothing() {
    let Scratch { store, seconds, _folder } = scratch();
    let id = send(&store, "a", None).await;
    let first = lease(&store).await;
    assert!(lease(&store).await.is_empty());
    seconds.store(30, Ordering::SeqCst);
    let second = lease(&store).await;
    settle(&store, &first[0], Next::Dead).await;
    assert_eq!(state(&store, id).await, DeliveryState::Pending);
    settle(&store, &second[0], Next::Delivered).await;
    assert_eq!(state(&store, id).await, DeliveryState::Delivered);
}

#[tokio::test]
async fn a_line_goes_one_at_a_time_and_a_dead_one_frees_it() {
    let Scratch { store, _folder, .. } = scratch();
    let first = send(&store, "a", Some("line")).await;
    send(&store, "b", Some("line")).await;
    send(&store, "c", Some("line")).await;
    let leased = lease(&store).await;
    assert_eq!(bodies(&leased), [b"a"]);
    settle(&store, &leased[0], Next::Dead).await;
    let leased = lease(&store).await;
    assert_eq!(bodies(&leased), [b"b"]);

    assert_eq!(store.write(|tx| tx.resend_all(&target().recipient)).await.unwrap(), (0, 1));
    assert!(store.write(move |tx| tx.delivery(first).and_then(|dead| tx.resend(&dead.unwrap()))).await.unwrap());
    assert!(lease(&store).await.is_empty(), "b is still under way");
    settle(&store, &leased[0], Next::Delivered).await;
    let leased = lease(&store).await;
    assert_eq!((bodies(&leased), leased[0].out_of_order), (vec![&b"a"[..]], true));
}

#[tokio::test]
async fn a_revision_on_a_stale_base_is_not_added() {
    let Scratch { store, _folder, .. } = scratch();
    let add = |base| store.write(move |tx| tx.add_revision(base, "test", ""));
    assert_eq!(add(None).await.unwrap(), Ok(1));
    assert_eq!(add(Some(1)).await.unwrap(), Ok(2));
    assert_eq!(add(Some(1)).await.unwrap(), Err(2));
}
