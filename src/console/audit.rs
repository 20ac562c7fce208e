//! The audit trail: its page, and the card that says who has read a message.

use maud::{Markup, html};
use serde_json::Value;

use super::error::PageResult;
use super::form::Form;
use super::menu::AUDIT;
use super::search::period_in;
use super::visit::Visit;
use super::widgets::{Pager, folded_table, message_link, number, table, time, with_query};
use crate::model::{Item, MessageId, StoreResult, cut};
use crate::store::{AuditView, EVENT_KINDS, Event, EventFilter};

const ON_A_PAGE: usize = 50;
const READERS_SHOWN: usize = 10;
const LONGEST_SHOWN_VALUE: usize = 200;
const FILTERS: [&str; 5] = ["kind", "actor", "message", "since", "until"];

const MARITIME_KINDS: [&str; 2] = ["acknowledgement", "certification"];

pub async fn show(visit: Visit) -> PageResult {
    let mut form = visit.query();
    let (since, until) = period_in(&mut form);
    let message_id = |typed: &str| {
        typed
            .parse()
            .map_err(|_| "this is no message's id; copy it from the message's page")
    };
    let filter = EventFilter {
        kind: form.given("kind"),
        actor: form.given("actor"),
        message: form.read("message", message_id),
        since,
        until,
    };
    let cursor = form.read("cursor", str::parse);
    if form.has_faults() {
        return Ok(visit.form_page(&form, "Audit", search_form(&visit, &form)));
    }
    let reader = visit.reader();
    let (events, next) = reader.events(filter, cursor, ON_A_PAGE).await?;
    let messages = reader
        .items(events.iter().filter_map(|event| event.message).collect())
        .await?;

    let next = next.map(|next| next.to_string());
    let pager = Pager {
        first_page: with_query(AUDIT, FILTERS.map(|name| (name, form.get(name)))),
        cursor: form.get("cursor"),
        trail: form.get("trail"),
    };
    let rows = html! { @for event in &events { (row(event, &messages)) } };
    let headings = ["Time (UTC)", "Who", "What", "Message", "Address", "Details"];
    let content = html! {
        (search_form(&visit, &form))
        section.card #events {
            (whose_are_shown(reader.audit_view(), "events"))
            (table(&headings, rows, "No event matches."))
            (pager.links(next.as_deref()))
        }
    };
    Ok(visit.form_page(&form, "Audit", content))
}

fn search_form(visit: &Visit, form: &Form) -> Markup {
    let is_offered = |(kind, _): &(&str, &str)| visit.is_maritime() || !MARITIME_KINDS.contains(kind);
    let kinds = EVENT_KINDS.into_iter().filter(is_offered);
    let who = if visit.is_maritime() {
        "A user or an authority"
    } else {
        "A user"
    };
    html! {
        form.card action=(AUDIT) {
            div.fields {
                (form.select("kind", "What", [("", "any")].into_iter().chain(kinds)))
                (form.text("actor", "Who", who))
                (form.text("message", "Message", "Its id"))
                (form.text("since", "Since (UTC)", "2026-12-25 or 2026-12-25 09:00"))
                (form.text("until", "Until (UTC)", "Includes that day or minute"))
            }
            div.actions { button.primary { "Search" } a href=(AUDIT) { "Clear" } }
        }
    }
}

fn whose_are_shown(view: &AuditView, what: &str) -> Markup {
    html! {
        @match view {
            AuditView::All => {},
            AuditView::PeopleOf(owner) => p.hint { "You see the " (what) " of the people of " (owner.key()) ". The operator sees all." },
            AuditView::Own(_) => p.hint { "You see your own " (what) ". The operator sees all." },
        }
    }
}

/// `messages` holds those that the person sees and that are not pruned.
fn row(event: &Event, messages: &[Item]) -> Markup {
    let known_kind = EVENT_KINDS.iter().find(|(kind, _)| *kind == event.kind);
    let item = messages.iter().find(|item| Some(item.id) == event.message);
    html! {
        tr.flow {
            td { (time(event.at)) }
            td { a href=(with_query(AUDIT, [("actor", &*event.actor)])) { (event.actor) } }
            td { (known_kind.map_or(event.kind.as_str(), |(_, words)| *words)) }
            td.wrap {
                @if let Some(item) = item {
                    (message_link(item))
                    @if let Some(reference) = &item.reference { div.hint { (reference) } }
                } @else if let Some(id) = event.message {
                    code { (id) }
                }
            }
            td { (address_in(event)) }
            td.wrap { (details(event)) }
        }
    }
}

fn address_in(event: &Event) -> &str {
    event.detail["address"].as_str().unwrap_or_default()
}

/// The fields of the detail that have no column of their own.
fn details(event: &Event) -> String {
    let mut parts = Vec::new();
    for (name, value) in event.detail.as_object().into_iter().flatten() {
        let has_column = name == "address" || (name == "message" && event.message.is_some());
        let text = match value {
            _ if has_column => continue,
            Value::Null => continue,
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        parts.push(format!(
            "{}: {}",
            name.replace('_', " "),
            cut(&text, LONGEST_SHOWN_VALUE)
        ));
    }
    parts.join("; ")
}

pub async fn readers_card(visit: &Visit, message: MessageId) -> StoreResult<Markup> {
    let reader = visit.reader();
    let readers = reader.readers_of(message).await?;
    let mut rows = Vec::new();
    for readings in &readers.readings {
        rows.push(html! {
            tr.flow {
                td { (readings.latest.actor) }
                td data-label="Times" { (number(readings.count as u64)) }
                td data-label="Last" { (time(readings.latest.at)) }
                td data-label="From" { (address_in(&readings.latest)) }
            }
        });
    }
    let all_events = with_query(AUDIT, [("message", &*message.to_string())]);
    Ok(html! {
        section.card #readers {
            h2 { "Who has read it" a.end href=(all_events) { "All its events" } }
            (whose_are_shown(reader.audit_view(), "readings"))
            (folded_table(&["Who", "Times", "Last (UTC)", "Address"], &rows, READERS_SHOWN, "No reading is on record."))
            @if readers.is_truncated { p.hint { "Only the latest readings are counted here." } }
        }
    })
}
