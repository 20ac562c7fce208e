//! When each credential was last used: noted in memory on the hot path, and stored every few seconds.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::{Hub, keep_doing};
use crate::directory::Credential;
use crate::model::{Stored, Time};
use crate::store::CredentialUse;

const PAUSE: Duration = Duration::from_secs(5);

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
}

impl Hub {
    pub fn note_use(&self, credential: Credential, used: CredentialUse) {
        self.uses.noted().insert(credential, Noted { used, stored: false });
    }

    pub async fn last_use(&self, credential: &Credential) -> Stored<Option<CredentialUse>> {
        let (here, line) = (self.uses.noted().get(credential).map(|noted| noted.used), credential.to_string());
        let stored = self.store.read(move |tx| tx.credential_use(&line)).await?;
        Ok(here.into_iter().chain(stored).max_by_key(|used| used.last_used))
    }

    /// The holders of the certificates that this hub has seen and the directory still has, and when those end.
    pub fn caller_expiries(&self) -> Vec<(String, Time)> {
        let directory = self.directory();
        let expiry = |(credential, noted): (&Credential, &Noted)| {
            let expires = noted.used.expires?;
            Some((directory.holder(credential).filter(|holder| holder.is_active())?.id().to_owned(), expires))
        };
        self.uses.noted().iter().filter_map(expiry).collect()
    }

    pub async fn keep_uses(self: Arc<Self>) {
        keep_doing("storing the use of credentials", PAUSE, || self.store_uses()).await;
    }

    pub async fn store_uses(&self) -> Stored<()> {
        let fresh = |(credential, noted): (&Credential, &mut Noted)| {
            (!std::mem::replace(&mut noted.stored, true)).then(|| (credential.to_string(), noted.used))
        };
        let uses: Vec<_> = self.uses.noted().iter_mut().filter_map(fresh).collect();
        if uses.is_empty() {
            return Ok(());
        }
        self.store.write(move |tx| uses.iter().try_for_each(|(line, used)| tx.record_use(line, *used))).await
    }
}
