//! Who has an incident's latest report, with those who may not know of it first.

use chrono::TimeDelta;
use maud::{Markup, html};

use crate::console::visit::Visit;
use crate::console::widgets::{folded_table, for_screen_readers, live, time};
use crate::directory::Caller;
use crate::family::ssn::incidents::{IncidentDocument, Reason, RecipientItem};
use crate::model::DeliveryState;

/// The id of the form that every Acknowledge button sends.
pub const ACKNOWLEDGING: &str = "acknowledging";
const SHOWN: usize = 200;
/// For this long after a report, its page looks out for acknowledgements.
const WATCHED_FOR: TimeDelta = TimeDelta::hours(1);

/// How far the report has got with one recipient, the worst first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Progress {
    NotReached,
    UnderWay,
    Unacknowledged,
    Acknowledged,
}

impl Progress {
    fn of(recipient: &RecipientItem) -> Self {
        match recipient.delivery {
            _ if recipient.acknowledged_at.is_some() => Self::Acknowledged,
            _ if recipient.unreachable => Self::NotReached,
            Some(DeliveryState::Dead | DeliveryState::Expired) => Self::NotReached,
            Some(DeliveryState::Pending) => Self::UnderWay,
            Some(DeliveryState::Delivered) | None => Self::Unacknowledged,
        }
    }

    /// Each has its own sign and words, so that none depends on its colour.
    fn badge(self) -> Markup {
        let (tone, sign, words) = match self {
            Self::NotReached => ("bad", "✕", "Not reached"),
            Self::UnderWay => ("bad", "…", "Not reached yet"),
            Self::Unacknowledged => ("warn", "!", "Not acknowledged"),
            Self::Acknowledged => ("good", "✓", "Acknowledged"),
        };
        html! { span class={ "badge " (tone) } { span aria-hidden="true" { (sign) " " } (words) } }
    }
}

pub fn card(visit: &Visit, incident: &IncidentDocument) -> Markup {
    let mut recipients: Vec<&RecipientItem> = incident.recipients.iter().collect();
    recipients.sort_by_key(|recipient| (Progress::of(recipient), &recipient.authority));
    let count = |wanted| recipients.iter().filter(|it| Progress::of(it) == wanted).count();
    let acknowledged = count(Progress::Acknowledged);
    let not_reached = count(Progress::NotReached) + count(Progress::UnderWay);
    let rows: Vec<Markup> = recipients.iter().map(|recipient| row(visit, recipient)).collect();
    let headings = ["Recipient", "Has it?", "Delivery", "Why", "Contact", ""];
    let content = html! {
        @if recipients.is_empty() {
            p.notice.bad { strong { "Nobody has been told." } " This incident has no recipient." }
        } @else {
            p {
                (acknowledged) " of " (recipients.len()) " acknowledged the report of " (time(incident.item.reported_at)) " UTC."
                @if not_reached > 0 { " " strong.danger { (not_reached) " not reached: tell them another way." } }
            }
            div.incidents { (folded_table(&headings, &rows, SHOWN, "")) }
        }
        @if incident.follows_route { p.hint { "The countries of the ship's later calls will get it too." } }
    };
    let is_recent = visit.hub.clock.now() - incident.item.reported_at < WATCHED_FOR;
    let expects_news = count(Progress::UnderWay) > 0 || (is_recent && acknowledged < recipients.len());
    // A longer list is too much to fetch again and again, and would fold up under its reader.
    let may_change = expects_news && recipients.len() <= SHOWN;
    html! { section.card #recipients { h2 { "Who has it" } (live("who-has-it", may_change, content)) } }
}

fn row(visit: &Visit, recipient: &RecipientItem) -> Markup {
    let progress = Progress::of(recipient);
    let authority = visit.directory.authority(&recipient.authority);
    html! {
        tr.flow.urgent[progress < Progress::Unacknowledged] {
            td.what {
                strong { (recipient.authority) }
                @if let Some(name) = authority.and_then(|it| it.name.as_ref()) { span.detail { (name) } }
            }
            td {
                (progress.badge())
                @if let (Some(by), Some(at)) = (&recipient.acknowledged_by, recipient.acknowledged_at) {
                    span.detail { "by " (by) " at " (time(at)) " UTC" }
                }
            }
            td { (delivery_in_words(recipient)) }
            td data-label="Why" { (reason_in_words(recipient.reason)) }
            td data-label="Contact" { (recipient.contact.as_deref().unwrap_or("None in the directory")) }
            td {
                @if progress != Progress::Acknowledged && dispatches_for(visit, recipient) {
                    button form=(ACKNOWLEDGING) name="authority" value=(recipient.authority) {
                        "Acknowledge for them" (for_screen_readers(&format!(": {}", recipient.authority)))
                    }
                }
            }
        }
    }
}

/// Whether the person may acknowledge for a recipient that is not their own authority.
fn dispatches_for(visit: &Visit, recipient: &RecipientItem) -> bool {
    let caller = Caller::User(visit.user.clone());
    let named = Some(recipient.authority.as_str());
    let allowed = visit.hub.acknowledging_for(&visit.directory, &caller, named);
    allowed.is_ok_and(|other| Some(&other.principal) != visit.user.authority.as_ref())
}

fn delivery_in_words(recipient: &RecipientItem) -> &'static str {
    match recipient.delivery {
        Some(DeliveryState::Delivered) => "Its system has taken it",
        _ if recipient.unreachable => "It is switched off, or no longer in the directory",
        Some(DeliveryState::Pending) => "Its system has not taken it yet",
        Some(DeliveryState::Dead) => "The delivery has failed for good",
        Some(DeliveryState::Expired) => "The delivery was given up",
        None => "No message: it must look in the console",
    }
}

fn reason_in_words(reason: Reason) -> &'static str {
    match reason {
        Reason::Named => "Named in a report",
        Reason::Country => "Its country was named",
        Reason::Route => "On the ship's route",
        Reason::PassedOn => "Passed on from above",
    }
}
