//! Passwords, hashed with Argon2id, and the slowing of those who guess them.

use std::sync::Arc;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use chrono::TimeDelta;
use tokio::sync::Semaphore;

use crate::directory::User;
use crate::engine::Hub;
use crate::model::{Principal, StoreError, StoreErrorKind, sha256};
use crate::store::Tx;

const SHORTEST: usize = 8;
/// So many failures under one name cost no wait: from one source, and from all unknown sources together.
const FREE_FAILURES_OF_A_SOURCE: u32 = 3;
const FREE_FAILURES_OF_A_NAME: u32 = 100;

/// One hash at a time, also after its caller has hung up, since each takes 19 MiB and a core.
static HASHING: Semaphore = Semaphore::const_new(1);

async fn hashing<T: Send + 'static>(work: impl FnOnce() -> Option<T> + Send + 'static) -> Option<T> {
    let turn = HASHING.acquire().await.ok()?;
    tokio::task::spawn_blocking(move || (work(), turn).0)
        .await
        .ok()
        .flatten()
}

pub async fn hash_password(password: &str) -> Result<String, String> {
    if password.chars().count() < SHORTEST {
        return Err(format!("a password has at least {SHORTEST} characters"));
    }
    let password = password.to_owned();
    let hash = hashing(move || Some(Argon2::default().hash_password(password.as_bytes()).ok()?.to_string())).await;
    hash.ok_or_else(|| "the password cannot be hashed".into())
}

fn wait_after(failures: u32, free: u32) -> TimeDelta {
    failures
        .checked_sub(free)
        .map_or(TimeDelta::zero(), |beyond| TimeDelta::seconds(1 << beyond.min(6)))
}

/// Where an attempt to sign in comes from. Failures slow only their own source, so nobody can lock a person out.
pub struct SignInSource {
    /// Its network address, or the person if they are signed in already.
    pub account: Principal,
    /// What the browser was given when somebody last signed in with it.
    pub browser_proof: Option<String>,
}

/// Only a browser in which the password was once right can have it, and a new password ends it.
pub fn proof_of_browser(password_hash: &str) -> String {
    hex::encode(sha256(format!("browser {password_hash}").as_bytes()))
}

pub enum NotSignedIn {
    /// Which of name and password is not said.
    Wrong,
    Wait(TimeDelta),
    Store(StoreError),
}

impl From<StoreError> for NotSignedIn {
    fn from(error: StoreError) -> Self {
        match error.kind {
            StoreErrorKind::Busy => Self::Wait(TimeDelta::zero()),
            _ => Self::Store(error),
        }
    }
}

impl Hub {
    /// An unknown name takes the same time, and is slowed in the same way. Gives the hash that matched.
    pub async fn check_password(
        &self,
        name: &str,
        password: &str,
        source: SignInSource,
    ) -> Result<(Arc<User>, String), NotSignedIn> {
        let directory = self.directory();
        let user = directory
            .user(name)
            .filter(|user| directory.is_in_service(user))
            .cloned();
        let sought = user.clone();
        let read_hash = move |tx: &mut Tx<'_>| Ok(sought.map(|user| tx.password(&user)).transpose()?.flatten());
        let hash = self.read_for(&source.account, read_hash).await?;

        let name = name.trim().to_uppercase();
        let is_known_browser = source
            .browser_proof
            .zip(hash.as_deref().map(proof_of_browser))
            .is_some_and(|(given, right)| {
                aws_lc_rs::constant_time::verify_slices_are_equal(given.as_bytes(), right.as_bytes()).is_ok()
            });
        let account = if is_known_browser {
            Principal::new("browser", &name)
        } else {
            source.account
        };
        let mut counters = vec![(
            sha256(format!("{account}\n{name}").as_bytes()),
            FREE_FAILURES_OF_A_SOURCE,
        )];
        if !is_known_browser {
            counters.push((sha256(name.as_bytes()), FREE_FAILURES_OF_A_NAME));
        }

        // The failures are stored no faster than passwords are checked, which bounds their table.
        let _turn = self.limits.sign_ins.take(&account).await?;
        let counted = counters.clone();
        let time_left = self.store.write(move |tx| {
            for (counter, free) in &counted {
                if let Some(time_left) = tx.begin_sign_in(counter, |failures| wait_after(failures, *free))? {
                    return Ok(Some(time_left));
                }
            }
            Ok(None)
        });
        if let Some(time_left) = time_left.await? {
            return Err(NotSignedIn::Wait(time_left));
        }
        let matched = hash_that_matches(hash, password.as_bytes().to_vec()).await;
        let proven = user.zip(matched).ok_or(NotSignedIn::Wrong)?;
        self.store
            .write(move |tx| counters.iter().try_for_each(|(counter, _)| tx.forget_failures(counter)))
            .await?;
        Ok(proven)
    }
}

async fn hash_that_matches(hash: Option<String>, password: Vec<u8>) -> Option<String> {
    let checking = hashing(move || match hash {
        Some(hash) => Argon2::default()
            .verify_password(&password, &PasswordHash::new(&hash).ok()?)
            .ok()
            .and(Some(hash)),
        None => std::hint::black_box(Argon2::default().hash_password(&password))
            .ok()
            .and(None),
    });
    checking.await
}
