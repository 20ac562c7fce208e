//! How an incident is stored and found. Its key and its fields are a stored format.

use std::collections::BTreeSet;

use uuid::Uuid;

use super::incident::{Incident, IncidentKey, IncidentStatus};
use crate::family::key;
use crate::model::{
    Effect, MessageId, Principal, Record, RecordChange, RecordField, RecordKey, RecordPlace, RecordQuery, Records,
    StoreResult, Versioned, View,
};

pub(super) const KIND: &str = "incident";

/// The names of the record's fields.
const BY_STATUS: &str = "status";
const BY_TYPE: &str = "type";
const BY_SHIP: &str = "ship";
const UNACKNOWLEDGED: &str = "unacknowledged";

/// A search stops after reading this many incidents, and says where it would go on.
const MOST_EXAMINED: usize = 5000;
/// An incident with many recipients is large, so only a few are in memory at once.
const READ_AT_ONCE: usize = 50;

fn list(test_id: Option<&str>, subject: &str, status: IncidentStatus) -> String {
    key(&[test_id.unwrap_or_default(), subject, status.as_str()])
}

impl IncidentKey {
    /// `message` is the incident's first report, which is the key of one without an `IncidentID`.
    pub fn record_key(&self, message: MessageId) -> RecordKey {
        let test_id = self.test_id.as_deref().unwrap_or_default();
        let key = match &self.incident_id {
            Some(id) => key(&[self.owner.key(), test_id, id]),
            None => message.to_string(),
        };
        RecordKey {
            kind: KIND.to_owned(),
            key,
        }
    }
}

impl Incident {
    /// Reads it by its key, which locks it.
    pub(super) fn with_key(key: &RecordKey, records: &mut dyn Records) -> StoreResult<Option<Self>> {
        let record = records.get(key)?;
        record.map(|record| Self::from_stored(&record.document)).transpose()
    }

    pub(super) fn locked(id: Uuid, records: &mut dyn Records) -> StoreResult<Option<Self>> {
        match records.with_id(KIND, id)? {
            Some(record) => Self::with_key(&record.key, records),
            None => Ok(None),
        }
    }

    /// The incident of which the message is a report. It is not locked.
    pub(super) fn of_report(message: MessageId, records: &mut dyn Records) -> StoreResult<Option<Self>> {
        let record = records.record_of_message(KIND, message)?;
        record.map(|record| Self::from_stored(&record.document)).transpose()
    }

    /// The incident, if one of its reporters or recipients is within the view. It is not locked.
    pub fn seen(id: Uuid, view: &View, records: &mut dyn Records) -> StoreResult<Option<Self>> {
        let record = records.with_id(KIND, id)?;
        let seen = record.filter(|record| record.viewers.iter().any(|viewer| view.includes(viewer)));
        seen.map(|record| Self::from_stored(&record.document)).transpose()
    }

    pub(super) fn record_key(&self) -> RecordKey {
        self.key.record_key(MessageId::from_uuid(self.id))
    }

    pub(super) fn save(&self) -> StoreResult<Effect> {
        let mut viewers: BTreeSet<Principal> = self.told().map(|recipient| recipient.principal()).collect();
        viewers.extend(self.reports.iter().map(|report| self.key.reporter(&report.from)));
        let record = Record {
            id: self.id,
            key: self.record_key(),
            document: self.to_stored()?,
            viewers: viewers.into_iter().collect(),
        };
        Ok(RecordChange::Save(record, self.record_fields()).into())
    }

    fn record_fields(&self) -> Vec<RecordField> {
        let test_id = self.key.test_id.as_deref();
        let status = self.status();
        let field = |name: &str, subject: &str| RecordField {
            name: name.to_owned(),
            value: list(test_id, subject, status),
            position: self.standing.as_of.timestamp_micros(),
        };
        let mut fields = vec![field(BY_STATUS, ""), field(BY_TYPE, &self.standing.kind)];
        let ship = &self.naming_the_ship().ship;
        fields.extend(ship.imo.iter().chain(&ship.mmsi).map(|number| field(BY_SHIP, number)));
        for recipient in self.recipients.iter().filter(|it| it.has_to_acknowledge()) {
            fields.push(RecordField {
                name: UNACKNOWLEDGED.to_owned(),
                value: unacknowledged_by(test_id, &recipient.principal()),
                position: 0,
            });
        }
        fields
    }
}

fn unacknowledged_by(test_id: Option<&str>, authority: &Principal) -> String {
    key(&[test_id.unwrap_or_default(), authority.key()])
}

/// Every field that is set must match. Without `test_id`, only live incidents do.
#[derive(Clone, Debug, Default)]
pub struct IncidentFilter {
    pub status: Option<IncidentStatus>,
    pub kind: Option<String>,
    pub imo: Option<String>,
    pub mmsi: Option<String>,
    pub test_id: Option<String>,
    /// Only those that this recipient has still to acknowledge.
    pub unacknowledged_by: Option<Principal>,
}

impl IncidentFilter {
    fn accepts(&self, incident: &Incident) -> bool {
        let ship = &incident.naming_the_ship().ship;
        self.status.is_none_or(|status| status == incident.status())
            && self.kind.as_ref().is_none_or(|kind| *kind == incident.standing.kind)
            && (self.imo.is_none() || self.imo == ship.imo)
            && (self.mmsi.is_none() || self.mmsi == ship.mmsi)
    }

    /// Asks for the shortest lists that hold every match.
    fn query(&self, view: &View, after: Option<RecordPlace>, limit: usize) -> RecordQuery {
        let test_id = self.test_id.as_deref();
        let statuses = self.status.map_or(IncidentStatus::ALL.to_vec(), |status| vec![status]);
        let lists = |subject| statuses.iter().map(|status| list(test_id, subject, *status)).collect();
        let (field, values) = if let Some(authority) = &self.unacknowledged_by {
            (UNACKNOWLEDGED, vec![unacknowledged_by(test_id, authority)])
        } else if let Some(number) = self.imo.as_ref().or(self.mmsi.as_ref()) {
            (BY_SHIP, lists(number))
        } else if let Some(kind) = &self.kind {
            (BY_TYPE, lists(kind))
        } else {
            (BY_STATUS, lists(""))
        };
        RecordQuery {
            kind: KIND.to_owned(),
            field: field.to_owned(),
            values,
            positions: i64::MIN..=i64::MAX,
            descending: true,
            view: view.clone(),
            after,
            limit,
        }
    }
}

/// Shows up to `limit` incidents to the visitor, the latest reported first. Gives the place where more may follow.
pub fn find(
    filter: &IncidentFilter,
    view: &View,
    after: Option<RecordPlace>,
    limit: usize,
    records: &mut dyn Records,
    mut visitor: impl FnMut(&Incident),
) -> StoreResult<Option<RecordPlace>> {
    let mut query = filter.query(view, after, READ_AT_ONCE.min(limit + 1));
    let mut shown = 0;
    for _ in 0..MOST_EXAMINED / READ_AT_ONCE {
        let found = records.find(&query)?;
        for (record, place) in &found {
            let incident = Incident::from_stored(&record.document)?;
            if filter.accepts(&incident) {
                if shown == limit {
                    return Ok(query.after);
                }
                visitor(&incident);
                shown += 1;
            }
            query.after = Some(*place);
        }
        if found.len() < query.limit {
            return Ok(None);
        }
        query.limit = READ_AT_ONCE;
    }
    Ok(query.after)
}

/// How many live incidents this recipient has still to acknowledge, counted up to `most`.
pub fn count_unacknowledged(authority: &Principal, most: usize, records: &mut dyn Records) -> StoreResult<usize> {
    records.count(KIND, UNACKNOWLEDGED, &unacknowledged_by(None, authority), most)
}
