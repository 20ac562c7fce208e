//! The journal's messages.

use std::sync::Arc;

use actix_web::http::header;
use actix_web::{HttpRequest, HttpResponse, HttpResponseBuilder, web};
use serde::{Deserialize, Serialize};

use super::deliveries::{DeliveryDocument, deliveries_of};
use super::query::{Query, wrong_parameter};
use super::{Page, Reply, id_in, problem};
use crate::directory::Directory;
use crate::http::caller::Caller;
use crate::http::problem::Problem;
use crate::model::{Check, Entry, Item, Raw, StoreResult, View};
use crate::store::{Filter, Tx};

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct MessageDocument {
    #[serde(flatten)]
    pub item: Item,
    /// Who posted it. The `sender` of a refused message is only what it claimed.
    #[schema(required)]
    pub caller: Option<String>,
    /// The journal holds only the message's beginning.
    cut_short: bool,
    pub checks: Vec<Check>,
    pub deliveries: Vec<DeliveryDocument>,
}

impl MessageDocument {
    pub fn of(
        tx: &mut Tx<'_>,
        entry: Entry,
        view: &View,
        directory: &Directory,
        for_operator: bool,
    ) -> StoreResult<Self> {
        let Entry {
            item,
            checks,
            raw,
            viewers,
            ..
        } = entry;
        let caller = viewers.caller.map(|it| match directory.holder_by_principal(&it) {
            Some(holder) => holder.id().to_owned(),
            None => it.key().to_owned(),
        });
        let deliveries = deliveries_of(tx, item.id, view)?;
        Ok(Self {
            item,
            caller,
            cut_short: raw.cut_short,
            checks: checks.list(for_operator),
            deliveries,
        })
    }
}

/// Searches the journal, newest first.
#[utoipa::path(
    get, path = "/api/v1/messages", operation_id = "messages_list", tag = "messages",
    params(
        ("limit" = Option<u32>, Query, minimum = 1, description = "100 by default; more than 1,000 counts as 1,000"),
        ("cursor" = Option<String>, Query, description = "The `next` of the page before"),
    ),
    responses(
        (status = 200, description = "A page", body = Page<Item>),
        (status = 400, description = "A parameter is wrong or unknown"),
    ),
)]
pub async fn list(caller: Caller, request: HttpRequest) -> Reply<Page<Item>> {
    let mut query = Query::new(request.query_string());
    let filter = Filter::read(|name| query.text(name), |name| caller.directory.spelling(name));
    let filter = filter.map_err(|(name, cause)| wrong_parameter(name, cause))?;
    let (cursor, limit, view) = (query.parsed("cursor")?, query.limit()?, caller.view());
    query.finish()?;
    let (items, next) = caller.read(move |tx| tx.search(&view, &filter, cursor, limit)).await?;
    Ok(web::Json(Page {
        items,
        next: next.map(|cursor| cursor.to_string()),
    }))
}

/// A message with its checks and deliveries.
#[utoipa::path(
    get, path = "/api/v1/messages/{id}", operation_id = "messages_one", tag = "messages",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 200, description = "The message", body = MessageDocument),
        (status = 404, description = "There is none within the caller's view"),
    ),
)]
pub async fn one(caller: Caller, path: web::Path<String>) -> Reply<MessageDocument> {
    let view = caller.view();
    let found = caller
        .hub
        .visible_outline(id_in(&path, "message")?, caller.account(), &view)
        .await;
    let entry = found.map_err(|refused| problem(refused, "message"))?.entry;
    let directory = Arc::clone(&caller.directory);
    let for_operator = caller.holder.is_operator();
    Ok(web::Json(
        caller
            .read(move |tx| MessageDocument::of(tx, entry, &view, &directory, for_operator))
            .await?,
    ))
}

/// A message's bytes as they came.
#[utoipa::path(
    get, path = "/api/v1/messages/{id}/raw", operation_id = "messages_raw", tag = "messages",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 200, description = "The bytes", body = String, content_type = "application/xml"),
        (status = 404, description = "There is none within the caller's view"),
    ),
)]
pub async fn raw(caller: Caller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    let found = caller
        .hub
        .visible_entry(id_in(&path, "message")?, caller.account(), &caller.view())
        .await;
    let raw = found.map_err(|refused| problem(refused, "message"))?.raw;
    Ok(raw_response(&raw).body(raw.bytes))
}

pub fn raw_response(raw: &Raw) -> HttpResponseBuilder {
    let charset = raw
        .charset
        .as_ref()
        .filter(|label| label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-'));
    HttpResponse::Ok()
        .content_type(charset.map_or("application/xml".into(), |label| {
            format!("application/xml; charset={label}")
        }))
        // XML can hold a script, which a browser must not run in the hub's name.
        .insert_header((header::CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'"))
        .insert_header((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .take()
}
