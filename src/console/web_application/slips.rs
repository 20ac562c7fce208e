//! Finds every typing slip in a form, before anything is journalled.
//!
//! The schema is the only judge of values, and it stops at the first fault. So the message is rehearsed, the faulty
//! field gets its example value, and the message is rehearsed again.

use super::draft::{BODY, Draft};
use super::ship_call::CRITERIA;
use crate::console::error::PageError;
use crate::console::form::Form;
use crate::console::parts::{Attribute, IMO, Input, TIMEOUT};
use crate::console::sender::Sender;
use crate::model::CommonRule;

/// Records each slip in the form. If there is one, the draft has example values afterwards and must not be sent.
pub async fn find_all(sender: &Sender<'_>, draft: &mut Draft<'_>, form: &mut Form) -> Result<(), PageError> {
    form.check_required();
    fill_gaps(draft, form);
    // The header holds the timeout as a number, so any other text would never reach the schema.
    form.read(TIMEOUT.name, |text| {
        text.parse::<u64>().map_err(|_| "it must be a whole number of seconds")
    });
    if draft.template.parts.is_none() && form.given(BODY).is_none() {
        return Ok(());
    }

    let mut unblamed: Vec<&Attribute> = draft.template.fields().collect();
    loop {
        let Some(slip) = sender.first_slip(&draft.write()).await? else {
            return Ok(());
        };
        let mended = mend_criterion(draft, &slip.detail).or_else(|| {
            let (field, cause) = blame(&unblamed, &slip.detail)?;
            draft.values.insert(field.name, field.example.to_owned());
            Some((field, cause))
        });
        let is_new = |field: &Attribute| unblamed.iter().any(|other| other.name == field.name);
        let Some((field, cause)) = mended.filter(|(field, _)| is_new(field)) else {
            record_without_field(draft, form, &slip.rule, &slip.detail);
            return Ok(());
        };
        form.fault(Some(field.name), cause);
        // No field is blamed twice, so the loop ends.
        unblamed.retain(|other| other.name != field.name);
    }
}

/// Gives each required field that is empty its example value, so that the schema gets past it.
fn fill_gaps(draft: &mut Draft<'_>, form: &mut Form) {
    for part in draft.template.parts.unwrap_or_default() {
        if !draft.has(part) {
            continue;
        }
        for field in part.fields {
            if !field.is_required || draft.value(field).is_some() {
                continue;
            }
            draft.values.insert(field.name, field.example.to_owned());
            // The form has found the gaps in a needed part by itself.
            if !part.is_needed {
                let cause = format!("this must be filled in, unless all of “{}” is left empty", part.heading);
                form.fault(Some(field.name), cause);
            }
        }
    }
}

/// If a refusal says that the question needs a criterion or does not take one, this puts the draft right. It gives the
/// field to blame, and the cause.
fn mend_criterion(draft: &mut Draft<'_>, detail: &str) -> Option<(&'static Attribute, String)> {
    for part in CRITERIA {
        let first = &part.fields[0];
        if detail.ends_with(&format!("needs {}", part.element)) {
            draft.values.insert(first.name, first.example.to_owned());
            return Some((first, "this question needs it".to_owned()));
        }
        if detail.contains("and not this") && detail.contains(&format!("{}:", part.element)) {
            let typed = part.fields.iter().find(|field| draft.value(field).is_some())?;
            draft
                .values
                .retain(|name, _| part.fields.iter().all(|field| field.name != *name));
            return Some((typed, "this question does not take it; leave it empty".to_owned()));
        }
    }
    None
}

/// The field that a refusal is about, and the cause in people's words.
///
/// Such a refusal reads `line 7, Position/@Latitude: found "x", but it must be …`.
pub fn blame<'a>(fields: &[&'a Attribute], detail: &str) -> Option<(&'a Attribute, String)> {
    let (place, cause) = detail.split_once(": ")?;
    let named = |name: &str| fields.iter().copied().find(|field| field.name == name);
    if cause.starts_with("it needs an IMONumber") {
        return Some((named(IMO.name)?, "give the ship's IMO number or its MMSI number".into()));
    }
    let (_element, name) = place.split_once("/@")?;
    let field = named(name)?;
    let Some((_found, demand)) = cause.rsplit_once(", but it must be ") else {
        return Some((field, cause.to_owned()));
    };
    Some((field, format!("it must be {}", in_typed_form(field.input, demand))))
}

/// The rules describe some values as they are written in XML, which is not how people type them.
pub fn in_typed_form(input: Input, demand: &str) -> &str {
    match input {
        Input::Time if !demand.ends_with("or later") => "a date and a time, like 2026-12-26 10:00",
        Input::Time => "no earlier than the start",
        Input::Latitude => "in degrees from 90 south to 90 north, like 36.5 or 36°30'N",
        Input::Longitude => "in degrees from 180 west to 180 east, like -5.25 or 5°15'W",
        _ => demand,
    }
}

fn record_without_field(draft: &Draft<'_>, form: &mut Form, rule: &str, detail: &str) {
    if rule == CommonRule::ReferenceReused.name() {
        let cause = "This form was sent before, with other values. Send it again to make a new message.";
        form.fault(None, cause);
        return;
    }
    if draft.template.parts.is_some() {
        form.fault(None, format!("Nothing was sent: {detail}"));
        return;
    }
    let cause = with_line_of_body(detail, draft.lines_above_body()).unwrap_or_else(|| detail.to_owned());
    if rule == CommonRule::NotXml.name() {
        form.fault(Some(BODY), format!("this is not XML: {cause}"));
    } else {
        form.fault(Some(BODY), cause);
    }
}

/// A refusal counts the lines of the whole message, but the person sees only those of the body.
fn with_line_of_body(detail: &str, lines_above: usize) -> Option<String> {
    let numbered = detail.strip_prefix("line ")?;
    let rest = numbered.trim_start_matches(|c: char| c.is_ascii_digit());
    let line: usize = numbered.strip_suffix(rest)?.parse().ok()?;
    let line_of_body = line.saturating_sub(lines_above).max(1);
    Some(format!("line {line_of_body}{rest}"))
}
