//! The routes to which messages are posted, one for each door of each family.

use std::sync::Arc;
use std::time::Instant;

use actix_web::{HttpRequest, HttpResponse, web};

use super::intake::Share;
use super::problem::{all_but, response};
use super::{State, body};
use crate::directory::Holder;
use crate::engine::Hub;
use crate::family::{Arrival, Door};
use crate::model::{Answer, Certificate, Principal, Raw, Refusal};

pub fn routes(routes: &mut web::ServiceConfig, hub: &Hub) {
    for door in hub.families.doors().filter(|door| !door.is_for_people()) {
        let resource = web::resource(door.route()).app_data(web::Data::new(door));
        routes.service(resource.post(post).default_service(all_but("POST")));
    }
    for (name, (route, _)) in hub.families.all().filter_map(|family| Some((family.name(), family.certificate()?))) {
        let show = move |state: web::Data<State>| async move {
            let chain = state.hub.families.named(name).and_then(|family| family.certificate()).unwrap_or_default().1;
            HttpResponse::Ok()
                .content_type("application/x-pem-file")
                .body(chain.iter().map(Certificate::to_pem).collect::<String>())
        };
        routes.service(web::resource(route).get(show).default_service(all_but("GET")));
    }
}

async fn post(
    state: web::Data<State>,
    door: web::Data<Arc<dyn Door>>,
    request: HttpRequest,
    payload: web::Payload,
) -> HttpResponse {
    let (hub, directory, began) = (&state.hub, state.hub.directory(), Instant::now());
    let caller = state.identify(&request, &directory);
    let proven = caller.as_ref().ok().filter(|holder| holder.is_active());
    // Held until the answer is made.
    let share = state.intake.share(proven.is_some());
    let (raw, unread) = if !door.reads_body_of(caller.as_ref().ok()) {
        (Raw::default(), None)
    } else if let Err(refusal) = state.takes_posts().and_then(|()| state.within_rate(caller.as_ref().ok(), &request)) {
        (Raw::default(), Some(refusal))
    } else {
        state.read_body(&request, payload, door.most_bytes(), &share).await
    };
    let query = request.query_string().to_owned();
    let answer =
        hub.post(&door, Arrival { query, unread, ..Arrival::new(hub.clock.now(), directory, caller, raw) }).await;
    hub.metrics.answered(door.route(), began.elapsed());
    respond(answer)
}

pub fn on_hold() -> Refusal {
    Refusal::new("on-hold", 503, "the hub runs with --hold, so it accepts, sends and times out nothing")
}

impl State {
    pub(super) fn takes_posts(&self) -> Result<(), Refusal> {
        match (self.held, *self.stop.borrow()) {
            (true, _) => Err(on_hold()),
            (_, true) => Err(Refusal::new("busy", 503, "the hub is stopping; post it again later")),
            _ => Ok(()),
        }
    }

    /// A caller without a credential is known by its address alone.
    pub(super) fn within_rate(&self, caller: Option<&Holder>, request: &HttpRequest) -> Result<(), Refusal> {
        let Some(rate) = &self.rate else { return Ok(()) };
        match caller {
            Some(holder) => rate.admit(holder.principal(), Instant::now()),
            None => {
                let address = request.peer_addr().map(|peer| peer.ip().to_string()).unwrap_or_default();
                rate.admit(&Principal::new("peer", &address), Instant::now())
            }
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
    response.content_type(answer.content_type).insert_header(("fairway-id", answer.id.to_string()));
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
