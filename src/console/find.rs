//! The search field on every page.

use maud::html;

use super::calls::link_to_ship;
use super::error::PageResult;
use super::instructions::page_for_search;
use super::menu::{CALLS, INCIDENTS, MESSAGES};
use super::response::see_other;
use super::visit::Visit;
use super::widgets::{items, or_dash, table, with_query};
use super::{ship, spelling};
use crate::engine::unless_gone;
use crate::family::ssn;
use crate::model::{MessageId, StoreResult, cut};
use crate::store::Filter;

const MOST_MESSAGES: usize = 30;
const MOST_SHIPS: usize = 50;

/// Takes a ship's number, name or call sign, a message's id, a reference, or what finds an instruction.
pub async fn show(visit: Visit) -> PageResult {
    let query = visit.query();
    let typed = query.get("q");
    let test_id = query.given("test_id");
    if let Ok(id) = typed.parse::<uuid::Uuid>() {
        return Ok(see_other(&page_with_id(&visit, id).await?));
    }
    if let Some(page) = page_for_search(&visit, typed).await? {
        return Ok(see_other(&page));
    }
    let number = spelling::ship_number(typed).unwrap_or_default();
    match number.len() {
        7 | 9 if !visit.is_maritime() => by_reference(&visit, typed).await,
        7 => ship::page(&visit, ssn::IMO, &number, test_id).await,
        9 => ship::page(&visit, ssn::MMSI, &number, test_id).await,
        _ => find_by_words(&visit, typed, test_id).await,
    }
}

/// For a bank's people, what looks like a ship's number can only be a reference.
async fn by_reference(visit: &Visit, typed: &str) -> PageResult {
    let filter = Filter {
        reference: Some(typed.to_owned()),
        ..Filter::default()
    };
    let (found, _) = visit.reader().search(filter, None, MOST_MESSAGES).await?;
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
        [ship] if !is_reference && next.is_none() => return Ok(see_other(&address(&ship.imo, &ship.mmsi))),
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
    Ok(visit.page(&format!("Ships for “{}”", cut(typed, 80)), content))
}
