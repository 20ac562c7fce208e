//! Judges a message as the caller's, and stores and sends nothing. `route` names the ingress, if the message does not.

use actix_web::{HttpRequest, web};

use super::{Query, Reply};
use crate::engine::Trial;
use crate::family::{Arrival, route_for};
use crate::http::State;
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
    let door_at = |route: &str| {
        hub.families
            .ingress(route)
            .map(|(ingress, _)| ingress)
            .filter(|ingress| !ingress.is_for_people())
            .ok_or_else(|| Problem::new(404, "this hub has no such route"))
    };
    let named = Query::new(request.query_string())
        .text("route")
        .map(|route| door_at(&route))
        .transpose()?;
    let largest = named
        .clone()
        .into_iter()
        .chain(hub.families.ingresses().filter(|_| named.is_none()))
        .map(|ingress| ingress.most_bytes())
        .max();
    state.within_rate(caller.account())?;
    let share = state.intake.share(caller.account(), true);
    let (raw, mut unread) = state
        .read_body(&request, payload, largest.unwrap_or_default(), &share)
        .await;
    if let Some(busy) = unread.take_if(|refusal| refusal.rule.is(CommonRule::Busy)) {
        return Err(busy.into());
    }
    let ingress = match named {
        Some(ingress) => ingress,
        None => {
            let probe = raw.clone();
            let holder = caller.identity.clone();
            let workload = hub.large_workload(caller.account().clone(), raw.bytes.len()).await?;
            door_at(workload.run(move || route_for(&probe, Some(&holder))).await?)?
        }
    };
    let workload = hub.workload_for(caller.account().clone(), &ingress, &raw).await?;
    // The body and the turn may have taken long enough for the credential to be taken away.
    let caller = ApiCaller::of(&request)?;
    let unread = ingress
        .refuse_size(raw.bytes.len())
        .filter(|_| !raw.cut_short)
        .or(unread);
    let query = request.query_string().to_owned();
    let arrival = Arrival {
        query,
        unread,
        ..Arrival::new(hub.clock.now(), caller.directory, Ok(caller.identity), raw)
    };
    Ok(web::Json(hub.try_out(&ingress, arrival, workload, false).await?))
}
