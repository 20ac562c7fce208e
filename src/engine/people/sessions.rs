//! The console's sessions. The store knows a session only by the digest of its cookie.

use std::net::IpAddr;
use std::sync::Arc;

use super::action::Done;
use super::submissions::Submission;
use crate::directory::{Caller, Directory, User};
use crate::engine::Hub;
use crate::model::{Principal, StoreResult, new_token, sha256};
use crate::store::SignInProof;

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
    ) -> StoreResult<Option<(Arc<Directory>, Arc<User>)>> {
        let digest = sha256(cookie.as_bytes());
        let Some(session) = self.read_for(account, move |tx| tx.session(&digest)).await? else {
            return Ok(None);
        };
        let directory = self.directory();
        let Some(user) = directory.user(session.person.key()).cloned() else {
            return Ok(None);
        };
        // A session that a certificate opened ends when the person loses that certificate.
        let keeps_credential = session
            .credential
            .as_ref()
            .is_none_or(|credential| holds(&user, credential));
        let is_valid = directory.is_in_service(&user) && session.is_of(&user) && keeps_credential;
        Ok(is_valid.then_some((directory, user)))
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
