//! Finds the names in a `PortPlus` notification by which its sender meant a field, and which the hub would not read.
//!
//! Unknown names are allowed, so without this a slip of one letter would silently lose a time.

use super::fields::{Block, CARGO, Field, SHIP_CALL_ID};
use crate::family::ssn::fault::at_element;
use crate::model::{Fault, MOST_COUNTED_FAULTS, cut};
use crate::xml::Element;

/// A message may repeat a slip any number of times.
const MOST_WARNINGS: usize = 5;
/// A name may be of any length, so only this much of it is compared or quoted.
const LONGEST_NAME: usize = 60;

/// The attributes that the hub reads in a block.
fn attributes_of(block: Block) -> impl Iterator<Item = &'static str> {
    let id = (block == Block::Voyage).then_some(SHIP_CALL_ID);
    block.fields().map(Field::attribute).chain(id)
}

fn all_attributes() -> impl Iterator<Item = &'static str> {
    Block::ALL.into_iter().flat_map(attributes_of)
}

fn all_elements() -> impl Iterator<Item = &'static str> {
    Block::ALL.into_iter().map(Block::element).chain([CARGO])
}

pub fn is_read_in(block: Block, attribute: &str) -> bool {
    attributes_of(block).any(|known| known == attribute)
}

/// Looks at every name below `Notification`, since a field is as lost inside an unknown element as beside one.
pub fn check(notification: Element<'_>, warnings: &mut Vec<String>) -> Vec<Fault> {
    let mut faults = Vec::new();
    for element in notification.subtree() {
        if faults.len() >= MOST_COUNTED_FAULTS {
            break;
        }
        let read_as = match role_of(element, notification) {
            Role::Fields(block) => Some(block),
            Role::Container => None,
            Role::Unread => {
                faults.extend(check_unread_element(element, warnings));
                None
            }
        };
        check_attributes(element, read_as, warnings, &mut faults);
    }
    faults
}

/// The block whose fields the hub reads from this element, if it reads any.
pub fn block_read_from(element: Element<'_>, notification: Element<'_>) -> Option<Block> {
    match role_of(element, notification) {
        Role::Fields(block) => Some(block),
        Role::Container | Role::Unread => None,
    }
}

/// What the hub does with an element.
enum Role {
    /// It reads this block's fields from the attributes.
    Fields(Block),
    /// It looks for known children.
    Container,
    Unread,
}

fn role_of(element: Element<'_>, notification: Element<'_>) -> Role {
    let as_block =
        |element: Element<'_>| Block::named(element.name()).filter(|_| element.parent() == Some(notification));
    if element == notification {
        return Role::Container;
    }
    match (as_block(element), element.parent().and_then(as_block)) {
        (Some(block), _) if block.is_hazmat() => Role::Container,
        (Some(block), _) => Role::Fields(block),
        (None, Some(parent)) if parent.is_hazmat() && element.name() == CARGO => Role::Fields(parent),
        (None, _) => Role::Unread,
    }
}

/// `read_as` is the block whose fields the hub reads from this element, if it reads any.
fn check_attributes(element: Element<'_>, read_as: Option<Block>, warnings: &mut Vec<String>, faults: &mut Vec<Fault>) {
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
        let place = || format!("{}/@{name}", cut(element.name(), LONGEST_NAME));
        if let Some(meant) = meant {
            faults.push(element.at_attribute(name, misspelt(element, meant)));
        } else if is_known {
            warn_of_place(name, &place(), warnings);
        }
        if faults.len() >= MOST_COUNTED_FAULTS {
            return;
        }
    }
}

fn check_unread_element(element: Element<'_>, warnings: &mut Vec<String>) -> Option<Fault> {
    let name = element.name();
    if all_elements().chain(all_attributes()).any(|known| known == name) {
        let parent = element.parent().map_or("", Element::name);
        warn_of_place(name, &format!("{}/{name}", cut(parent, LONGEST_NAME)), warnings);
        return None;
    }
    nearly(name, all_elements()).map(|meant| misspelt(element, meant))
}

/// The known name from which this one differs only by case or by one letter.
fn nearly(name: &str, known: impl IntoIterator<Item = &'static str>) -> Option<&'static str> {
    let name = cut(name, LONGEST_NAME).to_lowercase();
    let distance = |known: &str| strsim::osa_distance(&name, &known.to_lowercase());
    let of_like_length = |known: &&str| known.len().abs_diff(name.chars().count()) <= 1;
    let nearest = known
        .into_iter()
        .filter(of_like_length)
        .min_by_key(|known| distance(known))?;
    (distance(nearest) <= 1).then_some(nearest)
}

fn misspelt(element: Element<'_>, meant: &str) -> Fault {
    at_element(element, format!("the hub would not read this name; write {meant}"))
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
