//! The receipts with which a recipient can refuse a delivery: a `Nack`, or an admi.007 that rejects.

use super::business::{ISO, parts_in};
use super::dep;
use crate::family::{Objection, Reply};
use crate::model::CommonRule;
use crate::xml::Element;

/// A `Nack` with one of these rules does not blame the message.
const PASSING_RULES: [CommonRule; 6] = [
    CommonRule::Credential,
    CommonRule::BodyTimeout,
    CommonRule::RateLimit,
    CommonRule::Busy,
    CommonRule::OnHold,
    CommonRule::StoreUnavailable,
];

pub fn receipt_in(content: &[Element<'_>]) -> Option<Reply> {
    if let Some(nack) = content.iter().find(|element| element.is(dep::NAMESPACE, "Nack")) {
        return Some(of_nack(*nack));
    }
    let (_headers, documents) = parts_in(content);
    documents.into_iter().find_map(of_rejection)
}

fn of_nack(nack: Element<'_>) -> Reply {
    let rule = nack.attribute("Rule");
    let may_pass = PASSING_RULES.iter().any(|passing| Some(passing.name()) == rule);
    let words: Vec<&str> = rule.into_iter().chain(nack.attribute("Detail")).collect();
    Reply {
        objection: Some(Objection {
            cause: "a Nack".to_owned(),
            lasting: !may_pass,
        }),
        words: Some(words.join(": ")),
    }
}

fn of_rejection(document: Element<'_>) -> Option<Reply> {
    if !document.namespace().strip_prefix(ISO)?.starts_with("admi.007.") {
        return None;
    }
    let rejects = |element: &Element<'_>| element.name() == "StsCd" && element.text().trim() == "RJCT";
    let handling = document.subtree().find(rejects)?.parent()?;
    let description = handling.child("Desc");
    Some(Reply {
        objection: Some(Objection {
            cause: "an admi.007 with RJCT".to_owned(),
            lasting: true,
        }),
        words: description.map(|description| description.text().into_owned()),
    })
}
