//! When each credential was last used.

use super::Tx;
use crate::model::{Stored, Time};

#[derive(Clone, Copy, Debug)]
pub struct CredentialUse {
    pub last_used: Time,
    /// Of the certificate that was presented.
    pub expires: Option<Time>,
}

impl Tx<'_> {
    pub fn record_use(&mut self, credential: &str, used: CredentialUse) -> Stored<()> {
        self.sql.run(
            "INSERT INTO credential_uses (credential, last_used, expires) VALUES (?1, ?2, ?3) ON CONFLICT (credential)
             DO UPDATE SET last_used = excluded.last_used, expires = excluded.expires
             WHERE excluded.last_used > credential_uses.last_used",
            &[&credential, &used.last_used, &used.expires],
        )
    }

    /// The credentials whose certificate, when it was last presented, ended before that time.
    pub fn expiring_credentials(&mut self, before: Time) -> Stored<Vec<(String, Time)>> {
        self.all("SELECT credential, expires FROM credential_uses WHERE expires < ?1", &[&before], |row| {
            Ok((row.take()?, row.take()?))
        })
    }

    pub fn credential_use(&mut self, credential: &str) -> Stored<Option<CredentialUse>> {
        self.first("SELECT last_used, expires FROM credential_uses WHERE credential = ?1", &[&credential], |row| {
            Ok(CredentialUse { last_used: row.take()?, expires: row.take()? })
        })
    }
}
