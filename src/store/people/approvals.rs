//! Actions that wait for a second person, and how those that waited have ended.

use chrono::TimeDelta;
use uuid::Uuid;

use super::employer;
use crate::directory::User;
use crate::model::{Principal, StoreResult, Time};
use crate::store::Tx;
use crate::store::sql::ResultRow;

pub const APPROVALS_LAPSE_AFTER: TimeDelta = TimeDelta::days(1);
/// For so long after it was requested, people can see what became of an action.
pub(in crate::store) const APPROVALS_KEPT_FOR: TimeDelta = TimeDelta::days(7);
/// Of one person's actions that have ended, only so many are kept.
const MOST_ENDED_OF_A_PERSON: usize = 1000;
const MOST_LAPSED_AT_ONCE: usize = 10_000;

const SELECT: &str = "SELECT id, person, requested_at, action, ending FROM approvals";

#[derive(Clone)]
pub struct StoredApproval {
    pub id: Uuid,
    pub person: Principal,
    pub requested_at: Time,
    /// The action as JSON, or nothing once somebody has ended it.
    pub action: String,
    /// JSON that says how it has ended. None if it waits, or has lapsed only just now.
    pub ending: Option<String>,
}

fn read_approval(row: &mut ResultRow<'_>) -> StoreResult<StoredApproval> {
    Ok(StoredApproval {
        id: row.take()?,
        person: row.take()?,
        requested_at: row.take()?,
        action: row.take()?,
        ending: row.take()?,
    })
}

impl Tx<'_> {
    pub fn add_waiting(&mut self, id: Uuid, user: &User, action: &str) -> StoreResult<()> {
        let now = self.now;
        self.execute(
            "INSERT INTO approvals (id, person, employer, requested_at, action) VALUES (?1, ?2, ?3, ?4, ?5)",
            &[&id, &user.principal, &employer(user), &now, &action],
        )
    }

    /// Those of the user's party or authority that still wait, oldest first.
    pub fn waiting(&mut self, user: &User) -> StoreResult<Vec<StoredApproval>> {
        let statement = format!("{SELECT} WHERE employer = ?1 AND requested_at > ?2 AND ending IS NULL ORDER BY id");
        let since = self.now - APPROVALS_LAPSE_AFTER;
        self.all(&statement, &[&employer(user), &since], read_approval)
    }

    /// Those of the user's party or authority that were approved or cancelled or have lapsed, newest first.
    pub fn ended_approvals(&mut self, user: &User, most: usize) -> StoreResult<Vec<StoredApproval>> {
        let statement = format!(
            "{SELECT} WHERE employer = ?1 AND (requested_at <= ?2 OR ending IS NOT NULL) ORDER BY id DESC LIMIT ?3"
        );
        let since = self.now - APPROVALS_LAPSE_AFTER;
        self.all(&statement, &[&employer(user), &since, &most], read_approval)
    }

    /// One of the user's party or authority, whether it waits or not.
    pub fn approval(&mut self, id: Uuid, user: &User) -> StoreResult<Option<StoredApproval>> {
        let statement = format!("{SELECT} WHERE id = ?1 AND employer = ?2");
        self.first(&statement, &[&id, &employer(user)], read_approval)
    }

    /// How many actions of this person wait, and their bytes.
    pub fn count_waiting_of(&mut self, user: &User) -> StoreResult<(usize, usize)> {
        let statement =
            "SELECT octet_length(action) FROM approvals WHERE person = ?1 AND requested_at > ?2 AND ending IS NULL";
        let since = self.now - APPROVALS_LAPSE_AFTER;
        let sizes: Vec<usize> = self.all(statement, &[&user.principal, &since], |row| row.take())?;
        Ok((sizes.len(), sizes.iter().sum()))
    }

    /// Stops an action from waiting, which succeeds for only one of those who try. [`Self::end_approval`] must follow.
    pub fn take_waiting(&mut self, id: Uuid) -> StoreResult<bool> {
        let statement = "UPDATE approvals SET action = '', ending = '' WHERE id = ?1 AND requested_at > ?2 AND ending IS NULL RETURNING id";
        let since = self.now - APPROVALS_LAPSE_AFTER;
        self.exists(statement, &[&id, &since])
    }

    /// Some of the actions that have waited too long, and that nobody has ended yet.
    pub fn lapsed_approvals(&mut self) -> StoreResult<Vec<Uuid>> {
        let statement = "SELECT id FROM approvals WHERE requested_at <= ?1 AND ending IS NULL ORDER BY id LIMIT ?2";
        let since = self.now - APPROVALS_LAPSE_AFTER;
        self.all(statement, &[&since, &MOST_LAPSED_AT_ONCE], |row| row.take())
    }

    pub fn lapsed_approval(&mut self, id: Uuid) -> StoreResult<Option<StoredApproval>> {
        self.first(
            &format!("{SELECT} WHERE id = ?1 AND ending IS NULL"),
            &[&id],
            read_approval,
        )
    }

    /// Gives false if another hub has ended it already.
    pub fn end_lapsed(&mut self, id: Uuid, ending: &str) -> StoreResult<bool> {
        let statement = "UPDATE approvals SET action = '', ending = ?2 WHERE id = ?1 AND ending IS NULL RETURNING id";
        self.exists(statement, &[&id, &ending])
    }

    pub fn end_approval(&mut self, id: Uuid, requester: &Principal, ending: &str) -> StoreResult<()> {
        self.execute("UPDATE approvals SET ending = ?2 WHERE id = ?1", &[&id, &ending])?;
        self.execute(
            "DELETE FROM approvals WHERE id = (SELECT id FROM approvals WHERE person = ?1 AND ending IS NOT NULL
                                               ORDER BY id DESC LIMIT 1 OFFSET ?2)",
            &[requester, &MOST_ENDED_OF_A_PERSON],
        )
    }
}
