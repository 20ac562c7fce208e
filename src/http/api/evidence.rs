//! A message's proof, and the three routes under `/evidence`, which need no credential.

use std::sync::Arc;

use actix_web::http::header;
use actix_web::{HttpRequest, HttpResponse, web};

use super::query::Query;
use super::{Reply, id_in, problem};
use crate::http::State;
use crate::http::caller::ApiCaller;
use crate::http::problem::{Problem, ProblemDocument, all_but};
use crate::model::evidence::{CheckpointSigner, ConsistencyProof, Proof};

pub(super) fn public_routes(routes: &mut web::ServiceConfig) {
    for (path, route) in [
        ("/evidence/checkpoint", web::get().to(checkpoint)),
        ("/evidence/key", web::get().to(key)),
        ("/evidence/consistency", web::get().to(consistency)),
    ] {
        routes.service(web::resource(path).route(route).default_service(all_but("GET")));
    }
}

fn signer_of(state: &State) -> Result<Arc<CheckpointSigner>, Problem> {
    let unsigned = || {
        Problem::new(
            404,
            "this hub signs no checkpoints: its configuration has no evidence.key",
        )
    };
    state.hub.checkpoint_signer().ok_or_else(unsigned)
}

/// An old checkpoint from a cache would look like a tree that has lost leaves.
fn uncached_text(text: String) -> HttpResponse {
    HttpResponse::Ok()
        .content_type("text/plain; charset=utf-8")
        .insert_header((header::CACHE_CONTROL, "no-store"))
        .body(text)
}

/// Proves that a message is in the journal, to somebody who has only the hub's verifier key.
#[utoipa::path(
    get, path = "/api/v1/messages/{id}/proof", operation_id = "messages_proof", tag = "evidence",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 200, description = "The proof", body = Proof),
        (status = 404, description = "There is no such message within the caller's view, or the hub has no `evidence.key`"),
    ),
)]
pub async fn proof(caller: ApiCaller, state: web::Data<State>, path: web::Path<String>) -> Reply<Proof> {
    let signer = signer_of(&state)?;
    let found = caller.reader().proof(id_in(&path, "message")?, &signer).await;
    found.map(web::Json).map_err(|refused| problem(refused, "message"))
}

/// The tree's size and root, signed.
#[utoipa::path(
    get, path = "/evidence/checkpoint", operation_id = "evidence_checkpoint", tag = "evidence", security(()),
    responses(
        (status = 200, description = "A C2SP `tlog-checkpoint`", body = String, content_type = "text/plain"),
        (status = 404, description = "The hub has no `evidence.key`", body = ProblemDocument, content_type = "application/problem+json"),
        (status = 503, description = "Not now; try again after `Retry-After`", body = ProblemDocument, content_type = "application/problem+json"),
    ),
)]
pub async fn checkpoint(state: web::Data<State>, request: HttpRequest) -> Result<HttpResponse, Problem> {
    let signer = signer_of(&state)?;
    let note = state.hub.checkpoint(&signer, &state.account_of(&request)).await?;
    Ok(uncached_text(note))
}

/// The key that verifies checkpoints.
#[utoipa::path(
    get, path = "/evidence/key", operation_id = "evidence_key", tag = "evidence", security(()),
    responses(
        (status = 200, description = "A C2SP verifier key, as one line", body = String, content_type = "text/plain"),
        (status = 404, description = "The hub has no `evidence.key`", body = ProblemDocument, content_type = "application/problem+json"),
    ),
)]
pub async fn key(state: web::Data<State>) -> Result<HttpResponse, Problem> {
    Ok(uncached_text(format!("{}\n", signer_of(&state)?.verifier_key())))
}

/// Proves that the tree extends an earlier one.
#[utoipa::path(
    get, path = "/evidence/consistency", operation_id = "evidence_consistency", tag = "evidence", security(()),
    params(
        ("from" = u64, Query, description = "The size in the earlier checkpoint"),
        ("to" = Option<u64>, Query, description = "The size in the later checkpoint; by default, today's"),
    ),
    responses(
        (status = 200, description = "The proof", body = ConsistencyProof),
        (status = 400, description = "A size is missing, or the tree has not reached it", body = ProblemDocument, content_type = "application/problem+json"),
        (status = 404, description = "The hub has no `evidence.key`", body = ProblemDocument, content_type = "application/problem+json"),
        (status = 503, description = "Not now; try again after `Retry-After`", body = ProblemDocument, content_type = "application/problem+json"),
    ),
)]
pub async fn consistency(state: web::Data<State>, request: HttpRequest) -> Result<HttpResponse, Problem> {
    const A_SIZE: &str = "a number of leaves, as in the second line of a checkpoint";
    signer_of(&state)?;
    let read_size = |text: &str| text.parse::<u64>().map_err(|_| format!("it must be {A_SIZE}"));
    let mut query = Query::new(request.query_string());
    let from = query.read("from", read_size)?;
    let to = query.read("to", read_size)?;
    query.finish()?;
    let from = from.ok_or_else(|| Problem::new(400, format!("the parameter from is missing; it is {A_SIZE}")))?;
    let found = state.hub.consistency(from, to, &state.account_of(&request)).await?;
    let proof = found.map_err(|sizes| Problem::new(400, sizes))?;
    Ok(HttpResponse::Ok()
        .insert_header((header::CACHE_CONTROL, "no-store"))
        .json(proof))
}
