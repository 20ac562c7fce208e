//! Makes a form take effect once. Its result is stored in the transaction of its action, and given again to a repeat.

use serde::{Deserialize, Serialize};

use super::action::Done;
use crate::engine::Hub;
use crate::model::{Facts, Principal, StoreError, StoreResult};
use crate::store::Tx;

/// One sending of a form.
#[derive(Clone)]
pub struct Submission {
    pub person: Principal,
    /// Stands for the page that showed the form, and for all that was typed into it.
    pub digest: [u8; 32],
    /// The page to which the person goes afterwards.
    pub next: String,
}

#[derive(Serialize, Deserialize)]
pub struct SubmissionResult {
    pub done: Done,
    pub next: String,
}

impl Submission {
    /// What came of it before. Until this transaction ends, no other can find that nothing did.
    pub(super) fn hold(&self, tx: &mut Tx<'_>) -> StoreResult<Option<Done>> {
        let stored = tx.hold_submission(&self.digest, &self.person)?;
        let mut done = parse(stored)?.map(|result| result.done);
        if let Some(Done::Refused { id, detail, .. }) = &mut done {
            let checks = tx.outline(*id)?.map(|outline| outline.entry.checks.list(false));
            let failed = checks.into_iter().flatten().find(|check| !check.passed);
            *detail = failed.map(|check| check.detail).unwrap_or_default();
        }
        Ok(done)
    }

    pub(super) fn record(&self, tx: &mut Tx<'_>, done: &Done) -> StoreResult<()> {
        let result = SubmissionResult {
            done: done.clone(),
            next: self.next.clone(),
        };
        let result = serde_json::to_string(&result).map_err(StoreError::internal)?;
        tx.set_submission(&self.digest, &self.person, &result)
    }
}

impl Hub {
    /// What came of this person's form with that digest, if it has been sent.
    pub async fn result_of(&self, person: &Principal, digest: [u8; 32]) -> StoreResult<Option<SubmissionResult>> {
        let sender = person.clone();
        parse(self.read_for(person, move |tx| tx.submission(&digest, &sender)).await?)
    }

    /// For a result that is known only after its transaction, and of work that does no harm if it is repeated.
    pub async fn record_result(&self, submission: Submission, done: Done) -> StoreResult<()> {
        self.store.write(move |tx| submission.record(tx, &done)).await
    }
}

fn parse(stored: Option<String>) -> StoreResult<Option<SubmissionResult>> {
    let parsed = stored.map(|json| serde_json::from_str(&json)).transpose();
    parsed.map_err(|error| StoreError::damaged(format!("the result of a form is unreadable: {error}")))
}
