//! The tokens of certifications, each under its digest.

use serde::{Deserialize, Serialize};

use crate::directory::Run;
use crate::model::{Principal, StoreResult, Time, Versioned};
use crate::store::Tx;
use crate::store::sql::Lock;

/// Of the tokens that one caller has for one authority, a further one ends the oldest.
const MOST_TOKENS: usize = 20;

/// What a certification's token was issued for, and to whom.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grant {
    pub run: Run,
    pub issuer: Principal,
    /// Those that the issuer had. The token ends with any of them, so that it cannot outlive one that was stolen.
    pub credentials: Vec<String>,
    pub expires_at: Time,
}

impl Versioned for Grant {}

impl Tx<'_> {
    pub fn grant(&mut self, digest: &[u8; 32]) -> StoreResult<Option<Grant>> {
        let statement = "SELECT document FROM certifications WHERE digest = ?1";
        let document: Option<String> = self.first(statement, &[digest], |row| row.take())?;
        document.map(|document| Grant::from_stored(&document)).transpose()
    }

    pub fn add_grant(&mut self, digest: &[u8; 32], grant: &Grant) -> StoreResult<()> {
        let issuer = &grant.issuer;
        let authority = &grant.run.authority;
        self.lock([Lock::named(&format!("certifications of {authority}"))])?;
        self.execute(
            "DELETE FROM certifications WHERE digest =
                 (SELECT digest FROM certifications WHERE issuer = ?1 AND authority = ?2
                  ORDER BY began_at DESC LIMIT 1 OFFSET ?3)",
            &[issuer, authority, &(MOST_TOKENS - 1)],
        )?;
        let document = grant.to_stored()?;
        self.execute(
            "INSERT INTO certifications (digest, issuer, authority, began_at, expires_at, document)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
            &[
                digest,
                issuer,
                authority,
                &grant.run.began_at,
                &grant.expires_at,
                &document,
            ],
        )
    }
}
