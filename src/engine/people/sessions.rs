//! The console's sessions. The store knows a session only by the digest of its cookie.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use super::action::Done;
use super::submissions::Submission;
use crate::directory::{Caller, Directory, User};
use crate::engine::Hub;
use crate::model::{Principal, StoreResult, new_token, sha256};
use crate::store::SignInProof;

/// A session's use is stored only this often, so that most pages cost no write.
const USE_NOTED_EVERY: Duration = Duration::from_secs(30);

/// Whether a request keeps its session from becoming idle.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    Use,
    /// A page updates itself, or the hub only checks who is there.
    Passive,
}

impl Hub {
    /// Gives the new session's cookie, or None if the password has been changed since it was checked.
    pub async fn open_session(
        &self,
        user: Arc<User>,
        proof: SignInProof,
        address: IpAddr,
    ) -> StoreResult<Option<String>> {
        let cookie = new_token();
        let digest = sha256(cookie.as_bytes());
        let is_open = self
            .store
            .write(move |tx| tx.open_session(&digest, &user, &proof, address))
            .await?;
        Ok(is_open.then_some(cookie))
    }

    pub async fn close_session(&self, cookie: &str) -> StoreResult<()> {
        let digest = sha256(cookie.as_bytes());
        self.store.write(move |tx| tx.close_session(&digest)).await
    }

    /// The current directory, and in it the person whose session the cookie opens. `account` pays for the read.
    pub async fn signed_in(
        &self,
        cookie: &str,
        account: &Principal,
        activity: Activity,
    ) -> StoreResult<Option<(Arc<Directory>, Arc<User>)>> {
        let digest = sha256(cookie.as_bytes());
        let Some(session) = self.read_for(account, move |tx| tx.session(&digest)).await? else {
            return Ok(None);
        };
        let directory = self.directory();
        let Some(user) = directory.user(session.person.key()).cloned() else {
            return Ok(None);
        };
        let settings = &self.config.console;
        // A session ends with the means by which it was opened.
        let keeps_credential = match &session.credential {
            Some(credential) => holds(&user, credential),
            None => settings.passwords,
        };
        let idle_for = session.idle_for.map(|time| time.to_std().unwrap_or_default());
        let is_idle = idle_for.is_some_and(|time| time >= settings.idle);
        if is_idle || !keeps_credential || !directory.is_in_service(&user) || !session.is_of(&user) {
            return Ok(None);
        }

        let noted_every = USE_NOTED_EVERY.min(settings.idle / 20);
        if activity == Activity::Use && idle_for.is_none_or(|time| time >= noted_every) {
            // The console stays readable while the store cannot write.
            if let Err(error) = self.store.write(move |tx| tx.note_use_of_session(&digest)).await {
                tracing::warn!(
                    user = user.id,
                    error = error.cause,
                    "the use of a session could not be stored"
                );
            }
        }
        Ok(Some((directory, user)))
    }

    /// Changes a person's own password, which ends their sessions, and opens one for `cookie` in their place.
    /// False if the password has been set since `old_hash` was read. Then that one stands.
    pub async fn change_password(
        &self,
        user: Arc<User>,
        [old_hash, new_hash]: [String; 2],
        cookie: &str,
        address: IpAddr,
        submission: Submission,
    ) -> StoreResult<bool> {
        let digest = sha256(cookie.as_bytes());
        let work = self.store.write(move |tx| {
            let is_replaced = tx.replace_password(&user, &old_hash, &new_hash)?;
            if is_replaced {
                tx.open_session(&digest, &user, &SignInProof::Password(new_hash.clone()), address)?;
                submission.record(tx, &Done::PasswordSet)?;
            }
            Ok(is_replaced)
        });
        work.await
    }
}

fn holds(user: &Arc<User>, credential: &str) -> bool {
    let person = Caller::User(Arc::clone(user));
    person.credentials().iter().any(|held| held.to_string() == credential)
}
