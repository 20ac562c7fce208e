//! Passwords, hashed with Argon2id, and the slowing of those who guess them.

use std::sync::Arc;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use chrono::TimeDelta;
use tokio::sync::Semaphore;

use super::Hub;
use crate::directory::User;
use crate::model::{StoreResult, sha256};

const SHORTEST: usize = 8;
const FREE_FAILURES: u32 = 3;

/// A hash takes 19 MiB and a core, and anybody can ask for one.
static HASHING: Semaphore = Semaphore::const_new(1);

async fn hashing<T: Send + 'static>(work: impl FnOnce() -> Option<T> + Send + 'static) -> Option<T> {
    let turn = HASHING.acquire().await.ok()?;
    tokio::task::spawn_blocking(move || (work(), turn).0).await.ok().flatten()
}

pub async fn hash_password(password: &str) -> Result<String, String> {
    if password.chars().count() < SHORTEST {
        return Err(format!("a password has at least {SHORTEST} characters"));
    }
    let password = password.to_owned();
    let hash = hashing(move || Some(Argon2::default().hash_password(password.as_bytes()).ok()?.to_string())).await;
    hash.ok_or_else(|| "the password cannot be hashed".into())
}

fn wait_after(failures: u32) -> TimeDelta {
    failures.checked_sub(FREE_FAILURES).map_or(TimeDelta::zero(), |beyond| TimeDelta::seconds(1 << beyond.min(6)))
}

pub enum NotSignedIn {
    /// Which of name and password is not said.
    Wrong,
    Wait(TimeDelta),
}

impl Hub {
    /// An unknown name takes the same time, and is slowed in the same way. Gives the hash that matched.
    pub async fn check_password(
        &self,
        name: &str,
        password: &str,
    ) -> StoreResult<Result<(Arc<User>, String), NotSignedIn>> {
        let (directory, key) = (self.directory(), sha256(name.trim().to_uppercase().as_bytes()));
        let user = directory.user(name).filter(|user| directory.is_in_service(user)).cloned();
        let known = user.clone();
        let begun = self.store.write(move |tx| {
            let hash = known.as_ref().map(|user| tx.password(user)).transpose()?.flatten();
            Ok(tx.begin_sign_in(&key, wait_after)?.map(|()| hash))
        });
        let (hash, password) = match begun.await? {
            Ok(hash) => (hash, password.as_bytes().to_vec()),
            Err(left) => return Ok(Err(NotSignedIn::Wait(left))),
        };
        let right = hashing(move || match hash {
            Some(hash) => {
                Argon2::default().verify_password(&password, &PasswordHash::new(&hash).ok()?).ok().and(Some(hash))
            }
            None => std::hint::black_box(Argon2::default().hash_password(&password)).ok().and(None),
        });
        let Some(proven) = user.zip(right.await) else { return Ok(Err(NotSignedIn::Wrong)) };
        self.store.write(move |tx| tx.forget_failures(&key)).await.map(|()| Ok(proven))
    }
}
