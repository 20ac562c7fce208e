//! An instruction's status and amount as people read them.

use maud::{Markup, html};

use crate::directory::InstructionStatus;
use crate::family::ecms::tracking::InstructionItem;

/// The class that colours a status.
pub fn tone_of(status: InstructionStatus) -> &'static str {
    use InstructionStatus::*;
    match status {
        Submitted | Delivered | Cancelled => "plain",
        Accepted | Settled => "good",
        Pending | PartlySettled | CancellationRequested => "warn",
        Undeliverable | Failing | Rejected => "bad",
    }
}

pub fn status_in_words(status: InstructionStatus) -> String {
    status.as_str().replace('-', " ")
}

pub fn status_badge(status: InstructionStatus) -> Markup {
    html! { span class={ "badge " (tone_of(status)) } { (status_in_words(status)) } }
}

/// What has happened when an instruction gets this status.
pub fn explanation_of(status: InstructionStatus) -> &'static str {
    use InstructionStatus::*;
    match status {
        Submitted => "The hub has taken the instruction.",
        Delivered => "The application has received it.",
        Undeliverable => "The hub could not pass it on to the application. Ask the hub's operator.",
        Accepted => "The application has accepted it.",
        Pending => "It waits to be settled.",
        Failing => "It has missed its settlement date, and may still settle.",
        PartlySettled => "A part has settled, and the rest remains.",
        CancellationRequested => "The party has asked to cancel it.",
        Settled => "It has settled.",
        Rejected => "The application has rejected it.",
        Cancelled => "It has been cancelled.",
    }
}

pub fn amount_of(instruction: &InstructionItem) -> Option<String> {
    let amount = with_commas(instruction.amount.as_deref()?);
    Some(match &instruction.currency {
        Some(currency) => format!("{amount} {currency}"),
        None => amount,
    })
}

/// Sets the thousands apart. What is no plain decimal number stays as it is.
fn with_commas(amount: &str) -> String {
    let (whole, fraction) = amount.split_at(amount.find('.').unwrap_or(amount.len()));
    if !whole.bytes().all(|byte| byte.is_ascii_digit()) {
        return amount.to_owned();
    }
    let groups: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",") + fraction
}
