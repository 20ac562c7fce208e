//! A board as CSV. Its columns are named as the fields of a call in the JSON API.

use super::place::Place;
use crate::console::error::{PageError, PageResult};
use crate::console::menu::CALLS;
use crate::console::ports::Ports;
use crate::console::response::see_other;
use crate::console::spreadsheet;
use crate::console::visit::Visit;
use crate::family::ssn::calls::{Block, CallItem, Field};

/// Stands for a value that the person may not see, since an empty cell would read as "none".
const HIDDEN: &str = "hidden";

pub async fn download(visit: Visit) -> PageResult {
    super::check_access(&visit)?;
    let Some(place) = Place::read(&visit, &Ports::of(&visit), &mut visit.query()).await? else {
        // The board says what is wrong with the query.
        return Ok(see_other(&format!("{CALLS}?{}", visit.request.query_string())));
    };
    let board = place.board(&visit).await?;
    if board.is_truncated {
        let cause =
            "This port has more calls than a board holds, so the export would lack some. The JSON API lists all.";
        return Err(PageError::Conflict(cause.into()));
    }
    visit.reader().record_bulk_reading().await?;
    let mut columns = vec!["state", "missing", "ship_call_id"];
    columns.extend(Field::ALL.iter().map(|field| field.json_name()));
    columns.extend(["reported_by", "test_id", "id"]);
    let lists = [board.expected, board.in_port, board.departed, board.cancelled];
    let name = format!("calls-{}-{}.csv", place.port, place.day);
    spreadsheet::download(&name, &columns, lists.iter().flatten().map(row))
}

fn row(call: &CallItem) -> serde_json::Value {
    let mut row = serde_json::json!(call);
    for field in Field::ALL {
        let is_shown = match field.block() {
            block if block.is_hazmat() => call.shows_hazmat,
            Block::Security => call.shows_security,
            _ => true,
        };
        if !is_shown {
            row[field.json_name()] = HIDDEN.into();
        }
    }
    row
}
