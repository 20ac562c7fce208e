//! The mailbox's routes.

use std::sync::Arc;
use std::time::Duration;

use actix_web::{HttpRequest, HttpResponse, body, web};
use futures_util::future::OptionFuture;

use super::State;
use super::account::connection_of;
use super::api::{Query, id_in};
use super::caller::ApiCaller;
use super::head::is_head;
use super::outgoing::CountedBody;
use super::problem::{Problem, all_but};
use crate::delivery::{Body, Fetched, Mailbox};
use crate::model::XML;

const LONGEST_WAIT_SECONDS: u64 = 60;

pub fn routes(routes: &mut web::ServiceConfig) {
    routes.service(web::resource("/mailbox").get(fetch).default_service(all_but("GET")));
    routes.service(
        web::resource("/mailbox/{id}/ack")
            .post(acknowledge)
            .default_service(all_but("POST")),
    );
}

fn mailbox_of(caller: &ApiCaller) -> Mailbox {
    Mailbox {
        hub: Arc::clone(&caller.hub),
        directory: Arc::clone(&caller.directory),
        caller: caller.identity.clone(),
    }
}

async fn fetch(state: web::Data<State>, caller: ApiCaller, request: HttpRequest) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let mut query = Query::new(request.query_string());
    let wait = Duration::from_secs(query.parsed("wait")?.unwrap_or(0).min(LONGEST_WAIT_SECONDS));
    query.finish()?;
    if is_head(&request) {
        return look(&caller).await;
    }
    let mut stopping = state.stop.subscribe();
    let mut give_up = std::pin::pin!(tokio::time::timeout(wait, stopping.wait_for(|stop| *stop)));
    let hung_up = connection_of(&request).map(|connection| connection.hung_up());
    let mut hung_up = std::pin::pin!(OptionFuture::from(hung_up));
    let mut directory_changes = state.hub.directory_changes();
    let wakeup = state.outbox.poll_wakeup(caller.account());
    let (fetched, body) = loop {
        if let Some(found) = try_fetch(&request).await? {
            break found;
        }
        tokio::select! {
            biased;
            _ = &mut give_up => return Ok(HttpResponse::NoContent().finish()),
            // A poll whose caller has gone must not take what a live poll would get.
            Some(()) = &mut hung_up => return Ok(HttpResponse::NoContent().finish()),
            _ = directory_changes.changed() => {}
            () = wakeup.notified() => {}
        }
    };
    // More deliveries may be due, so another of the caller's polls is woken.
    wakeup.notify_one();

    let delivery = &fetched.delivery;
    let address = state.address_of(&request);
    tracing::info!(id = %delivery.message, delivery = %delivery.id, by = caller.identity.id(), %address, "fetched");
    let mut response = HttpResponse::Ok();
    response.content_type(XML).insert_header(("cache-control", "no-store"));
    for header in delivery.http_headers() {
        response.insert_header(header);
    }
    let mut response = response.body(CountedBody::of_delivery(fetched, body));
    response.head_mut().set_camel_case_headers(true);
    Ok(response)
}

/// A HEAD only says whether something waits. A fetch would hide that from the next GET.
async fn look(caller: &ApiCaller) -> Result<HttpResponse, Problem> {
    if !mailbox_of(caller).has_due().await? {
        return Ok(HttpResponse::NoContent().finish());
    }
    let mut response = HttpResponse::Ok();
    response.content_type(XML).insert_header(("cache-control", "no-store"));
    Ok(response.body(body::None::new()))
}

/// The caller is identified before and after, since its credential may be taken away during a wait or a fetch.
async fn try_fetch(request: &HttpRequest) -> Result<Option<(Fetched, Body)>, Problem> {
    let mailbox = mailbox_of(&ApiCaller::of(request)?);
    let Some(fetched) = mailbox.fetch().await? else {
        return Ok(None);
    };
    let body = mailbox.body_of(&fetched).await?;
    let is_still_its_own = mailbox_of(&ApiCaller::of(request)?).opens(&fetched.delivery.target);
    Ok(is_still_its_own.then_some((fetched, body)))
}

async fn acknowledge(caller: ApiCaller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let id = id_in(&path, "delivery")?;
    let mailbox = mailbox_of(&caller);
    if !mailbox.acknowledge(id).await? {
        return Err(Problem::not_found("delivery"));
    }
    tracing::info!(delivery = %id, by = mailbox.caller.id(), "delivered");
    Ok(HttpResponse::NoContent().finish())
}
