//! Leg 4 in words: the provider's details, and the calls that the hub found.

use maud::{Markup, html};

use crate::console::calls::{link_to_ship, state_badge};
use crate::console::menu::CALLS;
use crate::console::widgets::{card, table};
use crate::console::words::Wording;
use crate::console::words::vocabulary::value_in_words;
use crate::family::ssn::calls::{CallState, Field};
use crate::family::ssn::message_in;
use crate::model::{Raw, cut};
use crate::xml::{Element, Limits, Tree, decode_lossily};

const MOST_ROWS: usize = 1000;
const LONGEST_CELL: usize = 255;

/// `lists_calls` says whether the hub wrote the answer's `QueryResults`, as it does for a `ShipCall` request.
pub fn in_words(answer: &Raw, lists_calls: bool, test_id: Option<&str>, wording: &mut Wording) -> Option<Markup> {
    let text = decode_lossily(answer);
    let tree = Tree::parse(&text, Limits::NONE).ok()?;
    let body = message_in(tree.root().ok()?).ok()?.at_path("Body")?;
    let details = body
        .at_path("Details")
        .filter(|it| it.has_own_text() || it.children().next().is_some());
    Some(html! {
        @if let Some(details) = details { section.card #details { h2 { "The details" } (wording.of_element(details)) } }
        @if let Some(results) = body.at_path("QueryResults").filter(|_| lists_calls) {
            (calls(results, test_id, wording))
        }
    })
}

fn calls(results: Element<'_>, test_id: Option<&str>, wording: &mut Wording) -> Markup {
    let calls: Vec<Element<'_>> = results.children().take(MOST_ROWS).collect();
    let rows = html! { @for call in &calls { (row(*call, test_id, wording)) } };
    let headings = ["Call", "Ship", "State", "Arrival", "Departure", "Reported by"];
    let content = html! {
        @if results.attribute("Truncated") == Some("true") {
            p.notice.warn { "More calls match than an answer holds. Ask again for a shorter period." }
        }
        (table(&headings, rows, ""))
        @if let [only] = calls[..] { (wording.of_children(only)) }
    };
    card(if calls.len() == 1 { "The call" } else { "The calls" }, content)
}

fn row(call: Element<'_>, test_id: Option<&str>, wording: &Wording) -> Markup {
    let text = |field: Field| call.at_path(field.block().element())?.attribute(field.attribute());
    let words = |field: Field| {
        let text = cut(text(field)?, LONGEST_CELL);
        Some(value_in_words(field.attribute(), &text, &wording.ports))
    };
    let time = |label: &str, field| Some(html! { span.hint { (label) } " " (words(field)?) });
    let number = text(Field::Imo).or(text(Field::Mmsi)).unwrap_or_default();
    let state = CallState::ALL
        .into_iter()
        .find(|state| call.attribute("State") == Some(state.as_str()));
    html! {
        tr.flow {
            @let id = call.attribute("Id").unwrap_or_default();
            td { a href={ (CALLS) "/" (id) } { (words(Field::Port).unwrap_or("No port".into())) } }
            td.said { a href=(link_to_ship(number, test_id)) { (words(Field::ShipName).unwrap_or(number.into())) } }
            td { @if let Some(state) = state { (state_badge(state)) } }
            td { (time("ATA", Field::Ata).or_else(|| time("ETA", Field::Eta)).unwrap_or_default()) }
            td { (time("ATD", Field::Atd).or_else(|| time("ETD", Field::Etd)).unwrap_or_default()) }
            td data-label="Reported by" { (call.attribute("ReportedBy").unwrap_or_default()) }
        }
    }
}
