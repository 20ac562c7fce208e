//! Turns what a person typed into a filter. The API compares whole values exactly, whereas this forgives case and form.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use crate::console::form::Form;
use crate::console::spelling;
use crate::directory::Directory;
use crate::family::search_fields;
use crate::family::ssn::{HUB, IMO, MMSI, STATUS_CODES};
use crate::model::{SearchField, SearchTerm, Time, parse_time};
use crate::store::Filter;

/// Records every fault in the form. The filter must not be used if there are any.
pub fn filter_in(form: &mut Form, directory: &Directory) -> Filter {
    // A list shows its choice only if the value is spelled as its option is.
    for name in ["family", "direction", "outcome", "traffic", "layout"] {
        let choice = form.get(name).to_ascii_lowercase();
        form.set(name, choice);
    }
    let (since, until) = period_in(form);
    Filter {
        family: form.given("family"),
        direction: form.read("direction", str::parse),
        message: None,
        name_or_type: form.given("message"),
        sender: form.given("sender").map(|name| spelled_name(&name, directory)),
        from: form.given("from").map(|name| spelled_name(&name, directory)),
        to: form.given("to").map(|name| spelled_name(&name, directory)),
        reference: form.given("reference"),
        outcome: form.read("outcome", str::parse),
        rule: form.given("rule").map(|rule| spelled_rule(&rule)),
        status: form.given("status").map(spelled_status),
        dialogue: form.read("dialogue", str::parse),
        in_dialogue: false,
        test_id: form.given("test_id"),
        is_test: form.read("traffic", is_test),
        layout: form.given("layout"),
        behind: None,
        terms: search_fields().filter_map(|field| term_in(form, field)).collect(),
        since,
        until,
    }
}

/// The start of the field Since, and the end of the field Until.
pub fn period_in(form: &mut Form) -> (Option<Time>, Option<Time>) {
    let since = form.read("since", Period::parse).map(|period| period.start);
    let until = form.read("until", Period::parse).map(|period| period.end);
    if since.zip(until).is_some_and(|(since, until)| until <= since) {
        form.fault(Some("until"), "this is before Since");
    }
    (since, until)
}

fn spelled_name(name: &str, directory: &Directory) -> String {
    if name.eq_ignore_ascii_case(HUB) {
        HUB.to_owned()
    } else {
        directory.spelling(name)
    }
}

/// A rule's name is either a code in capitals, such as `AARR002`, or words in lower case, such as `too-late`.
fn spelled_rule(rule: &str) -> String {
    let is_code = !rule.contains('-') && rule.ends_with(|last: char| last.is_ascii_digit());
    if is_code {
        rule.to_ascii_uppercase()
    } else {
        rule.to_ascii_lowercase()
    }
}

fn spelled_status(status: String) -> String {
    let known = STATUS_CODES.into_iter().find(|code| code.eq_ignore_ascii_case(&status));
    known.map_or(status, str::to_owned)
}

fn is_test(traffic: &str) -> Result<bool, &'static str> {
    match traffic {
        "live" => Ok(false),
        "test" => Ok(true),
        _ => Err("choose live or test"),
    }
}

fn term_in(form: &Form, field: SearchField) -> Option<SearchTerm> {
    let typed = form.given(field.name)?;
    if ![IMO.name, MMSI.name].contains(&field.name) {
        return Some(field.term(&typed));
    }
    let number = spelling::ship_number(&typed).unwrap_or(typed);
    Some(field.term(&number))
}

/// The day, minute or second that a person named. Since takes its start and Until its end, so both include it.
struct Period {
    start: Time,
    end: Time,
}

impl Period {
    fn parse(typed: &str) -> Result<Self, &'static str> {
        const FAULT: &str = "write a time like 2026-12-25 or 2026-12-25 09:00";
        let (start, length) = start_and_length(typed).ok_or(FAULT)?;
        let end = start.checked_add_signed(length).ok_or(FAULT)?;
        Ok(Self { start, end })
    }
}

fn start_and_length(typed: &str) -> Option<(Time, TimeDelta)> {
    let capitals = typed.to_ascii_uppercase();
    let text = capitals.trim_end_matches("UTC").trim_end_matches('Z').trim_end();
    if let Ok(day) = text.parse::<NaiveDate>() {
        return Some((day.and_time(NaiveTime::MIN).and_utc(), TimeDelta::days(1)));
    }
    if let Ok(minute) = NaiveDateTime::parse_from_str(&text.replace('T', " "), "%F %R") {
        return Some((minute.and_utc(), TimeDelta::minutes(1)));
    }
    let second = parse_time(text).ok()?;
    Some((second, TimeDelta::seconds(1)))
}
