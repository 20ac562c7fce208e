//! The routes to which messages are posted, one for each door of each family.

use std::sync::Arc;

use actix_web::{HttpRequest, HttpResponse, web};

use super::problem::{all_but, response};
use super::{State, body};
use crate::engine::Hub;
use crate::family::{Arrival, Door};
use crate::model::{Answer, Certificate, Raw, Refusal};

pub fn routes(routes: &mut web::ServiceConfig, hub: &Hub) {
    for door in hub.families.doors() {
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
    let arrival = state.arrival(&***door, &request, payload).await;
    respond(state.hub.post(&door, arrival).await)
}

impl State {
    pub(super) async fn arrival(&self, door: &dyn Door, request: &HttpRequest, payload: web::Payload) -> Arrival {
        let (hub, directory) = (&self.hub, self.hub.directory());
        let caller = self.identify(request, &directory);
        let (raw, unread) = if door.reads_body_of(caller.as_ref().ok()) {
            self.read_body(request, payload, door.most_bytes()).await
        } else {
            (Raw::default(), None)
        };
        Arrival {
            query: request.query_string().to_owned(),
            unread,
            ..Arrival::new(hub.clock.now(), directory, caller, raw)
        }
    }

    pub(super) async fn read_body(
        &self,
        request: &HttpRequest,
        payload: web::Payload,
        most: usize,
    ) -> (Raw, Option<Refusal>) {
        body::read(request, payload, most, self.hub.config.limits.body_timeout).await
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
