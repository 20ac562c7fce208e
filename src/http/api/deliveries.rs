//! The outbox: listing, resending and discarding.

use actix_web::{HttpRequest, HttpResponse, web};
use serde::Serialize;

use super::query::Query;
use super::{Page, Reply, id_in, problem};
use crate::engine::{DeliveryDocument, ResendRequest};
use crate::http::caller::ApiCaller;
use crate::http::problem::Problem;
use crate::model::DeliveryState;
use crate::store::DeliveryFilter;

#[derive(Serialize, utoipa::ToSchema)]
struct Resent {
    resent: usize,
    /// Of a recipient's dead ones, those that stay dead because later instructions have overtaken them.
    #[serde(skip_serializing_if = "Option::is_none")]
    overtaken: Option<usize>,
}

/// Lists deliveries, newest first.
#[utoipa::path(
    get, path = "/api/v1/deliveries", operation_id = "deliveries_list", tag = "deliveries",
    params(
        ("state" = Option<DeliveryState>, Query),
        ("recipient" = Option<String>, Query),
        ("limit" = Option<u32>, Query, minimum = 1, description = "100 by default; more than 1,000 counts as 1,000"),
        ("cursor" = Option<String>, Query, description = "The `next` of the page before"),
    ),
    responses(
        (status = 200, description = "A page", body = Page<DeliveryDocument>),
        (status = 400, description = "A parameter is wrong or unknown"),
    ),
)]
pub async fn list(caller: ApiCaller, request: HttpRequest) -> Reply<Page<DeliveryDocument>> {
    let mut query = Query::new(request.query_string());
    let recipient = query.text("recipient").map(|name| caller.directory.recipient(&name));
    let filter = DeliveryFilter {
        state: query.parsed("state")?,
        recipient,
        before: query.parsed("cursor")?,
        ..DeliveryFilter::default()
    };
    let limit = query.limit()?;
    query.finish()?;
    let page = caller.reader().deliveries(filter, limit).await?;
    Ok(web::Json(Page {
        items: page.items,
        next: page.next,
    }))
}

/// Makes a dead delivery pending again.
#[utoipa::path(
    post, path = "/api/v1/deliveries/{id}/resend", operation_id = "deliveries_resend", tag = "deliveries",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 202, description = "It is pending", body = Resent),
        (status = 404, description = "There is none within the caller's view"),
        (status = 409, description = "It is not dead, or is a leg 2"),
    ),
)]
pub async fn resend(caller: ApiCaller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let id = id_in(&path, "delivery")?;
    let resending = caller
        .hub
        .resend_alone(&caller.directory, &caller.identity, ResendRequest::One(id));
    let outcome = resending.await.map_err(|refused| problem(refused, "delivery"))?;
    if outcome.resent == 0 {
        return Err(Problem::new(409, "the delivery is no longer dead"));
    }
    Ok(HttpResponse::Accepted().json(Resent {
        resent: 1,
        overtaken: None,
    }))
}

/// Makes a recipient's dead deliveries pending again, and its pending ones due.
#[utoipa::path(
    post, path = "/api/v1/deliveries/resend", operation_id = "deliveries_resend_all", tag = "deliveries",
    params(("recipient" = String, Query)),
    responses(
        (status = 202, description = "They are pending", body = Resent),
        (status = 400, description = "A parameter is wrong or unknown"),
        (status = 404, description = "There is none within the caller's view"),
    ),
)]
pub async fn resend_all(caller: ApiCaller, request: HttpRequest) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let mut query = Query::new(request.query_string());
    let name = query
        .text("recipient")
        .ok_or_else(|| Problem::new(400, "name the recipient: ?recipient=ID"))?;
    query.finish()?;
    let resending = caller
        .hub
        .resend_alone(&caller.directory, &caller.identity, ResendRequest::AllFor(&name));
    let outcome = resending.await.map_err(|refused| problem(refused, "recipient"))?;
    Ok(HttpResponse::Accepted().json(Resent {
        resent: outcome.resent,
        overtaken: Some(outcome.overtaken),
    }))
}

/// Gives up a pending or dead delivery. For the operator.
#[utoipa::path(
    post, path = "/api/v1/deliveries/{id}/discard", operation_id = "deliveries_discard", tag = "deliveries",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 204, description = "It is expired"),
        (status = 404, description = "There is none within the caller's view"),
        (status = 409, description = "It is neither pending nor dead"),
    ),
)]
pub async fn discard(caller: ApiCaller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let id = id_in(&path, "delivery")?;
    let discarding = caller.hub.discard_for(&caller.directory, &caller.identity, id);
    discarding.await.map_err(|refused| problem(refused, "delivery"))?;
    Ok(HttpResponse::NoContent().finish())
}
