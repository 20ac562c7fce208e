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
    let running = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work()
    });
    running.await.ok().flatten()
}

pub async fn hash_password(password: &str) -> Result<String, String> {
    if password.chars().count() < SHORTEST {
        return Err(format!("a password has at least {SHORTEST} characters"));
    }
    let password = password.to_owned();
    let hash = hashing(move || {
        let hash = Argon2::default().hash_password(password.as_bytes()).ok()?;
        Some(hash.to_string())
    });
    hash.await.ok_or_else(|| "the password cannot be hashed".into())
}

fn wait_after(failures: u32, free: u32) -> TimeDelta {
    match failures.checked_sub(free) {
        Some(beyond) => TimeDelta::seconds(1 << beyond.min(6)),
        None => TimeDelta::zero(),
    }
}

/// Where an attempt to sign in comes from. Failures slow only their own source, so nobody can lock a person out.
pub struct SignInSource {
    /// Its network address, or the person if they are signed in already.
    pub account: Principal,
    /// What the browser was given when somebody last signed in with it.
    pub browser_proof: Option<String>,
}

/// The proof that somebody once gave the right password in a browser. A new password makes it worthless.
pub fn proof_of_browser(password_hash: &str) -> String {
    hex::encode(sha256(format!("browser {password_hash}").as_bytes()))
}

pub enum NotSignedIn {
    /// The name or the password is wrong, and the caller is not told which.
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
    /// Gives the user and the hash that matched. An unknown name takes the same time, and is slowed in the same way.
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
        let read_hash = move |tx: &mut Tx<'_>| match sought {
            Some(user) => tx.password(&user),
            None => Ok(None),
        };
        let hash = self.read_for(&source.account, read_hash).await?;

        let name = name.trim().to_uppercase();
        let is_known_browser = match (&source.browser_proof, &hash) {
            (Some(proof), Some(hash)) => is_right_proof(proof, hash),
            _ => false,
        };
        let account = if is_known_browser {
            Principal::new("browser", &name)
        } else {
            source.account
        };
        let counters = failure_counters(&name, &account, is_known_browser);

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
        let forgetting = self.store.write(move |tx| {
            for (counter, _) in &counters {
                tx.forget_failures(counter)?;
            }
            Ok(())
        });
        forgetting.await?;
        Ok(proven)
    }
}

fn is_right_proof(given: &str, password_hash: &str) -> bool {
    let right = proof_of_browser(password_hash);
    aws_lc_rs::constant_time::verify_slices_are_equal(given.as_bytes(), right.as_bytes()).is_ok()
}

/// The key of each counter that a failed sign-in adds to, and how many failures it allows without a wait.
fn failure_counters(name: &str, account: &Principal, is_known_browser: bool) -> Vec<([u8; 32], u32)> {
    let of_source = sha256(format!("{account}\n{name}").as_bytes());
    let mut counters = vec![(of_source, FREE_FAILURES_OF_A_SOURCE)];
    if !is_known_browser {
        counters.push((sha256(name.as_bytes()), FREE_FAILURES_OF_A_NAME));
    }
    counters
}

async fn hash_that_matches(hash: Option<String>, password: Vec<u8>) -> Option<String> {
    let checking = hashing(move || {
        let Some(hash) = hash else {
            // The password is hashed anyway, so that the time taken does not show whether the name exists.
            let _ = std::hint::black_box(Argon2::default().hash_password(&password));
            return None;
        };
        let parsed = PasswordHash::new(&hash).ok()?;
        Argon2::default().verify_password(&password, &parsed).ok()?;
        Some(hash)
    });
    checking.await
}
