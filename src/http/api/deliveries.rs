//! The outbox: listing, resending and discarding.

use std::sync::Arc;

use actix_web::{HttpRequest, HttpResponse, web};
use serde::{Deserialize, Serialize};

use super::query::Query;
use super::{Page, Reply, id_in, problem};
use crate::directory::{Decision, Holder};
use crate::engine::recipient_within;
use crate::http::caller::Caller;
use crate::http::problem::Problem;
use crate::model::{DeliveryId, DeliveryState, MessageId, StoreResult, Time, View};
use crate::store::{self, Attempt, Delivery, DeliveryFilter, Tx};

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct DeliveryDocument {
    #[schema(value_type = uuid::Uuid)]
    pub id: DeliveryId,
    #[schema(value_type = uuid::Uuid)]
    pub message_id: MessageId,
    pub recipient: String,
    pub state: DeliveryState,
    pub attempts: u32,
    #[schema(required)]
    pub last_error: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub due_at: Option<Time>,
    /// Every attempt. Its URL is for the recipient and the operator.
    pub history: Vec<Attempt>,
}

#[derive(Serialize, utoipa::ToSchema)]
struct Resent {
    resent: usize,
    /// Of a recipient's dead ones, those that stay dead because later instructions have overtaken them.
    #[serde(skip_serializing_if = "Option::is_none")]
    overtaken: Option<usize>,
}

impl DeliveryDocument {
    pub fn of(tx: &mut Tx<'_>, delivery: Delivery, view: &View) -> StoreResult<Self> {
        let Delivery {
            id,
            message,
            target,
            recipient,
            state,
            due_at,
            attempts,
            last_error,
            ..
        } = delivery;
        let mut history = tx.attempts(id)?;
        if !view.includes(&target.recipient) {
            history.iter_mut().for_each(|attempt| attempt.url = None);
        }
        Ok(Self {
            id,
            message_id: message,
            recipient,
            state,
            attempts,
            last_error,
            due_at,
            history,
        })
    }
}

pub fn deliveries_of(tx: &mut Tx<'_>, message: MessageId, view: &View) -> StoreResult<Vec<DeliveryDocument>> {
    tx.deliveries_of(message)?
        .into_iter()
        .map(|delivery| DeliveryDocument::of(tx, delivery, view))
        .collect()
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
pub async fn list(caller: Caller, request: HttpRequest) -> Reply<Page<DeliveryDocument>> {
    let mut query = Query::new(request.query_string());
    let recipient = query.text("recipient").map(|name| caller.directory.recipient(&name));
    let filter = DeliveryFilter {
        state: query.parsed("state")?,
        recipient,
        before: query.parsed("cursor")?,
    };
    let (limit, view) = (query.limit()?, caller.view());
    query.finish()?;
    let page = caller.read(move |tx| {
        let (found, next) = tx.deliveries(&view, &filter, limit)?;
        let items = found
            .into_iter()
            .map(|delivery| DeliveryDocument::of(tx, delivery, &view))
            .collect::<StoreResult<_>>()?;
        Ok(Page {
            items,
            next: next.map(|cursor| cursor.to_string()),
        })
    });
    Ok(web::Json(page.await?))
}

/// A person's token has the person's rights, and no second person stands behind it.
fn may_resend(caller: &Caller) -> Result<(), Problem> {
    let Holder::User(user) = &caller.holder else {
        return Ok(());
    };
    match caller.directory.administering(user) {
        Decision::Allow(_) => Ok(()),
        Decision::FourEyes(reason) => Err(Problem::new(403, format!("{reason}; use the console"))),
        Decision::Deny(reason) => Err(Problem::new(403, reason)),
    }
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
pub async fn resend(caller: Caller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let id = id_in(&path, "delivery")?;
    let delivery = caller
        .hub
        .resendable(id, caller.account(), &caller.view())
        .await
        .map_err(|refused| problem(refused, "delivery"))?;
    may_resend(&caller)?;
    let by = caller.holder.id().to_owned();
    if !caller.hub.store.write(move |tx| tx.resend(&delivery, &by)).await? {
        return Err(Problem::new(409, "the delivery is no longer dead"));
    }
    tracing::info!(delivery = %id, by = caller.holder.id(), "resent");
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
pub async fn resend_all(caller: Caller, request: HttpRequest) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let mut query = Query::new(request.query_string());
    let name = query
        .text("recipient")
        .ok_or_else(|| Problem::new(400, "name the recipient: ?recipient=ID"))?;
    query.finish()?;
    let recipient =
        recipient_within(&caller.directory, &caller.view(), &name).map_err(|it| problem(it, "recipient"))?;
    may_resend(&caller)?;
    let store::Resent { resent, overtaken } = caller.hub.store.resend_all(&recipient, caller.holder.id()).await?;
    tracing::info!(recipient = name, resent, by = caller.holder.id(), "resent");
    Ok(HttpResponse::Accepted().json(Resent {
        resent,
        overtaken: Some(overtaken),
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
pub async fn discard(caller: Caller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let found = caller
        .hub
        .visible_delivery(id_in(&path, "delivery")?, caller.account(), &caller.view())
        .await;
    let delivery = found.map_err(|refused| problem(refused, "delivery"))?;
    let (id, state) = (delivery.id, delivery.state);
    if !caller.holder.is_operator() {
        return Err(Problem::new(403, "only the operator may discard a delivery"));
    }
    let by = caller.holder.id().to_owned();
    if !caller.hub.discard(delivery, Arc::clone(&caller.directory), by).await? {
        return Err(Problem::new(
            409,
            format!("the delivery is {state}; only a pending or dead one can be discarded"),
        ));
    }
    tracing::info!(delivery = %id, by = caller.holder.id(), "discarded");
    Ok(HttpResponse::NoContent().finish())
}
