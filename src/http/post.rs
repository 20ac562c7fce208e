//! The routes to which messages are posted, one for each ingress of each family.

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix_web::{HttpRequest, HttpResponse, ResponseError, web};

use super::State;
use super::admission::UnderWay;
use super::body::content_type_of;
use super::caller::token_of;
use super::problem::{all_but, response};
use crate::directory::Caller;
use crate::engine::{Hub, Workload, refusal_for};
use crate::family::{Arrival, Ingress};
use crate::model::{Answer, Certificate, Principal, Raw, Refusal};

/// After this long a caller is identified again, since its certificate may have expired or lost its root.
const IDENTIFY_AGAIN_AFTER: Duration = Duration::from_secs(1);

pub fn routes(routes: &mut web::ServiceConfig, hub: &Hub) {
    for ingress in hub.families.ingresses().filter(|ingress| !ingress.is_for_people()) {
        let resource = web::resource(ingress.route()).app_data(web::Data::new(ingress));
        routes.service(resource.post(post).default_service(all_but("POST")));
    }
    for family in hub.families.all() {
        let Some((route, _)) = family.certificate() else {
            continue;
        };
        let name = family.name();
        let show = move |state: web::Data<State>| async move { certificate_chain(&state.hub, name) };
        routes.service(web::resource(route).get(show).default_service(all_but("GET")));
    }
}

/// The chain is looked up for each request, since a reload may have replaced it.
fn certificate_chain(hub: &Hub, family: &str) -> HttpResponse {
    let certificate = hub.families.named(family).and_then(|family| family.certificate());
    let (_route, chain) = certificate.unwrap_or_default();
    let pem: String = chain.iter().map(Certificate::to_pem).collect();
    HttpResponse::Ok().content_type("application/x-pem-file").body(pem)
}

async fn post(
    state: web::Data<State>,
    ingress: web::Data<Arc<dyn Ingress>>,
    request: HttpRequest,
    payload: web::Payload,
) -> HttpResponse {
    let hub = &state.hub;
    let began = Instant::now();
    if let Err(problem) = state.fetch_grant(&request, token_of(&request)).await {
        return problem.error_response();
    }
    let first_directory = hub.directory();
    let mut caller = state.identify(&request, &first_directory);
    let account = state.account_of(&request);
    // The request counts against its account, and its body against the hub's memory, until the answer is made.
    let under_way = state.begin_request(&account);
    let share = state
        .intake
        .share(&account, caller.as_ref().is_ok_and(Caller::is_active));

    let mut raw = Raw::default();
    let mut unread = None;
    let is_body_wanted = ingress.reads_body_of(caller.as_ref().ok());
    if is_body_wanted {
        match check_before_body(&state, &under_way, &account) {
            Ok(()) => (raw, unread) = state.read_body(&request, payload, ingress.most_bytes(), &share).await,
            Err(refusal) => unread = Some(refusal),
        }
    }
    let workload = match hub.workload_for(account.clone(), &ingress, &raw).await {
        Ok(workload) => workload,
        Err(busy) => {
            raw = Raw::default();
            unread = Some(refusal_for(&busy));
            Workload::small(account)
        }
    };

    // Reading the body and waiting for a turn may have taken long enough for the credential to be taken away.
    let mut directory = first_directory;
    if is_body_wanted && (began.elapsed() > IDENTIFY_AGAIN_AFTER || !Arc::ptr_eq(&directory, &hub.directory())) {
        directory = hub.directory();
        caller = state.identify(&request, &directory);
    }
    let query = request.query_string().to_owned();
    let arrival = Arrival {
        caller_address: Some(state.address_of(&request)),
        query,
        content_type: content_type_of(&request),
        has_soap_action: request.headers().contains_key("soapaction"),
        unread,
        ..Arrival::new(hub.clock.now(), directory, caller, raw)
    };
    let answer = hub.post(&ingress, arrival, workload).await;
    hub.metrics.answered(ingress.route(), began.elapsed());
    respond(answer)
}

/// Refuses a post unread if its account has too many requests under way or exceeds its rate, or the hub takes no posts.
fn check_before_body(state: &State, under_way: &Result<UnderWay, Refusal>, account: &Principal) -> Result<(), Refusal> {
    if let Err(too_many_requests) = under_way {
        return Err(too_many_requests.clone());
    }
    state.takes_posts()?;
    state.within_rate(account)
}

fn respond(answer: Answer) -> HttpResponse {
    let mut response = response(answer.status);
    response
        .content_type(answer.content_type)
        .insert_header(("fairway-id", answer.id.to_string()));
    if let Some(rule) = answer.rule() {
        response.insert_header(("fairway-rule", rule));
    }
    if answer.replay {
        response.insert_header(("fairway-replay", "true"));
    }
    let mut response = response.body(answer.body);
    // Header names are not case-sensitive, but some clients are.
    response.head_mut().set_camel_case_headers(true);
    response
}
