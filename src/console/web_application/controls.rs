//! The controls for the parts of a message.

use maud::{Markup, html};

use super::ship_call;
use crate::console::form::Form;
use crate::console::parts::{Attribute, BodyPart, IMO, Input};

pub fn group(form: &Form, part: &BodyPart) -> Markup {
    let names_ship = part.fields.iter().any(|field| field.name == IMO.name);
    let required = part.fields.iter().find(|field| field.is_required);
    html! {
        fieldset {
            legend { (part.heading) @if !part.is_needed { " (optional)" } }
            @if names_ship {
                p.hint.demand { @if part.is_needed { "The IMO number or the MMSI number is required." } @else { "If you name a vessel, give its IMO number or its MMSI number." } }
            } @else if let Some(required) = required.filter(|_| !part.is_needed && part.fields.len() > 1) {
                p.hint.demand { "If you fill in any of these, “" (required.label) "” is required." }
            }
            div.fields.wide[["Incident", ship_call::RESPONSE].contains(&part.element)] {
                @for field in part.fields { (control(form, field, field.label)) }
            }
        }
    }
}

pub fn control(form: &Form, field: &Attribute, label: &str) -> Markup {
    if field.input == Input::Prose {
        return form.textarea(field.name, label, field.hint, 3);
    }
    let Input::OneOf(choices) = field.input else {
        return form.text(field.name, label, field.hint);
    };
    let options = [("", "Not chosen")].into_iter().chain(choices.iter().copied());
    form.select(field.name, label, options)
}
