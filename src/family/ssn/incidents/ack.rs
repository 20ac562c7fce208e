//! The one `SSN2MS_Alert_Ack` that tells a reporter who has its report.
//!
//! What is owed is a record, and the transaction that writes the message deletes it. So there is never a second one.

use std::collections::HashMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::incident::{Incident, Round};
use super::recipients::Way;
use super::report::Content;
use super::send::AlertMessage;
use super::topic::Topic;
use crate::directory::{Directory, authority_principal};
use crate::family::key;
use crate::family::ssn::HUB;
use crate::model::{
    DecidedEntry, DeliveryState, Effect, Facts, MessageId, Principal, Record, RecordChange, RecordKey, StoreResult,
    Time, Versioned,
};
use crate::xml::Writer;

const KIND: &str = "alert-ack";

#[derive(Serialize, Deserialize)]
pub struct OwedAck {
    report: MessageId,
    reporter: String,
    version: String,
    reference: String,
    deadline: Time,
    /// The places of the round's recipients in the incident.
    recipients: Range<usize>,
    /// The originator of what the round sends. It differs from `reporter` if the report arrived late.
    left_out: Principal,
}

impl Versioned for OwedAck {}

fn record_key(incident: Uuid, round: u64) -> RecordKey {
    RecordKey {
        kind: KIND.to_owned(),
        key: key(&[&incident.to_string(), &round.to_string()]),
    }
}

impl OwedAck {
    /// `round` is the one that the report has just begun.
    pub fn new(report: MessageId, reporter: &str, content: &Content, round: &Round, deadline: Time) -> Self {
        Self {
            report,
            reporter: reporter.to_owned(),
            version: content.version.clone(),
            reference: content.reference.clone(),
            deadline,
            recipients: round.unsent.clone(),
            left_out: authority_principal(&round.from),
        }
    }

    pub fn save(&self, incident: Uuid, round: u64, now: Time) -> StoreResult<Vec<Effect>> {
        let record = Record {
            id: Uuid::now_v7(),
            key: record_key(incident, round),
            document: self.to_stored()?,
            viewers: Vec::new(),
        };
        // A round without recipients is never sent, so nothing else would bring its acknowledgement.
        let due_at = if self.recipients.is_empty() { now } else { self.deadline };
        Ok(vec![
            RecordChange::Save(record, Vec::new()).into(),
            Topic::Round { incident, round }.remind_at(due_at)?,
        ])
    }
}

/// Writes the round's acknowledgement, if one is owed, once all its deliveries have ended or its deadline has passed.
pub fn send_if_due(
    id: Uuid,
    round: u64,
    now: Time,
    directory: &Directory,
    facts: &mut dyn Facts,
) -> StoreResult<Vec<Effect>> {
    let key = record_key(id, round);
    let Some(record) = facts.records().get(&key)? else {
        return Ok(Vec::new());
    };
    let owed = OwedAck::from_stored(&record.document)?;
    let mut effects = vec![RecordChange::Delete(key).into()];
    let Some(incident) = Incident::locked(id, facts.records())? else {
        return Ok(effects);
    };
    let states = delivery_states(id, round, facts)?;
    let is_being_sent = incident.rounds.iter().any(|queued| queued.number == round);
    let is_under_way = is_being_sent || states.values().any(|state| *state == DeliveryState::Pending);
    if is_under_way && now < owed.deadline {
        return Ok(Vec::new());
    }
    let reporter = directory.authority(incident.key.reporter(&owed.reporter).key());
    let Some(reporter) = reporter.filter(|it| it.alert_url.is_some()) else {
        return Ok(effects);
    };
    let message = AlertMessage {
        name: "SSN2MS_Alert_Ack",
        about: owed.report,
        version: &owed.version,
        reference: &owed.reference,
        test_id: incident.key.test_id.as_deref(),
        from: HUB,
        body: &results(&incident, round, &owed, &states, directory),
    };
    let (entry, outgoing) = message.to(reporter, directory, facts.now());
    effects.push(Effect::Journal(DecidedEntry::sent(entry)));
    effects.push(Effect::Send(outgoing));
    Ok(effects)
}

/// The state of each delivery of a round, by its recipient.
pub fn delivery_states(
    incident: Uuid,
    round: u64,
    facts: &mut dyn Facts,
) -> StoreResult<HashMap<Principal, DeliveryState>> {
    let deliveries = facts.deliveries_on(&Topic::of_deliveries(incident, round)?)?;
    Ok(deliveries.into_iter().collect())
}

fn results(
    incident: &Incident,
    round: u64,
    owed: &OwedAck,
    states: &HashMap<Principal, DeliveryState>,
    directory: &Directory,
) -> String {
    let mut out = Writer::default();
    for place in owed.recipients.clone() {
        let Some(recipient) = incident.recipients.get(place) else {
            break;
        };
        let principal = recipient.principal();
        if principal == owed.left_out {
            continue;
        }
        let result = match (states.get(&principal), incident.way_to(recipient, directory)) {
            (Some(DeliveryState::Delivered), _) => "Delivered",
            (Some(DeliveryState::Pending), _) => "Pending",
            (Some(DeliveryState::Dead | DeliveryState::Expired), _) | (None, Way::Unreachable) => "Failed",
            (None, Way::Message(_)) if incident.is_unsent(round, place) => "Pending",
            (None, _) => "ConsoleOnly",
        };
        let authority = directory.authority(&recipient.authority);
        out.open("Recipient")
            .attribute("Authority", &recipient.authority)
            .attribute("Result", result)
            .optional("Contact", authority.and_then(|it| it.contact.as_deref()))
            .close();
    }
    out.finish()
}
