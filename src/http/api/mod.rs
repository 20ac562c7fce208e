//! The JSON API under `/api/v1`.

mod authorize;
mod calls;
mod certifications;
mod check;
mod deliveries;
mod dialogues;
mod events;
mod evidence;
mod incidents;
mod instructions;
mod messages;
mod messaging;
mod openapi;
mod ping;
mod query;
mod report;
mod ships;
mod who;

use actix_web::{Route, web};
use serde::Serialize;

pub use messages::raw_response;
pub(super) use query::Query;

use super::problem::{Problem, all_but};
use crate::engine::Refused;

pub(super) fn routes(routes: &mut web::ServiceConfig) {
    evidence::public_routes(routes);
    let mut add = |path: &str, (method, route): (&'static str, Route)| {
        routes.service(
            web::resource(format!("/api/v1{path}"))
                .route(route)
                .default_service(all_but(method)),
        );
    };
    add("/openapi.json", ("GET", web::get().to(openapi::document)));
    add("/check", ("POST", web::post().to(check::check)));
    add("/authorize", ("POST", web::post().to(authorize::authorize)));
    add("/whoami", ("GET", web::get().to(who::whoami)));
    add("/authorities", ("GET", web::get().to(who::authorities)));
    add("/authorities/{id}/ping", ("POST", web::post().to(ping::ping)));
    add(
        "/authorities/{id}/certifications",
        ("POST", web::post().to(certifications::create)),
    );
    add("/messages", ("GET", web::get().to(messages::list)));
    add("/messages/{id}", ("GET", web::get().to(messages::one)));
    add("/messages/{id}/raw", ("GET", web::get().to(messages::raw)));
    add("/messages/{id}/proof", ("GET", web::get().to(evidence::proof)));
    add("/calls", ("GET", web::get().to(calls::list)));
    add("/calls/{id}", ("GET", web::get().to(calls::one)));
    add("/report", ("GET", web::get().to(report::report)));
    add("/ships", ("GET", web::get().to(ships::list)));
    add("/incidents", ("GET", web::get().to(incidents::list)));
    add("/incidents/{id}", ("GET", web::get().to(incidents::one)));
    add("/incidents/{id}/ack", ("POST", web::post().to(incidents::acknowledge)));
    add("/instructions", ("GET", web::get().to(instructions::list)));
    add("/instructions/{id}", ("GET", web::get().to(instructions::one)));
    add("/dialogues/{id}", ("GET", web::get().to(dialogues::one)));
    add("/events", ("GET", web::get().to(events::list)));
    add("/deliveries", ("GET", web::get().to(deliveries::list)));
    add("/deliveries/resend", ("POST", web::post().to(deliveries::resend_all)));
    add(
        "/deliveries/{id}/repeat",
        ("POST", web::post().to(certifications::repeat_delivery)),
    );
    add("/deliveries/{id}/resend", ("POST", web::post().to(deliveries::resend)));
    add(
        "/deliveries/{id}/discard",
        ("POST", web::post().to(deliveries::discard)),
    );
}

type Reply<T> = Result<web::Json<T>, Problem>;

#[derive(Serialize, utoipa::ToSchema)]
struct Page<T> {
    items: Vec<T>,
    /// The `cursor` of the next page.
    #[schema(required)]
    next: Option<String>,
}

/// An id that is no UUID gets the same 404 as one that does not exist.
pub(super) fn id_in<Id: std::str::FromStr>(path: &str, what: &str) -> Result<Id, Problem> {
    path.parse().map_err(|_| Problem::not_found(what))
}

fn problem(refused: Refused, what: &str) -> Problem {
    match refused {
        Refused::Denied(reason) => Problem::new(403, reason),
        Refused::Conflict(reason) => Problem::new(409, reason),
        Refused::Erased(at) => Problem::new(410, format!("its content was removed at {}", at.format("%FT%TZ"))),
        Refused::Store(error) => error.into(),
        Refused::Gone | Refused::Outdated | Refused::Faults(_) => Problem::not_found(what),
    }
}
