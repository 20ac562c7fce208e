//! Finds out who among the holders of the tokens may send which kind of message, by asking the hub to check one.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};

use super::traffic::{Kind, Sender};
use crate::clock::Clock;
use crate::engine::Trial;
use crate::harness::client::ListedAuthority;
use crate::harness::{Client, is_denied, one_line};
use crate::model::fresh_test_id;

/// These bound the checks before a run, however large the file of tokens and the directory are.
const MOST_HOLDERS: usize = 50;
const MOST_PORTS_OF_HOLDER: usize = 3;
const CHECKS_AT_ONCE: usize = 4;
const FIRST_ANSWER_WITHIN: Duration = Duration::from_secs(15);
/// A hub's hierarchy has no cycle, but the answer may not be a hub's.
const DEEPEST: usize = 64;

pub struct Senders {
    pub test_id: String,
    /// No list is empty, and there is at least one.
    by_kind: Vec<(Kind, Vec<Sender>)>,
    /// Each kind of message that nobody may send, with the reason.
    pub left_out: Vec<String>,
}

impl Senders {
    pub async fn find(client: &Client, with_questions: bool) -> anyhow::Result<Self> {
        let listing = tokio::time::timeout(FIRST_ANSWER_WITHIN, list_authorities(client)).await;
        let authorities = listing
            .ok()
            .context("the hub takes the connection, but does not answer")??;
        let candidates = candidates(client, &authorities);
        ensure!(
            !candidates.is_empty(),
            "the file of --tokens has no token of an active authority, and only an authority can post"
        );
        let mut senders = Self {
            test_id: fresh_test_id(),
            by_kind: Vec::new(),
            left_out: Vec::new(),
        };
        for kind in Kind::ALL {
            if with_questions || kind != Kind::Question {
                senders.add_those_allowed(kind, &candidates).await?;
            }
        }
        if senders.by_kind.is_empty() {
            bail!("the hub would refuse all the traffic: {}", senders.left_out.join("; "));
        }
        Ok(senders)
    }

    async fn add_those_allowed(&mut self, kind: Kind, candidates: &[Sender]) -> anyhow::Result<()> {
        let checks = stream::iter(candidates).map(|sender| objection(sender, kind, &self.test_id));
        let objections: Vec<Option<String>> = checks.buffered(CHECKS_AT_ONCE).try_collect().await?;
        let mut allowed = Vec::new();
        for (sender, objection) in candidates.iter().zip(&objections) {
            if objection.is_none() {
                allowed.push(sender.clone());
            }
        }
        match objections.into_iter().flatten().next() {
            Some(first) if allowed.is_empty() => self.left_out.push(format!("no {}, since {first}", kind.plural())),
            _ => self.by_kind.push((kind, allowed)),
        }
        Ok(())
    }

    /// The senders of that kind or, if it has none, those of another.
    pub(super) fn of_or_instead_of(&self, wanted: Kind) -> (Kind, &[Sender]) {
        let found = self.by_kind.iter().find(|(kind, _)| *kind == wanted);
        let (kind, senders) = found.unwrap_or(&self.by_kind[0]);
        (*kind, senders)
    }
}

/// Asks with each token in turn, since some may be out of date.
async fn list_authorities(client: &Client) -> anyhow::Result<Vec<ListedAuthority>> {
    ensure!(
        !client.tokens().is_empty(),
        "name the senders' tokens with --tokens FILE"
    );
    for holder in client.tokens().callers().take(MOST_HOLDERS) {
        match client.calling_as(holder).authorities().await {
            Err(error) if is_denied(&error) => {}
            listing => return listing,
        }
    }
    bail!("the hub takes none of the tokens of --tokens")
}

/// Each authority that has a token, sending for itself and for a few ports below it.
fn candidates(client: &Client, authorities: &[ListedAuthority]) -> Vec<Sender> {
    let parents: HashMap<&str, &str> = authorities
        .iter()
        .filter_map(|authority| Some((authority.id.as_str(), authority.parent.as_deref()?)))
        .collect();
    let is_below = |port: &ListedAuthority, holder: &ListedAuthority| {
        let above = std::iter::successors(port.parent.as_deref(), |id| parents.get(id).copied());
        above.take(DEEPEST).any(|id| id == holder.id)
    };
    let active = || authorities.iter().filter(|authority| authority.active);
    let holders = active().filter(|authority| client.tokens().of(&authority.id).is_some());
    let mut candidates = Vec::new();
    for holder in holders.take(MOST_HOLDERS) {
        let ports = active().filter(|port| port.role == "POR" && is_below(port, holder));
        for from in [holder].into_iter().chain(ports.take(MOST_PORTS_OF_HOLDER)) {
            candidates.push(Sender {
                client: client.calling_as(&holder.id),
                id: holder.id.clone(),
                from: from.id.clone(),
                location: from.location.clone(),
            });
        }
    }
    candidates
}

/// Why the hub would not accept such a message from this sender. The check stores and sends nothing.
async fn objection(sender: &Sender, kind: Kind, test_id: &str) -> anyhow::Result<Option<String>> {
    let sample = sender.sample(kind, test_id, Clock::system().now());
    let answer = sender.client.post("/api/v1/check", sample).await?;
    let cause = match serde_json::from_str::<Trial>(&answer.body) {
        Ok(trial) => trial.rule,
        Err(_) => Some(answer.explanation()),
    };
    Ok(cause.map(|cause| one_line(format!("{} gets {cause}", sender.from))))
}
