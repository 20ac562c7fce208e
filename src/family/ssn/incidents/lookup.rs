//! Finding one incident by something other than its id.

use uuid::Uuid;

use super::incident::{Incident, IncidentKey};
use crate::model::{MessageId, Records, StoreResult, View};

/// The id of the incident of which the message is a report, if that incident is within the view.
pub fn id_by_report(report: MessageId, view: &View, records: &mut dyn Records) -> StoreResult<Option<Uuid>> {
    let Some(incident) = Incident::of_report(report, records)? else {
        return Ok(None);
    };
    Ok(Incident::seen(incident.id, view, records)?.map(|seen| seen.id))
}

/// The id and the revision of the incident that a report with this key would update.
pub fn revision_by_key(key: &IncidentKey, records: &mut dyn Records) -> StoreResult<Option<(Uuid, u64)>> {
    // Without an `IncidentID` the key is that of a message, and no message has this id.
    let no_report = MessageId::from_uuid(Uuid::nil());
    let incident = Incident::with_key(&key.record_key(no_report), records)?;
    Ok(incident.map(|incident| (incident.id, incident.revision)))
}
