//! Replay against a running hub.

use std::time::Duration;

use anyhow::{bail, ensure};

use super::Played;
use super::new_ids::NewIds;
use super::outbox::Outbox;
use super::sent::is_in_providers_place;
use crate::clock::Clock;
use crate::engine::DialogueDocument;
use crate::family::ssn::{self, amend_header};
use crate::harness::Client;
use crate::harness::export::Recorded;
use crate::harness::label::claims_of;
use crate::model::{DialogueId, Item, Raw};

/// How long a response that was too late waits for its deadline to pass again.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub struct Online {
    client: Client,
    test_id: Option<String>,
    requests: NewIds,
    notifications: NewIds,
    /// Present if what the hub sends is compared too.
    outbox: Option<Outbox>,
}

impl Online {
    pub fn new(client: Client, test_id: Option<String>, compares_outbound: bool) -> anyhow::Result<Self> {
        Ok(Self {
            client,
            test_id,
            requests: NewIds::default(),
            notifications: NewIds::default(),
            outbox: compares_outbound.then(Outbox::new).transpose()?,
        })
    }

    pub(super) async fn play(&mut self, recorded: &Recorded, route: &str, mut raw: Raw) -> anyhow::Result<Played> {
        let item = &recorded.item;
        let name = item.message.as_deref().unwrap_or_default();
        let client = self.client.calling_as(recorded.caller.as_deref().unwrap_or_default());
        // The route is checked because it comes from a file, and decides where a token is sent.
        if !is_plain(route) || route.starts_with("/api") {
            return Ok(Played::Skipped("its route is no door of a hub".into()));
        }
        if route.starts_with("/console") {
            return Ok(Played::Skipped(
                "a person submitted it in the console; only --offline can play that".into(),
            ));
        }
        let is_safeseanet = [ssn::ROUTE, ssn::SOAP_ROUTE].contains(&route);
        if item.family == ssn::FAMILY && !is_safeseanet {
            return Ok(Played::Skipped(
                "it was posted with a certification's token; only --offline can play that".into(),
            ));
        }
        if is_safeseanet {
            let dialogue = self.dialogue_answered_by(item, &raw);
            if let Some(id) = dialogue
                && item.rule.as_deref() == Some("too-late")
            {
                let has_ended = wait_for_deadline(&client, id).await;
                if !has_ended {
                    return Ok(Played::Skipped(
                        "it came too late, and its deadline is too far off to wait for".into(),
                    ));
                }
            }
            if name == "MS2SSN_Withdrawal_Not" {
                raw = self.notifications.amended_withdrawal(&raw).unwrap_or(raw);
            }
            raw = self.amend(raw, dialogue);
        } else if self.test_id.is_some() {
            return Ok(Played::Skipped("an ECMS message cannot carry a TestId".into()));
        }

        let posted = client.post_raw(route, &raw).await?;
        if posted.id.is_none() && posted.status == 404 && !is_safeseanet {
            return Ok(Played::Judged {
                rule: Some("no-route".into()),
                detail: "the hub's ECMS family is off".into(),
            });
        }
        let Some(new_id) = posted.id else {
            bail!(
                "the answer (HTTP {}) is not a Fairway hub's; check --url",
                posted.status
            );
        };
        ensure!(
            !matches!(posted.status, 429 | 503),
            "the hub keeps answering HTTP {}",
            posted.status
        );
        if let Some(outbox) = &mut self.outbox {
            outbox.note_posted(&client, new_id).await?;
        }
        let is_request = item.dialogue == Some(DialogueId::of_request(item.id));
        if is_request && posted.rule.is_none() {
            self.requests.insert(item.id, new_id);
        }
        if name.ends_with("_Not") && posted.rule.is_none() {
            self.notifications.insert(item.id, new_id);
        }
        let detail = posted.explanation();
        Ok(Played::Judged {
            rule: posted.rule,
            detail,
        })
    }

    /// If the recorded message ended a dialogue at its deadline, waits for that deadline again.
    /// Returns false if it is too far off.
    pub(super) async fn wait_for_timeout(&self, sent: &Item) -> bool {
        let timed_out = sent.dialogue.filter(|_| is_in_providers_place(sent));
        let Some(request) = timed_out.and_then(|id| self.requests.get(id.request())) else {
            return true;
        };
        // Only some of the holders may see the dialogue, and for the others the wait ends at once.
        let holders = self
            .client
            .tokens()
            .callers()
            .map(|holder| self.client.calling_as(holder));
        for client in holders.chain([self.client.clone()]) {
            if !wait_for_deadline(&client, DialogueId::of_request(request)).await {
                return false;
            }
        }
        true
    }

    /// Visits each message that the hub has written since the replay began, and that no earlier call has visited.
    pub(super) async fn visit_sent(
        &mut self,
        visit: impl FnMut(Item, &[u8]) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        match &mut self.outbox {
            Some(outbox) => outbox.visit_new(&self.client, self.test_id.as_deref(), visit).await,
            None => Ok(()),
        }
    }

    /// For a response whose request was replayed, returns the id that their dialogue has now.
    fn dialogue_answered_by(&self, item: &Item, raw: &Raw) -> Option<DialogueId> {
        let recorded = match item.dialogue {
            Some(id) => id,
            // The journal links some responses to no dialogue, but their header still names one.
            None if item.status.is_some() => claims_of(&raw.bytes)?.dialogue?,
            None => return None,
        };
        if recorded.request() == item.id {
            return None;
        }
        self.requests.get(recorded.request()).map(DialogueId::of_request)
    }

    /// Puts the run's `TestId` and the dialogue's new id into a SafeSeaNet message's header.
    fn amend(&self, raw: Raw, dialogue: Option<DialogueId>) -> Raw {
        let dialogue = dialogue.map(|id| id.to_string());
        let mut values = Vec::new();
        if let Some(test_id) = &self.test_id {
            values.push(("TestId", test_id.as_str()));
        }
        if let Some(dialogue) = &dialogue {
            values.push(("SSNRefId", dialogue.as_str()));
        }
        amend_header(raw, &values)
    }
}

/// Waits until the dialogue can no longer be answered. Returns false at once if that would take too long.
async fn wait_for_deadline(client: &Client, id: DialogueId) -> bool {
    let Ok(dialogue) = client.get::<DialogueDocument>(&format!("/api/v1/dialogues/{id}")).await else {
        return true;
    };
    if dialogue.status.is_some() {
        return true;
    }
    // The conversion fails if the deadline has passed already.
    let Ok(left) = (dialogue.deadline - Clock::system().now()).to_std() else {
        return true;
    };
    if left > LONGEST_WAIT {
        return false;
    }
    tokio::time::sleep(left).await;
    true
}

/// Whether the route's path is sent as it is written. A client would resolve `/x/../api` and `/%61pi` to `/api`.
fn is_plain(route: &str) -> bool {
    let path = route.split('?').next().unwrap_or_default();
    let is_word =
        |segment: &str| !segment.is_empty() && segment.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'-');
    path.strip_prefix('/').is_some_and(|path| path.split('/').all(is_word))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_route_that_a_client_would_rewrite_is_not_plain() {
        for route in ["/ssn", "/ecms/outbound?to=A/B.c"] {
            assert!(super::is_plain(route), "{route}");
        }
        for route in ["", "ssn", "/x/../api/v1/check", "/%61pi", "//host/ssn", "/x\\..\\api"] {
            assert!(!super::is_plain(route), "{route}");
        }
    }
}
