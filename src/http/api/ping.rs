//! Testing an authority's URLs from the hub.

use actix_web::web;

use super::Reply;
use crate::delivery::{NotPinged, PingReport};
use crate::http::State;
use crate::http::caller::ApiCaller;
use crate::http::problem::Problem;

/// Tests each distinct URL of an authority, and sends no message. A repeat within 10 s gets the same results.
#[utoipa::path(
    post, path = "/api/v1/authorities/{id}/ping", operation_id = "authorities_ping", tag = "who",
    params(("id" = String, Path)),
    responses(
        (status = 200, description = "A result for each URL, whether it is up or down", body = PingReport),
        (status = 404, description = "It is not the caller's own authority, nor one below that"),
        (status = 429, description = "Its URLs have changed since a ping less than 10 s ago"),
    ),
)]
pub async fn ping(state: web::Data<State>, caller: ApiCaller, id: web::Path<String>) -> Reply<PingReport> {
    caller.unless_held()?;
    match state.outbox.ping_for(&caller.directory, &caller.identity, &id).await {
        Ok(report) => Ok(web::Json(report)),
        Err(cause @ NotPinged::Unknown) => Err(Problem::new(404, cause)),
        Err(cause @ NotPinged::TooSoon) => Err(Problem::new(429, cause)),
    }
}
