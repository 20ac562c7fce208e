//! The mailbox's routes.

use std::time::Duration;

use actix_web::{HttpRequest, HttpResponse, web};

use super::State;
use super::api::{Query, id_in};
use super::caller::Caller;
use super::problem::{Problem, all_but};
use crate::delivery::Mailbox;
use crate::model::XML;

const LONGEST_WAIT: u64 = 60;

pub fn routes(routes: &mut web::ServiceConfig) {
    routes.service(web::resource("/mailbox").get(fetch).default_service(all_but("GET")));
    routes.service(web::resource("/mailbox/{id}/ack").post(acknowledge).default_service(all_but("POST")));
}

async fn fetch(state: web::Data<State>, caller: Caller, request: HttpRequest) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let mut query = Query::new(request.query_string());
    let wait = Duration::from_secs(query.parsed("wait")?.unwrap_or(0).min(LONGEST_WAIT));
    query.finish()?;
    let (mut stopping, until) = (state.stop.subscribe(), tokio::time::Instant::now() + wait);
    let give_up = async { drop(tokio::time::timeout_at(until, stopping.wait_for(|stop| *stop)).await) };
    let mailbox = Mailbox { hub: &caller.hub, caller: caller.holder.principal() };
    let Some(delivery) = mailbox.fetch(give_up).await? else { return Ok(HttpResponse::NoContent().finish()) };

    tracing::info!(id = %delivery.message, delivery = %delivery.id, by = caller.holder.id(), "fetched");
    let mut response = HttpResponse::Ok();
    response.content_type(XML).insert_header(("cache-control", "no-store"));
    let mut response =
        delivery.http_headers().fold(&mut response, |it, header| it.insert_header(header)).body(delivery.body);
    response.head_mut().set_camel_case_headers(true);
    Ok(response)
}

async fn acknowledge(caller: Caller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let (id, mailbox) = (id_in(&path, "delivery")?, Mailbox { hub: &caller.hub, caller: caller.holder.principal() });
    if !mailbox.acknowledge(id).await? {
        return Err(Problem::not_found("delivery"));
    }
    tracing::info!(delivery = %id, by = caller.holder.id(), "delivered");
    Ok(HttpResponse::NoContent().finish())
}
