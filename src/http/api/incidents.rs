//! Incidents, and their acknowledgement.

use actix_web::{HttpRequest, HttpResponse, web};

use super::{Page, Query, Reply, id_in, problem};
use crate::family::ssn::incidents::{IncidentDocument, IncidentFilter, IncidentItem, IncidentStatus};
use crate::http::caller::ApiCaller;
use crate::http::problem::Problem;

/// Lists incidents, the latest reported first.
#[utoipa::path(
    get, path = "/api/v1/incidents", operation_id = "incidents_list", tag = "incidents",
    params(
        ("status" = Option<IncidentStatus>, Query),
        ("type" = Option<String>, Query, description = "Such as `POLREP`"),
        ("imo" = Option<String>, Query),
        ("mmsi" = Option<String>, Query),
        ("test_id" = Option<String>, Query, description = "Without it, only live incidents are listed"),
        ("limit" = Option<u32>, Query, minimum = 1, description = "100 by default; more than 1,000 counts as 1,000"),
        ("cursor" = Option<String>, Query, description = "The `next` of the page before"),
    ),
    responses(
        (status = 200, description = "A page", body = Page<IncidentItem>),
        (status = 400, description = "A parameter is wrong or unknown"),
    ),
)]
pub async fn list(caller: ApiCaller, request: HttpRequest) -> Reply<Page<IncidentItem>> {
    let mut query = Query::new(request.query_string());
    let filter = IncidentFilter {
        status: query.parsed("status")?,
        kind: query.text("type"),
        imo: query.text("imo"),
        mmsi: query.text("mmsi"),
        test_id: query.text("test_id"),
        unacknowledged_by: None,
    };
    let cursor = query.parsed("cursor")?;
    let limit = query.limit()?;
    query.finish()?;
    let (items, next) = caller.reader().incidents(filter, cursor, limit).await?;
    Ok(web::Json(Page {
        items,
        next: next.map(|cursor| cursor.to_string()),
    }))
}

/// An incident with its reports and its recipients.
#[utoipa::path(
    get, path = "/api/v1/incidents/{id}", operation_id = "incidents_one", tag = "incidents",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 200, description = "The incident", body = IncidentDocument),
        (status = 404, description = "There is none within the caller's view"),
    ),
)]
pub async fn one(caller: ApiCaller, path: web::Path<String>) -> Reply<IncidentDocument> {
    let found = caller.reader().incident(id_in(&path, "incident")?).await;
    found.map(web::Json).map_err(|refused| problem(refused, "incident"))
}

/// Says that a person has seen the standing report.
#[utoipa::path(
    post, path = "/api/v1/incidents/{id}/ack", operation_id = "incidents_ack", tag = "incidents",
    params(
        ("id" = uuid::Uuid, Path),
        ("authority" = Option<String>, Query, description = "A recipient that the caller may dispatch for"),
    ),
    responses(
        (status = 204, description = "It is acknowledged, or was already"),
        (status = 400, description = "A parameter is unknown"),
        (status = 404, description = "There is none within the caller's view"),
    ),
)]
pub async fn acknowledge(
    caller: ApiCaller,
    path: web::Path<String>,
    request: HttpRequest,
) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let id = id_in(&path, "incident")?;
    let mut query = Query::new(request.query_string());
    let authority = query.text("authority");
    query.finish()?;
    let hub = &caller.hub;
    let acknowledged = hub.acknowledge(&caller.directory, &caller.identity, id, authority.as_deref(), None);
    acknowledged.await.map_err(|refused| problem(refused, "incident"))?;
    Ok(HttpResponse::NoContent().finish())
}
