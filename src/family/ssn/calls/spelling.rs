//! Finds the names in a `PortPlus` notification by which its sender meant a field, and which the hub would not read.
//!
//! Unknown names are allowed, so without this a slip of one letter would silently lose a time.

use super::fields::{Block, CARGO, Field, SHIP_CALL_ID};
use crate::family::ssn::rule::SsnRule;
use crate::model::{Refusal, cut};
use crate::xml::Element;

/// A message may repeat a slip any number of times.
const MOST_WARNINGS: usize = 5;

/// The attributes that the hub reads in a block.
fn attributes_of(block: Block) -> impl Iterator<Item = &'static str> {
    let id = (block == Block::Voyage).then_some(SHIP_CALL_ID);
    block.fields().map(Field::attribute).chain(id)
}

fn all_attributes() -> impl Iterator<Item = &'static str> {
    Block::ALL.into_iter().flat_map(attributes_of)
}

pub fn is_read_in(block: Block, attribute: &str) -> bool {
    attributes_of(block).any(|known| known == attribute)
}

pub fn check(notification: Element<'_>, warnings: &mut Vec<String>) -> Result<(), Refusal> {
    check_attributes(notification, None, warnings)?;
    for element in notification.children() {
        let Some(block) = Block::named(element.name()) else {
            check_unknown_element(element, Block::ALL.map(Block::element), warnings)?;
            continue;
        };
        let has_own_fields = !block.is_hazmat();
        check_attributes(element, has_own_fields.then_some(block), warnings)?;
        for child in element.children() {
            match block.is_hazmat() {
                true if child.name() == CARGO => check_attributes(child, Some(block), warnings)?,
                true => check_unknown_element(child, [CARGO], warnings)?,
                false => check_unknown_element(child, [], warnings)?,
            }
        }
    }
    Ok(())
}

/// `read_as` is the block whose fields the hub reads from this element, if it reads any.
fn check_attributes(element: Element<'_>, read_as: Option<Block>, warnings: &mut Vec<String>) -> Result<(), Refusal> {
    let own = || read_as.into_iter().flat_map(attributes_of);
    for attribute in element.attributes() {
        let name = attribute.name;
        let is_own = own().any(|known| known == name);
        if is_own && attribute.namespace.is_empty() {
            continue;
        }
        let is_known = all_attributes().any(|known| known == name);
        // `ATDPortOfCall` is a known name, but in the arrival's block it is a slip for `ATAPortOfCall`.
        let meant = match (is_own, is_known) {
            (true, _) => None,
            (false, true) => nearly(name, own()),
            (false, false) => nearly(name, own().chain(all_attributes())),
        };
        if let Some(meant) = meant {
            let place = format!("{}/@{name}", element.name());
            return Err(misspelt(element.line_of(name), &place, meant));
        }
        if is_known {
            warn_of_place(name, &format!("{}/@{name}", element.name()), warnings);
        }
    }
    Ok(())
}

fn check_unknown_element(
    element: Element<'_>,
    expected: impl IntoIterator<Item = &'static str>,
    warnings: &mut Vec<String>,
) -> Result<(), Refusal> {
    let name = element.name();
    if let Some(meant) = nearly(name, expected) {
        return Err(misspelt(element.line(), name, meant));
    }
    if name == CARGO || Block::named(name).is_some() || all_attributes().any(|known| known == name) {
        let parent = element.parent().map_or("", Element::name);
        warn_of_place(name, &format!("{parent}/{name}"), warnings);
    }
    Ok(())
}

/// The known name from which this one differs only by case or by one letter.
fn nearly(name: &str, known: impl IntoIterator<Item = &'static str>) -> Option<&'static str> {
    // The name may be of any length, and comparing costs its length times the other's.
    let name = cut(name, 60).to_lowercase();
    let distance = |known: &str| strsim::osa_distance(&name, &known.to_lowercase());
    let of_like_length = |known: &&str| known.len().abs_diff(name.chars().count()) <= 1;
    let nearest = known
        .into_iter()
        .filter(of_like_length)
        .min_by_key(|known| distance(known))?;
    (distance(nearest) <= 1).then_some(nearest)
}

fn misspelt(line: usize, place: &str, meant: &str) -> Refusal {
    let detail = format!("line {line}, {place}: the hub would not read this name; write {meant}");
    Refusal::new(SsnRule::Schema, detail).at_line(line)
}

fn warn_of_place(name: &str, place: &str, warnings: &mut Vec<String>) {
    let right_place = match Block::ALL.into_iter().find(|block| is_read_in(*block, name)) {
        Some(block) if block.is_hazmat() => format!("{CARGO}/@{name}"),
        Some(block) => format!("{}/@{name}", block.element()),
        None if name == CARGO => "a child of a hazmat block".to_owned(),
        None => format!("Notification/{name}"),
    };
    let warning = format!("{place} is not read; the hub reads {right_place}");
    if warnings.len() < MOST_WARNINGS && !warnings.contains(&warning) {
        warnings.push(warning);
    }
}
