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

/// The cause is looked up in the journal for at most this many of a file's refused messages.
const MOST_EXPLAINED_PARTS: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum SendOutcome {
    Accepted,
    Refused,
    /// The file could not be read, or the hub gave no verdict on it.
    Failed,
}

#[derive(Serialize)]
pub struct Sent {
    pub file: String,
    pub outcome: SendOutcome,
    pub rule: Option<String>,
    pub id: Option<MessageId>,
    /// The refusal's own words, or why it failed.
    pub detail: Option<String>,
    pub warnings: Vec<String>,
    /// Whether the hub had accepted the message before, so that it had no effect now.
    pub replay: bool,
    /// Whether the file failed only because the hub is down.
    #[serde(skip)]
    pub in_outage: bool,
}

impl Sent {
    fn failed(file: &Path, cause: impl ToString) -> Self {
        Self {
            file: file.display().to_string(),
            outcome: SendOutcome::Failed,
            rule: None,
            id: None,
            detail: Some(cause.to_string()),
            warnings: Vec::new(),
            replay: false,
            in_outage: false,
        }
    }
}

/// The path itself, or a folder's `.xml` files in name order.
pub fn files_at(path: &Path) -> Vec<PathBuf> {
    files_with_extension(path, "xml")
}

/// The path itself, or a folder's files with that extension in name order.
pub(super) fn files_with_extension(path: &Path, extension: &str) -> Vec<PathBuf> {
    // A path that cannot be listed is taken for a file. If it is none, reading it will report the fault.
    let Ok(mut files) = list_folder(path) else {
        return vec![path.to_owned()];
    };
    files.retain(|file| is_file_with_extension(file, extension));
    files.sort();
    files
}

fn list_folder(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    folder.read_dir()?.map(|entry| Ok(entry?.path())).collect()
}

fn is_file_with_extension(path: &Path, wanted: &str) -> bool {
    let has_extension = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted));
    has_extension && !path.is_dir()
}

/// A file that is ready to be posted.
struct PreparedPost {
    client: Client,
    route: &'static str,
    raw: Raw,
}

pub struct Sender {
    client: Client,
    /// The caller that `--as` names, whose token then goes with every message.
    caller: Option<String>,
    test_id: Option<String>,
    outage: OnceLock<String>,
}

impl Sender {
    pub fn new(client: Client, caller: Option<String>, test_id: Option<String>) -> anyhow::Result<Self> {
        // A caller without a token is an error of the whole run, not of each file.
        if let Some(caller) = &caller {
            client.acting_as(caller)?;
        }
        Ok(Self {
            client,
            caller,
            test_id,
            outage: OnceLock::new(),
        })
    }

    /// Why the hub counts as down. From then on no file is tried.
    pub fn outage(&self) -> Option<&str> {
        self.outage.get().map(String::as_str)
    }

    pub async fn send(&self, file: &Path) -> Sent {
        let PreparedPost { client, route, raw } = match self.prepare(file).await {
            Ok(prepared) => prepared,
            Err(cause) => return Sent::failed(file, cause),
        };
        if let Some(cause) = self.outage() {
            return self.fail_in_outage(file, cause.to_owned());
        }
        match client.post_raw(route, &raw).await {
            Ok(posted @ Posted { status: 502..=504, .. }) => {
                self.fail_in_outage(file, format!("the hub takes no messages: {}", posted.explanation()))
            }
            Ok(posted) => judged(file, &posted, &client).await,
            Err(error) => {
                // A hub may hang up on one file, such as a huge one, and still take the next.
                let hub_is_up = client.is_up().await;
                if hub_is_up {
                    Sent::failed(file, error)
                } else {
                    self.fail_in_outage(file, error.to_string())
                }
            }
        }
    }

    /// Marks the hub as down. Every file that fails from then on gives the first cause.
    fn fail_in_outage(&self, file: &Path, cause: String) -> Sent {
        let first_cause = self.outage.get_or_init(|| cause);
        Sent {
            in_outage: true,
            ..Sent::failed(file, first_cause)
        }
    }

    async fn prepare(&self, file: &Path) -> Result<PreparedPost, String> {
        let bytes = tokio::fs::read(file)
            .await
            .map_err(|error| format!("cannot read it: {error}"))?;
        let mut raw = Raw {
            bytes: bytes.into(),
            ..Raw::default()
        };
        let routed = route_of(&raw);
        // A message of neither family is posted all the same, because the hub says best what is wrong with it.
        let route = routed.route.unwrap_or(ssn::ROUTE);
        if let Some(test_id) = &self.test_id {
            if route != ssn::ROUTE {
                return Err("not sent: an ECMS message has no TestId, so the hub would take it as live".into());
            }
            raw = ssn::amend_header(raw, &[("TestId", test_id)]);
        }
        let client = self.client_for(route, routed.dispatcher.as_deref())?;
        Ok(PreparedPost { client, route, raw })
    }

    fn client_for(&self, route: &str, dispatcher: Option<&str>) -> Result<Client, String> {
        let tokens = self.client.tokens();
        let (caller, if_unknown) = match route {
            ecms::BUILT_IN_ROUTE => (
                tokens.only_dn(),
                "an ECMS message names no technical sender; choose its token with --as DN",
            ),
            _ => (
                dispatcher,
                "it names no Sender that can be read; choose its token with --as HOLDER",
            ),
        };
        match self.caller.as_deref().or(caller) {
            Some(caller) if self.client.has_credential() => Ok(self.client.calling_as(caller)),
            Some(caller) => self.client.acting_as(caller).map_err(|error| error.to_string()),
            // An envelope's signature is its credential.
            None if route == ecms::OUTSIDE_ROUTE || self.client.has_credential() || tokens.is_empty() => {
                Ok(self.client.clone())
            }
            None => Err(if_unknown.into()),
        }
    }
}

async fn judged(file: &Path, posted: &Posted, client: &Client) -> Sent {
    let mut sent = Sent {
        file: file.display().to_string(),
        outcome: SendOutcome::Accepted,
        rule: None,
        id: posted.id,
        detail: None,
        warnings: Vec::new(),
        replay: posted.is_repeat,
        in_outage: false,
    };
    match (posted.status, &posted.rule) {
        (200..300, _) => sent.warnings = posted.warnings(),
        (429 | 500.., _) | (_, None) => {
            sent.outcome = SendOutcome::Failed;
            sent.detail = Some(posted.explanation());
            return sent;
        }
        (_, Some(_)) => {}
    }
    if let Some((rule, detail)) = refusal_in(posted, client).await {
        sent.outcome = SendOutcome::Refused;
        sent.rule = Some(rule);
        sent.detail = Some(detail);
    }
    sent
}

/// The rule that refused the message, and the refusal's own words.
pub(super) async fn refusal_in(posted: &Posted, client: &Client) -> Option<(String, String)> {
    if let Some(rule) = &posted.rule {
        return Some((rule.clone(), posted.explanation()));
    }
    // The hub acknowledges a head.002 file even if it refuses some of the messages in it.
    let parts = refused_parts(&posted.body);
    let first = parts.first()?;
    Some((first.rule.clone(), explain(&parts, client).await))
}

/// A refused message of a head.002 file.
struct RefusedPart {
    id: Option<MessageId>,
    reference: String,
    rule: String,
}

fn refused_parts(ack: &str) -> Vec<RefusedPart> {
    let Ok(tree) = Tree::parse(ack, Limits::OF_OWN_FILES) else {
        return Vec::new();
    };
    let part = |result: Element<'_>| {
        let text = |name| result.attribute(name).unwrap_or_default().to_owned();
        RefusedPart {
            id: text("Id").parse().ok(),
            reference: text("Reference"),
            rule: text("Rule"),
        }
    };
    let results = tree
        .roots()
        .flat_map(Element::children)
        .filter(|child| child.is(ecms::DEP, "Result"));
    results
        .filter(|result| result.attribute("Outcome") == Some("refused"))
        .map(part)
        .collect()
}

/// Describes the refusals. An `Ack` gives only each rule, so the detail is read from the journal if the caller may.
async fn explain(parts: &[RefusedPart], client: &Client) -> String {
    let mut clauses = Vec::new();
    for RefusedPart { id, reference, rule } in parts.iter().take(MOST_EXPLAINED_PARTS) {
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
    if parts.len() > MOST_EXPLAINED_PARTS {
        clauses.push(format!("and {} more", parts.len() - MOST_EXPLAINED_PARTS));
    }
    clauses.join("; ")
}
