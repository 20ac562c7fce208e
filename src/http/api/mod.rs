//! The JSON API under `/api/v1`.

mod deliveries;
mod dialogues;
mod messages;
mod query;
mod who;

use actix_web::{Route, web};
use serde::Serialize;
use uuid::Uuid;

pub use dialogues::DialogueDocument;

use super::problem::{Problem, wrong_method};

pub(super) fn routes(routes: &mut web::ServiceConfig) {
    let mut add = |path: &str, route: Route| {
        routes.service(web::resource(format!("/api/v1{path}")).route(route).default_service(web::to(wrong_method)));
    };
    add("/whoami", web::get().to(who::whoami));
    add("/authorities", web::get().to(who::authorities));
    add("/messages", web::get().to(messages::list));
    add("/messages/{id}", web::get().to(messages::one));
    add("/messages/{id}/raw", web::get().to(messages::raw));
    add("/dialogues/{id}", web::get().to(dialogues::one));
    add("/deliveries", web::get().to(deliveries::list));
    add("/deliveries/resend", web::post().to(deliveries::resend_all));
    add("/deliveries/{id}/resend", web::post().to(deliveries::resend));
    add("/deliveries/{id}/discard", web::post().to(deliveries::discard));
}

type Reply<T> = Result<web::Json<T>, Problem>;

#[derive(Serialize)]
struct Page<T> {
    items: Vec<T>,
    /// The `cursor` of the next page.
    next: Option<String>,
}

/// What is no UUID names nothing.
fn id_in(path: &str, what: &str) -> Result<Uuid, Problem> {
    path.parse().map_err(|_| Problem::not_found(what))
}
