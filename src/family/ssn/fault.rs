//! Refusals under the rule `schema` that the hub's own reading finds, each with its place in the message.

use super::rule::SsnRule;
use crate::model::{Refusal, cut};
use crate::xml::Element;

pub fn fault(element: Element<'_>, cause: &str) -> Refusal {
    let line = element.line();
    Refusal::new(SsnRule::Schema, format!("line {line}, {}: {cause}", element.name())).at_line(line)
}

/// `form` says what the attribute must be.
pub fn wrong_value(element: Element<'_>, attribute: &str, form: &str) -> Refusal {
    let found = element
        .attribute(attribute)
        .map_or("nothing".into(), |found| format!("{:?}", cut(found, 60)));
    let line = element.line_of(attribute);
    let place = element.name();
    let detail = format!("line {line}, {place}/@{attribute}: found {found}, but it must be {form}");
    Refusal::new(SsnRule::Schema, detail).at_line(line)
}

pub fn no_ship_number(element: Element<'_>) -> Refusal {
    fault(
        element,
        "it needs an IMONumber (7 digits) or an MMSINumber (9 digits); one that is empty or all zeros is absent",
    )
}
