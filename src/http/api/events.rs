//! `GET /api/v1/events`: the audit trail.

use actix_web::{HttpRequest, web};

use super::{Page, Query, Reply};
use crate::http::caller::ApiCaller;
use crate::model::parse_time;
use crate::store::{EVENT_KINDS, Event, EventFilter};

/// Lists events, newest first: all for the operator, its own people's for an administrator, and else the caller's own.
#[utoipa::path(
    get, path = "/api/v1/events", operation_id = "events_list", tag = "events",
    params(
        ("kind" = Option<String>, Query, description = "Such as `read` or `sign-in`"),
        ("actor" = Option<String>, Query, description = "The id of a user or another caller"),
        ("message" = Option<uuid::Uuid>, Query, description = "A message's id"),
        ("since" = Option<String>, Query, description = "A date or a time, in UTC unless it has an offset"),
        ("until" = Option<String>, Query, description = "As `since`, but exclusive"),
        ("limit" = Option<u32>, Query, minimum = 1, description = "100 by default; more than 1,000 counts as 1,000"),
        ("cursor" = Option<String>, Query, description = "The `next` of the page before"),
    ),
    responses(
        (status = 200, description = "A page", body = Page<Event>),
        (status = 400, description = "A parameter is wrong or unknown"),
    ),
)]
pub async fn list(caller: ApiCaller, request: HttpRequest) -> Reply<Page<Event>> {
    let mut query = Query::new(request.query_string());
    let filter = EventFilter {
        kind: query.read("kind", known_kind)?,
        actor: query.text("actor"),
        message: query.parsed("message")?,
        since: query.read("since", parse_time)?,
        until: query.read("until", parse_time)?,
    };
    let cursor = query.parsed("cursor")?;
    let limit = query.limit()?;
    query.finish()?;
    let (items, next) = caller.reader().events(filter, cursor, limit).await?;
    Ok(web::Json(Page {
        items,
        next: next.map(|cursor| cursor.to_string()),
    }))
}

/// An empty list for a mistyped kind would tell an auditor that nothing has happened.
fn known_kind(kind: &str) -> Result<String, String> {
    let kinds = EVENT_KINDS.map(|(kind, _)| kind);
    if kinds.contains(&kind) {
        Ok(kind.to_owned())
    } else {
        Err(format!("the kinds are {}", kinds.join(", ")))
    }
}
