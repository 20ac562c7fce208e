//! A trace in words. Its last line gives the cause and whom to call.

use crate::engine::{DeliveryDocument, DialogueDocument, MessageDocument};
use crate::model::{DeliveryState, Item, Time};

pub(super) fn dialogue_lines(dialogue: &DialogueDocument, notification: Option<&Item>) -> Vec<String> {
    let DialogueDocument {
        id,
        state,
        requester,
        provider,
        messages,
        summary,
        ..
    } = dialogue;
    let status = phrase(" with ", &dialogue.status);
    let mut lines = vec![format!(
        "dialogue {id}: {requester} asks{}; {state}{status}",
        phrase(" ", provider)
    )];
    lines.push(match (notification, dialogue.notification) {
        (Some(item), _) => item_line("notification", item),
        (None, Some(id)) => format!("notification {id}, which is outside your view"),
        (None, None) => "no notification was chosen".into(),
    });
    lines.extend(notification.into_iter().flat_map(remark_lines));
    for leg in messages {
        lines.push(item_line(&format!("leg {}", leg.number()), &leg.item));
        lines.extend(remark_lines(&leg.item));
        lines.extend(leg.deliveries.iter().flat_map(delivery_lines));
    }
    lines.push(format!("{summary} Whom to call: {}", whom_to_call(dialogue)));
    lines
}

fn whom_to_call(dialogue: &DialogueDocument) -> String {
    let mut whom = Vec::new();
    if let Some(provider) = &dialogue.provider {
        whom.push(format!("{provider}{}", phrase(", ", &dialogue.contact)));
    }
    if dialogue.answer_is_stuck() {
        let contact = phrase(": ", &dialogue.requester_contact);
        whom.push(format!(
            "{}, which does not take the answer{contact}",
            dialogue.requester
        ));
    }
    if whom.is_empty() {
        "nobody, since no authority was asked".into()
    } else {
        whom.join("; ")
    }
}

pub(super) fn message_lines(message: &MessageDocument) -> Vec<String> {
    let mut lines = vec![item_line("message", &message.item)];
    for check in &message.checks {
        let mark = if check.passed { "passed" } else { "FAILED" };
        lines.push(format!("    {mark} {}: {}", check.rule, check.detail));
    }
    lines.extend(warning_lines(&message.item));
    lines.extend(message.deliveries.iter().flat_map(delivery_lines));
    lines.push(conclusion(message));
    lines
}

fn conclusion(message: &MessageDocument) -> String {
    if let Some(check) = message.checks.iter().find(|check| !check.passed) {
        let caller = message.caller.as_deref().unwrap_or("whoever posted it");
        return format!("Refused as {}: {}. Whom to call: {caller}", check.rule, check.detail);
    }
    if let Some(withdrawal) = message.item.withdrawn_by {
        return format!("It was accepted, and then withdrawn by message {withdrawal}, so it no longer counts.");
    }
    let undelivered = message
        .deliveries
        .iter()
        .find(|delivery| delivery.state != DeliveryState::Delivered);
    if let Some(delivery) = undelivered {
        let recipient = &delivery.recipient;
        let error = phrase(": ", &delivery.last_error);
        return format!("It has not reached {recipient}{error}. Whom to call: {recipient}");
    }
    format!("It was {}, and nothing is outstanding.", message.item.outcome)
}

pub(super) fn warning_lines(item: &Item) -> impl Iterator<Item = String> {
    item.warnings.iter().map(|warning| format!("    warning: {warning}"))
}

/// What there is to say about one of a dialogue's messages, besides its own line.
fn remark_lines(item: &Item) -> impl Iterator<Item = String> {
    let withdrawn = item
        .withdrawn_by
        .map(|by| format!("    withdrawn since, by message {by}"));
    warning_lines(item).chain(withdrawn)
}

pub(super) fn item_line(step: &str, item: &Item) -> String {
    let names = [
        (" ", &item.message),
        (" by ", &item.sender),
        (" for ", &item.from),
        (" to ", &item.to),
    ];
    let names: String = names.into_iter().map(|(lead, name)| phrase(lead, name)).collect();
    let result = format!(
        "{}{}{}",
        item.outcome,
        phrase(" as ", &item.rule),
        phrase(", ", &item.status)
    );
    format!("{}  {step}:{names}: {result} ({})", stamp(item.received_at), item.id)
}

pub(super) fn delivery_lines(delivery: &DeliveryDocument) -> Vec<String> {
    let mut lines = Vec::new();
    for (attempt, number) in delivery.history.iter().zip(1..) {
        let status = attempt.status.map(|status| format!("HTTP {status}"));
        let result = phrase(": ", &attempt.error.clone().or(status));
        lines.push(format!(
            "{}    attempt {number}{}{result}",
            stamp(attempt.at),
            phrase(" at ", &attempt.url)
        ));
        lines.extend(
            attempt
                .reply
                .iter()
                .map(|reply| format!("{:30}it replied: {reply}", "")),
        );
    }
    let due = match delivery.state {
        DeliveryState::Pending => delivery.due_at.map(stamp),
        _ => None,
    };
    lines.push(format!(
        "{:28}delivery to {}: {}{}",
        "",
        delivery.recipient,
        delivery.state,
        phrase(", due ", &due)
    ));
    lines
}

/// Writes the value after `lead`, or nothing at all if there is no value.
pub(super) fn phrase(lead: &str, value: &Option<String>) -> String {
    value.as_ref().map(|value| format!("{lead}{value}")).unwrap_or_default()
}

pub(super) fn stamp(time: Time) -> String {
    time.format("%FT%T%.3fZ").to_string()
}
