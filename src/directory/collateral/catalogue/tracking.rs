//! The catalogue's `[[instruction]]` and `[[link]]` tables: how an instruction is followed through the messages that
//! refer to it.

use std::collections::{HashMap, HashSet};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{check_type, entries, is_wrong, path, unique_text};
use crate::config::document::{Table, Value, suggestion};
use crate::directory::collateral::path::Path;
use crate::model::{cut, words};

const AS_BEFORE: &str = "as-before";

words! {
    /// Where an instruction stands.
    InstructionStatus {
        Submitted = "submitted",
        Delivered = "delivered",
        Undeliverable = "undeliverable",
        Accepted = "accepted",
        Pending = "pending",
        Failing = "failing",
        PartlySettled = "partly-settled",
        CancellationRequested = "cancellation-requested",
        Settled = "settled",
        Rejected = "rejected",
        Cancelled = "cancelled"
    }
}

impl InstructionStatus {
    /// The statuses that follow from the state of the instruction's delivery.
    pub const OF_DELIVERY: [Self; 3] = [Self::Submitted, Self::Delivered, Self::Undeliverable];

    /// The statuses that a message can give.
    pub const OF_MESSAGES: [Self; 8] = [
        Self::Accepted,
        Self::Pending,
        Self::Failing,
        Self::PartlySettled,
        Self::CancellationRequested,
        Self::Settled,
        Self::Rejected,
        Self::Cancelled,
    ];

    pub fn is_final(self) -> bool {
        matches!(self, Self::Settled | Self::Rejected | Self::Cancelled)
    }
}

words! {
    /// Whether a party sends a message, or the application sends it to the party.
    LinkDirection { FromParty = "from-party", ToParty = "to-party" }
}

/// What a message does to the status of the instruction that it refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StatusChange {
    To(InstructionStatus),
    /// The request for a cancellation has failed.
    AsBefore,
}

#[derive(Debug, Default)]
pub struct Tracking {
    instructions: HashMap<String, InstructionPaths>,
    links: Vec<Link>,
}

/// Where a type of instruction has its id and its fields. Each has any number of paths, to be tried in their order.
#[derive(Debug)]
pub struct InstructionPaths {
    pub id: Vec<Path>,
    pub isin: Vec<Path>,
    pub account: Vec<Path>,
    pub amount: Vec<Path>,
}

/// A type of message that refers to a type of instruction.
#[derive(Debug)]
pub struct Link {
    message_type: String,
    direction: LinkDirection,
    pub instruction_type: String,
    pub refers_by: Vec<Path>,
    /// The first that matches decides.
    pub rules: Vec<StatusRule>,
    /// These two start at the element that the deciding rule has matched.
    pub reason_code: Vec<Path>,
    pub reason_text: Vec<Path>,
}

#[derive(Debug)]
pub struct StatusRule {
    /// Without a path, the rule matches the document's first element.
    pub at: Option<Path>,
    /// The text that the element must have.
    pub equals: Option<String>,
    /// Whether the element must hold a number above zero.
    pub above_zero: bool,
    /// None if the message only adds to the history.
    pub change: Option<StatusChange>,
}

impl Tracking {
    /// Gives None if the catalogue has neither kind of table.
    pub(super) fn read(top: &mut Table) -> Option<Self> {
        let is_given = top.has("instruction") || top.has("link");
        let mut seen = HashSet::new();
        let instructions = entries(top, "instruction", |table| InstructionPaths::read(table, &mut seen));
        let instructions = instructions.into_iter().collect();
        let links = entries(top, "link", |table| Link::read(table, &instructions));
        is_given.then_some(Self { instructions, links })
    }

    pub fn paths_of(&self, instruction_type: &str) -> Option<&InstructionPaths> {
        self.instructions.get(instruction_type)
    }

    /// A type of message has one link for each type of instruction that it can refer to.
    pub fn links_of(&self, message_type: &str, direction: LinkDirection) -> Vec<&Link> {
        let is_of_type = |link: &&Link| link.message_type == message_type && link.direction == direction;
        self.links.iter().filter(is_of_type).collect()
    }
}

impl InstructionPaths {
    fn read(table: &mut Table, seen: &mut HashSet<String>) -> Option<(String, Self)> {
        table.require(&["type"]);
        let name = table.get("type", |value| {
            unique_text(value, seen)?;
            type_name(value)
        });
        let paths = Self {
            id: paths_at(table, "id"),
            isin: paths_at(table, "isin"),
            account: paths_at(table, "account"),
            amount: paths_at(table, "amount"),
        };
        Some((name?, paths))
    }
}

impl Link {
    fn read(table: &mut Table, instructions: &HashMap<String, InstructionPaths>) -> Option<Self> {
        table.require(&["type", "direction", "instruction", "refers_by"]);
        let direction = table.get("direction", |value| value.text()?.parse().map_err(is_wrong));
        let message_type = table.get("type", |value| {
            let name = type_name(value)?;
            if direction == Some(LinkDirection::FromParty) && instructions.contains_key(&name) {
                return Err(format!(
                    "is {name}, which is an [[instruction]] too; a party's message is one or the other"
                ));
            }
            Ok(name)
        });
        let instruction_type = table.get("instruction", |value| {
            let name = type_name(value)?;
            match instructions.get(&name) {
                Some(paths) if !paths.id.is_empty() => Ok(name),
                _ => Err(format!("is {name}, which has no [[instruction]] with an `id`")),
            }
        });
        let refers_by = paths_at(table, "refers_by");
        let rules = entries(table, "status", |table| Some(StatusRule::read(table)));
        let reason_code = paths_at(table, "reason_code");
        let reason_text = paths_at(table, "reason_text");
        Some(Self {
            message_type: message_type?,
            direction: direction?,
            instruction_type: instruction_type?,
            refers_by,
            rules,
            reason_code,
            reason_text,
        })
    }
}

impl StatusRule {
    fn read(table: &mut Table) -> Self {
        if table.has("equals") || table.has("above_zero") {
            table.require(&["at"]);
        }
        Self {
            at: table.get("at", path),
            equals: table.get("equals", Value::text),
            above_zero: table.get("above_zero", Value::flag).unwrap_or(false),
            change: table.get("is", |value| value.text()?.parse()),
        }
    }
}

impl FromStr for StatusChange {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        if word == AS_BEFORE {
            return Ok(Self::AsBefore);
        }
        let statuses = InstructionStatus::OF_MESSAGES;
        if let Some(status) = statuses.into_iter().find(|status| status.as_str() == word) {
            return Ok(Self::To(status));
        }
        let known = statuses.map(InstructionStatus::as_str).into_iter().chain([AS_BEFORE]);
        Err(format!(
            "is {:?}, which is no status that a message can give{}",
            cut(word, 60),
            suggestion(word, known)
        ))
    }
}

fn type_name(value: &Value) -> Result<String, String> {
    let name = value.text()?;
    check_type(&name).map_err(is_wrong)?;
    Ok(name)
}

/// Reads a key that holds one path or a list of them.
fn paths_at(table: &mut Table, key: &'static str) -> Vec<Path> {
    let read = |value: &Value| match value.text() {
        Ok(text) => Ok(vec![text.parse()?]),
        Err(_) => value.each(path).map_err(|_| value.must_be("a path or a list of paths")),
    };
    table.get(key, read).unwrap_or_default()
}
