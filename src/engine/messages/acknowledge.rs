//! Acknowledging an incident, for the API and the console alike.

use std::sync::Arc;

use serde_json::json;
use uuid::Uuid;

use crate::directory::{Authority, Caller, Directory};
use crate::engine::{Hub, Refused};
use crate::family::ssn::incidents::{self, NotAcknowledged};
use crate::model::{Needs, cut};
use crate::store::Actor;

impl Hub {
    /// Notes that a person has seen the standing report. Doing it again changes nothing.
    ///
    /// `authority` is the recipient, if it is not the caller's own. With `seen_revision`, it fails as
    /// [`Refused::Outdated`] if the incident has a newer report than the one that was shown.
    pub async fn acknowledge(
        &self,
        directory: &Arc<Directory>,
        caller: &Caller,
        incident: Uuid,
        authority: Option<&str>,
        seen_revision: Option<u64>,
    ) -> Result<(), Refused> {
        if !self.reader(directory, caller).sees_incident(incident).await? {
            return Err(Refused::Gone);
        }
        let recipient = self.acknowledging_for(directory, caller, authority)?;
        let principal = recipient.principal.clone();
        let name = recipient.id.clone();
        let by = Actor::of_caller(caller);
        let acknowledged = self.store.write_step(Needs::default(), move |tx| {
            match incidents::acknowledge(incident, &principal, &by.name, seen_revision, tx)? {
                Ok(Some(effect)) => {
                    tx.apply(vec![effect])?;
                    tx.record_event_of(
                        "acknowledgement",
                        &by,
                        &json!({ "incident": incident, "authority": name }),
                    )?;
                    Ok(None)
                }
                Ok(None) => Ok(None),
                Err(cause) => Ok(Some(cause)),
            }
        });
        match acknowledged.await? {
            None => Ok(()),
            Some(NotAcknowledged::Outdated) => Err(Refused::Outdated),
            Some(NotAcknowledged::NoRecipient) => Err(Refused::Denied(format!(
                "{} is no recipient of this incident",
                recipient.id
            ))),
        }
    }

    /// The caller's own authority, or the named one if the caller may dispatch for it.
    pub fn acknowledging_for<'d>(
        &self,
        directory: &'d Directory,
        caller: &'d Caller,
        named: Option<&str>,
    ) -> Result<&'d Arc<Authority>, Refused> {
        let Some(own) = directory.authority_of(caller) else {
            return Err(Refused::Denied(
                "only an authority and its people can acknowledge".into(),
            ));
        };
        let Some(named) = named else { return Ok(own) };
        let own_caller = Caller::Authority(Arc::clone(own));
        let may_speak_for =
            |other: &&Arc<Authority>| directory.collects_for(&own_caller, &other.principal, self.config.ssn.dispatch);
        let denied = || Refused::Denied(format!("{} may not dispatch for {:?}", own.id, cut(named, 30)));
        directory.authority(named).filter(may_speak_for).ok_or_else(denied)
    }
}
