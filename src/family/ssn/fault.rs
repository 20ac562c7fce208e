//! Refusals under the rule `schema` that the hub's own reading finds, each with its place in the message.

use super::rule::SsnRule;
use crate::model::{Fault, Refusal};
use crate::xml::{Element, Slip, found_but_must_be};

pub fn fault(element: Element<'_>, cause: &str) -> Refusal {
    Refusal::of_faults(SsnRule::Schema, vec![at_element(element, cause.to_owned())])
}

/// `form` says what the attribute must be.
pub fn wrong_value(element: Element<'_>, attribute: &str, form: &str) -> Refusal {
    Refusal::of_faults(SsnRule::Schema, vec![of_value(element, attribute, form, None)])
}

pub fn of_value(element: Element<'_>, attribute: &str, form: &str, slip: Option<Slip>) -> Fault {
    let cause = match element.attribute(attribute) {
        Some(found) => found_but_must_be(found, slip, form),
        None => format!("found nothing, but it must be {form}"),
    };
    element.at_attribute(attribute, at_element(element, cause))
}

/// The path begins below the message, also if that stands in a SOAP envelope.
pub fn at_element(element: Element<'_>, cause: String) -> Fault {
    let lineage = std::iter::successors(Some(element), |element| element.parent());
    let message = lineage.filter(|upper| upper.name().starts_with("MS2SSN_")).last();
    element.fault_below(message.unwrap_or(element), cause)
}

pub fn no_ship_number(element: Element<'_>) -> Refusal {
    fault(
        element,
        "it needs an IMONumber (7 digits) or an MMSINumber (9 digits); one that is empty or all zeros is absent",
    )
}

/// Adds the faults at places that have none yet, since the schema and the hub's own reading check some values twice.
pub fn add_new(faults: &mut Vec<Fault>, more: impl IntoIterator<Item = Fault>) {
    let earlier = faults.len();
    for fault in more {
        if faults[..earlier].iter().all(|known| known.path != fault.path) {
            faults.push(fault);
        }
    }
}

/// Whether reading the message may have met this fault only because of one of the others.
pub fn may_follow_from(fault: &Fault, others: &[Fault], message: Element<'_>) -> bool {
    let element = fault.path.split("/@").next().unwrap_or_default();
    let is_within = |other: &Fault| element == message.name() || other.path.starts_with(element);
    others.iter().any(is_within)
}
