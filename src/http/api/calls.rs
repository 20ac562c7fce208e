//! Port calls.

use actix_web::{HttpRequest, web};

use super::{Page, Query, Reply, id_in, problem};
use crate::family::ssn::calls::{CallDocument, CallFilter, CallItem, CallState, Period};
use crate::http::caller::ApiCaller;
use crate::model::parse_time;

/// Lists port calls, newest first.
#[utoipa::path(
    get, path = "/api/v1/calls", operation_id = "calls_list", tag = "calls",
    params(
        ("port" = Option<String>, Query, description = "A location code"),
        ("state" = Option<CallState>, Query),
        ("imo" = Option<String>, Query),
        ("mmsi" = Option<String>, Query),
        ("ship_call_id" = Option<String>, Query),
        ("test_id" = Option<String>, Query, description = "Without it, only live calls are listed"),
        ("since" = Option<String>, Query, description = "A date or a time; it applies to `ata`, or else `eta`"),
        ("until" = Option<String>, Query, description = "As `since`, but exclusive"),
        ("limit" = Option<u32>, Query, minimum = 1, description = "100 by default; more than 1,000 counts as 1,000"),
        ("cursor" = Option<String>, Query, description = "The `next` of the page before"),
    ),
    responses(
        (status = 200, description = "A page", body = Page<CallItem>),
        (status = 400, description = "A parameter is wrong or unknown"),
    ),
)]
pub async fn list(caller: ApiCaller, request: HttpRequest) -> Reply<Page<CallItem>> {
    let mut query = Query::new(request.query_string());
    let filter = CallFilter {
        port: query.text("port").map(|port| port.to_ascii_uppercase()),
        state: query.parsed("state")?,
        imo: query.text("imo"),
        mmsi: query.text("mmsi"),
        ship_call_id: query.text("ship_call_id"),
        period: Period {
            start: query.read("since", parse_time)?,
            end: query.read("until", parse_time)?,
        },
    };
    let test_id = query.text("test_id");
    let cursor = query.parsed("cursor")?;
    let limit = query.limit()?;
    query.finish()?;
    let (items, next) = caller.reader().calls(filter, test_id, cursor, limit).await?;
    Ok(web::Json(Page {
        items,
        next: next.map(|cursor| cursor.to_string()),
    }))
}

/// A port call with its history.
#[utoipa::path(
    get, path = "/api/v1/calls/{id}", operation_id = "calls_one", tag = "calls",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 200, description = "The call", body = CallDocument),
        (status = 404, description = "There is none within the caller's view"),
    ),
)]
pub async fn one(caller: ApiCaller, path: web::Path<String>) -> Reply<CallDocument> {
    let found = caller.reader().call(id_in(&path, "call")?).await;
    found.map(web::Json).map_err(|refused| problem(refused, "call"))
}
