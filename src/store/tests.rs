//! The contract of a store.

use std::io::Write;
use std::time::Duration;

use uuid::Uuid;

use super::*;
use crate::model::{Claim, DeliveryState, Effect, Entry, Facts, News, Outgoing, Principal, Raw, Target, View};

const TERM: Duration = Duration::from_secs(30);

/// SQLite and, if `FAIRWAY_TEST_POSTGRES` names a server, a new database there.
fn stores(folder: &tempfile::TempDir) -> Vec<Store> {
    let mut urls = vec![StoreUrl::Sqlite(folder.path().join("hub.db"))];
    match std::env::var("FAIRWAY_TEST_POSTGRES") {
        Ok(server) => urls.push(StoreUrl::Postgres(new_database(&server))),
        Err(_) => {
            // Past the test harness's capture, so that it is seen.
            let _ = std::io::stderr().write_all(b"(PostgreSQL is skipped: FAIRWAY_TEST_POSTGRES is not set) ");
        }
    }
    urls.iter().map(|url| Store::open(url, Clock::system(), IfAbsent::Create).unwrap()).collect()
}

fn new_database(server: &str) -> String {
    let (name, mut url) = (format!("contract_{}", Uuid::new_v4().simple()), url::Url::parse(server).unwrap());
    let mut psql = std::process::Command::new("psql");
    assert!(psql.args([server, "-qXc", &format!("CREATE DATABASE {name}")]).status().unwrap().success());
    url.set_path(&name);
    url.into()
}

macro_rules! on_every_store {
    ($($contract:ident),+) => {
        mod every_store {
            $(#[tokio::test]
            async fn $contract() {
                let folder = tempfile::tempdir().unwrap();
                for store in super::stores(&folder) {
                    super::$contract(store).await;
                }
            })+
        }
    };
}

on_every_store!(
    work_that_fails_leaves_no_trace_and_spares_its_neighbours,
    a_lease_that_ran_out_passes_on_and_its_first_holder_records_nothing,
    a_line_goes_one_at_a_time_and_a_dead_one_frees_it,
    a_revision_on_a_stale_base_is_not_added,
    the_chain_outlives_the_pruning_of_its_newest_message,
    a_search_finds_the_same_with_the_index_as_without,
    a_search_finds_the_same_through_summaries_and_pruning_frees_them,
    the_latest_is_the_same_before_and_after_folding,
    a_key_is_taken_once_also_within_a_batch_that_asks_for_all_at_once
);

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

async fn work_that_fails_leaves_no_trace_and_spares_its_neighbours(store: Store) {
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

async fn a_lease_that_ran_out_passes_on_and_its_first_holder_records_nothing(store: Store) {
    let id = send(&store, "a", None).await;
    let first = store.write(|tx| tx.lease(&target(), 10, usize::MAX, Duration::ZERO)).await.unwrap();
    let second = lease(&store).await;
    assert!(lease(&store).await.is_empty());
    settle(&store, &first[0], Next::Dead).await;
    assert_eq!(state(&store, id).await, DeliveryState::Pending);
    settle(&store, &second[0], Next::Delivered).await;
    assert_eq!(state(&store, id).await, DeliveryState::Delivered);
}

async fn a_line_goes_one_at_a_time_and_a_dead_one_frees_it(store: Store) {
    let first = send(&store, "a", Some("line")).await;
    send(&store, "b", Some("line")).await;
    send(&store, "c", Some("line")).await;
    let leased = lease(&store).await;
    assert_eq!(bodies(&leased), [b"a"]);
    settle(&store, &leased[0], Next::Dead).await;
    let leased = lease(&store).await;
    assert_eq!(bodies(&leased), [b"b"]);

    assert_eq!(store.write(|tx| tx.resend_all(&target().recipient, "test")).await.unwrap(), (0, 1));
    assert!(
        store.write(move |tx| tx.delivery(first).and_then(|dead| tx.resend(&dead.unwrap(), "test"))).await.unwrap()
    );
    assert!(lease(&store).await.is_empty(), "b is still under way");
    settle(&store, &leased[0], Next::Delivered).await;
    let leased = lease(&store).await;
    assert_eq!((bodies(&leased), leased[0].out_of_order), (vec![&b"a"[..]], true));
}

async fn a_revision_on_a_stale_base_is_not_added(store: Store) {
    let add = |base| {
        store.write(move |tx| tx.add_revision(base, "test", &NewRevision::of(crate::directory::Directory::empty())))
    };
    assert_eq!(add(None).await.unwrap(), Ok(1));
    assert_eq!(add(Some(1)).await.unwrap(), Ok(2));
    assert_eq!(add(Some(1)).await.unwrap(), Err(2));
}

async fn the_chain_outlives_the_pruning_of_its_newest_message(store: Store) {
    send(&store, "a", None).await;
    settle(&store, &lease(&store).await[0], Next::Delivered).await;
    assert_eq!(store.prune(Time::MAX_UTC, None, "test".into()).await.unwrap().pruned, 1);
    send(&store, "b\0", None).await;
    assert_eq!(store.prune(Time::MAX_UTC, None, "test".into()).await.unwrap().kept, 1);
    let found = store.verify(None).await.unwrap();
    assert_eq!((found.fault, found.entries, found.pruned, found.unsealed), (None, 2, 1, 0));
}

#[test]
fn a_backup_copies_every_table() {
    let created =
        MIGRATIONS.iter().flat_map(|it| it.split("CREATE TABLE ").skip(1)).filter_map(|it| it.split(' ').next());
    assert_eq!(created.collect::<Vec<_>>(), backup::TABLES);
}

fn at(seconds: i64) -> Time {
    Time::from_timestamp(seconds, 0).unwrap()
}

fn numbered(n: i64) -> Entry {
    // Times are not quite in order, as under load.
    let mut entry = Entry::written(Uuid::now_v7(), "test", at(n - n % 7 * 300), 1, Raw::default());
    (entry.item.reference, entry.item.imo) = (Some(n.to_string()), Some((n % 1000).to_string()));
    entry.item.sender = Some((n % 3).to_string());
    entry.viewers.audience = Some(Principal::new("test", &(n % 500).to_string()));
    entry
}

async fn a_search_finds_the_same_with_the_index_as_without(store: Store) {
    // A block of each size and some messages in none. PostgreSQL runs the same code, more slowly.
    let count = if store.is_shared() { 10_000 } else { 76_000 };
    fill(&store, count, 1).await;
    assert_searches_find_all(&store, count).await;
}

async fn a_search_finds_the_same_through_summaries_and_pruning_frees_them(store: Store) {
    // Gaps, as pruning leaves them, let few messages span many summaries: on SQLite, nine small ones and a larger one.
    let (count, stride, summaries) = if store.is_shared() { (1200, 500, 1) } else { (3000, 1600, 10) };
    fill(&store, count, stride).await;
    let rows = async |of: &'static str| {
        let counted = store.read(move |tx| tx.first(&format!("SELECT count(*) FROM {of}"), &[], sql::Row::take::<i64>));
        counted.await.unwrap().unwrap()
    };
    assert_eq!(rows("summaries").await, summaries);
    assert_searches_find_all(&store, count).await;

    assert!(rows("postings WHERE place < 0").await > 0);
    let prune = store.write(|tx| tx.sql.run("DELETE FROM messages", &[]).and_then(|()| tx.forget_empty_blocks()));
    prune.await.unwrap();
    assert_eq!(rows("postings").await, 0);
}

async fn fill(store: &Store, count: i64, stride: i64) {
    let journal = move |tx: &mut Tx<'_>, n| {
        tx.turn.last_number = Some(n * stride);
        tx.journal(&numbered(n))
    };
    store.write(move |tx| (0..count).try_for_each(|n| journal(tx, n))).await.unwrap();
    store.index().await.unwrap();
    store.summarise().await.unwrap();
}

async fn assert_searches_find_all(store: &Store, count: i64) {
    let text = |text: &str| Some(text.to_owned());
    let few = || View::of(["7", "499"].map(|key| Principal::new("test", key)));
    type Matches = fn(i64) -> bool;
    let cases: [(View, Filter, Matches); 6] = [
        (View::All, Filter { reference: text("1024"), ..Filter::default() }, |n| n == 1024),
        (View::All, Filter { imo: text("535"), ..Filter::default() }, |n| n % 1000 == 535),
        (few(), Filter::default(), |n| matches!(n % 500, 7 | 499)),
        (few(), Filter { sender: text("1"), ..Filter::default() }, |n| matches!(n % 500, 7 | 499) && n % 3 == 1),
        (View::All, Filter { since: Some(at(1000)), until: Some(at(1100)), ..Filter::default() }, |n| {
            (1000..1100).contains(&(n - n % 7 * 300))
        }),
        (View::of([]), Filter::default(), |_| false),
    ];
    for (view, filter, matches) in cases {
        let all_pages = store.read(move |tx| {
            let (mut found, mut next) = tx.search(&view, &filter, None, 30)?;
            while next.is_some() {
                let (more, after) = tx.search(&view, &filter, next, 30)?;
                found.extend(more);
                next = after;
            }
            Ok(found)
        });
        let found: Vec<i64> =
            all_pages.await.unwrap().iter().map(|item| item.reference.as_ref().unwrap().parse().unwrap()).collect();
        assert_eq!(found, (0..count).rev().filter(|&n| matches(n)).collect::<Vec<_>>());
    }
}

async fn the_latest_is_the_same_before_and_after_folding(store: Store) {
    let announce = async |n: i64, as_of: i64, commits: bool| {
        let news = Some(News { subjects: vec!["other".into(), "ship".into()], as_of: at(as_of) });
        let work = store.write(move |tx| {
            tx.apply(vec![Effect::Journal(Box::new(Entry { news: news.clone(), ..numbered(n) }))])?;
            tx.latest("ship").and_then(|_| if commits { Ok(()) } else { Err(StoreError::new("on purpose")) })
        });
        assert_eq!(work.await.is_ok(), commits);
        let (written, read) = (store.write(|tx| tx.latest("ship")).await, store.read(|tx| tx.latest("ship")).await);
        assert_eq!(written.as_ref().unwrap(), read.as_ref().unwrap());
        read.unwrap().unwrap().item.reference.unwrap()
    };
    assert_eq!(announce(1, 50, true).await, "1");
    assert_eq!(announce(2, 99, false).await, "1");
    store.fold_subjects(true).await.unwrap();
    assert_eq!(announce(3, 40, true).await, "1");
    assert_eq!(announce(4, 50, true).await, "4");
    store.fold_subjects(true).await.unwrap();
    assert_eq!(announce(5, 45, true).await, "4");
}

async fn take_keys(store: &Store, numbers: std::ops::Range<usize>) {
    store.write(move |tx| tx.apply(numbers.clone().map(|n| claim(&n.to_string())).collect())).await.unwrap();
}

/// The keys below `count` that a new connection does not find.
async fn missing_keys(store: &Store, count: usize) -> Vec<usize> {
    let missing =
        store.read(move |tx| Ok((0..count).filter(|n| tx.claim(&n.to_string()).unwrap().is_none()).collect()));
    missing.await.unwrap()
}

async fn a_key_is_taken_once_also_within_a_batch_that_asks_for_all_at_once(store: Store) {
    take_keys(&store, 0..10).await;
    let take = async |n: usize| {
        let key = (n % 30).to_string();
        let wanted = key.clone();
        let work = move |tx: &mut Tx<'_>| match tx.claim(&wanted)? {
            Some(_) => Ok(0),
            None => tx.apply(vec![claim(&wanted)]).map(|_| 1),
        };
        store.write_with(Hints { key: Some(&key), is_small: true }, work).await.unwrap()
    };
    assert_eq!(futures_util::future::join_all((0..90).map(take)).await.into_iter().sum::<usize>(), 20);
    assert_eq!(missing_keys(&store, 31).await, [30]);
}

#[tokio::test]
async fn keys_outlive_sweeps_restarts_and_a_second_writer() {
    let folder = tempfile::tempdir().unwrap();
    let url = StoreUrl::Sqlite(folder.path().join("hub.db"));
    let open = || Store::open(&url, Clock::system(), IfAbsent::Scratch).unwrap();
    let (first, second, step) = (open(), open(), claims::HASHES_IN_MEMORY);
    for (round, store) in [&first, &second, &first, &first, &open(), &first].into_iter().enumerate() {
        take_keys(store, round * step..(round + 1) * step).await;
        assert!(second.write(move |tx| tx.apply(vec![claim(&(round * step).to_string())])).await.is_err());
    }
    assert_eq!(missing_keys(&open(), 6 * step + 1).await, [6 * step]);
}

#[tokio::test]
async fn the_sweep_gets_on_in_a_hub_that_restarts_often() {
    let folder = tempfile::tempdir().unwrap();
    let url = StoreUrl::Sqlite(folder.path().join("hub.db"));
    let open = || Store::open(&url, Clock::system(), IfAbsent::Scratch).unwrap();
    let step = claims::HASHES_IN_MEMORY / 3;
    for round in 0..12 {
        take_keys(&open(), round * step..(round + 1) * step).await;
    }
    let swept = open().read(|tx| tx.first("SELECT wholly FROM swept", &[], sql::Row::take::<u64>)).await;
    assert!(swept.unwrap().unwrap() > claims::HASHES_IN_MEMORY as u64);
    assert_eq!(missing_keys(&open(), 12 * step + 1).await, [12 * step]);
}

#[tokio::test]
async fn only_lone_work_that_need_not_wait_runs_on_its_callers_thread() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("hub.db");
    let store = Store::open(&StoreUrl::Sqlite(path.clone()), Clock::system(), IfAbsent::Scratch).unwrap();
    let here = std::thread::current().id();
    let runs_here = async |is_small| {
        store.write_with(Hints { key: None, is_small }, move |_| Ok(std::thread::current().id() == here)).await.unwrap()
    };
    // It takes a quick commit before it.
    let warm_up = async || {
        for _ in 0..1000 {
            if runs_here(true).await {
                return;
            }
        }
        panic!("lone work never ran on its caller's thread");
    };
    warm_up().await;
    assert!(!runs_here(false).await);
    warm_up().await;
    assert_eq!(futures_util::future::join_all([true; 3].map(&runs_here)).await[1..], [false; 2]);

    warm_up().await;
    let other = rusqlite::Connection::open(&path).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    let began = std::time::Instant::now();
    let release = async {
        tokio::task::yield_now().await;
        tokio::task::yield_now().await;
        other.execute_batch("COMMIT").unwrap();
    };
    assert!(!futures_util::future::join(runs_here(true), release).await.0);
    assert!(began.elapsed() < sqlite::BUSY_TIMEOUT, "the caller's thread waited for the lock");
}
