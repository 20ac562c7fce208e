//! The hub's answer to a posted message, and what it says in words.

use crate::model::{MessageId, cut};
use crate::xml::{Element, Limits, Tree};

pub struct Posted {
    pub status: u16,
    pub id: Option<MessageId>,
    pub rule: Option<String>,
    pub body: String,
}

impl Posted {
    /// What a receipt, a `Nack`, an admi.007 or a problem document says.
    pub fn words(&self) -> String {
        let said = |element: Element<'_>| match element.name() {
            "Header" => element.attribute("StatusMessage").map(str::to_owned),
            "Nack" => Some(format!(
                "{}: {}",
                element.attribute("Rule")?,
                element.attribute("Detail")?
            )),
            "Desc" => Some(element.text().into_owned()),
            _ => None,
        };
        let in_xml = || {
            Tree::parse(&self.body, Limits::OF_OWN_FILES)
                .ok()?
                .root()
                .ok()?
                .subtree()
                .find_map(said)
        };
        in_xml().unwrap_or_else(|| format!("HTTP {}: {}", self.status, problem_in(&self.body)))
    }
}

/// The cause that a problem document gives.
pub fn problem_in(body: &str) -> String {
    let problem: serde_json::Value = serde_json::from_str(body).unwrap_or_default();
    cut(problem["detail"].as_str().unwrap_or("no cause was given"), 300).into_owned()
}
