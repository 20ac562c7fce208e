//! The search field on every page, and the ship's page to which it leads.

use std::collections::BTreeSet;

use maud::{Markup, html};

use super::calls::{cards_of_ship, link_to_ship};
use super::dialogue;
use super::error::PageResult;
use super::incidents::card_of_ship;
use super::instructions::page_for_search;
use super::menu::{CALLS, INCIDENTS, MESSAGES};
use super::response::see_other;
use super::visit::Visit;
use super::widgets::{card, items, or_dash, table, with_query};
use crate::engine::{DialogueDocument, Reader, unless_gone};
use crate::family::ssn::{self, Vessel};
use crate::model::{Item, MessageId, Outcome, SearchField, SearchTerm, StoreResult};
use crate::store::Filter;

const RECENT: usize = 30;
const MOST_SHIPS: usize = 50;

/// Takes a ship's number, name or call sign, a message's id, a reference, or what finds an instruction.
pub async fn find(visit: Visit) -> PageResult {
    let query = visit.query();
    let typed = query.get("q");
    let test_id = query.given("test_id");
    if let Ok(id) = typed.parse::<uuid::Uuid>() {
        return Ok(see_other(&page_with_id(&visit, id).await?));
    }
    if let Some(page) = page_for_search(&visit, typed).await? {
        return Ok(see_other(&page));
    }
    let number = typed
        .to_ascii_uppercase()
        .replace("IMO", "")
        .replace("MMSI", "")
        .replace([' ', '\u{A0}', ':'], "");
    let is_number = number.bytes().all(|byte| byte.is_ascii_digit());
    match number.len() {
        7 | 9 if is_number && !visit.is_maritime() => by_reference(&visit, typed).await,
        7 if is_number => ship_page(&visit, ssn::IMO, &number, test_id).await,
        9 if is_number => ship_page(&visit, ssn::MMSI, &number, test_id).await,
        _ => find_by_words(&visit, typed, test_id).await,
    }
}

/// For a bank's people, what looks like a ship's number can only be a reference.
async fn by_reference(visit: &Visit, typed: &str) -> PageResult {
    let filter = Filter {
        reference: Some(typed.to_owned()),
        ..Filter::default()
    };
    let (found, _) = visit.reader().search(filter, None, RECENT).await?;
    let list = items(&found, false, "No message within your view has this reference.");
    Ok(visit.page(&format!("Messages for “{typed}”"), html! { div.card { (list) } }))
}

/// An incident or a call has the id of its first message, which its readers in other states may not see.
async fn page_with_id(visit: &Visit, id: uuid::Uuid) -> StoreResult<String> {
    let reader = visit.reader();
    let sees_message = !reader.items(vec![MessageId::from_uuid(id)]).await?.is_empty();
    let list = if sees_message {
        MESSAGES
    } else if unless_gone(reader.incident(id).await)?.is_some() {
        INCIDENTS
    } else if unless_gone(reader.call(id).await)?.is_some() {
        CALLS
    } else {
        MESSAGES
    };
    Ok(format!("{list}/{id}"))
}

/// Goes straight to what the words name. If they could name several things, it lists them.
async fn find_by_words(visit: &Visit, typed: &str, test_id: Option<String>) -> PageResult {
    let by_reference = with_query("/console/messages", [("reference", typed)]);
    if typed.is_empty() || !visit.sees_calls() {
        return Ok(see_other(&by_reference));
    }
    let reader = visit.reader();
    let (ships, next) = reader
        .ships(typed.to_owned(), test_id.clone(), None, MOST_SHIPS)
        .await?;
    let filter = Filter {
        reference: Some(typed.to_owned()),
        ..Filter::default()
    };
    let (with_reference, _) = reader.search(filter, None, 1).await?;
    let is_reference = !with_reference.is_empty();
    let address = |imo: &Option<String>, mmsi: &Option<String>| {
        link_to_ship(
            imo.as_deref().or(mmsi.as_deref()).unwrap_or_default(),
            test_id.as_deref(),
        )
    };
    match &ships[..] {
        [] if is_reference => return Ok(see_other(&by_reference)),
        [ship] if !is_reference => return Ok(see_other(&address(&ship.imo, &ship.mmsi))),
        _ => {}
    }
    let rows = html! {
        @for ship in &ships {
            tr.flow {
                td.said { a href=(address(&ship.imo, &ship.mmsi)) { (ship.ship_name.as_deref().unwrap_or("No name")) } }
                td.said data-label="Call sign" { (or_dash(&ship.call_sign)) }
                td data-label="IMO" { (or_dash(&ship.imo)) }
                td data-label="MMSI" { (or_dash(&ship.mmsi)) }
            }
        }
    };
    let nothing = "Within your view, no ship's name begins with this, and no call sign or reference equals it.";
    let content = html! {
        @if is_reference { p.notice { "This is also " a href=(by_reference) { "the reference of a message" } "." } }
        div.card {
            (table(&["Ship", "Call sign", "IMO number", "MMSI number"], rows, nothing))
            @if next.is_some() { p.hint { "More ships match. Type more of the name." } }
        }
    };
    Ok(visit.page(&format!("Ships for “{}”", crate::model::cut(typed, 80)), content))
}

async fn ship_page(visit: &Visit, field: SearchField, number: &str, test_id: Option<String>) -> PageResult {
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
