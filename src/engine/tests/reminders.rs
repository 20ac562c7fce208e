//! A family that the engine has never heard of keeps a record, sets deadlines and hears of its deliveries.

use std::time::Duration;

use uuid::Uuid;

use super::*;
use crate::family::Family;
use crate::model::{
    Effect, Entry, Facts, MessageId, Outgoing, Principal, Raw, Record, RecordChange, RecordKey, Reminder, Target,
};
use crate::store::tests::{on_every_store, settle};
use crate::store::{Next, SetAside};

on_every_store!(
    a_deadline_is_kept_once_and_not_early,
    a_family_is_told_when_its_delivery_ends_or_is_resent,
    a_reminder_that_cannot_be_handled_is_set_aside_and_holds_up_no_other,
);

/// Writes down every reminder that it gets.
struct Diary;

fn diary_key() -> RecordKey {
    RecordKey {
        kind: "diary".into(),
        key: "only".into(),
    }
}

impl Family for Diary {
    fn name(&self) -> &'static str {
        "diary"
    }

    fn ingresses(self: Arc<Self>) -> Vec<Arc<dyn Ingress>> {
        Vec::new()
    }

    fn remind(&self, reminder: &Reminder, _: &Directory, facts: &mut dyn Facts) -> StoreResult<Vec<Effect>> {
        assert_ne!(reminder.topic, "poison", "on purpose");
        facts.records().lock("diary")?;
        let state = reminder
            .delivery
            .map(|id| facts.delivery_state(id))
            .transpose()?
            .flatten();
        let new = || Record {
            id: Uuid::now_v7(),
            key: diary_key(),
            document: String::new(),
            viewers: Vec::new(),
        };
        let mut record = facts.records().get(&diary_key())?.unwrap_or_else(new);
        record.document += &format!("{} {};", reminder.topic, state.map_or("is due", |state| state.as_str()));
        Ok(vec![Effect::Record(Box::new(RecordChange::Save(record, Vec::new())))])
    }
}

async fn hub_with_diary(store: Store) -> Arc<Hub> {
    hub_over(store, Clock::system(), |families| families.with(Arc::new(Diary))).await
}

async fn set_deadline(hub: &Hub, topic: &'static str, after: Duration) {
    let set = hub.store.write(move |tx| {
        let due_at = tx.now() + after;
        tx.apply(vec![Effect::Remind(Reminder {
            family: "diary".into(),
            topic: topic.into(),
            due_at,
            delivery: None,
        })])
    });
    set.await.unwrap();
}

/// The diary after two hubs' chores have run at once.
async fn diary(hub: &Hub) -> String {
    tokio::try_join!(hub.remind_families(), hub.remind_families()).unwrap();
    let record = hub.store.read(|tx| tx.records().get(&diary_key())).await.unwrap();
    record.map(|record| record.document).unwrap_or_default()
}

async fn a_deadline_is_kept_once_and_not_early(store: Store) {
    let hub = hub_with_diary(store).await;
    set_deadline(&hub, "later", Duration::from_secs(3600)).await;
    set_deadline(&hub, "now", Duration::ZERO).await;
    assert_eq!(diary(&hub).await, "now is due;");
    assert_eq!(diary(&hub).await, "now is due;");
}

async fn a_family_is_told_when_its_delivery_ends_or_is_resent(store: Store) {
    let hub = hub_with_diary(store).await;
    let target = || Target {
        recipient: Principal::new("test", "R"),
        route: "in".into(),
    };
    let entry = Entry::written(MessageId::generate(), "diary", hub.clock.now(), 1, Raw::default());
    let outgoing = Outgoing {
        topic: Some("spill".into()),
        ..Outgoing::of("diary", entry.item.id, target(), "R")
    };
    let id = outgoing.id;
    let effects = vec![
        Effect::Journal(crate::model::DecidedEntry::unchecked(entry)),
        Effect::Send(outgoing),
    ];
    hub.store.write(move |tx| tx.apply(effects.clone())).await.unwrap();
    let attempt = async |next| {
        let leased = hub
            .store
            .write(move |tx| tx.lease(&target(), 1, 1, Duration::from_secs(30)))
            .await
            .unwrap();
        settle(&hub.store, &leased[0], next).await;
    };

    attempt(Next::Again {
        after: Duration::ZERO,
        waits_used: 1,
    })
    .await;
    assert_eq!(diary(&hub).await, "");
    attempt(Next::Dead).await;
    assert_eq!(diary(&hub).await, "spill dead;");
    hub.store
        .write(move |tx| {
            tx.delivery(id)
                .and_then(|dead| tx.resend(&dead.unwrap(), &crate::store::Actor::named("test")))
        })
        .await
        .unwrap();
    assert_eq!(diary(&hub).await, "spill dead;spill pending;");
    attempt(Next::Delivered).await;
    assert_eq!(diary(&hub).await, "spill dead;spill pending;spill delivered;");
}

async fn a_reminder_that_cannot_be_handled_is_set_aside_and_holds_up_no_other(store: Store) {
    let hub = hub_with_diary(store).await;
    set_deadline(&hub, "poison", Duration::ZERO).await;
    set_deadline(&hub, "healthy", Duration::ZERO).await;
    hub.remind_families().await.unwrap();
    assert_eq!(diary(&hub).await, "healthy is due;");
    assert_eq!(hub.store.signals().set_aside(SetAside::Reminder), 1);
    assert_eq!(
        hub.store.check().await.unwrap()[0].detail,
        "reminders that were set aside: 1"
    );
}
