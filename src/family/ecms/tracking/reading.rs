//! Takes from a document what the catalogue points at.

use super::progress::Event;
use super::record::{Particulars, newest_key, own_key};
use crate::directory::{InstructionPaths, Link, LinkDirection, Party, Path, StatusRule, Tracking};
use crate::family::ecms::business::{Business, type_of};
use crate::family::ecms::scope::follow;
use crate::model::{MessageId, RecordKey, cut};
use crate::xml::Element;

/// ISO 20022 allows 35 characters, but a document need not have been validated. A longer value counts as absent.
const LONGEST_VALUE: usize = 140;
const LONGEST_REASON: usize = 1000;

/// What a message means for its party's instructions.
pub enum Reading {
    Opens(Particulars),
    /// It belongs to the first of these that exists. With none, the message concerns no instruction.
    Refers(Vec<Reference>),
}

pub struct Reference {
    pub(super) instruction_type: String,
    pub(super) tx_id: String,
    pub(super) key: RecordKey,
    /// The tracker adds the number, and what the journal says of the message.
    pub(super) event: Event,
}

impl Reading {
    /// A party's message opens an instruction, unless its type is one that refers to others.
    /// A copy for information does neither.
    pub fn of_partys_message(tracking: &Tracking, party: &Party, message: Business<'_>) -> Self {
        if message.is_copy() {
            return Self::Refers(Vec::new());
        }
        let message_type = type_of(message.name);
        let top = top_of(message.document);
        let links = tracking.links_of(message_type, LinkDirection::FromParty);
        if links.is_empty() {
            return Self::Opens(particulars(party, message_type, tracking.paths_of(message_type), top));
        }
        Self::referring(&links, party, top)
    }

    pub fn of_answer(tracking: &Tracking, party: &Party, name: &str, document: Element<'_>) -> Self {
        let links = tracking.links_of(type_of(name), LinkDirection::ToParty);
        Self::referring(&links, party, top_of(document))
    }

    fn referring(links: &[&Link], party: &Party, top: Element<'_>) -> Self {
        let reference = |link: &&Link| {
            let tx_id = first_value(top, &link.refers_by)?;
            Some(Reference {
                key: newest_key(party.name(), &link.instruction_type, &tx_id),
                instruction_type: link.instruction_type.clone(),
                tx_id,
                event: event(link, top),
            })
        };
        Self::Refers(links.iter().filter_map(reference).collect())
    }

    /// The records that the tracker will ask for.
    pub fn record_keys(&self, message: MessageId) -> Vec<RecordKey> {
        match self {
            Self::Opens(particulars) => vec![particulars.newest_key().unwrap_or_else(|| own_key(message))],
            Self::Refers(references) => references.iter().map(|reference| reference.key.clone()).collect(),
        }
    }
}

/// The element below which the catalogue's paths start.
fn top_of(document: Element<'_>) -> Element<'_> {
    document.children().next().unwrap_or(document)
}

fn particulars(party: &Party, message_type: &str, paths: Option<&InstructionPaths>, top: Element<'_>) -> Particulars {
    let amount = paths.and_then(|paths| first_with_value(top, &paths.amount));
    let currency = amount.and_then(|amount| amount.attribute("Ccy"));
    Particulars {
        party: party.name().to_owned(),
        message_type: message_type.to_owned(),
        tx_id: paths.and_then(|paths| first_value(top, &paths.id)),
        isin: paths.and_then(|paths| first_value(top, &paths.isin)),
        account: paths.and_then(|paths| first_value(top, &paths.account)),
        amount: amount.and_then(value_of),
        currency: currency.map(|code| cut(code, 3).into_owned()),
    }
}

fn event(link: &Link, top: Element<'_>) -> Event {
    let deciding = link.rules.iter().find_map(|rule| Some((rule, matched_by(rule, top)?)));
    let Some((rule, element)) = deciding else {
        return Event::default();
    };
    let code = match &rule.equals {
        Some(text) => Some(text.as_str()),
        // An element with a value, such as a quantity, names no status.
        None if element == top || element.has_own_text() => None,
        None => Some(element.name()),
    };
    Event {
        change: rule.change,
        code: code.map(|code| cut(code, LONGEST_VALUE).into_owned()),
        reason: reason(link, element),
        ..Event::default()
    }
}

fn matched_by<'t>(rule: &StatusRule, top: Element<'t>) -> Option<Element<'t>> {
    let Some(path) = &rule.at else { return Some(top) };
    elements_at(top, path).into_iter().find(|element| {
        let text = element.text();
        let text = text.trim();
        let is_above_zero = text.parse::<f64>().is_ok_and(|number| number > 0.0);
        rule.equals.as_deref().is_none_or(|wanted| wanted == text) && (is_above_zero || !rule.above_zero)
    })
}

/// The codes and texts in the document's order, like `SAFE: The account is closed; DSEC`.
fn reason(link: &Link, status: Element<'_>) -> Option<String> {
    let mut pieces = Vec::new();
    for (paths, is_code) in [(&link.reason_code, true), (&link.reason_text, false)] {
        let elements = paths.iter().flat_map(|path| elements_at(status, path));
        pieces.extend(elements.map(|element| (element, is_code)));
    }
    pieces.sort_by_key(|(element, _)| element.index());

    let mut reason = String::new();
    let mut follows_code = false;
    for (element, is_code) in pieces {
        let text = element.text();
        let text = text.trim();
        if text.is_empty() {
            continue;
        }
        if !reason.is_empty() {
            reason += if follows_code && !is_code { ": " } else { "; " };
        }
        reason += &cut(text, LONGEST_REASON);
        follows_code = is_code;
    }
    (!reason.is_empty()).then(|| cut(&reason, LONGEST_REASON).into_owned())
}

fn elements_at<'t>(from: Element<'t>, path: &Path) -> Vec<Element<'t>> {
    follow(from, &path.0, false).unwrap_or_default()
}

fn first_with_value<'t>(from: Element<'t>, paths: &[Path]) -> Option<Element<'t>> {
    let mut elements = paths.iter().flat_map(|path| elements_at(from, path));
    elements.find(|element| value_of(*element).is_some())
}

fn first_value(from: Element<'_>, paths: &[Path]) -> Option<String> {
    first_with_value(from, paths).and_then(value_of)
}

fn value_of(element: Element<'_>) -> Option<String> {
    let text = element.text();
    let value = text.trim();
    let fits = !value.is_empty() && value.chars().nth(LONGEST_VALUE).is_none();
    fits.then(|| value.to_owned())
}
