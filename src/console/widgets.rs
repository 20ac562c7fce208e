//! Small parts that several pages share.

mod pager;
mod source;

use maud::{Markup, html};

pub use pager::Pager;
pub use source::{shortened_source, whole_source};

use crate::engine::DeliveryDocument;
use crate::model::{Item, Outcome, Time};
use crate::store::Queue;

const ATTEMPTS_SHOWN: usize = 20;

/// It says nothing of what was delivered, since a delivery can also expire or be discarded.
pub const NO_BACKLOG: &str = "No delivery within your view is pending or dead.";

/// Appends a query to a path, and leaves out the pairs whose value is empty.
pub fn with_query<'a>(path: &str, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let given = pairs.into_iter().filter(|(_, value)| !value.is_empty());
    let query = url::form_urlencoded::Serializer::new(String::new())
        .extend_pairs(given)
        .finish();
    format!("{path}?{query}")
}

/// Every time in the console is UTC.
pub fn time(at: Time) -> Markup {
    html! { time datetime=(at.to_rfc3339()) { (at.format("%F %T")) } }
}

/// Writes a number with thin spaces between thousands.
pub fn number(count: u64) -> String {
    let digits: Vec<char> = count.to_string().chars().collect();
    digits
        .rchunks(3)
        .rev()
        .map(String::from_iter)
        .collect::<Vec<_>>()
        .join("\u{202F}")
}

/// The class that colours an outcome, a state or a status.
pub fn tone(word: &str) -> &'static str {
    match word {
        "accepted" | "delivered" | "OK" | "active" => "good",
        "pending" | "open" | "NotFound" => "warn",
        "sent" | "expired" | "inactive" => "plain",
        _ => "bad",
    }
}

pub fn badge(word: &str) -> Markup {
    html! { span class={ "badge " (tone(word)) } { (word) } }
}

pub fn up_or_down(is_up: bool) -> Markup {
    html! { @if is_up { span.badge.good { "up" } } @else { span.badge.bad { "down" } } }
}

pub fn or_dash(value: &Option<String>) -> &str {
    value.as_deref().unwrap_or("–")
}

pub fn card(title: &str, content: Markup) -> Markup {
    html! { section.card { h2 { (title) } (content) } }
}

/// A part of a page that the script fetches again for as long as `may_change` holds. Nothing else on the page is touched.
pub fn live(id: &str, may_change: bool, content: Markup) -> Markup {
    html! {
        div id=(id) data-live[may_change] {
            (content)
            @if may_change { noscript { p { a href="" { "Look again" } } } }
        }
    }
}

/// A table that scrolls sideways on a narrow screen. Without rows, the text `empty` is shown in its place.
///
/// An empty heading stands for a column of buttons, which only a screen reader needs to be told.
pub fn table(headings: &[&str], rows: Markup, empty: &str) -> Markup {
    html! {
        @if rows.0.is_empty() { p.empty { (empty) } } @else {
            div.scroll tabindex="0" { table { thead { tr { @for heading in headings { (column_heading(heading)) } } } tbody { (rows) } } }
        }
    }
}

fn column_heading(heading: &str) -> Markup {
    html! { th scope="col" { @if heading.is_empty() { (for_screen_readers("Actions")) } @else { (heading) } } }
}

pub fn for_screen_readers(words: &str) -> Markup {
    html! { span.visually-hidden { (words) } }
}

/// A table of the first `shown` rows. The others are folded away below it.
pub fn folded_table(headings: &[&str], rows: &[Markup], shown: usize, empty: &str) -> Markup {
    let (first, rest) = rows.split_at(shown.min(rows.len()));
    let joined = |rows: &[Markup]| html! { @for row in rows { (row) } };
    html! {
        (table(headings, joined(first), empty))
        @if !rest.is_empty() {
            details { summary { (number(rest.len() as u64)) " more" } (table(headings, joined(rest), "")) }
        }
    }
}

/// Pairs of a name and its value; those without a value are left out.
pub fn facts<'a>(pairs: impl IntoIterator<Item = (&'a str, Option<Markup>)>) -> Markup {
    html! { dl.facts { @for (name, value) in pairs { @if let Some(value) = value { div { dt { (name) } dd { (value) } } } } } }
}

pub fn plain(value: &Option<String>) -> Option<Markup> {
    value.as_ref().map(|value| html! { (value) })
}

/// The StatusCode that a message passed on. That of a refused message was only claimed, and had no effect.
pub fn status_in_effect(item: &Item) -> Option<&str> {
    item.status.as_deref().filter(|_| item.outcome != Outcome::Refused)
}

pub fn result_of(item: &Item) -> Markup {
    html! {
        (badge(item.rule.as_deref().unwrap_or(item.outcome.as_str())))
        @if let Some(status) = status_in_effect(item) { " " (badge(status)) }
        @if item.withdrawn_by.is_some() { " " span.badge.plain.later { "withdrawn" } }
        @if !item.warnings.is_empty() { " " span.badge.warn.later title=(item.warnings.join("; ")) { "warning" } }
    }
}

pub fn message_link(item: &Item) -> Markup {
    html! { a href={ "/console/messages/" (item.id) } { (item.message.as_deref().unwrap_or("(unreadable)")) } }
}

pub fn reference_cell(item: &Item) -> Markup {
    html! {
        td.clip title=[&item.reference] {
            @if let Some(test) = &item.test_id { span.badge.plain { "test " (test) } " " }
            (or_dash(&item.reference))
        }
    }
}

/// The ship's name, if the message gives it, and its number.
pub fn ship_link(item: &Item) -> Markup {
    let number = item.imo.as_deref().or(item.mmsi.as_deref());
    html! {
        @match number {
            Some(number) => a href=(with_query("/console/find", [("q", number)])) {
                @if let Some(name) = &item.ship_name { (name) " " }
                (number)
            },
            None => (item.ship_name.as_deref().unwrap_or_default()),
        }
    }
}

pub fn items(items: &[Item], shows_ships: bool, empty: &str) -> Markup {
    let rows = html! {
        @for item in items {
            tr.item {
                td { (time(item.received_at)) }
                td { (message_link(item)) }
                td data-label="Sender" { (or_dash(&item.sender)) }
                td data-label="From" { (or_dash(&item.from)) }
                td data-label="To" { (or_dash(&item.to)) }
                (reference_cell(item))
                @if shows_ships { td.vessel { (ship_link(item)) @if let Some(port) = &item.port { " " span.badge.plain { (port) } } } }
                td.tight { (result_of(item)) }
            }
        }
    };
    let mut headings = vec!["Time (UTC)", "Message", "Sender", "From", "To", "Reference"];
    if shows_ships {
        headings.push("Vessel and port");
    }
    headings.push("Result");
    table(&headings, rows, empty)
}

/// The cells that say what waits for a recipient.
pub fn queue_cells(queue: &Queue) -> Markup {
    html! {
        td { a href=(with_query("/console/deliveries", [("recipient", &*queue.recipient)])) { (queue.recipient) } }
        td data-label="Pending" { (number(queue.pending)) }
        td.danger[queue.dead > 0] data-label="Dead" { (number(queue.dead)) }
        td data-label="Oldest" { (time(queue.oldest)) }
    }
}

pub fn attempts(delivery: &DeliveryDocument) -> Markup {
    let mut rows = Vec::new();
    for attempt in delivery.history.iter().rev() {
        rows.push(html! {
            tr {
                td { (time(attempt.at)) }
                td.wrap {
                    (attempt.error.as_deref().unwrap_or("taken"))
                    @if let Some(reply) = &attempt.reply { div.hint { "It replied: " q { bdi { (reply) } } } }
                }
                td.wrap { (or_dash(&attempt.url)) }
            }
        });
    }
    folded_table(
        &["Attempt (UTC)", "Result", "URL"],
        &rows,
        ATTEMPTS_SHOWN,
        "No attempt was made.",
    )
}
