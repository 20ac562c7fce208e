//! What the store keeps about people outside the directory: passwords, sessions and waiting approvals.

pub mod approvals;
pub mod submissions;

use std::net::IpAddr;
use std::sync::Arc;

use chrono::TimeDelta;

use super::sql::{List, Lock, ResultRow};
use super::{Actor, Store, Tx};
use crate::directory::{Directory, User};
use crate::model::{Principal, StoreResult, Time};

const SESSIONS_END_AFTER: TimeDelta = TimeDelta::hours(12);
pub(super) const FAILURES_COUNT_FOR: TimeDelta = TimeDelta::hours(1);
/// A further sign-in ends the person's oldest session.
const MOST_SESSIONS_OF_A_PERSON: usize = 100;

pub struct Session {
    pub person: Principal,
    pub credential: Option<String>,
    /// How long ago it was last noted as used. None if it is from format 1, and has not been used since.
    pub idle_for: Option<TimeDelta>,
    employer: String,
}

impl Session {
    /// Whether the user still has the employer that they had when they signed in.
    /// A hub may open a session just after the user has moved, before it has read that revision.
    pub fn is_of(&self, user: &User) -> bool {
        self.employer == employer(user)
    }
}

/// What a person has signed in with.
pub enum SignInProof {
    /// The hash that the password matched.
    Password(String),
    /// The credential that a certificate or a provider's token matched.
    Credential(String),
}

fn employer(user: &User) -> &str {
    user.owner().map_or("", Principal::as_str)
}

impl Store {
    /// Sets a password for the operator's commands, and ends the person's sessions.
    pub async fn set_password(&self, user: Arc<User>, hash: String, by: String) -> StoreResult<()> {
        self.write(move |tx| tx.set_password(&user, &hash, &Actor::named(&by)))
            .await
    }
}

impl Tx<'_> {
    /// Stores the hash of a new password, and ends the person's sessions.
    pub fn set_password(&mut self, user: &User, hash: &str, by: &Actor) -> StoreResult<()> {
        self.lock_person(user)?;
        self.execute(
            "INSERT INTO passwords (person, employer, hash) VALUES (?1, ?2, ?3)
             ON CONFLICT (person) DO UPDATE SET employer = excluded.employer, hash = excluded.hash",
            &[&user.principal, &employer(user), &hash],
        )?;
        self.execute("DELETE FROM sessions WHERE person = ?1", &[&user.principal])?;
        self.record_event_of("password", by, &serde_json::json!({ "user": user.id }))
    }

    /// Gives false, and changes nothing, if `old` is no longer the hash of the person's password.
    pub fn replace_password(&mut self, user: &User, old: &str, new: &str) -> StoreResult<bool> {
        self.lock_person(user)?;
        let is_current = self.password(user)?.as_deref() == Some(old);
        if is_current {
            self.set_password(user, new, &Actor::of_user(user))?;
        }
        Ok(is_current)
    }

    /// This also keeps the directory unchanged, since a revision that removes the person erases their rows.
    fn lock_person(&mut self, user: &User) -> StoreResult<()> {
        self.lock([Lock::person(&user.principal), Lock::directory_unchanged()])
    }

    pub fn password(&mut self, user: &User) -> StoreResult<Option<String>> {
        self.first(
            "SELECT hash FROM passwords WHERE person = ?1 AND employer = ?2",
            &[&user.principal, &employer(user)],
            |row| row.take(),
        )
    }

    /// Counts an attempt as a failure before it is judged, so that guesses made at once are counted too.
    ///
    /// `wait_after` says how long a person must wait after a number of failures. If that time has not passed, this
    /// counts nothing and gives the time that is left.
    pub fn begin_sign_in(
        &mut self,
        name: &[u8; 32],
        wait_after: impl Fn(u32) -> TimeDelta,
    ) -> StoreResult<Option<TimeDelta>> {
        self.lock([Lock::sign_in(name)])?;
        let now = self.now;
        let statement = "SELECT failures, last_at FROM sign_in_failures WHERE name = ?1 AND last_at >= ?2";
        let earlier = self.first(statement, &[name, &(now - FAILURES_COUNT_FOR)], |row| {
            Ok((row.take()?, row.take()?))
        })?;
        let (failures, last_at): (u32, Time) = earlier.unwrap_or_default();
        let time_left = last_at + wait_after(failures) - now;
        if time_left > TimeDelta::zero() {
            return Ok(Some(time_left));
        }
        let statement = "INSERT INTO sign_in_failures (name, failures, last_at) VALUES (?1, ?2, ?3)
                         ON CONFLICT (name) DO UPDATE SET failures = excluded.failures, last_at = excluded.last_at";
        self.execute(statement, &[name, &failures.saturating_add(1), &now])?;
        Ok(None)
    }

    pub fn forget_failures(&mut self, name: &[u8; 32]) -> StoreResult<()> {
        self.execute("DELETE FROM sign_in_failures WHERE name = ?1", &[name])
    }

    /// Gives false if the password has changed since it was checked.
    /// `digest` is the hash of the cookie, since the store never holds the cookie itself.
    pub fn open_session(
        &mut self,
        digest: &[u8; 32],
        user: &User,
        proof: &SignInProof,
        address: IpAddr,
    ) -> StoreResult<bool> {
        self.lock_person(user)?;
        let credential = match proof {
            SignInProof::Password(hash) if self.password(user)?.as_ref() != Some(hash) => return Ok(false),
            SignInProof::Password(_) => None,
            SignInProof::Credential(credential) => Some(credential.as_str()),
        };
        let now = self.now;
        self.execute(
            "INSERT INTO sessions (digest, person, employer, credential, expires_at, used_at)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
            &[
                digest,
                &user.principal,
                &employer(user),
                &credential,
                &(now + SESSIONS_END_AFTER),
                &now,
            ],
        )?;
        self.execute(
            "DELETE FROM sessions WHERE person = ?1 AND expires_at <=
                 (SELECT expires_at FROM sessions WHERE person = ?1 ORDER BY expires_at DESC LIMIT 1 OFFSET ?2)",
            &[&user.principal, &MOST_SESSIONS_OF_A_PERSON],
        )?;
        self.record_event_of(
            "sign-in",
            &Actor::of_user(user).at(address),
            &serde_json::json!({ "with": credential.unwrap_or("password") }),
        )?;
        Ok(true)
    }

    pub fn session(&mut self, digest: &[u8; 32]) -> StoreResult<Option<Session>> {
        let statement =
            "SELECT person, credential, used_at, employer FROM sessions WHERE digest = ?1 AND expires_at > ?2";
        let now = self.now;
        self.first(statement, &[digest, &now], |row| {
            Ok(Session {
                person: row.take()?,
                credential: row.take()?,
                idle_for: row.take::<Option<Time>>()?.map(|used_at| now - used_at),
                employer: row.take()?,
            })
        })
    }

    pub fn note_use_of_session(&mut self, digest: &[u8; 32]) -> StoreResult<()> {
        let now = self.now;
        self.execute("UPDATE sessions SET used_at = ?2 WHERE digest = ?1", &[digest, &now])
    }

    pub fn close_session(&mut self, digest: &[u8; 32]) -> StoreResult<()> {
        self.execute("DELETE FROM sessions WHERE digest = ?1", &[digest])
    }

    /// Erases the password, sessions and approvals of each person who was removed or has moved to another employer.
    /// A person who is only switched off loses just their sessions.
    pub(super) fn forget_people_not_in(&mut self, directory: &Directory) -> StoreResult<()> {
        for table in ["passwords", "sessions", "approvals"] {
            let read = |row: &mut ResultRow<'_>| Ok((row.take::<Principal>()?, row.take::<String>()?));
            let people = self.all(&format!("SELECT DISTINCT person, employer FROM {table}"), &[], read)?;
            let mut gone = Vec::new();
            for (person, place) in people {
                let is_kept = match directory.user(person.key()) {
                    Some(user) if employer(user) == place => table != "sessions" || directory.is_in_service(user),
                    _ => false,
                };
                if !is_kept {
                    gone.push(format!("{person}\n{place}"));
                }
            }
            if !gone.is_empty() {
                let statement = format!("DELETE FROM {table} WHERE person || '\n' || employer = ANY(?1)");
                self.execute(&statement, &[&List::of(gone)])?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
