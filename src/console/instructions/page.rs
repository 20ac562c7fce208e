//! One instruction's page, with its timeline.

use actix_web::web;
use maud::{Markup, html};

use super::find::list_with;
use super::list::check_access;
use super::wording::{amount_of, explanation_of, status_badge, tone_of};
use crate::console::error::{PageError, PageResult};
use crate::console::instruct::offer_to_cancel;
use crate::console::menu::MESSAGES;
use crate::console::results::warning_of;
use crate::console::visit::Visit;
use crate::console::widgets::{card, facts, live, plain, time};
use crate::directory::InstructionStatus;
use crate::family::ecms::tracking::{HistoryEntry, InstructionDocument, InstructionItem};
use crate::model::{DeliveryState, Item};

pub async fn show(visit: Visit, id: web::Path<String>) -> PageResult {
    check_access(&visit)?;
    let id = id.parse().map_err(|_| PageError::NotFound)?;
    let reader = visit.reader();
    let instruction = reader.instruction(id).await?;
    let messages = reader
        .items(instruction.history.iter().map(|entry| entry.id).collect())
        .await?;
    let item = &instruction.item;
    let first = messages.iter().find(|message| *message.id.as_uuid() == item.id);
    let changing = html! {
        section.card { (particulars(item, first)) (offer_to_cancel(&visit, item)) }
        (card("Timeline (UTC)", timeline(&instruction, &messages)))
    };
    let content = html! {
        @if let Some(warning) = first.and_then(warning_of) { p.notice.warn { "It was accepted with " (warning) "." } }
        (live("instruction", !item.status.is_final(), changing))
    };
    let name = item.tx_id.as_deref().unwrap_or(&item.message_type);
    Ok(visit.page(&format!("Instruction {name}"), content))
}

/// `first` is the journal's item for the instruction itself.
fn particulars(instruction: &InstructionItem, first: Option<&Item>) -> Markup {
    let searchable = |filter: &str, value: &Option<String>| {
        let value = value.as_deref()?;
        Some(html! { a href=(list_with(filter, value)) { (value) } })
    };
    facts([
        ("Status", Some(status_badge(instruction.status))),
        ("Reason", plain(&instruction.reason)),
        ("Type", Some(html! { (instruction.message_type) })),
        ("ISIN", searchable("isin", &instruction.isin)),
        ("Amount", plain(&amount_of(instruction))),
        ("Account", searchable("account", &instruction.account)),
        ("Party", Some(html! { (instruction.party) })),
        ("Sent by", first.and_then(|message| plain(&message.sender))),
        ("Reference", first.and_then(|message| plain(&message.reference))),
        ("Updated (UTC)", Some(time(instruction.updated_at))),
    ])
}

/// `messages` are those of the history that the person may open.
fn timeline(instruction: &InstructionDocument, messages: &[Item]) -> Markup {
    let mut steps = Vec::new();
    let mut before = InstructionStatus::Submitted;
    for entry in &instruction.history {
        let may_open = messages.iter().any(|message| message.id == entry.id);
        steps.push(step_of_message(entry, before, may_open));
        before = entry.status;
    }
    // A quick answer can be stored before the delivery is, so the delivery's place does not follow from its time.
    if let Some(delivery) = step_of_delivery(instruction) {
        steps.insert(steps.len().min(1), delivery);
    }
    html! { ol.life { @for step in steps { (step) } } }
}

fn step_of_message(entry: &HistoryEntry, before: InstructionStatus, may_open: bool) -> Markup {
    let tone = if entry.took_effect {
        tone_of(entry.status)
    } else {
        "plain"
    };
    html! {
        li class=(tone) {
            p {
                @if entry.took_effect && entry.is_refusal_to_cancel {
                    (status_badge(entry.status)) " The cancellation was refused, so the instruction stands as before."
                } @else if entry.took_effect {
                    (status_badge(entry.status)) " " (explanation_of(entry.status))
                } @else if before.is_final() {
                    "This came after the final status, and changes nothing."
                } @else {
                    "This leaves the status as it is."
                }
            }
            @if let Some(reason) = &entry.reason { p { "Reason: " bdi { (reason) } } }
            p.hint {
                (time(entry.at)) " · "
                @if may_open { a href={ (MESSAGES) "/" (entry.id) } { (entry.message) } } @else { (entry.message) }
                @if let Some(code) = &entry.code { " · " (code) }
            }
        }
    }
}

/// A delivery that has failed is shown only for as long as it decides the status.
fn step_of_delivery(instruction: &InstructionDocument) -> Option<Markup> {
    let delivery = instruction.delivery.as_ref()?;
    let status = match (delivery.state, instruction.item.status) {
        (DeliveryState::Delivered, _) => InstructionStatus::Delivered,
        (_, InstructionStatus::Undeliverable) => InstructionStatus::Undeliverable,
        _ => return None,
    };
    Some(html! {
        li class=(tone_of(status)) {
            p { (status_badge(status)) " " (explanation_of(status)) }
            @if let Some(at) = delivery.ended_at() { p.hint { (time(at)) } }
        }
    })
}
