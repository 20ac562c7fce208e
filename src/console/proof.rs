//! A message's proof, as a file to download.

use actix_web::http::header;
use actix_web::{HttpResponse, web};
use maud::{Markup, html};

use super::error::{PageError, PageResult};
use super::visit::Visit;
use crate::model::MessageId;

const EXPLANATION: &str = "A signed file with which anybody can check that the hub has journalled this message";

/// This is empty on a hub that signs no checkpoints.
pub fn link(visit: &Visit, id: MessageId) -> Markup {
    html! {
        @if visit.hub.checkpoint_signer().is_some() {
            a.button href={ "/console/messages/" (id) "/proof" } title=(EXPLANATION) { "Download its proof" }
        }
    }
}

pub async fn download(visit: Visit, id: web::Path<String>) -> PageResult {
    let id: MessageId = id.parse().map_err(|_| PageError::NotFound)?;
    let signer = visit.hub.checkpoint_signer().ok_or(PageError::NotFound)?;
    let proof = visit.reader().proof(id, &signer).await?;
    let name = (
        header::CONTENT_DISPOSITION,
        format!("attachment; filename={id}.proof.json"),
    );
    Ok(HttpResponse::Ok().insert_header(name).json(proof))
}
