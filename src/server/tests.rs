//! A whole hub over loopback, on a clock that the test owns, so that hours pass at once.

mod availability;

use std::sync::Arc;
use std::time::Duration;

use chrono::TimeDelta;
use reqwest::header::{COOKIE, LOCATION};
use tempfile::TempDir;

use super::{Mode, Running, start};
use crate::clock::{Clock, ManualClock};
use crate::config;
use crate::engine::{DeliveryDocument, DialogueDocument, hash_password};
use crate::harness::mock::{Behaviour, Mock};
use crate::harness::scaffold::{self, Plan, Scaffold};
use crate::harness::{Client, Login};
use crate::model::{DeliveryState, Time};
use crate::store::SignInProof;

const ANY_PORT: &str = "127.0.0.1:0";

struct TimedHub {
    running: Running,
    clock: ManualClock,
    made: Scaffold,
    _folder: TempDir,
}

impl TimedHub {
    /// The network of `fairway init` with the default retry schedule, in which every recipient has this URL.
    async fn start(recipients: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let plan = Plan {
            locations: None,
            listen: ANY_PORT,
            spain: recipients,
            germany: recipients,
            finland: recipients,
            application: recipients,
            provider: recipients,
        };
        let made = scaffold::make(folder.path(), &plan, None, "test".into()).await.unwrap();
        let mut config = made.config.clone();
        config.delivery.retry = config::Delivery::default().retry;
        let clock = ManualClock::at(Clock::system().now());
        let running = start(Mode::Live, config, clock.clock()).await.unwrap();
        Self {
            running,
            clock,
            made,
            _folder: folder,
        }
    }

    fn now(&self) -> Time {
        self.clock.clock().now()
    }
}

/// The delivery of the dialogue's answer, as soon as that many attempts are recorded.
async fn answer_after(attempts: u32, client: &Client, dialogue: &str) -> DeliveryDocument {
    let asking = async {
        loop {
            let mut dialogue: DialogueDocument = client.get(dialogue).await.unwrap();
            let delivery = dialogue.messages.pop().and_then(|mut leg| leg.deliveries.pop());
            if let Some(delivery) = delivery.filter(|delivery| delivery.attempts >= attempts) {
                return delivery;
            }
        }
    };
    tokio::time::timeout(Duration::from_secs(30), asking)
        .await
        .expect("the attempt is made")
}

#[tokio::test]
async fn a_recipient_that_stays_down_is_tried_on_the_default_schedule_for_45_hours() {
    let server = config::Server {
        listen: ANY_PORT.into(),
        ..Default::default()
    };
    let recipient = Mock::bind(&server).unwrap();
    let hub = TimedHub::start(&recipient.url).await;
    let _down = recipient
        .start(Behaviour {
            status: Some(503),
            ..Behaviour::default()
        })
        .unwrap();
    let client = Client::new(&hub.running.url, Login::default()).unwrap();
    let client = client.with_token(&hub.made.tokens["NCAESMAD1"]);

    // Nobody has notified the ship, so the hub answers at once, and that answer cannot be delivered.
    let request = std::fs::read(hub.made.folder.join(scaffold::HAZMAT_REQUEST)).unwrap();
    let posted = client.post("/ssn", request).await.unwrap();
    let dialogue = format!("/api/v1/dialogues/{}", posted.id.unwrap());
    let schedule = config::Delivery::default().retry;
    for (attempts, wait) in (1..).zip(&schedule) {
        let delivery = answer_after(attempts, &client, &dialogue).await;
        assert_eq!(delivery.attempts, attempts, "nothing is tried before it is due");
        let due = delivery.due_at.unwrap();
        let share_of_wait = (due - hub.now()).as_seconds_f64() / wait.as_secs_f64();
        assert!(
            (0.8..=1.2).contains(&share_of_wait),
            "wait {attempts} was {share_of_wait} of {wait:?}"
        );
        hub.clock.set(due);
    }

    let last = answer_after(schedule.len() as u32 + 1, &client, &dialogue).await;
    assert_eq!(last.state, DeliveryState::Dead);
    let hours = schedule.iter().sum::<Duration>().as_secs_f64() / 3600.0;
    assert_eq!(hours.round(), 45.0);
    hub.running.stop().await;
}

#[tokio::test]
async fn a_session_ends_after_12_hours() {
    let hub = TimedHub::start("http://127.0.0.1:9").await;
    let engine = hub.running.hub();
    let user = Arc::clone(engine.directory().user("DutyOfficer").unwrap());
    let hash = hash_password("long enough").await.unwrap();
    engine
        .store
        .set_password(Arc::clone(&user), hash.clone(), "test".into())
        .await
        .unwrap();
    let cookie = engine
        .open_session(user, SignInProof::Password(hash), [127, 0, 0, 1].into())
        .await
        .unwrap()
        .unwrap();
    let browser = crate::delivery::client_builder(None, None, reqwest::ClientBuilder::no_proxy).unwrap()().unwrap();
    let open_console = async || {
        let request = browser.get(format!("{}/console", hub.running.url));
        request
            .header(COOKIE, format!("fairway_session={cookie}"))
            .send()
            .await
            .unwrap()
    };

    for _ in 0..12 {
        hub.clock.advance(TimeDelta::hours(1) - TimeDelta::seconds(1));
        assert_eq!(open_console().await.status(), 200);
    }

    hub.clock.advance(TimeDelta::seconds(13));
    let page = open_console().await;
    assert_eq!(page.status(), 303);
    assert!(
        page.headers()[LOCATION]
            .to_str()
            .unwrap()
            .starts_with("/console/sign-in")
    );
    hub.running.stop().await;
}
