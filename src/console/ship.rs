//! A ship's page: its open incidents, its calls, its latest dialogue and its latest messages.

use std::collections::BTreeSet;

use maud::{Markup, html};

use super::calls::cards_of_ship;
use super::dialogue;
use super::error::PageResult;
use super::incidents::card_of_ship;
use super::visit::Visit;
use super::widgets::{card, items, with_query};
use crate::engine::{DialogueDocument, Reader, unless_gone};
use crate::family::ssn::{self, Vessel};
use crate::model::{Item, Outcome, SearchField, SearchTerm, StoreResult};

const RECENT: usize = 30;

pub async fn page(visit: &Visit, field: SearchField, number: &str, test_id: Option<String>) -> PageResult {
    let reader = visit.reader();
    let is_imo = field.name == ssn::IMO.name;
    let ship = Vessel {
        imo: is_imo.then(|| number.to_owned()),
        mmsi: (!is_imo).then(|| number.to_owned()),
    };
    let found = reader.ship_calls(ship, test_id.clone()).await?;
    let latest = match latest_dialogue(&reader, field.term(number)).await? {
        Some(latest) => {
            let summary = dialogue::summary_card(visit, &latest).await?;
            dialogue::while_open(&latest, summary)
        }
        None => html! { p.notice { "No request about this ship is within your view." } },
    };
    let mut recent = reader.about_ship(field.term(number), false, RECENT + 1).await?;
    let has_more = recent.len() > RECENT;
    recent.truncate(RECENT);

    let by_number = format!("{} {number}", if is_imo { "IMO" } else { "MMSI" });
    let name_in_calls = found.calls.iter().find_map(|call| call.ship_name.as_deref());
    let title = match name_in_calls.or_else(|| name_in(&recent, test_id.as_deref())) {
        Some(name) => format!("{name} ({by_number})"),
        None => by_number,
    };
    let content = html! {
        (card_of_ship(visit, &found.ship, test_id.as_deref()).await?)
        @if !found.calls.is_empty() { (cards_of_ship(visit, found, test_id.as_deref()).await) }
        (latest)
        (card("Its latest messages", html! {
            (items(&recent, true, "No message about this ship is within your view."))
            @if has_more { (links_to_all(&recent)) }
        }))
    };
    Ok(visit.page(&title, content))
}

/// The name in the newest message that counts.
fn name_in<'i>(messages: &'i [Item], test_id: Option<&str>) -> Option<&'i str> {
    let counts = |item: &&Item| {
        item.outcome == Outcome::Accepted && item.withdrawn_by.is_none() && item.test_id.as_deref() == test_id
    };
    messages
        .iter()
        .filter(counts)
        .find_map(|item| item.ship_name.as_deref())
}

/// The page Messages compares one number, so each number by which the ship is known gets a link.
fn links_to_all(recent: &[Item]) -> Markup {
    let mut numbers = BTreeSet::new();
    for item in recent {
        for (field, number) in [(ssn::IMO, &item.imo), (ssn::MMSI, &item.mmsi)] {
            if let Some(number) = number {
                numbers.insert((field.name, field.label, number.as_str()));
            }
        }
    }
    html! {
        div.actions {
            @for (name, label, number) in numbers {
                a href=(with_query("/console/messages", [(name, number)])) { "All with " (label) " " (number) }
            }
        }
    }
}

/// A duty officer wants the latest request about a ship, however many notifications came since. A dialogue of real
/// traffic is preferred to any test.
async fn latest_dialogue(reader: &Reader<'_>, number: SearchTerm) -> StoreResult<Option<DialogueDocument>> {
    let legs = reader.about_ship(number, true, RECENT).await?;
    // Ids grow with time, so the greatest pair is the latest dialogue that is no test, if there is one.
    let latest = legs
        .iter()
        .filter_map(|leg| Some((leg.test_id.is_none(), leg.dialogue?)))
        .max();
    match latest {
        Some((_, id)) => unless_gone(reader.dialogue(id).await),
        None => Ok(None),
    }
}
