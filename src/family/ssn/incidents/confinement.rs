//! Keeps an incident that a certification's token reports within that certification.

use super::incident::{Incident, IncidentKey};
use super::index::KIND;
use super::topic::Topic;
use crate::directory::{Authority, Directory, authority_principal, is_tester};
use crate::model::{Effect, Principal, RecordChange, StoreResult, Versioned, View};

impl IncidentKey {
    /// The principal of one of the incident's reporters. A tester is its own state, and so the only reporter.
    pub(super) fn reporter(&self, name: &str) -> Principal {
        if is_tester(&self.owner) {
            return self.owner.clone();
        }
        authority_principal(name)
    }
}

impl Incident {
    /// Whether it belongs to a certification that does not extend to this authority.
    pub(super) fn is_closed_to(&self, authority: &Authority, directory: &Directory) -> bool {
        let certified = self.certified.as_ref();
        certified.is_some_and(|certified| !directory.answers_for(certified, &authority.principal))
    }
}

/// False for an effect by which an incident involves anybody but these members, at once or in a later round.
pub fn stays_within(effect: &Effect, members: &View) -> StoreResult<bool> {
    match effect {
        Effect::Record(change) => match &**change {
            RecordChange::Save(record, _) if record.key.kind == KIND => {
                let incident = Incident::from_stored(&record.document)?;
                let reporters = incident
                    .reports
                    .iter()
                    .map(|report| incident.key.reporter(&report.from));
                let recipients = incident.recipients.iter().map(|recipient| recipient.principal());
                Ok(reporters.chain(recipients).all(|involved| members.includes(&involved)))
            }
            _ => Ok(true),
        },
        // Whom such a reminder will add is not known yet.
        Effect::Remind(reminder) => Ok(!matches!(Topic::from_stored(&reminder.topic), Ok(Topic::Route { .. }))),
        _ => Ok(true),
    }
}
