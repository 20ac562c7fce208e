//! The hub's answer to a posted message, and what it says in words.

use crate::family::ecms::DEP;
use crate::model::{MessageId, cut};
use crate::xml::{Element, Limits, Tree};

pub struct Posted {
    pub status: u16,
    pub id: Option<MessageId>,
    pub rule: Option<String>,
    /// Whether the hub had accepted the message before.
    pub is_repeat: bool,
    pub body: String,
}

impl Posted {
    /// The warnings of a receipt, whose `StatusMessage` is `warning: a; warning: b`, or those of an `Ack`.
    pub fn warnings(&self) -> Vec<String> {
        if let Some(warnings) = warnings_in_ack(&self.body) {
            return warnings;
        }
        let message = explanation_in_xml(&self.body).unwrap_or_default();
        match message.strip_prefix("warning: ") {
            Some(warnings) => warnings.split("; warning: ").map(str::to_owned).collect(),
            None => Vec::new(),
        }
    }

    /// What a receipt, a `Nack`, an admi.007 or a problem document says.
    pub fn explanation(&self) -> String {
        match explanation_in_xml(&self.body) {
            Some(explanation) => explanation,
            None => format!("HTTP {}: {}", self.status, problem_in(&self.body)),
        }
    }
}

fn warnings_in_ack(body: &str) -> Option<Vec<String>> {
    let tree = Tree::parse(body, Limits::OF_OWN_FILES).ok()?;
    let ack = tree.root().ok().filter(|root| root.is(DEP, "Ack"))?;
    let warnings = ack.children().filter(|child| child.is(DEP, "Warning"));
    Some(warnings.map(|warning| warning.text().into_owned()).collect())
}

fn explanation_in_xml(body: &str) -> Option<String> {
    let tree = Tree::parse(body, Limits::OF_OWN_FILES).ok()?;
    let root = tree.root().ok()?;
    root.subtree().find_map(explanation_in_element)
}

fn explanation_in_element(element: Element<'_>) -> Option<String> {
    match element.name() {
        "Header" => element.attribute("StatusMessage").map(str::to_owned),
        "Nack" => {
            let rule = element.attribute("Rule")?;
            let detail = element.attribute("Detail")?;
            Some(format!("{rule}: {detail}"))
        }
        "Desc" | "faultstring" | "Text" => Some(element.text().into_owned()),
        _ => None,
    }
}

/// The cause that a problem document gives.
pub fn problem_in(body: &str) -> String {
    let problem: serde_json::Value = serde_json::from_str(body).unwrap_or_default();
    cut(problem["detail"].as_str().unwrap_or("no cause was given"), 300).into_owned()
}
