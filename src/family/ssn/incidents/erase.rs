//! Takes an erased report out of its incident, and deletes an incident that is due. Unlike a withdrawal, neither
//! tells the recipients.

use super::incident::Incident;
use super::index::KIND;
use super::send::content_of;
use crate::model::{Effect, MessageId, Record, RecordChange, RecordErasure, Records, StoreResult};

pub fn merge_without(report: MessageId, records: &mut dyn Records) -> StoreResult<RecordErasure> {
    let nothing = RecordErasure::With(Vec::new());
    let Some(found) = Incident::of_report(report, records)? else {
        return Ok(nothing);
    };
    let Some(mut incident) = Incident::with_key(&found.record_key(), records)? else {
        return Ok(nothing);
    };
    if incident.rounds.iter().any(|round| round.report == report) {
        return Ok(still_being_sent(&incident));
    }
    incident.reports.retain(|reported| reported.message != report);
    let latest = incident.in_force().next().or(incident.reports.last()).cloned();
    let Some(latest) = latest else {
        return delete(incident, records).map(RecordErasure::With);
    };
    if incident.standing.message == report {
        incident.description = content_of(latest.message, records)?.description;
        incident.standing = latest;
    }
    let mut effects = incident.update_watches(&mut Vec::new(), records)?;
    effects.push(incident.save()?);
    let delete_part = RecordChange::DeletePart {
        record: incident.id,
        message: report,
    };
    effects.push(delete_part.into());
    Ok(RecordErasure::With(effects))
}

/// None if the record is no incident.
pub fn delete_record(record: &Record, records: &mut dyn Records) -> StoreResult<Option<RecordErasure>> {
    if record.key.kind != KIND {
        return Ok(None);
    }
    let Some(incident) = Incident::with_key(&record.key, records)? else {
        return Ok(None);
    };
    if !incident.rounds.is_empty() {
        return Ok(Some(still_being_sent(&incident)));
    }
    Ok(Some(RecordErasure::With(delete(incident, records)?)))
}

fn delete(mut incident: Incident, records: &mut dyn Records) -> StoreResult<Vec<Effect>> {
    // Without reports it follows no route, and so leaves the watches of its ship.
    incident.reports.clear();
    let mut effects = incident.update_watches(&mut Vec::new(), records)?;
    effects.push(RecordChange::Delete(incident.record_key()).into());
    Ok(effects)
}

fn still_being_sent(incident: &Incident) -> RecordErasure {
    RecordErasure::NotYet(format!(
        "incident {} is still being sent to its recipients; try again in a moment",
        incident.id
    ))
}
