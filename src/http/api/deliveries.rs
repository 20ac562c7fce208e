//! The outbox: listing, resending and discarding.

use std::sync::Arc;

use actix_web::{HttpRequest, HttpResponse, web};
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::query::Query;
use super::{Page, Reply, id_in};
use crate::http::caller::Caller;
use crate::http::problem::Problem;
use crate::model::{DeliveryState, Stored, Time, View, cut};
use crate::store::{Attempt, Delivery, DeliveryFilter, Tx};

#[derive(Serialize, Deserialize)]
pub struct DeliveryDocument {
    pub id: Uuid,
    pub message_id: Uuid,
    pub recipient: String,
    pub state: DeliveryState,
    pub attempts: u32,
    pub last_error: Option<String>,
    pub due_at: Option<Time>,
    /// Every attempt. Its URL is for the recipient and the operator.
    pub history: Vec<Attempt>,
}

impl DeliveryDocument {
    fn of(tx: &mut Tx<'_>, delivery: Delivery, view: &View) -> Stored<Self> {
        let Delivery { id, message, target, recipient, state, due_at, attempts, last_error, .. } = delivery;
        let mut history = tx.attempts(id)?;
        if !view.includes(&target.recipient) {
            history.iter_mut().for_each(|attempt| attempt.url = None);
        }
        Ok(Self { id, message_id: message, recipient, state, attempts, last_error, due_at, history })
    }
}

pub fn deliveries_of(tx: &mut Tx<'_>, message: Uuid, view: &View) -> Stored<Vec<DeliveryDocument>> {
    tx.deliveries_of(message)?.into_iter().map(|delivery| DeliveryDocument::of(tx, delivery, view)).collect()
}

pub async fn list(caller: Caller, request: HttpRequest) -> Reply<Page<DeliveryDocument>> {
    let mut query = Query::new(request.query_string());
    let recipient = query.text("recipient").map(|name| caller.directory.recipient(&name));
    let filter = DeliveryFilter { state: query.parsed("state")?, recipient, before: query.parsed("cursor")? };
    let (limit, view) = (query.limit()?, caller.view());
    query.finish()?;
    let page = caller.hub.store.read(move |tx| {
        let (found, next) = tx.deliveries(&view, &filter, limit)?;
        let items =
            found.into_iter().map(|delivery| DeliveryDocument::of(tx, delivery, &view)).collect::<Stored<_>>()?;
        Ok(Page { items, next: next.map(|cursor| cursor.to_string()) })
    });
    Ok(web::Json(page.await?))
}

async fn visible(caller: &Caller, path: &str) -> Result<Delivery, Problem> {
    let (id, view) = (id_in(path, "delivery")?, caller.view());
    let found = caller.hub.store.read(move |tx| tx.delivery(id)).await?;
    let sees = |delivery: &Delivery| delivery.viewers.within(&view) || view.includes(&delivery.target.recipient);
    found.filter(sees).ok_or_else(|| Problem::not_found("delivery"))
}

pub async fn resend(caller: Caller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let delivery = visible(&caller, &path).await?;
    let (id, state) = (delivery.id, delivery.state);
    if delivery.asks.is_some() {
        return Err(Problem::new(409, "a request is not sent again, since its dialogue has its answer; ask anew"));
    }
    if !caller.view().includes(&delivery.target.recipient) {
        return Err(Problem::new(403, "only its recipient, an authority above that one or the operator may resend it"));
    }
    let by = caller.holder.id().to_owned();
    if !caller.hub.commit(move |tx| Ok((tx.resend(&delivery, &by)?, vec![delivery.target.clone()]))).await? {
        return Err(Problem::new(409, format!("the delivery is {state}; only a dead one can be resent")));
    }
    tracing::info!(delivery = %id, by = caller.holder.id(), "resent");
    Ok(HttpResponse::Accepted().json(json!({ "resent": 1 })))
}

pub async fn resend_all(caller: Caller, request: HttpRequest) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let mut query = Query::new(request.query_string());
    let name = query.text("recipient").ok_or_else(|| Problem::new(400, "name the recipient: ?recipient=ID"))?;
    query.finish()?;
    let recipient = caller.directory.recipient(&name);
    if !caller.view().includes(&recipient) || caller.directory.holder_by_principal(&recipient).is_none() {
        return Err(Problem::not_found(&format!("recipient as {:?}", cut(&name, 100))));
    }
    let by = caller.holder.id().to_owned();
    let work = caller.hub.commit(move |tx| {
        let counts = tx.resend_all(&recipient, &by)?;
        let mut targets: Vec<_> = tx.waiting_targets()?.into_iter().map(|(target, _)| target).collect();
        targets.retain(|target| target.recipient == recipient);
        targets.iter().try_for_each(|target| tx.hasten(target))?;
        Ok((counts, targets))
    });
    let (resent, overtaken) = work.await?;
    tracing::info!(recipient = name, resent, by = caller.holder.id(), "resent");
    Ok(HttpResponse::Accepted().json(json!({ "resent": resent, "overtaken": overtaken })))
}

pub async fn discard(caller: Caller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let delivery = visible(&caller, &path).await?;
    let (id, state) = (delivery.id, delivery.state);
    if !caller.holder.is_operator() {
        return Err(Problem::new(403, "only the operator may discard a delivery"));
    }
    let by = caller.holder.id().to_owned();
    let (families, directory) = (Arc::clone(&caller.hub.families), Arc::clone(&caller.directory));
    let work = caller.hub.commit(move |tx| {
        let discarded = tx.discard(&delivery, &by)?;
        let mut targets = families.lapse(delivery.asks, &directory, tx)?;
        targets.push(delivery.target.clone());
        Ok((discarded, targets))
    });
    if !work.await? {
        return Err(Problem::new(409, format!("the delivery is {state}; only a pending or dead one can be discarded")));
    }
    tracing::info!(delivery = %id, by = caller.holder.id(), "discarded");
    Ok(HttpResponse::NoContent().finish())
}
