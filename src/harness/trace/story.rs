//! A trace in words. Its last line gives the cause and whom to call.

use super::Trace;
use crate::engine::{DeliveryDocument, DialogueDocument, MessageDocument};
use crate::model::{DeliveryState, Item, Time};

impl Trace {
    pub fn lines(&self) -> Vec<String> {
        match self {
            Self::Dialogue(dialogue, notification) => dialogue_lines(dialogue, notification.as_ref()),
            Self::Message(message) => message_lines(message),
        }
    }
}

fn dialogue_lines(dialogue: &DialogueDocument, notification: Option<&Item>) -> Vec<String> {
    let DialogueDocument {
        id,
        state,
        requester,
        provider,
        contact,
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
    for leg in messages {
        lines.push(item_line(&format!("leg {}", leg.number()), &leg.item));
        lines.extend(leg.deliveries.iter().flat_map(delivery_lines));
    }
    let mut whom = Vec::from_iter(provider.as_ref().map(|name| format!("{name}{}", phrase(", ", contact))));
    if dialogue.answer_is_stuck() {
        whom.push(format!(
            "{requester}, which does not take the answer{}",
            phrase(": ", &dialogue.requester_contact)
        ));
    }
    let whom = if whom.is_empty() {
        "nobody, since no authority was asked".into()
    } else {
        whom.join("; ")
    };
    lines.push(format!("{summary} Whom to call: {whom}"));
    lines
}

fn message_lines(
    MessageDocument {
        item,
        caller,
        checks,
        deliveries,
        ..
    }: &MessageDocument,
) -> Vec<String> {
    let mut lines = vec![item_line("message", item)];
    for check in checks {
        lines.push(format!(
            "    {} {}: {}",
            if check.passed { "passed" } else { "FAILED" },
            check.rule,
            check.detail
        ));
    }
    lines.extend(deliveries.iter().flat_map(delivery_lines));
    let undelivered = deliveries
        .iter()
        .find(|delivery| delivery.state != DeliveryState::Delivered);
    lines.push(match (checks.iter().find(|check| !check.passed), undelivered) {
        (Some(check), _) => {
            let caller = caller.as_deref().unwrap_or("whoever posted it");
            format!("Refused as {}: {}. Whom to call: {caller}", check.rule, check.detail)
        }
        (
            None,
            Some(DeliveryDocument {
                recipient, last_error, ..
            }),
        ) => {
            format!(
                "It has not reached {recipient}{}. Whom to call: {recipient}",
                phrase(": ", last_error)
            )
        }
        (None, None) => format!("It was {}, and nothing is outstanding.", item.outcome),
    });
    lines
}

fn item_line(step: &str, item: &Item) -> String {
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

fn delivery_lines(delivery: &DeliveryDocument) -> Vec<String> {
    let mut lines = Vec::new();
    for (attempt, number) in delivery.history.iter().zip(1..) {
        let status = attempt.status.map(|status| format!("HTTP {status}"));
        let result = phrase(": ", &attempt.error.clone().or(status));
        lines.push(format!(
            "{}    attempt {number}{}{result}",
            stamp(attempt.at),
            phrase(" at ", &attempt.url)
        ));
    }
    let due = delivery
        .due_at
        .filter(|_| delivery.state == DeliveryState::Pending)
        .map(stamp);
    lines.push(format!(
        "{:28}delivery to {}: {}{}",
        "",
        delivery.recipient,
        delivery.state,
        phrase(", due ", &due)
    ));
    lines
}

fn phrase(lead: &str, value: &Option<String>) -> String {
    value.as_ref().map(|value| format!("{lead}{value}")).unwrap_or_default()
}

fn stamp(time: Time) -> String {
    time.format("%FT%T%.3fZ").to_string()
}
