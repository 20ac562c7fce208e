//! Small parts that several pages share.

use maud::{Markup, html};

use crate::directory::Change;
use crate::engine::DeliveryDocument;
use crate::model::{Item, Time, cut};
use crate::store::Queue;
use crate::xml::lines;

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
pub fn table(headings: &[&str], rows: Markup, empty: &str) -> Markup {
    html! {
        @if rows.0.is_empty() { p.empty { (empty) } } @else {
            div.scroll tabindex="0" { table { thead { tr { @for heading in headings { th scope="col" { (heading) } } } } tbody { (rows) } } }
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

pub fn result_of(item: &Item) -> Markup {
    html! { (badge(item.rule.as_deref().unwrap_or(item.outcome.as_str()))) @if let Some(status) = &item.status { " " (badge(status)) } }
}

pub fn items(items: &[Item], empty: &str) -> Markup {
    let rows = html! {
        @for item in items {
            tr.item {
                td { (time(item.received_at)) }
                td { a href={ "/console/messages/" (item.id) } { (item.message.as_deref().unwrap_or("(unreadable)")) } }
                td data-label="Sender" { (or_dash(&item.sender)) }
                td data-label="From" { (or_dash(&item.from)) }
                td data-label="To" { (or_dash(&item.to)) }
                td.clip title=[&item.reference] { @if let Some(test) = &item.test_id { span.badge.plain { "test " (test) } " " } (or_dash(&item.reference)) }
                td { @if let Some(number) = item.imo.as_ref().or(item.mmsi.as_ref()) { a href=(with_query("/console/find", [("q", &**number)])) { (number) } } }
                td.tight { (result_of(item)) }
            }
        }
    };
    table(
        &[
            "Time (UTC)",
            "Message",
            "Sender",
            "From",
            "To",
            "Reference",
            "Vessel",
            "Result",
        ],
        rows,
        empty,
    )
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
    let rows = html! {
        @for attempt in delivery.history.iter().rev().take(50) {
            tr { td { (time(attempt.at)) } td { (attempt.error.as_deref().unwrap_or("taken")) } td.wrap { (or_dash(&attempt.url)) } }
        }
    };
    table(&["Attempt (UTC)", "Result", "URL"], rows, "No attempt yet.")
}

const LINES_SHOWN: usize = 400;
const LONGEST_LINE: usize = 4000;

/// Text with numbered lines, of which one may be marked. A long text is shown around that line.
pub fn source(text: &str, marked: Option<usize>) -> Markup {
    let first = match marked {
        Some(line) if line > LINES_SHOWN => line - LINES_SHOWN / 2,
        _ => 0,
    };
    let count = lines(text).count();
    html! {
        div.source tabindex="0" {
            @for (line, at) in lines(text).zip(1..).skip(first).take(LINES_SHOWN) {
                div.line.marked[Some(at) == marked] id=[(Some(at) == marked).then_some("offending")] data-line=(at) { (cut(line, LONGEST_LINE)) }
            }
        }
        @if count > LINES_SHOWN { p.hint { (LINES_SHOWN) " of " (count) " lines are shown." } }
    }
}

/// All of a text: without numbers if it is too long for [`source`].
pub fn whole_source(text: &str) -> Markup {
    let fits = lines(text).count() <= LINES_SHOWN && lines(text).all(|line| line.len() <= LONGEST_LINE);
    if fits {
        source(text, None)
    } else {
        html! { pre.source tabindex="0" { (text) } }
    }
}

/// A table of changes to the directory, with the old and the new value of each field.
pub fn before_and_after(changes: &[Change]) -> Markup {
    let rows = html! {
        @for change in changes {
            tr.group { th colspan="3" { (serde_json::json!(change.action).as_str().unwrap_or_default()) " " (change.table) " " (change.id) } }
            @for field in &change.fields {
                tr {
                    td { (field.key) }
                    td.wrap { @if let Some(before) = &field.before { del { (before) } } }
                    td.wrap { @if let Some(after) = &field.after { ins { (after) } } }
                }
            }
        }
    };
    table(&["Field", "Before", "After"], rows, "It changes nothing.")
}
