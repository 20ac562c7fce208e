//! Posts files to a hub, each through its own ingress and with its dispatcher's token.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use serde::Serialize;

use super::Client;
use super::posted::Posted;
use crate::engine::MessageDocument;
use crate::family::{ecms, route_of, ssn};
use crate::model::{MessageId, Raw};
use crate::xml::{Element, Limits, Tree};

/// Of a file's refused messages, so many are looked up in the journal for their cause.
const EXPLAINED_PARTS: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Fate {
    Accepted,
    Refused,
    /// Unreadable or undeliverable.
    Failed,
}

#[derive(Serialize)]
pub struct Sent {
    pub file: String,
    pub outcome: Fate,
    pub rule: Option<String>,
    pub id: Option<MessageId>,
    /// The refusal's own words, or why it failed.
    pub detail: Option<String>,
    /// It failed only because the hub is down.
    #[serde(skip)]
    pub in_outage: bool,
}

impl Sent {
    fn failed(file: &Path, cause: impl ToString) -> Self {
        let (file, detail) = (file.display().to_string(), Some(cause.to_string()));
        Self {
            file,
            outcome: Fate::Failed,
            rule: None,
            id: None,
            detail,
            in_outage: false,
        }
    }
}

/// The path itself, or a folder's `.xml` files in name order.
pub fn files_at(path: &Path) -> Vec<PathBuf> {
    let listed = path
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    // What cannot be listed is read as a file, and then names its own fault.
    let Ok(mut files): std::io::Result<Vec<PathBuf>> = listed else {
        return vec![path.to_owned()];
    };
    files.retain(|file| {
        file.extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("xml"))
            && !file.is_dir()
    });
    files.sort();
    files
}

pub struct Sender {
    client: Client,
    /// Whose token goes with every message.
    holder: Option<String>,
    test_id: Option<String>,
    outage: OnceLock<String>,
}

impl Sender {
    pub fn new(client: Client, holder: Option<String>, test_id: Option<String>) -> anyhow::Result<Self> {
        holder.as_deref().map(|holder| client.acting_as(holder)).transpose()?;
        Ok(Self {
            client,
            holder,
            test_id,
            outage: OnceLock::new(),
        })
    }

    /// Why the hub counts as down. From then on no file is tried.
    pub fn outage(&self) -> Option<&str> {
        self.outage.get().map(String::as_str)
    }

    pub async fn send(&self, file: &Path) -> Sent {
        let (client, route, raw) = match self.prepare(file).await {
            Ok(prepared) => prepared,
            Err(cause) => return Sent::failed(file, cause),
        };
        let in_outage = |cause: String| Sent {
            in_outage: true,
            ..Sent::failed(file, self.outage.get_or_init(|| cause))
        };
        if let Some(cause) = self.outage() {
            return in_outage(cause.to_owned());
        }
        match client.post_raw(route, &raw).await {
            Ok(posted @ Posted { status: 502..=504, .. }) => {
                in_outage(format!("the hub takes no messages: {}", posted.words()))
            }
            Ok(posted) => judged(file, &posted, &client).await,
            // A hub may hang up on one file, such as a huge one, and take the next.
            Err(error) if client.is_up().await => Sent::failed(file, error),
            Err(error) => in_outage(error.to_string()),
        }
    }

    async fn prepare(&self, file: &Path) -> Result<(Client, &'static str, Raw), String> {
        let bytes = tokio::fs::read(file)
            .await
            .map_err(|error| format!("cannot read it: {error}"))?;
        let mut raw = Raw {
            bytes: bytes.into(),
            ..Raw::default()
        };
        let routed = route_of(&raw);
        // The hub says best what is wrong with a message of no family.
        let route = routed.route.unwrap_or(ssn::ROUTE);
        if let Some(test_id) = &self.test_id {
            if route != ssn::ROUTE {
                return Err("not sent: an ECMS message has no TestId, so the hub would take it as live".into());
            }
            raw = ssn::amend_header(raw, &[("TestId", test_id)]);
        }
        Ok((self.client_for(route, routed.dispatcher.as_deref())?, route, raw))
    }

    fn client_for(&self, route: &str, dispatcher: Option<&str>) -> Result<Client, String> {
        let tokens = self.client.tokens();
        let (holder, otherwise) = match route {
            ecms::BUILT_IN_DOOR => (
                tokens.only_dn(),
                "an ECMS message names no technical sender; choose its token with --as DN",
            ),
            _ => (
                dispatcher,
                "it names no Sender that can be read; choose its token with --as HOLDER",
            ),
        };
        match self.holder.as_deref().or(holder) {
            Some(holder) if self.client.has_credential() => Ok(self.client.calling_as(holder)),
            Some(holder) => self.client.acting_as(holder).map_err(|error| error.to_string()),
            // An envelope's signature is its credential.
            None if route == ecms::OUTSIDE_DOOR || self.client.has_credential() || tokens.is_empty() => {
                Ok(self.client.clone())
            }
            None => Err(otherwise.into()),
        }
    }
}

async fn judged(file: &Path, posted: &Posted, client: &Client) -> Sent {
    let (outcome, rule, detail) = match (posted.status, &posted.rule) {
        (200..300, _) => match &refused_parts(&posted.body)[..] {
            [] => (Fate::Accepted, None, None),
            parts @ [first, ..] => (
                Fate::Refused,
                Some(first.rule.clone()),
                Some(explain(parts, client).await),
            ),
        },
        (429 | 500.., _) | (_, None) => (Fate::Failed, None, Some(posted.words())),
        (_, Some(rule)) => (Fate::Refused, Some(rule.clone()), Some(posted.words())),
    };
    Sent {
        file: file.display().to_string(),
        outcome,
        rule,
        id: posted.id,
        detail,
        in_outage: false,
    }
}

/// A refused message of a head.002 file.
struct Part {
    id: Option<MessageId>,
    reference: String,
    rule: String,
}

fn refused_parts(ack: &str) -> Vec<Part> {
    let Ok(tree) = Tree::parse(ack, Limits::OF_OWN_FILES) else {
        return Vec::new();
    };
    let part = |result: Element<'_>| {
        let text = |name| result.attribute(name).unwrap_or_default().to_owned();
        Part {
            id: text("Id").parse().ok(),
            reference: text("Reference"),
            rule: text("Rule"),
        }
    };
    let results = tree
        .roots()
        .flat_map(Element::children)
        .filter(|it| it.is(ecms::DEP, "Result"));
    results
        .filter(|result| result.attribute("Outcome") == Some("refused"))
        .map(part)
        .collect()
}

/// An `Ack` gives only the rule. The journal has the words, for a caller who may read it.
async fn explain(parts: &[Part], client: &Client) -> String {
    let mut clauses = Vec::new();
    for Part { id, reference, rule } in parts.iter().take(EXPLAINED_PARTS) {
        let message = match id {
            Some(id) => client
                .get::<MessageDocument>(&format!("/api/v1/messages/{id}"))
                .await
                .ok(),
            None => None,
        };
        let failed = message.and_then(|message| message.checks.into_iter().find(|check| !check.passed));
        let words = failed.map(|check| format!(": {}", check.detail)).unwrap_or_default();
        clauses.push(format!("message {reference}: {rule}{words}"));
    }
    if parts.len() > EXPLAINED_PARTS {
        clauses.push(format!("and {} more", parts.len() - EXPLAINED_PARTS));
    }
    clauses.join("; ")
}
