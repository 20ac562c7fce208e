//! An instruction's status and amount as people read them.

use maud::{Markup, html};

use crate::console::amount::Amount;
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

/// What is no plain decimal number stays as it is.
pub fn amount_of(instruction: &InstructionItem) -> Option<String> {
    let written = instruction.amount.as_deref()?;
    let grouped = |decimals| Amount::from_xml(written).map_or(written.to_owned(), |amount| amount.grouped(decimals));
    Some(match &instruction.currency {
        Some(currency) => format!("{currency} {}", grouped(2)),
        None => grouped(0),
    })
}
