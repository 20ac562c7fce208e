//! What the messages of a head.002 file have to do with each other.

use std::collections::HashMap;

use super::BUILT_IN_ROUTE;
use super::business::listed_prefixes;
use super::instruction::Instruction;
use crate::model::{Entry, IdempotencyRecord, MessageId, Raw};
use crate::xml::Element;

/// An admi.007 for a message without a reference cannot say which message it means, and the file's `Ack` can.
/// Without this bound, 70 KB of empty payloads would make the hub sign, store and send 40 MB.
const MOST_RECEIPTS_WITHOUT_REFERENCE: usize = 100;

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
