//! Beginning a certification, and the one action that only its token has.

use actix_web::{HttpRequest, HttpResponse, web};
use chrono::TimeDelta;
use serde::Deserialize;

use super::{Query, id_in, problem};
use crate::engine::IssuedCertification;
use crate::family::ssn::parse_test_id;
use crate::http::State;
use crate::http::caller::ApiCaller;
use crate::http::problem::Problem;

const DEFAULT_MINUTES: i64 = 60;
const MOST_MINUTES: i64 = 24 * 60;
const LARGEST_BODY: usize = 1024;

/// What the caller may choose, in the query or as a JSON body.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Wishes {
    test_id: Option<String>,
    minutes: Option<i64>,
}

/// Begins a test run against an authority's system. For that authority, one above it and the operator.
#[utoipa::path(
    post, path = "/api/v1/authorities/{id}/certifications", operation_id = "certifications_create", tag = "who",
    params(
        ("id" = String, Path),
        ("test_id" = Option<String>, Query, description = "1 to 8 characters; random by default"),
        ("minutes" = Option<u32>, Query, minimum = 1, maximum = 1440, description = "The token's life; 60 by default"),
    ),
    responses(
        (status = 200, description = "The run's TestId and token", body = IssuedCertification),
        (status = 400, description = "A parameter is wrong or unknown"),
        (status = 404, description = "There is no such authority"),
        (status = 409, description = "The authority is switched off"),
        (status = 429, description = "The caller is over its rate"),
    ),
)]
pub async fn create(
    state: web::Data<State>,
    caller: ApiCaller,
    path: web::Path<String>,
    request: HttpRequest,
    payload: web::Payload,
) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    state.within_rate(caller.account())?;
    let body = state.read_plain_body(&request, payload, LARGEST_BODY).await?;
    let wishes = Wishes::read(request.query_string(), &body)?;
    let test_id = wishes.test_id.as_deref().map(parse_test_id).transpose();
    let test_id = test_id.map_err(|cause| Problem::new(400, format!("test_id is wrong: {cause}")))?;
    let minutes = wishes.minutes.unwrap_or(DEFAULT_MINUTES);
    if !(1..=MOST_MINUTES).contains(&minutes) {
        return Err(Problem::new(400, format!("minutes must be from 1 to {MOST_MINUTES}")));
    }

    // The body may have taken long enough for the caller to lose the right.
    let caller = ApiCaller::of(&request)?;
    let lifetime = TimeDelta::minutes(minutes);
    let issuing = caller
        .hub
        .issue_certification(&caller.directory, &caller.identity, &path, test_id, lifetime);
    let issued = issuing.await.map_err(|refused| problem(refused, "authority"))?;
    Ok(HttpResponse::Ok()
        .insert_header(("cache-control", "no-store"))
        .json(issued))
}

/// Delivers a leg 2 of a certification a second time. For that certification's token.
#[utoipa::path(
    post, path = "/api/v1/deliveries/{id}/repeat", operation_id = "deliveries_repeat", tag = "deliveries",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 204, description = "It is pending, for one attempt"),
        (status = 404, description = "There is none within the caller's view"),
        (status = 409, description = "It is no leg 2, is not delivered, or was repeated already"),
    ),
)]
pub async fn repeat_delivery(caller: ApiCaller, path: web::Path<String>) -> Result<HttpResponse, Problem> {
    caller.unless_held()?;
    let id = id_in(&path, "delivery")?;
    let repeating = caller.hub.repeat_delivery(&caller.directory, &caller.identity, id);
    repeating.await.map_err(|refused| problem(refused, "delivery"))?;
    Ok(HttpResponse::NoContent().finish())
}

impl Wishes {
    fn read(query: &str, body: &[u8]) -> Result<Self, Problem> {
        let mut in_body = Self::default();
        if !body.trim_ascii().is_empty() {
            in_body = serde_json::from_slice(body).map_err(|error| Problem::new(400, error))?;
        }
        let mut query = Query::new(query);
        let wishes = Self {
            test_id: query.text("test_id").or(in_body.test_id),
            minutes: query.parsed("minutes")?.or(in_body.minutes),
        };
        query.finish()?;
        Ok(wishes)
    }
}
