//! The routes to which messages are posted, one for each ingress of each family.

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix_web::{HttpRequest, HttpResponse, web};

use super::intake::Share;
use super::problem::{all_but, response};
use super::{State, body};
use crate::directory::Caller;
use crate::engine::{Hub, Workload, refusal_for};
use crate::family::{Arrival, Ingress};
use crate::model::{Answer, Certificate, CommonRule, Raw, Refusal};

/// After this long a caller is proved again, since its certificate may have expired or lost its root.
const PROOF_HOLDS_FOR: Duration = Duration::from_secs(1);

pub fn routes(routes: &mut web::ServiceConfig, hub: &Hub) {
    for ingress in hub.families.ingresses().filter(|ingress| !ingress.is_for_people()) {
        let resource = web::resource(ingress.route()).app_data(web::Data::new(ingress));
        routes.service(resource.post(post).default_service(all_but("POST")));
    }
    for (name, (route, _)) in hub
        .families
        .all()
        .filter_map(|family| Some((family.name(), family.certificate()?)))
    {
        let show = move |state: web::Data<State>| async move {
            let chain = state
                .hub
                .families
                .named(name)
                .and_then(|family| family.certificate())
                .unwrap_or_default()
                .1;
            HttpResponse::Ok()
                .content_type("application/x-pem-file")
                .body(chain.iter().map(Certificate::to_pem).collect::<String>())
        };
        routes.service(web::resource(route).get(show).default_service(all_but("GET")));
    }
}

async fn post(
    state: web::Data<State>,
    ingress: web::Data<Arc<dyn Ingress>>,
    request: HttpRequest,
    payload: web::Payload,
) -> HttpResponse {
    let hub = &state.hub;
    let began = Instant::now();
    let first_directory = hub.directory();
    let mut caller = state.identify(&request, &first_directory);
    let account = state.account_of(&request);
    // Both are held until the answer is made.
    let under_way = state.begin_request(&account);
    let share = state
        .intake
        .share(&account, caller.as_ref().is_ok_and(Caller::is_active));

    let mut body = (Raw::default(), None);
    let is_body_wanted = ingress.reads_body_of(caller.as_ref().ok());
    if is_body_wanted {
        let is_admitted = under_way.as_ref().map_err(Refusal::clone).and(state.takes_posts());
        body = match is_admitted.and_then(|()| state.within_rate(&account)) {
            Ok(()) => state.read_body(&request, payload, ingress.most_bytes(), &share).await,
            Err(refusal) => (Raw::default(), Some(refusal)),
        };
    }
    let (mut raw, mut unread) = body;
    let workload = hub
        .workload_for(account.clone(), &ingress, &raw)
        .await
        .unwrap_or_else(|busy| {
            raw = Raw::default();
            unread = Some(refusal_for(&busy));
            Workload::small(account)
        });

    // The body and the turn may have taken long enough for the credential to be taken away.
    let mut directory = first_directory;
    if is_body_wanted && (began.elapsed() > PROOF_HOLDS_FOR || !Arc::ptr_eq(&directory, &hub.directory())) {
        directory = hub.directory();
        caller = state.identify(&request, &directory);
    }
    let query = request.query_string().to_owned();
    let arrival = Arrival {
        query,
        unread,
        ..Arrival::new(hub.clock.now(), directory, caller, raw)
    };
    let answer = hub.post(&ingress, arrival, workload).await;
    hub.metrics.answered(ingress.route(), began.elapsed());
    respond(answer)
}

pub fn on_hold() -> Refusal {
    Refusal::new(
        CommonRule::OnHold,
        "the hub runs with --hold, so it accepts, sends and times out nothing",
    )
}

impl State {
    pub(super) fn takes_posts(&self) -> Result<(), Refusal> {
        match (self.held, *self.stop.borrow()) {
            (true, _) => Err(on_hold()),
            (_, true) => Err(Refusal::new(
                CommonRule::Busy,
                "the hub is stopping; post it again later",
            )),
            _ => Ok(()),
        }
    }

    pub(super) async fn read_body(
        &self,
        request: &HttpRequest,
        payload: web::Payload,
        most: usize,
        share: &Arc<Share>,
    ) -> (Raw, Option<Refusal>) {
        body::read(request, payload, most, self.hub.config.limits.body_timeout, share).await
    }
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
    // Names are not case-sensitive, but some clients are.
    response.head_mut().set_camel_case_headers(true);
    response
}
