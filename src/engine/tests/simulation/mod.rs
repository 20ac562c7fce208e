//! Two hubs on one database get random traffic and faults, and every answer is compared with a simple model.
//!
//! `FAIRWAY_SIMULATION_SEEDS=1000` runs more seeds than the few that every test run has.

mod model;

use chrono::TimeDelta;
use fastrand::Rng;

use self::model::{Content, Expected, Message, Model, PORTS, REQUESTER, TIMEOUT};
use super::*;
use crate::clock::ManualClock;
use crate::directory::Caller;
use crate::model::{DialogueId, Facts, MessageId, Outcome, Raw, Time, View};
use crate::store::Filter;
use crate::store::tests::faulty::{Fault, FaultyDatabase, Moment};

const SEEDS: u64 = 6;
const STEPS: usize = 300;
const SHIPS: u32 = 5;

#[tokio::test]
async fn every_answer_is_the_models_through_lost_commits_failovers_and_jumps_of_the_clock() {
    let seeds = std::env::var("FAIRWAY_SIMULATION_SEEDS").map_or(SEEDS, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let folder = tempfile::tempdir().unwrap();
        let mut world = World::new(seed, folder.path()).await;
        for step in 0..STEPS {
            world.place = format!("seed {seed}, step {step}");
            world.step().await;
        }
        world.compare_all().await;
    }
}

struct World {
    random: Rng,
    clock: ManualClock,
    database: FaultyDatabase,
    hubs: [Arc<Hub>; 2],
    model: Model,
    /// The database and the model as a standby that lags has them.
    standby: Option<(Moment, Model)>,
    /// All that was ever posted, and every dialogue that was ever opened, also before a failover.
    posted: Vec<Message>,
    dialogues: Vec<DialogueId>,
    /// Names the step in a failure.
    place: String,
}

impl World {
    async fn new(seed: u64, folder: &std::path::Path) -> Self {
        let manual = ManualClock::at("2026-03-01T08:00:00Z".parse().unwrap());
        let clock = manual.clock();
        let database = FaultyDatabase::new(folder, clock.clone());
        let hub = async || hub_over(database.store(), clock.clone(), |families| families).await;
        let hubs = [hub().await, hub().await];
        let mut world = Self {
            random: Rng::with_seed(seed),
            clock: manual,
            database,
            hubs,
            model: Model::default(),
            standby: None,
            posted: Vec::new(),
            dialogues: Vec::new(),
            place: String::new(),
        };
        world.change_directory(None).await;
        world.follow_directory().await;
        world
    }

    fn now(&self) -> Time {
        self.clock.clock().now()
    }

    fn any_hub(&mut self) -> Arc<Hub> {
        Arc::clone(&self.hubs[self.random.usize(..2)])
    }

    fn any_port(&mut self) -> &'static str {
        PORTS[self.random.usize(..PORTS.len())]
    }

    async fn step(&mut self) {
        self.clock.advance(TimeDelta::milliseconds(self.random.i64(1..2000)));
        match self.random.u32(..100) {
            0..66 => self.post_with_fault().await,
            66..70 => self.post_many_at_once().await,
            70..78 => self.compare_search().await,
            78..83 => self.any_hub().store.seal().await.unwrap(),
            83..87 => {
                self.any_hub().end_overdue().await.unwrap();
                self.model.end_overdue(self.now());
                self.compare_dialogues().await;
            }
            87..90 => self.clock.advance(TimeDelta::seconds(self.random.i64(-3600..3600))),
            90..93 => self.change_directory_at_random().await,
            93..97 => self.standby = Some((self.database.moment(), self.model.clone())),
            _ => self.fail_over().await,
        }
    }

    async fn fail_over(&mut self) {
        let Some((moment, model)) = self.standby.take() else {
            return;
        };
        self.database.go_back_to(&moment);
        self.model = model;
        // The new primary may get a revision with a number that a hub already holds, before that hub looks.
        if self.random.bool() {
            self.change_directory_at_random().await;
        }
        self.follow_directory().await;
    }

    async fn change_directory_at_random(&mut self) {
        let barred = self.random.bool().then_some(self.any_port());
        self.change_directory(barred).await;
        self.follow_directory().await;
    }

    async fn change_directory(&mut self, barred: Option<&'static str>) {
        let entry = |id: &str, permission: &str| {
            format!(
                "[[authority]]\nid = '{id}'\nrole = 'NCA'\nlocation = 'ESMAD'\npermissions = ['{permission}']\n\
                 provider_url = 'pull'\nrequester_url = 'pull'\n"
            )
        };
        let ports = PORTS.map(|port| {
            entry(
                port,
                if barred == Some(port) {
                    "notify:Port"
                } else {
                    "notify:*"
                },
            )
        });
        let directory = Directory::stored(0, &(ports.concat() + &entry(REQUESTER, "request:*"))).unwrap();
        self.any_hub()
            .store
            .apply_directory(directory, None, "test".into())
            .await
            .unwrap();
        self.model.barred = barred;
    }

    async fn follow_directory(&self) {
        for hub in &self.hubs {
            hub.refresh_directory().await.unwrap();
        }
    }

    fn any_message(&mut self) -> Message {
        let ship = self.random.u32(..SHIPS);
        // Now and then a reference is used again.
        let reference = if self.random.u32(..10) == 0 {
            self.random.u32(..5)
        } else {
            self.random.u32(..)
        };
        let recent_dialogue = self.dialogues.iter().rev().nth(self.random.usize(..3)).copied();
        let message = match (self.random.u32(..10), recent_dialogue) {
            (0..2, _) if !self.posted.is_empty() => self.posted[self.random.usize(..self.posted.len())].clone(),
            (2..4, Some(dialogue)) => Message {
                from: self.any_port(),
                reference,
                content: Content::Response { dialogue },
            },
            (4..7, _) => Message {
                from: REQUESTER,
                reference,
                content: Content::Request { ship },
            },
            _ => {
                let sent_at = Time::from_timestamp(self.now().timestamp() + self.random.i64(-40..20), 0).unwrap();
                Message {
                    from: self.any_port(),
                    reference,
                    content: Content::Notification { ship, sent_at },
                }
            }
        };
        self.posted.push(message.clone());
        message
    }

    async fn post_with_fault(&mut self) {
        let message = self.any_message();
        let fault = [Fault::Refused, Fault::RequestLost, Fault::ReplyLost]
            .get(self.random.usize(..12))
            .copied();
        self.database.fail_next_commit(fault);
        let answer = post(self.any_hub(), &message).await;
        if fault == Some(Fault::Refused) {
            assert_eq!(
                (answer.status, answer.rule()),
                (503, Some("store-unavailable")),
                "{}",
                self.place
            );
        } else {
            self.compare_answer(&message, &answer).await;
        }
    }

    /// Whichever comes first gets the answer of a single post, and the others are repeats or refused alike.
    async fn post_many_at_once(&mut self) {
        let message = self.any_message();
        let posts: Vec<_> = (0..6).map(|_| post(self.any_hub(), &message)).collect();
        let mut answers = futures_util::future::join_all(posts).await;
        answers.sort_by_key(|answer| answer.replay);
        for answer in answers {
            self.compare_answer(&message, &answer).await;
        }
    }

    async fn compare_answer(&mut self, message: &Message, answer: &Answer) {
        let expected = self.model.expect(message, self.now());
        let is_as_expected = match expected {
            Expected::Accepted => answer.status == 202 && !answer.replay,
            Expected::Repeat(first) => answer.status == 202 && answer.replay && answer.id == first,
            Expected::Refused(rule) => answer.rule() == Some(rule),
        };
        assert!(
            is_as_expected,
            "{}: {message:?} should be {expected:?}, but got {answer:?}",
            self.place
        );
        if expected != Expected::Accepted {
            return;
        }
        self.model.accept(answer.id, self.now(), message);
        if let Content::Request { .. } = message.content {
            let dialogue = DialogueId::of_request(answer.id);
            self.dialogues.push(dialogue);
            self.compare_dialogue(dialogue).await;
        }
    }

    async fn compare_dialogue(&mut self, id: DialogueId) {
        let stored = self.any_hub().store.read(move |tx| tx.dialogue(id)).await.unwrap();
        let stored = stored.map(|dialogue| model::Dialogue {
            id,
            found: dialogue
                .notification
                .zip(dialogue.provider.map(|provider| provider.name)),
            deadline: dialogue.deadline,
            status: dialogue.ending.map(|ending| ending.status),
        });
        assert_eq!(
            stored.as_ref(),
            self.model.dialogues.iter().find(|it| it.id == id),
            "{}",
            self.place
        );
    }

    async fn compare_dialogues(&mut self) {
        for id in self.dialogues.clone() {
            self.compare_dialogue(id).await;
        }
    }

    async fn compare_search(&mut self) {
        let ship = self.random.u32(..SHIPS);
        let since = self.now() - TimeDelta::seconds(self.random.i64(0..7200));
        let filter = Filter {
            terms: vec![crate::family::ssn::MMSI.term(&mmsi(ship))],
            message: Some("MS2SSN_Hazmat_Not".into()),
            outcome: Some(Outcome::Accepted),
            since: Some(since),
            ..Filter::default()
        };
        let (items, _) = self
            .any_hub()
            .store
            .read(move |tx| tx.search(&View::All, &filter, None, STEPS))
            .await
            .unwrap();
        let found: Vec<MessageId> = items.iter().map(|item| item.id).collect();
        assert_eq!(found, self.model.notifications_since(ship, since), "{}", self.place);
    }

    async fn compare_all(&mut self) {
        self.compare_dialogues().await;
        let hub = self.any_hub();
        for dialogue in self.model.dialogues.clone() {
            let items = hub.store.read(move |tx| tx.items_of(dialogue.id)).await.unwrap();
            let legs_4 = items
                .iter()
                .filter(|item| item.message.as_deref() == Some("SSN2MS_Hazmat_Res"))
                .count();
            assert_eq!(legs_4, usize::from(dialogue.status.is_some()), "{}", self.place);
        }
        hub.store.seal().await.unwrap();
        let damage = hub.store.check().await.unwrap();
        assert!(damage.is_empty(), "{}: {damage:?}", self.place);
    }
}

fn mmsi(ship: u32) -> String {
    (211_000_000 + ship).to_string()
}

async fn post(hub: Arc<Hub>, message: &Message) -> Answer {
    let Message {
        from,
        reference,
        content,
    } = message;
    let long_ago = r#"SentAt="2026-01-01T00:00:00""#;
    let (form, attributes, body) = match content {
        Content::Notification { ship, sent_at } => (
            "Not",
            format!(r#"SentAt="{}""#, sent_at.format("%FT%T")),
            format!(
                r#"<Notification><VesselIdentification MMSINumber="{}"/></Notification>"#,
                mmsi(*ship)
            ),
        ),
        Content::Request { ship } => (
            "Req",
            format!(r#"{long_ago} TimeoutValue="{}""#, TIMEOUT.num_seconds()),
            format!(r#"<SearchCriteria MMSINumber="{}"/>"#, mmsi(*ship)),
        ),
        Content::Response { dialogue } => (
            "Res",
            format!(r#"{long_ago} SSNRefId="{dialogue}" StatusCode="OK""#),
            "<Details/>".to_owned(),
        ),
    };
    let xml = format!(
        r#"<MS2SSN_Hazmat_{form} xmlns="urn:eu.emsa.ssn"><Header Version="1.6" MSRefId="{reference}" {attributes}
        Sender="{from}" To="SSN"/><Body><OriginatorDetails From="{from}"/>{body}</Body></MS2SSN_Hazmat_{form}>"#
    );
    let directory = hub.directory();
    let caller = Caller::Authority(Arc::clone(directory.authority(from).unwrap()));
    let (ingress, _) = hub.families.ingress("/ssn").unwrap();
    hub.post(
        &ingress,
        Arrival::new(hub.clock.now(), directory, Ok(caller), Raw::of(xml)),
        Workload::of_command(),
    )
    .await
}
