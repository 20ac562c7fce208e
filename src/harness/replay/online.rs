//! Replay against a running hub.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::ensure;

use super::Played;
use crate::clock::Clock;
use crate::engine::DialogueDocument;
use crate::family::ssn::{self, amend_header};
use crate::harness::Client;
use crate::harness::export::Recorded;
use crate::harness::label::heading_of;
use crate::model::{DialogueId, Raw};

/// A response follows its request closely, so only the latest requests are remembered: this many, and up to twice as many.
const REQUESTS_KEPT: usize = 200_000;

/// How long a response that was too late waits for its deadline to pass again.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub struct Online {
    client: Client,
    test_id: Option<String>,
    /// From a recorded request's id to that of its new receipt: the newer ones, then the older.
    dialogues: [HashMap<DialogueId, DialogueId>; 2],
}

impl Online {
    pub fn new(client: Client, test_id: Option<String>) -> Self {
        Self {
            client,
            test_id,
            dialogues: Default::default(),
        }
    }

    pub(super) async fn play(&mut self, recorded: &Recorded, route: &str, mut raw: Raw) -> anyhow::Result<Played> {
        let (item, client) = (
            &recorded.item,
            self.client.calling_as(recorded.caller.as_deref().unwrap_or_default()),
        );
        // The route comes from a file, and decides where a token goes.
        if !route.starts_with('/') || route.starts_with("/api") {
            return Ok(Played::Skipped("its route is no door of a hub".into()));
        }
        if route.starts_with("/console") {
            return Ok(Played::Skipped(
                "a person submitted it in the console; only --offline can play that".into(),
            ));
        }
        if route == ssn::ROUTE {
            let answers = item
                .dialogue
                .or_else(|| item.status.as_ref().and(heading_of(&raw.bytes)?.dialogue));
            let dialogue = answers
                .filter(|id| id.request() != item.id)
                .and_then(|id| self.dialogues.iter().find_map(|ids| ids.get(&id)));
            if let Some(id) = dialogue.filter(|_| item.rule.as_deref() == Some("too-late"))
                && !outlast(&client, *id).await
            {
                return Ok(Played::Skipped(
                    "it came too late, and its deadline is too far off to wait for".into(),
                ));
            }
            let dialogue = dialogue.map(DialogueId::to_string);
            let values = [("TestId", self.test_id.as_deref()), ("SSNRefId", dialogue.as_deref())];
            raw = amend_header(
                raw,
                &values
                    .into_iter()
                    .filter_map(|(name, value)| Some((name, value?)))
                    .collect::<Vec<_>>(),
            );
        } else if self.test_id.is_some() {
            return Ok(Played::Skipped("an ECMS message cannot carry a TestId".into()));
        }

        let posted = client.post_raw(route, &raw).await?;
        if posted.id.is_none() && posted.status == 404 && route != ssn::ROUTE {
            return Ok(Played::Judged(
                Some("no-route".into()),
                "the hub's ECMS family is off".into(),
            ));
        }
        ensure!(
            posted.id.is_some(),
            "the answer (HTTP {}) is not a Fairway hub's; check --url",
            posted.status
        );
        ensure!(
            !matches!(posted.status, 429 | 503),
            "the hub keeps answering HTTP {}",
            posted.status
        );
        if let Some(new) = posted
            .id
            .filter(|_| item.dialogue == Some(DialogueId::of_request(item.id)) && posted.rule.is_none())
        {
            if self.dialogues[0].len() == REQUESTS_KEPT {
                self.dialogues.swap(0, 1);
                self.dialogues[0].clear();
            }
            self.dialogues[0].insert(DialogueId::of_request(item.id), DialogueId::of_request(new));
        }
        let words = posted.words();
        Ok(Played::Judged(posted.rule, words))
    }
}

/// Waits until the dialogue can no longer be answered. False if that would take too long.
async fn outlast(client: &Client, id: DialogueId) -> bool {
    let Ok(dialogue) = client.get::<DialogueDocument>(&format!("/api/v1/dialogues/{id}")).await else {
        return true;
    };
    let left = (dialogue.deadline - Clock::system().now())
        .to_std()
        .ok()
        .filter(|_| dialogue.status.is_none());
    match left {
        Some(left) if left > LONGEST_WAIT => return false,
        Some(left) => tokio::time::sleep(left).await,
        None => {}
    }
    true
}
