//! The search field on every page: a ship's number, a message's id or a reference.

use maud::html;

use super::dialogue;
use super::error::PageResult;
use super::response::see_other;
use super::visit::Visit;
use super::widgets::{card, items, with_query};
use crate::engine::{DialogueDocument, Reader, unless_gone};
use crate::family::ssn;
use crate::model::StoreResult;
use crate::store::Filter;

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
    let about_ship = Filter {
        terms: vec![field.term(&number)],
        ..Filter::default()
    };
    let latest = latest_dialogue(&reader, about_ship.clone()).await?;
    let (recent, more) = reader.search(about_ship, None, RECENT).await?;
    let content = html! {
        @match &latest {
            Some(latest) => (dialogue::while_open(latest, dialogue::summary_card(&visit, latest))),
            None => p.notice { "No request about this ship is within your view." },
        }
        (card("Its latest messages", html! {
            (items(&recent, "No message about this ship is within your view."))
            @if more.is_some() { div.actions { a href=(with_query("/console/messages", [(field.name, &*number)])) { "All of them" } } }
        }))
    };
    Ok(visit.page(&format!("{title} {number}"), content))
}

/// A duty officer wants the latest request about a ship, however many notifications came since. A dialogue of real
/// traffic is preferred to any test.
async fn latest_dialogue(reader: &Reader<'_>, about_ship: Filter) -> StoreResult<Option<DialogueDocument>> {
    let filter = Filter {
        in_dialogue: true,
        ..about_ship
    };
    let (legs, _) = reader.search(filter, None, RECENT).await?;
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
