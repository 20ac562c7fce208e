//! `GET /api/v1/dialogues/{id}`.

use actix_web::web;

use super::{Reply, id_in, problem};
use crate::engine::DialogueDocument;
use crate::http::caller::ApiCaller;

/// A dialogue by its `SSNRefId`, with every leg.
#[utoipa::path(
    get, path = "/api/v1/dialogues/{id}", operation_id = "dialogues_one", tag = "dialogues",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 200, description = "The dialogue", body = DialogueDocument),
        (status = 404, description = "There is none within the caller's view"),
    ),
)]
pub async fn one(caller: ApiCaller, path: web::Path<String>) -> Reply<DialogueDocument> {
    let found = caller.reader().dialogue(id_in(&path, "dialogue")?).await;
    found.map(web::Json).map_err(|refused| problem(refused, "dialogue"))
}
