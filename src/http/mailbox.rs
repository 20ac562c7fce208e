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

fn mailbox_of(caller: Caller) -> Mailbox {
    Mailbox { hub: caller.hub, directory: caller.directory, caller: caller.holder }
}

async fn fetch(state: web::Data<State>, caller: Caller, request: HttpRequest) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let mut query = Query::new(request.query_string());
    let wait = Duration::from_secs(query.parsed("wait")?.unwrap_or(0).min(LONGEST_WAIT));
    query.finish()?;
    let mut stopping = state.stop.subscribe();
    let mut give_up = std::pin::pin!(tokio::time::timeout(wait, stopping.wait_for(|stop| *stop)));
    let mut new_work = state.hub.store.signals().new_work();
    let delivery = loop {
        let fetched = mailbox_of(Caller::of(&request)?).fetch().await?;
        // The credential may have been taken away while the store was asked. A lease that is not used ends by itself.
        let mailbox = mailbox_of(Caller::of(&request)?);
        if let Some(delivery) = fetched.filter(|delivery| mailbox.opens(&delivery.target)) {
            break delivery;
        }
        tokio::select! {
            biased;
            _ = &mut give_up => return Ok(HttpResponse::NoContent().finish()),
            () = mailbox.wait(&mut new_work) => {}
        }
    };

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
    let id = id_in(&path, "delivery")?;
    let mailbox = mailbox_of(caller);
    if !mailbox.acknowledge(id).await? {
        return Err(Problem::not_found("delivery"));
    }
    tracing::info!(delivery = %id, by = mailbox.caller.id(), "delivered");
    Ok(HttpResponse::NoContent().finish())
}
