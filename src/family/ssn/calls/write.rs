//! Writes calls as XML: merged, for an answer, and as the body of a notification, for a form or the demo.

use std::collections::BTreeMap;

use super::call::{Call, LoadedExtras};
use super::fields::{Block, CARGO, Field, SHIP_CALL_ID, Value};
use super::statement::Extras;
use crate::xml::Writer;

/// The element `QueryResults`, with the given blocks of each call.
pub fn query_results(calls: &[(Call, Vec<Block>)], extras: &LoadedExtras, is_truncated: bool) -> String {
    let mut out = Writer::default();
    out.open("QueryResults")
        .optional("Truncated", is_truncated.then_some("true"));
    for (call, blocks) in calls {
        out.open("ShipCall")
            .attribute("Id", &call.id.to_string())
            .attribute("State", call.state().as_str())
            .attribute("ReportedBy", call.reported_by());
        for &block in blocks {
            out.markup(&merged_block(call, block, extras));
        }
        out.close();
    }
    out.finish()
}

/// One block of a call as an element. It needs SafeSeaNet's namespace as the default around it.
pub fn merged_block(call: &Call, block: Block, extras: &LoadedExtras) -> String {
    let values = block.fields().filter_map(|field| Some((field, call.value(field)?)));
    write_block(block, &call.key.ship_call_id, values, extras.of(call, block))
}

/// What follows `OriginatorDetails` in a `PortPlus` notification that states these values.
pub fn notification_body(ship_call_id: &str, is_new: bool, values: &BTreeMap<Field, Value>) -> String {
    let status = Writer::default()
        .open("NotificationStatus")
        .attribute("UpdateStatus", if is_new { "N" } else { "U" })
        .finish();
    let mut out = Writer::default();
    out.markup(&status).open("Notification");
    for block in Block::ALL {
        let mut stated = block
            .fields()
            .filter_map(|field| Some((field, values.get(&field)?)))
            .peekable();
        if stated.peek().is_some() || matches!(block, Block::Vessel | Block::Voyage) {
            out.markup(&write_block(block, ship_call_id, stated, None));
        }
    }
    out.finish()
}

fn write_block<'v>(
    block: Block,
    ship_call_id: &str,
    values: impl Iterator<Item = (Field, &'v Value)>,
    extras: Option<&Extras>,
) -> String {
    let none = Extras::default();
    let extras = extras.unwrap_or(&none);
    let mut out = Writer::default();
    out.open(block.element());
    if block == Block::Voyage {
        out.attribute(SHIP_CALL_ID, ship_call_id);
    }
    if block.is_hazmat() {
        write_attributes(&mut out, extras);
        out.open(CARGO);
        write_content(&mut out, values, extras.cargo.as_deref().unwrap_or(&none));
        out.close().markup(&extras.children);
    } else {
        write_content(&mut out, values, extras);
    }
    out.finish()
}

fn write_content<'v>(out: &mut Writer, values: impl Iterator<Item = (Field, &'v Value)>, extras: &Extras) {
    for (field, value) in values {
        out.attribute(field.attribute(), &field.format(value));
    }
    write_attributes(out, extras);
    out.markup(&extras.children);
}

fn write_attributes(out: &mut Writer, extras: &Extras) {
    for (index, extra) in extras.attributes.iter().enumerate() {
        match extra.namespace.as_str() {
            "" => out.attribute(&extra.name, &extra.value),
            crate::xml::XML_NAMESPACE => out.attribute(&format!("xml:{}", extra.name), &extra.value),
            namespace => out
                .attribute(&format!("xmlns:n{index}"), namespace)
                .attribute(&format!("n{index}:{}", extra.name), &extra.value),
        };
    }
}
