//! A call's messages, newest first, with what each changed and what it was warned of.

use std::collections::HashMap;

use maud::{Markup, html};

use super::list::state_badge;
use crate::console::ports::Ports;
use crate::console::visit::Visit;
use crate::console::widgets::{folded_table, time};
use crate::console::words::vocabulary::{field_in_words, label_of_field};
use crate::family::ssn::calls::{CallDocument, HistoryEntry};
use crate::model::{Item, StoreResult};

const SHOWN_UNFOLDED: usize = 20;

pub async fn card(visit: &Visit, call: &CallDocument, ports: &Ports) -> StoreResult<Markup> {
    let ids = call.history.iter().map(|entry| entry.id).collect();
    let visible = visit.reader().items(ids).await?;
    let visible: HashMap<_, _> = visible.iter().map(|item| (item.id, item)).collect();
    let newest_first = call.history.iter().rev();
    let rows: Vec<Markup> = newest_first
        .map(|entry| row(entry, visible.get(&entry.id).copied(), ports))
        .collect();
    Ok(html! {
        section.card #history {
            h2 { "History" }
            (folded_table(&["Sent (UTC)", "By", "What it changed"], &rows, SHOWN_UNFOLDED, ""))
            @if call.history_truncated { p.hint { "Earlier messages are not listed. The page Messages has them." } }
        }
    })
}

/// `message` is None if the person sees the call, but not this message of it.
fn row(entry: &HistoryEntry, message: Option<&Item>, ports: &Ports) -> Markup {
    html! {
        tr.flow {
            td.tight {
                @if message.is_some() { a href={ "/console/messages/" (entry.id) } { (time(entry.sent_at)) } }
                @else { (time(entry.sent_at)) }
            }
            td.tight { (entry.from) }
            td.wrap {
                ul.changes {
                    @if let Some(state) = entry.new_state { li { (state_badge(state)) } }
                    @for (field, value) in &entry.changed_fields {
                        li { span.label { (label_of_field(*field)) } " " (field_in_words(*field, value, ports)) }
                    }
                    @if entry.changes.is_empty() { li.hint { "No time, port or other main field" } }
                }
                @for warning in message.into_iter().flat_map(|item| &item.warnings) {
                    p.warning { span.badge.warn { "Warning" } " " (warning) }
                }
            }
        }
    }
}
