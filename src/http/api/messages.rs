//! The journal's messages.

use actix_web::http::header;
use actix_web::{HttpRequest, HttpResponse, HttpResponseBuilder, web};

use super::query::{Query, wrong_parameter};
use super::{Page, Reply, id_in, problem};
use crate::engine::MessageDocument;
use crate::family::search_fields;
use crate::http::caller::ApiCaller;
use crate::http::problem::Problem;
use crate::model::{Item, Raw};
use crate::store::Filter;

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
pub async fn list(caller: ApiCaller, request: HttpRequest) -> Reply<Page<Item>> {
    let mut query = Query::new(request.query_string());
    let filter = Filter::read(
        search_fields(),
        |name| query.text(name),
        |name| caller.directory.spelling(name),
    );
    let filter = filter.map_err(|(name, cause)| wrong_parameter(name, cause))?;
    let cursor = query.parsed("cursor")?;
    let limit = query.limit()?;
    query.finish()?;
    let (items, next) = caller.reader().search(filter, cursor, limit).await?;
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
pub async fn one(caller: ApiCaller, path: web::Path<String>) -> Reply<MessageDocument> {
    let found = caller.reader().message(id_in(&path, "message")?).await;
    found.map(web::Json).map_err(|refused| problem(refused, "message"))
}

/// A message's bytes as they came.
#[utoipa::path(
    get, path = "/api/v1/messages/{id}/raw", operation_id = "messages_raw", tag = "messages",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 200, description = "The bytes", body = String, content_type = "application/xml"),
        (status = 404, description = "There is none within the caller's view"),
        (status = 410, description = "The content was erased, or removed by age"),
    ),
)]
pub async fn raw(caller: ApiCaller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    let found = caller.reader().body(id_in(&path, "message")?).await;
    let raw = found.map_err(|refused| problem(refused, "message"))?;
    Ok(raw_response(&raw).body(raw.bytes))
}

pub fn raw_response(raw: &Raw) -> HttpResponseBuilder {
    let is_plain = |label: &str| label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    let content_type = match &raw.charset {
        Some(label) if is_plain(label) => format!("application/xml; charset={label}"),
        _ => "application/xml".to_owned(),
    };
    HttpResponse::Ok()
        .content_type(content_type)
        // XML can hold a script, which a browser must not run in the hub's name.
        .insert_header((header::CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'"))
        .insert_header((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .take()
}
