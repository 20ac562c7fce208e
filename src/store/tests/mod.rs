//! The contract of a store, on SQLite and on PostgreSQL.

/// Makes two tests of each function: one with a SQLite store, and one with a PostgreSQL store.
macro_rules! on_every_store {
    ($($contract:ident),+ $(,)?) => {
        mod on_sqlite {
            $(#[tokio::test]
            async fn $contract() {
                let folder = tempfile::tempdir().unwrap();
                super::$contract(crate::store::tests::sqlite(&folder)).await;
            })+
        }

        mod on_postgres {
            $(#[tokio::test]
            #[ignore = "needs FAIRWAY_TEST_POSTGRES"]
            async fn $contract() {
                super::$contract(crate::store::tests::postgres()).await;
            })+
        }
    };
}
pub(crate) use on_every_store;

mod chain;
pub mod faulty;
mod outbox;
mod parallel;
mod records;
mod revisions;
mod search;
mod withdrawals;
mod writing;

use std::time::Duration;

use uuid::Uuid;

use super::*;
use crate::engine::Pruned;
use crate::model::{DeliveryId, Effect, Entry, IdempotencyRecord, MessageId, Outgoing, Principal, Raw, Target, Time};

const TERM: Duration = Duration::from_secs(30);

fn open(url: StoreUrl) -> Store {
    Store::open(&config::Store::at(url), Clock::system(), Purpose::Scratch).unwrap()
}

pub fn sqlite(folder: &tempfile::TempDir) -> Store {
    open(StoreUrl::Sqlite(folder.path().join("hub.db")))
}

pub fn postgres() -> Store {
    open(new_database())
}

/// A new database on the server that `FAIRWAY_TEST_POSTGRES` names.
pub fn new_database() -> StoreUrl {
    let server = std::env::var("FAIRWAY_TEST_POSTGRES").expect("FAIRWAY_TEST_POSTGRES names a server");
    let name = format!("contract_{}", Uuid::new_v4().simple());
    let mut psql = std::process::Command::new("psql");
    assert!(
        psql.args([&server, "-qXc", &format!("CREATE DATABASE {name}")])
            .status()
            .unwrap()
            .success()
    );
    let mut url = url::Url::parse(&server).unwrap();
    url.set_path(&name);
    StoreUrl::Postgres(url.into())
}

fn at(seconds: i64) -> Time {
    Time::from_timestamp(seconds, 0).unwrap()
}

fn take_key(key: &str) -> Effect {
    let message = MessageId::generate();
    Effect::TakeKey(IdempotencyRecord {
        key: key.into(),
        message,
        at: at(0),
        content: [1; 32],
        exact: [2; 32],
        answer: None,
    })
}

fn entry(body: &str) -> Entry {
    Entry::written(MessageId::generate(), "test", at(0), 1, Raw::of(body.into()))
}

fn target() -> Target {
    Target {
        recipient: Principal::new("test", "R"),
        route: "in".into(),
    }
}

async fn apply(store: &Store, effects: Vec<Effect>) {
    store.write(move |tx| tx.apply(effects.clone())).await.unwrap();
}

/// The delivery's id, and the effects that send it.
fn sending(body: &str, ordering_key: Option<&str>) -> (DeliveryId, Vec<Effect>) {
    let entry = entry(body);
    let ordering_key = ordering_key.map(str::to_owned);
    let outgoing = Outgoing {
        ordering_key,
        ..Outgoing::of("test", entry.item.id, target(), "R")
    };
    (
        outgoing.id,
        vec![
            Effect::Journal(crate::model::DecidedEntry::unchecked(entry)),
            Effect::Send(outgoing),
        ],
    )
}

async fn send(store: &Store, body: &str, ordering_key: Option<&str>) -> DeliveryId {
    let (id, effects) = sending(body, ordering_key);
    apply(store, effects).await;
    id
}

async fn lease(store: &Store) -> Vec<Leased> {
    store
        .write(|tx| tx.lease(&target(), 10, usize::MAX, TERM))
        .await
        .unwrap()
}

pub async fn settle(store: &Store, leased: &Leased, next: Next) {
    let attempt = Attempt {
        at: at(0),
        url: None,
        status: None,
        error: None,
        reply: None,
    };
    let attempts = [Attempted {
        delivery: leased.clone(),
        attempt,
        next,
    }];
    store.write(move |tx| tx.record_attempts(&attempts)).await.unwrap();
}

async fn assert_sound(store: &Store) {
    let damage = store.check().await.unwrap();
    assert!(damage.is_empty(), "{damage:?}");
}

impl Store {
    /// Prunes as the command does.
    pub async fn prune(&self, before: Time, message: Option<String>, actor: String) -> StoreResult<Pruned> {
        let rule = DueRule {
            before,
            message,
            ..DueRule::default()
        };
        crate::engine::prune(self, rule, false, actor).await
    }
}
