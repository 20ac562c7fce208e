//! The ECMS's instructions, each with its status.

use actix_web::{HttpRequest, web};

use super::{Page, Query, Reply, id_in, problem};
use crate::directory::InstructionStatus;
use crate::family::ecms::tracking::{InstructionDocument, InstructionFilter, InstructionItem};
use crate::http::caller::ApiCaller;

/// Lists instructions, the latest submitted first.
#[utoipa::path(
    get, path = "/api/v1/instructions", operation_id = "instructions_list", tag = "instructions",
    params(
        ("party" = Option<String>, Query, description = "`BIC` or `PARENT/BIC`"),
        ("type" = Option<String>, Query, description = "Such as `sese.023`"),
        ("tx_id" = Option<String>, Query),
        ("status" = Option<InstructionStatus>, Query),
        ("isin" = Option<String>, Query),
        ("account" = Option<String>, Query),
        ("test_id" = Option<String>, Query, description = "With it the list is empty, since every instruction is live"),
        ("limit" = Option<u32>, Query, minimum = 1, description = "100 by default; more than 1,000 counts as 1,000"),
        ("cursor" = Option<String>, Query, description = "The `next` of the page before"),
    ),
    responses(
        (status = 200, description = "A page", body = Page<InstructionItem>),
        (status = 400, description = "A parameter is wrong or unknown"),
    ),
)]
pub async fn list(caller: ApiCaller, request: HttpRequest) -> Reply<Page<InstructionItem>> {
    let mut query = Query::new(request.query_string());
    let filter = InstructionFilter {
        party: query.parsed("party")?,
        message_type: query.text("type"),
        tx_id: query.text("tx_id"),
        status: query.parsed("status")?,
        isin: query.text("isin"),
        account: query.text("account"),
    };
    let test_id = query.text("test_id");
    let cursor = query.parsed("cursor")?;
    let limit = query.limit()?;
    query.finish()?;
    let (items, next) = match test_id {
        Some(_) => (Vec::new(), None),
        None => caller.reader().instructions(filter, cursor, limit).await?,
    };
    Ok(web::Json(Page {
        items,
        next: next.map(|cursor| cursor.to_string()),
    }))
}

/// An instruction with the messages that refer to it.
#[utoipa::path(
    get, path = "/api/v1/instructions/{id}", operation_id = "instructions_one", tag = "instructions",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 200, description = "The instruction", body = InstructionDocument),
        (status = 404, description = "There is none within the caller's view"),
    ),
)]
pub async fn one(caller: ApiCaller, path: web::Path<String>) -> Reply<InstructionDocument> {
    let found = caller.reader().instruction(id_in(&path, "instruction")?).await;
    found.map(web::Json).map_err(|refused| problem(refused, "instruction"))
}
