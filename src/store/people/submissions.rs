//! The result of each form that a person has sent, under a digest of that form.

use chrono::TimeDelta;

use crate::model::{Principal, StoreResult};
use crate::store::Tx;
use crate::store::sql::Lock;

/// This is longer than a session, so that a page that was left open overnight is still recognised.
pub(in crate::store) const SUBMISSIONS_KEPT_FOR: TimeDelta = TimeDelta::days(2);
/// A further one takes the place of the person's oldest.
const MOST_OF_A_PERSON: usize = 2000;

impl Tx<'_> {
    pub fn submission(&mut self, digest: &[u8; 32], person: &Principal) -> StoreResult<Option<String>> {
        let statement = "SELECT result FROM submissions WHERE digest = ?1 AND person = ?2";
        self.first(statement, &[digest, person], |row| row.take())
    }

    /// Like [`Self::submission`], but the same form waits in any other transaction until this one has ended.
    pub fn hold_submission(&mut self, digest: &[u8; 32], person: &Principal) -> StoreResult<Option<String>> {
        self.lock([Lock::named(&hex::encode(digest))])?;
        self.submission(digest, person)
    }

    /// Adds the result, or replaces it.
    pub fn set_submission(&mut self, digest: &[u8; 32], person: &Principal, result: &str) -> StoreResult<()> {
        let now = self.now;
        self.execute(
            "INSERT INTO submissions (digest, person, submitted_at, result) VALUES (?1, ?2, ?3, ?4)
             ON CONFLICT (digest) DO UPDATE SET result = excluded.result",
            &[digest, person, &now, &result],
        )?;
        self.execute(
            "DELETE FROM submissions WHERE digest =
                 (SELECT digest FROM submissions WHERE person = ?1 ORDER BY submitted_at DESC LIMIT 1 OFFSET ?2)",
            &[person, &MOST_OF_A_PERSON],
        )
    }
}
