//! What the messages of a head.002 file have to do with each other.

use std::collections::HashMap;

use super::BUILT_IN_ROUTE;
use super::business::{listed_prefixes, malformed, payloads_of};
use super::instruction::Instruction;
use crate::model::{Entry, IdempotencyRecord, MessageId, Raw, Refusal, cut};
use crate::xml::Element;

/// An admi.007 for a message without a reference cannot say which message it means, and the file's `Ack` can.
/// Without this bound, 70 KB of empty payloads would make the hub sign, store and send 40 MB.
const MOST_RECEIPTS_WITHOUT_REFERENCE: usize = 100;

/// The `Pyld` elements of a posted file. Only the hub asks for the right count, so `sign` takes a file with any.
pub fn counted_payloads_of(file: Element<'_>) -> Result<Vec<Element<'_>>, Refusal> {
    let payloads = payloads_of(file)?;
    for description in children_named(file, "PyldDesc") {
        check_count(description, payloads.len())?;
    }
    Ok(payloads)
}

/// Holds the total that a `PyldDesc` states, and the sum of its manifest, against the number of `Pyld` elements.
fn check_count(description: Element<'_>, found: usize) -> Result<(), Refusal> {
    let compare = |at: Element<'_>, what: &str, stated: usize| {
        if stated == found {
            return Ok(());
        }
        let cause =
            format!("{what} is {stated}, but the file has {found} Pyld; send the whole file with its true count");
        Err(malformed(at, cause))
    };
    for specifics in children_named(description, "ApplSpcfcs") {
        for total in children_named(specifics, "TtlNbOfDocs") {
            compare(total, "TtlNbOfDocs", count_in(total)?)?;
        }
    }
    let mut listed = None::<usize>;
    for item in children_named(description, "MnfstData") {
        // A manifest may list the headers as a type of their own, but each shares its `Pyld` with a document.
        if children_named(item, "DocTp").any(|kind| kind.text().trim().starts_with("head.")) {
            continue;
        }
        for count in children_named(item, "NbOfDocs") {
            listed = Some(listed.unwrap_or(0).saturating_add(count_in(count)?));
        }
    }
    match listed {
        Some(sum) => compare(description, "the sum of NbOfDocs", sum),
        None => Ok(()),
    }
}

/// The schema's type is a decimal without a fraction, which may be written `+2` or `2.0`.
fn count_in(element: Element<'_>) -> Result<usize, Refusal> {
    let text = element.text();
    let (whole, fraction) = text.trim().split_once('.').unwrap_or((text.trim(), ""));
    match whole.parse() {
        Ok(count) if fraction.bytes().all(|digit| digit == b'0') => Ok(count),
        _ => {
            let cause = format!(
                "{} is {:?}; it must be a number of documents",
                element.name(),
                cut(&text, 20)
            );
            Err(malformed(element, cause))
        }
    }
}

fn children_named<'t>(parent: Element<'t>, name: &'static str) -> impl Iterator<Item = Element<'t>> {
    parent.children().filter(move |child| child.name() == name)
}

/// The entry for one message of a file, with only its own bytes, so that no party sees another's.
pub fn part_of(file: &Entry, payload: Element<'_>) -> Entry {
    let mut entry = Entry {
        raw: Raw::of(payload.verbatim(&listed_prefixes(payload))),
        ..file.clone()
    };
    entry.item.id = MessageId::generate();
    // A message that came in an envelope keeps no route, because it could not be posted there again on its own.
    entry.route = entry.route.filter(|route| route == BUILT_IN_ROUTE);
    entry
}

/// Tells each message what it must know of those before it, so that it can then be settled on its own.
pub fn as_one_file(mut instructions: Vec<Instruction>) -> Vec<Instruction> {
    let mut first_with_key = HashMap::<String, IdempotencyRecord>::new();
    let mut without_reference = 0;
    for instruction in &mut instructions {
        if let Some(key) = instruction.duplicate_key() {
            instruction.earlier_in_file = first_with_key.get(key).cloned();
        }
        if let Some(record) = instruction.record_if_accepted() {
            first_with_key.entry(record.key.clone()).or_insert(record);
        }
        if !instruction.has_reference() {
            without_reference += 1;
            instruction.gets_receipt = without_reference <= MOST_RECEIPTS_WITHOUT_REFERENCE;
        }
    }
    instructions
}
