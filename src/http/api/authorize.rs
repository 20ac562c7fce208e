//! Tells the business application what a person may do.

use actix_web::{HttpRequest, web};
use serde::{Deserialize, Serialize};

use super::Reply;
use crate::directory::{Caller, Decision, Mode};
use crate::http::State;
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
    let Question {
        user,
        role,
        mode,
        resource,
    } = serde_json::from_slice(&body).map_err(|error| Problem::new(400, error))?;
    // The body may have taken long enough for the caller or the user to lose a right.
    let caller = ApiCaller::of(&request)?;
    check_may_ask(&caller)?;
    let directory = &caller.directory;
    let decision = match directory
        .user(&user)
        .map(|user| (user, directory.decide(user, &role, mode)))
    {
        None => Decision::Deny(format!("there is no user {:?}", cut(&user, 64))),
        Some((user, decision)) => match resource.filter(|it| !decision.is_denial() && !directory.is_in_scope(user, it))
        {
            Some(outside) => Decision::Deny(format!(
                "{:?} is outside the data scope of {}",
                cut(&outside, 64),
                user.id
            )),
            None => decision,
        },
    };
    Ok(web::Json(match decision {
        Decision::Allow(reason) => Ruling {
            decision: "allow",
            reason,
        },
        Decision::FourEyes(reason) => Ruling {
            decision: "four-eyes",
            reason,
        },
        Decision::Deny(reason) => Ruling {
            decision: "deny",
            reason,
        },
    }))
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
