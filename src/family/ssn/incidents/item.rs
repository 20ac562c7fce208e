//! An incident as the API and the console show it, and its acknowledgement by a person.

use std::collections::HashMap;
use std::collections::hash_map::Entry as Slot;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::ack::delivery_states;
use super::incident::{Acknowledged, Incident, IncidentStatus, Reason, Reported};
use super::recipients::Way;
use super::send::content_of;
use crate::directory::Directory;
use crate::model::{DeliveryState, Effect, Facts, MessageId, Principal, StoreResult, Time};

#[derive(Clone, Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct IncidentItem {
    pub id: Uuid,
    /// The reporter's `IncidentID`.
    #[schema(required)]
    pub incident_id: Option<String>,
    #[serde(rename = "type")]
    pub kind: String,
    pub status: IncidentStatus,
    /// Its first 4,000 characters.
    #[schema(required)]
    pub description: Option<String>,
    /// The originator of the standing report.
    pub from: String,
    #[schema(required)]
    pub imo: Option<String>,
    #[schema(required)]
    pub mmsi: Option<String>,
    #[schema(required)]
    pub ship_name: Option<String>,
    #[schema(required)]
    pub test_id: Option<String>,
    /// The `SentAt` of the standing report.
    #[schema(value_type = String, format = DateTime)]
    pub reported_at: Time,
    pub recipient_count: usize,
    pub acknowledged_count: usize,
    /// Whether the caller's own authority is a recipient that has still to acknowledge it.
    pub awaits_caller: bool,
}

impl IncidentItem {
    /// `viewer` is the authority for which the caller reads.
    pub fn new(incident: &Incident, viewer: &Principal) -> Self {
        let about_ship = incident.naming_the_ship();
        let mut waiting = incident.told().filter(|recipient| recipient.has_to_acknowledge());
        Self {
            id: incident.id,
            incident_id: incident.key.incident_id.clone(),
            kind: incident.standing.kind.clone(),
            status: incident.status(),
            description: incident.description.clone(),
            from: incident.standing.from.clone(),
            imo: about_ship.ship.imo.clone(),
            mmsi: about_ship.ship.mmsi.clone(),
            ship_name: about_ship.ship_name.clone(),
            test_id: incident.key.test_id.clone(),
            reported_at: incident.standing.sent_at,
            recipient_count: incident.told().count(),
            acknowledged_count: incident.told().filter(|it| it.acknowledged.is_some()).count(),
            awaits_caller: waiting.any(|recipient| recipient.principal() == *viewer),
        }
    }
}

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct IncidentDocument {
    #[serde(flatten)]
    pub item: IncidentItem,
    /// Its reports by their `SentAt`, oldest first.
    pub history: Vec<ReportItem>,
    pub recipients: Vec<RecipientItem>,
    /// The standing report's element `Notification`, as the recipients get it.
    pub report: String,
    /// It rises whenever there is something new to acknowledge.
    pub revision: u64,
    /// Whether a later call of the ship will add recipients.
    pub follows_route: bool,
}

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct ReportItem {
    #[schema(value_type = Uuid)]
    pub id: MessageId,
    pub from: String,
    #[schema(value_type = String, format = DateTime)]
    pub sent_at: Time,
    #[serde(rename = "type")]
    pub kind: String,
    /// The `Status` that it states, if any.
    #[schema(required)]
    pub status: Option<IncidentStatus>,
    /// Its first 200 characters.
    #[schema(required)]
    pub description: Option<String>,
    #[schema(value_type = Option<Uuid>, required)]
    pub withdrawn_by: Option<MessageId>,
}

impl ReportItem {
    fn new(report: &Reported) -> Self {
        Self {
            id: report.message,
            from: report.from.clone(),
            sent_at: report.sent_at,
            kind: report.kind.clone(),
            status: report.status,
            description: report.summary.clone(),
            withdrawn_by: report.withdrawn_by,
        }
    }
}

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct RecipientItem {
    pub authority: String,
    pub reason: Reason,
    /// The state of the latest report's delivery. It is null for a recipient that is sent no message.
    #[schema(required)]
    pub delivery: Option<DeliveryState>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub acknowledged_at: Option<Time>,
    #[schema(required)]
    pub acknowledged_by: Option<String>,
    #[schema(required)]
    pub contact: Option<String>,
    /// It is switched off or no longer in the directory, so it cannot even look in the console.
    pub unreachable: bool,
}

impl IncidentDocument {
    pub fn read(
        incident: &Incident,
        viewer: &Principal,
        directory: &Directory,
        facts: &mut dyn Facts,
    ) -> StoreResult<Self> {
        let mut reports: Vec<&Reported> = incident.reports.iter().collect();
        reports.sort_by_key(|report| report.as_of);
        let content = content_of(incident.standing.message, facts.records())?;
        Ok(Self {
            item: IncidentItem::new(incident, viewer),
            history: reports.into_iter().map(ReportItem::new).collect(),
            recipients: read_recipients(incident, directory, facts)?,
            report: content.notification(incident.status()),
            revision: incident.revision,
            follows_route: incident.watched.is_some(),
        })
    }
}

fn read_recipients(
    incident: &Incident,
    directory: &Directory,
    facts: &mut dyn Facts,
) -> StoreResult<Vec<RecipientItem>> {
    let mut states_by_round = HashMap::new();
    let mut items = Vec::new();
    for (place, recipient) in incident.recipients.iter().enumerate() {
        let Some(round) = recipient.round else { continue };
        let states = match states_by_round.entry(round) {
            Slot::Occupied(known) => known.into_mut(),
            Slot::Vacant(slot) => slot.insert(delivery_states(incident.id, round, facts)?),
        };
        let way = incident.way_to(recipient, directory);
        let delivery = match way {
            Way::Message(_) if incident.is_unsent(round, place) => Some(DeliveryState::Pending),
            _ => states.get(&recipient.principal()).copied(),
        };
        let authority = directory.authority(&recipient.authority);
        items.push(RecipientItem {
            authority: recipient.authority.clone(),
            reason: recipient.reason,
            delivery,
            acknowledged_at: recipient.acknowledged.as_ref().map(|it| it.at),
            acknowledged_by: recipient.acknowledged.as_ref().map(|it| it.by.clone()),
            contact: authority.and_then(|authority| authority.contact.clone()),
            unreachable: matches!(way, Way::Unreachable),
        });
    }
    Ok(items)
}

pub enum NotAcknowledged {
    NoRecipient,
    /// There is a newer report than the one that the person has seen.
    Outdated,
}

/// Notes that a person has seen the standing report. There is no effect if the authority has acknowledged it already.
pub fn acknowledge(
    id: Uuid,
    authority: &Principal,
    by: &str,
    seen_revision: Option<u64>,
    facts: &mut dyn Facts,
) -> StoreResult<Result<Option<Effect>, NotAcknowledged>> {
    let Some(mut incident) = Incident::locked(id, facts.records())? else {
        return Ok(Err(NotAcknowledged::NoRecipient));
    };
    if seen_revision.is_some_and(|seen| seen != incident.revision) {
        return Ok(Err(NotAcknowledged::Outdated));
    }
    let mut recipients = incident.recipients.iter_mut();
    let Some(recipient) = recipients.find(|it| it.round.is_some() && it.principal() == *authority) else {
        return Ok(Err(NotAcknowledged::NoRecipient));
    };
    if recipient.acknowledged.is_some() {
        return Ok(Ok(None));
    }
    recipient.acknowledged = Some(Acknowledged {
        at: facts.now(),
        by: by.to_owned(),
    });
    Ok(Ok(Some(incident.save()?)))
}
