//! Issues the token of a certification, and finds the caller that such a token stands for.

use std::sync::Arc;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use crate::directory::{Caller, Directory, Run, SystemProfile, new_token};
use crate::engine::{Hub, Refused};
use crate::model::{DeliveryId, Facts, Principal, StoreResult, Time, fresh_test_id, sha256};
use crate::store::{Actor, Grant};

/// Only a token that begins like this is looked for in the store, so other callers cost no read.
const TOKEN_PREFIX: &str = "fw_certify_";

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct IssuedCertification {
    pub test_id: String,
    /// It is shown only here.
    pub token: String,
    #[schema(value_type = String, format = DateTime)]
    pub expires_at: Time,
    pub system: SystemProfile,
}

pub fn is_certification_token(token: &str) -> bool {
    token.starts_with(TOKEN_PREFIX)
}

impl Hub {
    /// Begins a run against the authority of that name. Without a `test_id` it gets a random one.
    pub async fn issue_certification(
        &self,
        directory: &Directory,
        issuer: &Caller,
        authority: &str,
        test_id: Option<String>,
        lifetime: TimeDelta,
    ) -> Result<IssuedCertification, Refused> {
        let authority = directory.authority(authority).ok_or(Refused::Gone)?;
        let now = self.clock.now();
        let run = Run {
            id: Uuid::now_v7(),
            authority: authority.principal.clone(),
            test_id: test_id.unwrap_or_else(fresh_test_id),
            began_at: now,
        };
        let allowed = directory.certification(run, issuer.clone()).map_err(Refused::Denied)?;
        if !authority.active {
            return Err(Refused::Conflict(format!(
                "{} is switched off, so the hub would send it nothing; until it goes live, let it be active and \
                 test_only",
                authority.id
            )));
        }

        let token = new_token().replacen("fw_", TOKEN_PREFIX, 1);
        let digest = sha256(token.as_bytes());
        let mut grant = Grant {
            run: allowed.run,
            issuer: issuer.principal().clone(),
            credentials: issuer.credentials().iter().map(ToString::to_string).collect(),
            expires_at: now + lifetime,
        };
        let by = Actor::of_caller(issuer);
        let detail = json!({ "authority": authority.id, "test_id": grant.run.test_id, "expires_at": grant.expires_at });
        let stored = self.store.write(move |tx| {
            // The hub's own messages have the store's time, which may be behind this hub's.
            grant.run.began_at = now.min(tx.now());
            tx.add_grant(&digest, &grant)?;
            tx.record_event_of("certification", &by, &detail)?;
            Ok(grant.clone())
        });
        let grant = stored.await?;
        Ok(IssuedCertification {
            test_id: grant.run.test_id,
            token,
            expires_at: grant.expires_at,
            system: directory.system_profile(authority, self.config.ssn.dispatch),
        })
    }

    /// Delivers a leg 2 of the caller's run a second time, as the hub does when it has missed the recipient's answer.
    pub async fn repeat_delivery(
        &self,
        directory: &Arc<Directory>,
        caller: &Caller,
        id: DeliveryId,
    ) -> Result<(), Refused> {
        let reader = self.reader(directory, caller);
        let delivery = reader.delivery(id).await?;
        if caller.certification().is_none() {
            return Err(Refused::Denied(
                "only the token of a certification may repeat a delivery".into(),
            ));
        }
        // Reading the message shows that it belongs to the run.
        reader.message(delivery.message).await?;
        if !reader.sees(&delivery.target.recipient) {
            return Err(Refused::Denied(
                "outside-certification: its recipient is not being certified".into(),
            ));
        }
        let by = Actor::of_caller(caller);
        let is_repeated = self.store.write(move |tx| tx.repeat_question(&delivery, &by)).await?;
        if !is_repeated {
            return Err(Refused::Conflict(
                "only a leg 2 that was delivered can be repeated, and only once".into(),
            ));
        }
        Ok(())
    }

    /// The read counts against `account`, since nobody is proven yet.
    pub async fn grant_of(&self, token: &str, account: &Principal) -> StoreResult<Option<Grant>> {
        let digest = sha256(token.as_bytes());
        self.read_for(account, move |tx| tx.grant(&digest)).await
    }

    /// The caller that a grant makes of its holder under this directory, or the reason why it has ended.
    pub fn caller_by_grant(&self, grant: &Grant, directory: &Directory) -> Result<Caller, String> {
        if grant.expires_at <= self.clock.now() {
            return Err(format!("it expired at {}", grant.expires_at.format("%FT%TZ")));
        }
        let issuer = directory.caller_by_principal(&grant.issuer);
        let issuer = issuer.ok_or("whoever asked for it is no longer in the directory")?;
        let held: Vec<String> = issuer.credentials().iter().map(ToString::to_string).collect();
        if !grant.credentials.iter().all(|credential| held.contains(credential)) {
            return Err(format!("a credential of {} has been removed since", issuer.id()));
        }
        let certification = directory.certification(grant.run.clone(), issuer)?;
        Ok(Caller::Certification(Arc::new(certification)))
    }
}
