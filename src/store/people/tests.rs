use std::sync::Arc;

use uuid::Uuid;

use super::*;
use crate::clock::ManualClock;
use crate::config::{self, StoreUrl};
use crate::store::{Purpose, Store};

struct Scene {
    store: Store,
    clock: ManualClock,
    _folder: tempfile::TempDir,
}

impl Scene {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let clock = ManualClock::at(Time::from_timestamp(1_000_000, 0).unwrap());
        let store = Store::open(
            &config::Store::at(StoreUrl::Sqlite(folder.path().join("hub.db"))),
            clock.clock(),
            Purpose::Create,
        )
        .unwrap();
        Self {
            store,
            clock,
            _folder: folder,
        }
    }

    fn pass(&self, seconds: i64) {
        self.clock.advance(TimeDelta::seconds(seconds));
    }

    async fn run<T: Send + 'static>(&self, work: fn(&mut Tx<'_>, &User) -> StoreResult<T>) -> T {
        self.store
            .write(move |tx| work(tx, &person_at("NCAESMAD1")))
            .await
            .unwrap()
    }
}

fn person_at(authority: &str) -> Arc<User> {
    let text = format!(
        "authority = [{{ id = '{authority}', role = 'NCA', location = 'ESMAD' }}]\n\
         user = [{{ id = 'person', authority = '{authority}' }}]"
    );
    Directory::stored(1, &text).unwrap().user("person").unwrap().clone()
}

#[tokio::test]
async fn an_approval_lapses_after_a_day() {
    let scene = Scene::new();
    scene
        .run(|tx, user| {
            tx.add_waiting(Uuid::nil(), user, "{}")
                .and(tx.add_waiting(Uuid::max(), user, "{}"))
        })
        .await;
    scene.pass(24 * 3600 - 1);
    assert_eq!(scene.run(|tx, user| tx.waiting(user)).await.len(), 2);
    assert!(scene.run(|tx, _| tx.take_waiting(Uuid::nil())).await);
    scene.pass(1);
    assert!(scene.run(|tx, user| tx.waiting(user)).await.is_empty());
    assert!(!scene.run(|tx, _| tx.take_waiting(Uuid::max())).await);
}

#[tokio::test]
async fn a_session_is_for_one_employer_and_twelve_hours() {
    let scene = Scene::new();
    scene
        .run(|tx, user| {
            tx.open_session(
                &[1; 32],
                user,
                &SignInProof::Credential("dn:CN=A".into()),
                [127, 0, 0, 1].into(),
            )
        })
        .await;
    scene.pass(12 * 3600 - 1);
    let session = scene.run(|tx, _| tx.session(&[1; 32])).await.unwrap();
    assert!(session.is_of(&person_at("NCAESMAD1")) && !session.is_of(&person_at("NCAESMAD2")));
    scene.pass(1);
    assert!(scene.run(|tx, _| tx.session(&[1; 32])).await.is_none());
}

#[tokio::test]
async fn a_password_that_was_reset_while_it_was_checked_opens_and_changes_nothing() {
    let scene = Scene::new();
    scene
        .run(|tx, user| tx.set_password(user, "reset", &Actor::named("operator")))
        .await;
    assert!(
        !scene
            .run(|tx, user| tx.open_session(
                &[1; 32],
                user,
                &SignInProof::Password("old".into()),
                [127, 0, 0, 1].into()
            ))
            .await
    );
    assert!(scene.run(|tx, _| tx.session(&[1; 32])).await.is_none());
    assert!(!scene.run(|tx, user| tx.replace_password(user, "old", "own")).await);
    assert!(
        scene
            .run(|tx, user| tx.open_session(
                &[1; 32],
                user,
                &SignInProof::Password("reset".into()),
                [127, 0, 0, 1].into()
            ))
            .await
    );
}

#[tokio::test]
async fn a_sign_in_waits_out_its_failures_and_they_are_forgotten_after_an_hour() {
    let scene = Scene::new();
    let attempt =
        || scene.run(|tx, _| tx.begin_sign_in(&[1; 32], |failures| TimeDelta::seconds(10 * i64::from(failures))));
    for (passed, wait) in [
        (0, None),
        (4, Some(6)),
        (6, None),
        (0, Some(20)),
        (3601, None),
        (0, Some(10)),
    ] {
        scene.pass(passed);
        assert_eq!(attempt().await, wait.map(TimeDelta::seconds));
    }
}
