//! When each credential was last used.

use std::collections::BTreeMap;

use crate::model::{StoreResult, Time};
use crate::store::sql::{Insert, cells};
use crate::store::{Store, Tx};

#[derive(Clone, Copy, Debug)]
pub struct CredentialUse {
    pub last_used: Time,
    /// When the certificate that was presented expires.
    pub expires: Option<Time>,
}

impl Store {
    /// The map's order is the one in which every hub locks these rows.
    pub async fn record_uses(&self, uses: BTreeMap<String, CredentialUse>) -> StoreResult<()> {
        let uses: Vec<(String, CredentialUse)> = uses.into_iter().collect();
        self.change_in_steps(&uses, |tx, uses| tx.record_uses(uses)).await?;
        Ok(())
    }
}

impl Tx<'_> {
    fn record_uses(&mut self, uses: &[(String, CredentialUse)]) -> StoreResult<()> {
        let insert = Insert {
            table: "credential_uses",
            columns: &["credential", "last_used", "expires"],
            on_conflict:
                "ON CONFLICT (credential) DO UPDATE SET last_used = excluded.last_used, expires = excluded.expires
                          WHERE excluded.last_used > credential_uses.last_used",
        };
        let rows = uses
            .iter()
            .map(|(credential, used)| cells![credential, used.last_used, used.expires]);
        self.insert(&insert, rows.collect())
    }

    /// The credentials whose certificate, when it was last presented, ended before that time.
    pub fn expiring_credentials(&mut self, before: Time) -> StoreResult<Vec<(String, Time)>> {
        self.all(
            "SELECT credential, expires FROM credential_uses WHERE expires < ?1",
            &[&before],
            |row| Ok((row.take()?, row.take()?)),
        )
    }

    pub fn credential_use(&mut self, credential: &str) -> StoreResult<Option<CredentialUse>> {
        self.first(
            "SELECT last_used, expires FROM credential_uses WHERE credential = ?1",
            &[&credential],
            |row| {
                Ok(CredentialUse {
                    last_used: row.take()?,
                    expires: row.take()?,
                })
            },
        )
    }
}
