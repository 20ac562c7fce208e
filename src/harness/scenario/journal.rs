//! The messages of one run, read from the hub's journal over its API.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, bail};
use chrono::SecondsFormat;

use super::check::Check;
use super::wanted::Wanted;
use crate::engine::MessageDocument;
use crate::family::{ecms, ssn};
use crate::harness::client::Page;
use crate::harness::{Client, is_denied};
use crate::model::{Item, MessageId, Outcome, Raw, Time};
use crate::xml::{self, Limits, Tree};

/// One look at the journal reads at most this many pages of 1,000 messages.
pub const MOST_PAGES: usize = 20;

/// A message of the journal, and a caller who may see it.
#[derive(Clone)]
pub struct Seen {
    pub item: Item,
    reader: Client,
}

impl Seen {
    pub fn new(item: Item, reader: &Client) -> Self {
        Self {
            item,
            reader: reader.clone(),
        }
    }

    pub async fn text(&self) -> anyhow::Result<String> {
        let path = format!("/api/v1/messages/{}/raw", self.item.id);
        let bytes = self.reader.find_bytes(&path).await?;
        let raw = Raw {
            bytes: bytes.context("the message has left the journal")?,
            ..Raw::default()
        };
        Ok(xml::decode_lossily(&raw).into_owned())
    }

    /// What the rule that refused it found.
    pub async fn cause_of_refusal(&self) -> anyhow::Result<String> {
        let message: MessageDocument = self.reader.get(&format!("/api/v1/messages/{}", self.item.id)).await?;
        let failed = message.checks.into_iter().find(|check| !check.passed);
        Ok(failed.map(|check| check.detail).unwrap_or_default())
    }
}

pub struct Journal {
    /// Each caller sees only its own part of the journal, so all of them are asked.
    readers: Vec<Client>,
    test_id: Option<String>,
    /// For each family, the hub's time of the last message before the run.
    began: HashMap<&'static str, Time>,
    /// The messages that were there before the run, and those that a step has awaited.
    used: HashSet<MessageId>,
    /// The messages that the scenario sent itself.
    own: HashSet<MessageId>,
    /// The messages that fail the present step's `where`, so that each is fetched once.
    unfitting: HashSet<MessageId>,
}

impl Journal {
    pub fn new(client: &Client, test_id: Option<String>) -> Self {
        let tokens = client.tokens();
        let mut readers = Vec::new();
        match tokens.of("operator") {
            Some(token) => readers.push(client.with_token(token)),
            None => readers.extend(tokens.callers().map(|caller| client.calling_as(caller))),
        }
        if client.has_credential() || readers.is_empty() {
            readers.push(client.clone());
        }
        Self {
            readers,
            test_id,
            began: HashMap::new(),
            used: HashSet::new(),
            own: HashSet::new(),
            unfitting: HashSet::new(),
        }
    }

    /// Sets aside what the journal holds of a family so far. Only a fresh TestId makes this needless.
    pub async fn ignore_earlier(&mut self, family: &'static str) -> anyhow::Result<()> {
        let newest = self.search(&self.query(family, 1), 1).await?;
        let Some(newest) = newest.last() else { return Ok(()) };
        self.began.insert(family, newest.item.received_at);
        let at_that_time = self.of_run(family).await?;
        self.used.extend(at_that_time.iter().map(|seen| seen.item.id));
        Ok(())
    }

    pub fn note_sent(&mut self, id: MessageId) {
        self.own.insert(id);
    }

    pub fn is_own(&self, id: MessageId) -> bool {
        self.own.contains(&id)
    }

    pub fn begin_step(&mut self) {
        self.unfitting.clear();
    }

    /// Takes the oldest such message that no step has awaited yet, with its text.
    ///
    /// The refusal of the scenario's own message was its step's business, so it counts only if `wants_refusal`.
    pub async fn take(&mut self, wanted: &Wanted, wants_refusal: bool) -> anyhow::Result<Option<(Seen, String)>> {
        for seen in self.unused(wanted).await? {
            let id = seen.item.id;
            let is_own_refusal = self.is_own(id) && seen.item.outcome == Outcome::Refused;
            if !wanted.describes(&seen.item) || self.unfitting.contains(&id) || (is_own_refusal && !wants_refusal) {
                continue;
            }
            let text = seen.text().await?;
            if meets_conditions(&wanted.conditions, &text) {
                self.used.insert(id);
                return Ok(Some((seen, text)));
            }
            self.unfitting.insert(id);
        }
        Ok(None)
    }

    /// The run's messages of the wanted one's family that no step has awaited, oldest first.
    pub async fn unused(&self, wanted: &Wanted) -> anyhow::Result<Vec<Seen>> {
        let family = wanted.ssn_type().map_or(ecms::FAMILY, |_| ssn::FAMILY);
        let mut messages = self.of_run(family).await?;
        messages.retain(|seen| !self.used.contains(&seen.item.id));
        Ok(messages)
    }

    /// The first of the wanted message's `from` and `to` that is no authority of the hub, if it can be told.
    pub async fn unknown_authority<'w>(&self, wanted: &'w Wanted) -> Option<&'w str> {
        wanted.ssn_type()?;
        let reader = self.readers.first()?;
        let authorities = reader.authorities().await.ok()?;
        let is_known = |name: &str| {
            // The hub's own names are in no directory.
            let is_hubs = name.to_uppercase().starts_with(ssn::HUB) || name.eq_ignore_ascii_case("SafeSeaNet");
            is_hubs || authorities.iter().any(|known| known.id.eq_ignore_ascii_case(name))
        };
        let names = wanted.from.iter().chain(&wanted.to);
        names.map(|name| name.trim()).find(|name| !is_known(name))
    }

    async fn of_run(&self, family: &str) -> anyhow::Result<Vec<Seen>> {
        self.search(&self.query(family, 1000), MOST_PAGES).await
    }

    fn query(&self, family: &str, limit: usize) -> String {
        let mut query = url::form_urlencoded::Serializer::new(String::new());
        query.append_pair("family", family);
        query.append_pair("limit", &limit.to_string());
        if let Some(test_id) = &self.test_id
            && family == ssn::FAMILY
        {
            query.append_pair("test_id", test_id);
        }
        if let Some(began) = self.began.get(family) {
            query.append_pair("since", &began.to_rfc3339_opts(SecondsFormat::AutoSi, true));
        }
        query.finish()
    }

    /// What any of the readers finds, oldest first. A reader whom the hub turns away is left out, unless all are.
    async fn search(&self, query: &str, most_pages: usize) -> anyhow::Result<Vec<Seen>> {
        let mut found = HashMap::new();
        let mut denials = Vec::new();
        for reader in &self.readers {
            match read_pages(reader, query, most_pages).await {
                Ok(items) => {
                    for item in items {
                        found.insert(item.id, Seen::new(item, reader));
                    }
                }
                Err(error) if is_denied(&error) => denials.push(error),
                Err(error) => return Err(error),
            }
        }
        if denials.len() == self.readers.len()
            && let Some(denial) = denials.first()
        {
            bail!("cannot read the journal: {denial}");
        }
        let mut found: Vec<Seen> = found.into_values().collect();
        found.sort_by_key(|seen| (seen.item.received_at, seen.item.id));
        Ok(found)
    }
}

pub async fn read_pages(reader: &Client, query: &str, most_pages: usize) -> anyhow::Result<Vec<Item>> {
    let mut items = Vec::new();
    let mut path = format!("/api/v1/messages?{query}");
    for _ in 0..most_pages {
        let page: Page<Item> = reader.get(&path).await?;
        items.extend(page.items);
        let Some(next) = page.next else { break };
        path = format!("/api/v1/messages?{query}&cursor={next}");
    }
    Ok(items)
}

pub fn meets_conditions(conditions: &[Check], text: &str) -> bool {
    if conditions.is_empty() {
        return true;
    }
    let Ok(tree) = Tree::parse(text, Limits::OF_OWN_FILES) else {
        return false;
    };
    conditions.iter().all(|check| check.apply(&tree).is_ok())
}
