//! Tells the business application what a person may do.

use actix_web::{HttpRequest, web};
use serde::{Deserialize, Serialize};

use super::Reply;
use crate::directory::{Caller, Decision, Directory, Mode};
use crate::http::State;
use crate::http::body::coding_of;
use crate::http::caller::ApiCaller;
use crate::http::problem::Problem;
use crate::model::cut;

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Question {
    user: String,
    /// Without its variant.
    role: String,
    mode: Mode,
    /// An account or a BIC, which must lie in the user's data scope.
    resource: Option<String>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Ruling {
    /// `allow`, `four-eyes` or `deny`.
    decision: &'static str,
    reason: String,
}

/// Whether a person may read or execute under a role. For the business application and the operator.
#[utoipa::path(
    post, path = "/api/v1/authorize", operation_id = "authorize", tag = "authorize",
    request_body = Question,
    responses(
        (status = 200, description = "The decision", body = Ruling),
        (status = 400, description = "The body is no such question"),
        (status = 413, description = "The body is too large, or broke off"),
    ),
)]
pub async fn authorize(
    state: web::Data<State>,
    caller: ApiCaller,
    request: HttpRequest,
    payload: web::Payload,
) -> Reply<Ruling> {
    check_may_ask(&caller)?;
    let body = state
        .read_plain_body(&request, payload, 16 * 1024)
        .await
        .map_err(|refusal| match refusal.rule.status {
            503 => refusal.into(),
            _ => Problem::new(413, "the body is larger than 16 KiB, or broke off"),
        })?;
    let question: Question = serde_json::from_slice(&body).map_err(|error| unreadable(&request, &error))?;
    // The body may have taken long enough for the caller or the user to lose a right.
    let caller = ApiCaller::of(&request)?;
    check_may_ask(&caller)?;
    let (decision, reason) = match decide(&caller.directory, &question) {
        Decision::Allow(reason) => ("allow", reason),
        Decision::FourEyes(reason) => ("four-eyes", reason),
        Decision::Deny(reason) => ("deny", reason),
    };
    Ok(web::Json(Ruling { decision, reason }))
}

fn unreadable(request: &HttpRequest, error: &serde_json::Error) -> Problem {
    let coding = coding_of(request);
    if coding.is_empty() {
        return Problem::new(400, error);
    }
    let coding = cut(&coding, 30);
    Problem::new(
        400,
        format!("the Content-Encoding is {coding:?}, and this route takes only plain JSON: {error}"),
    )
}

fn decide(directory: &Directory, question: &Question) -> Decision {
    let Some(user) = directory.user(&question.user) else {
        return Decision::Deny(format!("there is no user {:?}", cut(&question.user, 64)));
    };
    let decision = directory.decide(user, &question.role, question.mode);
    if decision.is_denial() {
        return decision;
    }
    if let Some(resource) = &question.resource
        && !directory.is_in_scope(user, resource)
    {
        let resource = cut(resource, 64);
        return Decision::Deny(format!("{resource:?} is outside the data scope of {}", user.id));
    }
    decision
}

fn check_may_ask(caller: &ApiCaller) -> Result<(), Problem> {
    if caller.identity.is_operator() || matches!(caller.identity, Caller::Application(_)) {
        return Ok(());
    }
    Err(Problem::new(
        403,
        "only the business application and the operator may ask this",
    ))
}
