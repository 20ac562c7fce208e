//! The search field on every page: a ship's number, a message's id or a reference.

use std::collections::BTreeSet;

use maud::{Markup, html};

use super::dialogue;
use super::error::PageResult;
use super::response::see_other;
use super::visit::Visit;
use super::widgets::{card, items, with_query};
use crate::engine::{DialogueDocument, Reader, unless_gone};
use crate::family::ssn;
use crate::model::{Item, SearchTerm, StoreResult};

const RECENT: usize = 30;

pub async fn find(visit: Visit) -> PageResult {
    let typed = visit.query().get("q").to_owned();
    if let Ok(id) = typed.parse::<uuid::Uuid>() {
        return Ok(see_other(&format!("/console/messages/{id}")));
    }
    let number = typed
        .to_ascii_uppercase()
        .replace("IMO", "")
        .replace("MMSI", "")
        .replace([' ', '\u{A0}', ':'], "");
    let is_number = number.bytes().all(|byte| byte.is_ascii_digit());
    let (title, field) = match number.len() {
        7 if is_number => ("IMO", ssn::IMO),
        9 if is_number => ("MMSI", ssn::MMSI),
        _ => return Ok(see_other(&with_query("/console/messages", [("reference", &*typed)]))),
    };
    let reader = visit.reader();
    let latest = match latest_dialogue(&reader, field.term(&number)).await? {
        Some(latest) => {
            let summary = dialogue::summary_card(&visit, &latest).await?;
            dialogue::while_open(&latest, summary)
        }
        None => html! { p.notice { "No request about this ship is within your view." } },
    };
    let mut recent = reader.about_ship(field.term(&number), false, RECENT + 1).await?;
    let has_more = recent.len() > RECENT;
    recent.truncate(RECENT);
    let content = html! {
        (latest)
        (card("Its latest messages", html! {
            (items(&recent, "No message about this ship is within your view."))
            @if has_more { (links_to_all(&recent)) }
        }))
    };
    Ok(visit.page(&format!("{title} {number}"), content))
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
