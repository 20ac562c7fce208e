//! The search for ships.

use actix_web::{HttpRequest, web};

use super::query::{Query, wrong_parameter};
use super::{Page, Reply};
use crate::engine::Ship;
use crate::http::caller::ApiCaller;
use crate::model::fold;

/// Finds ships in the calls and notifications that the caller sees.
#[utoipa::path(
    get, path = "/api/v1/ships", operation_id = "ships_list", tag = "ships",
    params(
        (
            "q" = String, Query,
            description = "An IMO or MMSI number, a call sign, or the start of a name; case and accents do not count",
        ),
        ("test_id" = Option<String>, Query, description = "Searches this test instead of live traffic"),
        ("limit" = Option<u32>, Query, minimum = 1, description = "100 by default; more than 1,000 counts as 1,000"),
        ("cursor" = Option<String>, Query, description = "The `next` of the page before"),
    ),
    responses(
        (status = 200, description = "A page", body = Page<Ship>),
        (status = 400, description = "A parameter is missing, wrong or unknown"),
    ),
)]
pub async fn list(caller: ApiCaller, request: HttpRequest) -> Reply<Page<Ship>> {
    let mut query = Query::new(request.query_string());
    let typed = query.text("q").unwrap_or_default();
    let test_id = query.text("test_id");
    let cursor = query.parsed("cursor")?;
    let limit = query.limit()?;
    query.finish()?;
    if fold(&typed).is_empty() {
        return Err(wrong_parameter(
            "q",
            "give a ship's number, its call sign or the beginning of its name",
        ));
    }
    let (items, next) = caller.reader().ships(typed, test_id, cursor, limit).await?;
    Ok(web::Json(Page {
        items,
        next: next.map(|cursor| cursor.to_string()),
    }))
}
