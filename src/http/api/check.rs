//! Judges a message as the caller's, and stores and sends nothing. `route` names the ingress, if the message does not.

use std::sync::Arc;

use actix_web::{HttpRequest, web};

use super::{Query, Reply};
use crate::engine::{Hub, Trial};
use crate::family::{Arrival, Ingress, route_for};
use crate::http::State;
use crate::http::body::content_type_of;
use crate::http::caller::ApiCaller;
use crate::http::problem::Problem;
use crate::model::CommonRule;

/// Judges a message as the caller's, and stores and sends nothing.
#[utoipa::path(
    post, path = "/api/v1/check", operation_id = "check", tag = "check",
    params(
        ("route" = Option<String>, Query, description = "Where it would be posted; by default the message decides"),
        ("party" = Option<String>, Query, description = "For `/ecms/outbound`"),
        ("reference" = Option<String>, Query, description = "For `/ecms/outbound`"),
    ),
    request_body(content = String, content_type = "application/xml"),
    responses(
        (status = 200, description = "The verdict, also if it is a refusal", body = Trial),
        (status = 404, description = "The hub has no such route"),
        (status = 429, description = "The caller is over its rate"),
    ),
)]
pub async fn check(
    state: web::Data<State>,
    caller: ApiCaller,
    request: HttpRequest,
    payload: web::Payload,
) -> Reply<Trial> {
    let hub = &caller.hub;
    let named = match Query::new(request.query_string()).text("route") {
        Some(route) => Some(ingress_at(hub, &route)?),
        None => None,
    };
    let most_bytes = match &named {
        Some(ingress) => ingress.most_bytes(),
        None => hub
            .families
            .ingresses()
            .map(|ingress| ingress.most_bytes())
            .max()
            .unwrap_or_default(),
    };
    state.within_rate(caller.account())?;
    let share = state.intake.share(caller.account(), true);
    let (raw, mut unread) = state.read_body(&request, payload, most_bytes, &share).await;
    if let Some(busy) = unread.take_if(|refusal| refusal.rule.is(CommonRule::Busy)) {
        return Err(busy.into());
    }
    let ingress = match named {
        Some(ingress) => ingress,
        None => {
            let probe = raw.clone();
            let identity = caller.identity.clone();
            let workload = hub.large_workload(caller.account().clone(), raw.bytes.len()).await?;
            let route = workload.run(move || route_for(&probe, Some(&identity))).await?;
            ingress_at(hub, route)?
        }
    };
    let workload = hub.workload_for(caller.account().clone(), &ingress, &raw).await?;
    // Reading the body and waiting for a turn may have taken long enough for the credential to be taken away.
    let caller = ApiCaller::of(&request)?;
    if !raw.cut_short
        && let Some(too_large) = ingress.refuse_size(raw.bytes.len())
    {
        unread = Some(too_large);
    }
    let query = request.query_string().to_owned();
    let arrival = Arrival {
        query,
        content_type: content_type_of(&request),
        unread,
        ..Arrival::new(hub.clock.now(), caller.directory, Ok(caller.identity), raw)
    };
    Ok(web::Json(hub.try_out(&ingress, arrival, workload, false).await?))
}

fn ingress_at(hub: &Hub, route: &str) -> Result<Arc<dyn Ingress>, Problem> {
    match hub.families.ingress(route) {
        Some((ingress, _)) if !ingress.is_for_people() => Ok(ingress),
        _ => Err(Problem::new(404, "this hub has no such route")),
    }
}
