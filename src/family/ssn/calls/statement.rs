//! Reads what one `PortPlus` notification states about its call.
//!
//! An operator's schema may be laxer than the built-in one, so each value that the hub relies on is checked here.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::fields::{Block, CANCELLED_PORT, CARGO, Field, SHIP_CALL_ID, Value};
use super::spelling;
use crate::family::ssn::NAMESPACE;
use crate::family::ssn::claims::{Vessel, value};
use crate::family::ssn::fault::{fault, no_ship_number, of_value, wrong_value};
use crate::model::{CommonRule, Fault, MOST_COUNTED_FAULTS, Refusal, Time};
use crate::xml::{Attribute, Carry, Element, Slip, XSI};

/// Each extra is kept with the namespaces that it uses, so many small ones under a long namespace would grow a
/// hundredfold. They may take this many times the size of their block, and some spare bytes.
const MOST_GROWTH: usize = 4;
const SPARE_BYTES: usize = 16 * 1024;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Statement {
    pub ship_call_id: String,
    pub sent_at: Time,
    /// Its `PortOfCall` is [`CANCELLED_PORT`], so `values` has no port.
    pub cancels: bool,
    pub values: BTreeMap<Field, Value>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub extras: BTreeMap<Block, Extras>,
}

/// All that a block holds besides the fields which the hub reads. It is merged as one field.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extras {
    pub attributes: Vec<ExtraAttribute>,
    /// The child elements, as XML.
    pub children: String,
    /// In a hazmat block, the extras of the first [`CARGO`].
    pub cargo: Option<Box<Extras>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExtraAttribute {
    pub namespace: String,
    pub name: String,
    pub value: String,
}

impl Extras {
    pub fn bytes(&self) -> usize {
        let size = |extra: &ExtraAttribute| extra.namespace.len() + extra.name.len() + extra.value.len();
        let of_attributes: usize = self.attributes.iter().map(size).sum();
        let of_cargo = self.cargo.as_deref().map_or(0, Self::bytes);
        of_attributes + self.children.len() + of_cargo
    }
}

/// Finds each name that is nearly one which the hub reads, and warns of one that stands in the wrong place.
pub fn check_spelling(message: Element<'_>, warnings: &mut Vec<String>) -> Vec<Fault> {
    match notification_in(message) {
        Some(notification) => spelling::check(notification, warnings),
        None => Vec::new(),
    }
}

/// Every field whose value cannot be read, for a message that is refused anyway.
pub fn wrong_fields(message: Element<'_>) -> Vec<Fault> {
    let Some(notification) = notification_in(message) else {
        return Vec::new();
    };
    let wrong_field = |element: Element<'_>, field: Field| {
        let text = value(element, field.attribute())?;
        let form = field.parse(text).err()?;
        let slip = Slip::find(text, &[], &|text| field.parse(text).is_ok());
        Some(of_value(element, field.attribute(), form, slip))
    };
    let read = notification
        .subtree()
        .filter_map(|element| Some((element, spelling::block_read_from(element, notification)?)));
    let faults = read.flat_map(|(element, block)| block.fields().filter_map(move |field| wrong_field(element, field)));
    faults.take(MOST_COUNTED_FAULTS).collect()
}

fn notification_in(message: Element<'_>) -> Option<Element<'_>> {
    message.at_path("Body/Notification")
}

impl Statement {
    pub fn read(message: Element<'_>, sent_at: Time) -> Result<Self, Refusal> {
        let notification = notification_in(message).ok_or_else(|| fault(message, "its Body has no Notification"))?;
        let required = |block: Block| {
            let element = notification.child(block.element());
            element.ok_or_else(|| fault(notification, &format!("it has no {}", block.element())))
        };
        let vessel = required(Block::Vessel)?;
        let voyage = required(Block::Voyage)?;
        let ship_call_id = value(voyage, SHIP_CALL_ID).filter(|id| id.chars().count() <= 36);
        let ship_call_id = ship_call_id.ok_or_else(|| wrong_value(voyage, SHIP_CALL_ID, "1 to 36 characters"))?;

        let mut statement = Self {
            ship_call_id: ship_call_id.to_owned(),
            sent_at,
            cancels: false,
            values: BTreeMap::new(),
            extras: BTreeMap::new(),
        };
        let mut seen = BTreeSet::new();
        for element in notification.children() {
            let Some(block) = Block::named(element.name()) else {
                continue;
            };
            // No schema has validated it, so its values could make the hub's own answers invalid.
            if element.namespace() != notification.namespace() {
                return Err(fault(element, "it must be in the namespace of Notification"));
            }
            if !seen.insert(block) {
                return Err(fault(
                    element,
                    "it stands twice in Notification; put all of it into one",
                ));
            }
            statement.read_block(block, element)?;
        }

        if !statement.vessel().is_named() {
            return Err(no_ship_number(vessel));
        }
        let Some(port) = statement.text(Field::Port) else {
            return Err(wrong_value(
                voyage,
                Field::Port.attribute(),
                "a location code like ESBCN",
            ));
        };
        if port == CANCELLED_PORT {
            statement.cancels = true;
            statement.values.remove(&Field::Port);
        }
        Ok(statement)
    }

    fn read_block(&mut self, block: Block, element: Element<'_>) -> Result<(), Refusal> {
        let extras = if block.is_hazmat() {
            self.read_hazmat(block, element)?
        } else {
            self.read_fields(block, element)?;
            extras_of(element, Some(block), None)?
        };
        // "Nothing on board" also takes back the goods that an earlier message listed.
        let is_stated_empty = block
            .fields()
            .any(|field| self.values.get(&field) == Some(&Value::Flag(false)));
        if extras.bytes() > 0 || is_stated_empty {
            self.extras.insert(block, extras);
        }
        Ok(())
    }

    fn read_hazmat(&mut self, block: Block, element: Element<'_>) -> Result<Extras, Refusal> {
        for cargo in element.children().filter(|child| child.name() == CARGO) {
            self.read_fields(block, cargo)?;
        }
        let cargo = element.child(CARGO);
        let mut extras = extras_of(element, None, cargo)?;
        if let Some(cargo) = cargo {
            extras.cargo = Some(Box::new(extras_of(cargo, Some(block), None)?));
        }
        Ok(extras)
    }

    fn read_fields(&mut self, block: Block, element: Element<'_>) -> Result<(), Refusal> {
        for field in block.fields() {
            let name = field.attribute();
            let Some(text) = value(element, name) else { continue };
            let read = field.parse(text).map_err(|form| wrong_value(element, name, form))?;
            if let Some(earlier) = self.values.get(&field).filter(|earlier| **earlier != read) {
                let form = format!("{}, as in the {} before it", field.format(earlier), element.name());
                return Err(wrong_value(element, name, &form));
            }
            self.values.insert(field, read);
        }
        Ok(())
    }

    pub fn text(&self, field: Field) -> Option<&str> {
        self.values.get(&field)?.as_text()
    }

    pub fn time(&self, field: Field) -> Option<Time> {
        self.values.get(&field)?.as_time()
    }

    pub fn vessel(&self) -> Vessel {
        Vessel {
            imo: self.text(Field::Imo).map(str::to_owned),
            mmsi: self.text(Field::Mmsi).map(str::to_owned),
        }
    }
}

/// The element's attributes and children, without the fields of `read_as` and without the child `left_out`.
fn extras_of(element: Element<'_>, read_as: Option<Block>, left_out: Option<Element<'_>>) -> Result<Extras, Refusal> {
    let is_read = |attribute: &Attribute<'_>| {
        attribute.namespace.is_empty() && read_as.is_some_and(|block| spelling::is_read_in(block, attribute.name))
    };
    // Attributes such as `xsi:type` speak to a validator about the message, and say nothing about the call.
    let attributes = element
        .attributes()
        .filter(|attribute| !is_read(attribute) && attribute.namespace != XSI)
        .filter(|attribute| !attribute.value.trim().is_empty())
        .map(|attribute| ExtraAttribute {
            namespace: attribute.namespace.to_owned(),
            name: attribute.name.to_owned(),
            value: attribute.value.to_owned(),
        });
    let mut extras = Extras {
        attributes: attributes.collect(),
        ..Extras::default()
    };
    let own_size = element.source().len() - left_out.map_or(0, |child| child.source().len());
    let most_bytes = MOST_GROWTH * own_size + SPARE_BYTES;
    let too_large = || grown_too_large(element, most_bytes);
    let room_for_children = most_bytes.checked_sub(extras.bytes()).ok_or_else(too_large)?;
    for child in element.children().filter(|child| Some(*child) != left_out) {
        extras.children += &child.copy(Carry::Meaning, NAMESPACE);
        if extras.children.len() > room_for_children {
            return Err(too_large());
        }
    }
    Ok(extras)
}

fn grown_too_large(element: Element<'_>, most_bytes: usize) -> Refusal {
    let detail = format!(
        "{} would take more than {most_bytes} bytes, since each child is kept with its namespaces; put the children \
         into one element",
        element.name()
    );
    Refusal::new(CommonRule::TooLarge, detail).at_line(element.line())
}
