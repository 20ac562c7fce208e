//! When each credential was last used: noted in memory on the hot path, and stored every few seconds.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::directory::Credential;
use crate::engine::Hub;
use crate::model::{StoreResult, Time};
use crate::store::CredentialUse;

#[derive(Default)]
pub struct Uses(Mutex<HashMap<Credential, Noted>>);

struct Noted {
    used: CredentialUse,
    stored: bool,
}

impl Uses {
    fn noted(&self) -> MutexGuard<'_, HashMap<Credential, Noted>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn unstored(&self) -> Vec<(Credential, CredentialUse)> {
        self.noted()
            .iter()
            .filter(|(_, noted)| !noted.stored)
            .map(|(credential, noted)| (credential.clone(), noted.used))
            .collect()
    }
}

impl Hub {
    pub fn note_use(&self, credential: Credential, used: CredentialUse) {
        self.uses.noted().insert(credential, Noted { used, stored: false });
    }

    pub async fn last_use(&self, credential: &Credential) -> StoreResult<Option<CredentialUse>> {
        let here = self.uses.noted().get(credential).map(|noted| noted.used);
        let text = credential.to_string();
        let stored = self.store.read(move |tx| tx.credential_use(&text)).await?;
        Ok(here.into_iter().chain(stored).max_by_key(|used| used.last_used))
    }

    /// For each certificate that this hub has seen and the directory still has, its caller and when it expires.
    pub fn caller_expiries(&self) -> Vec<(String, Time)> {
        let directory = self.directory();
        let expiry = |(credential, noted): (&Credential, &Noted)| {
            let expires = noted.used.expires?;
            let caller = directory.caller_with(credential).filter(|caller| caller.is_active())?;
            Some((caller.id().to_owned(), expires))
        };
        self.uses.noted().iter().filter_map(expiry).collect()
    }

    pub async fn store_uses(&self) -> StoreResult<()> {
        let uses = self.uses.unstored();
        if uses.is_empty() {
            return Ok(());
        }
        let by_text = uses
            .iter()
            .map(|(credential, used)| (credential.to_string(), *used))
            .collect();
        self.store.record_uses(by_text).await?;
        let mut noted = self.uses.noted();
        for (credential, used) in uses {
            if let Some(latest) = noted.get_mut(&credential) {
                // If the credential was used again meanwhile, that use has still to be stored.
                latest.stored = latest.used.last_used == used.last_used;
            }
        }
        Ok(())
    }
}
