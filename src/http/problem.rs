//! API errors, as RFC 9457 problem documents.

use actix_web::http::{StatusCode, header};
use actix_web::{HttpRequest, HttpResponse, Responder, ResponseError, Route, web};

use crate::model::{Refusal, StoreError, StoreErrorKind, cut};

/// Some clients send Basic credentials only after a challenge that names the scheme.
const CHALLENGES: [&str; 2] = [r#"Bearer realm="fairway""#, r#"Basic realm="fairway""#];

#[derive(Debug, thiserror::Error)]
#[error("{detail}")]
pub struct Problem {
    status: u16,
    detail: String,
}

/// An error, as RFC 9457 has it.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct ProblemDocument {
    /// Always `about:blank`.
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    status: u16,
    /// The cause.
    detail: String,
}

impl Problem {
    pub fn new(status: u16, detail: impl ToString) -> Self {
        Self {
            status,
            detail: detail.to_string(),
        }
    }

    /// What the caller may not see gets the same answer as what does not exist.
    pub fn not_found(what: &str) -> Self {
        Self::new(404, format!("there is no such {what} within your view"))
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        Self::new(refusal.rule.status, format!("{}: {}", refusal.rule, refusal.detail))
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        if error.kind == StoreErrorKind::Busy {
            return Self::new(503, format!("busy: {error}"));
        }
        tracing::error!(error = error.cause, "the store did not answer");
        match error.kind {
            StoreErrorKind::UnstorableText => Self::new(
                422,
                "store-encoding: the encoding of the hub's database lacks a character of this text",
            ),
            StoreErrorKind::OutcomeUnknown => Self::new(
                503,
                "store-unavailable: the hub cannot tell whether this was done; look before you repeat it",
            ),
            _ => Self::new(503, "store-unavailable: the hub cannot use its store; try again later"),
        }
    }
}

impl ResponseError for Problem {
    fn status_code(&self) -> StatusCode {
        StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    fn error_response(&self) -> HttpResponse {
        let title = self.status_code().canonical_reason().unwrap_or_default();
        let document = ProblemDocument {
            kind: "about:blank",
            title,
            status: self.status,
            detail: self.detail.clone(),
        };
        response(self.status)
            .content_type("application/problem+json")
            .json(document)
    }
}

/// Begins an answer with the headers that its status calls for.
pub fn response(status: u16) -> actix_web::HttpResponseBuilder {
    let mut response = HttpResponse::build(StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR));
    if status == 401 {
        for challenge in CHALLENGES {
            response.append_header((header::WWW_AUTHENTICATE, challenge));
        }
    }
    if matches!(status, 429 | 503) {
        response.insert_header((header::RETRY_AFTER, "1"));
    }
    response
}

pub async fn no_route(request: HttpRequest) -> Problem {
    let method = request.method();
    let path = cut(request.path(), 100);
    Problem::new(
        404,
        format!("there is no route {method} {path}; SafeSeaNet messages go to POST /ssn"),
    )
}

/// The route for every method but the one that a path takes.
pub fn all_but(allowed: &'static str) -> Route {
    web::to(move |request: HttpRequest| async move {
        let detail = format!(
            "{} does not take {}; use {allowed}",
            cut(request.path(), 100),
            request.method()
        );
        Problem::new(405, detail)
            .customize()
            .insert_header((header::ALLOW, allowed))
    })
}

impl Responder for Problem {
    type Body = actix_web::body::BoxBody;

    fn respond_to(self, _: &HttpRequest) -> HttpResponse {
        self.error_response()
    }
}
