//! The ways in which a page can fail, and what the person is then shown.

use actix_web::http::{StatusCode, header};
use actix_web::{HttpResponse, ResponseError};
use maud::html;

use super::response::{bare_page, see_other};
use super::widgets::with_query;
use crate::engine::Refused;
use crate::model::{StoreError, StoreErrorKind};

pub type PageResult = Result<HttpResponse, PageError>;

#[derive(Debug, thiserror::Error)]
pub enum PageError {
    #[error("Sign in first.")]
    SignIn { next: String },
    #[error("{0}")]
    Forbidden(String),
    #[error("There is no such page, or it is outside what you may see.")]
    NotFound,
    #[error("The content of this message has been removed.")]
    Erased,
    #[error("{0}")]
    Bad(String),
    #[error("{0}")]
    Conflict(String),
    #[error("Nothing was saved, because somebody else has changed the same entries since you reviewed them.")]
    Outdated,
    #[error("{0}")]
    Unavailable(&'static str),
    /// The text names the limit that the person has reached.
    #[error("The hub is busy: {0}.")]
    Busy(String),
}

impl PageError {
    pub fn foreign_form() -> Self {
        Self::Forbidden("The form is out of date, or came from another site. Load it again.".into())
    }
}

impl From<StoreError> for PageError {
    fn from(error: StoreError) -> Self {
        if error.kind == StoreErrorKind::Busy {
            return Self::Busy(error.cause);
        }
        tracing::error!(error = error.cause, "the store did not answer");
        Self::Unavailable(match error.kind {
            StoreErrorKind::UnstorableText => {
                "The encoding of the hub's database lacks a character of this text. Nothing was stored; tell the operator."
            }
            StoreErrorKind::OutcomeUnknown => {
                "The hub lost its store, and cannot tell whether this was done. Look whether it was before you repeat it."
            }
            _ => "The hub cannot use its store. Try again in a moment.",
        })
    }
}

impl From<Refused> for PageError {
    fn from(refused: Refused) -> Self {
        match refused {
            Refused::Denied(reason) => Self::Forbidden(reason),
            Refused::Gone => Self::NotFound,
            Refused::Erased(_) => Self::Erased,
            Refused::Outdated => Self::Outdated,
            Refused::Conflict(reason) => Self::Conflict(reason),
            Refused::Faults(faults) => {
                let causes: Vec<_> = faults.into_iter().map(|fault| fault.cause).collect();
                Self::Conflict(causes.join("; "))
            }
            Refused::Store(error) => error.into(),
        }
    }
}

impl ResponseError for PageError {
    fn error_response(&self) -> HttpResponse {
        let (status, title) = match self {
            Self::SignIn { next } => return see_other(&with_query("/console/sign-in", [("next", next.as_str())])),
            Self::Forbidden(_) => (StatusCode::FORBIDDEN, "Not allowed"),
            Self::NotFound => (StatusCode::NOT_FOUND, "Not found"),
            Self::Erased => (StatusCode::GONE, "Removed"),
            Self::Bad(_) => (StatusCode::BAD_REQUEST, "Not understood"),
            Self::Conflict(_) | Self::Outdated => (StatusCode::CONFLICT, "Not done"),
            Self::Unavailable(_) | Self::Busy(_) => (StatusCode::SERVICE_UNAVAILABLE, "Not available"),
        };
        let content = html! { p { (self.to_string()) } p { a href="/console" { "Back to the overview" } } };
        let mut page = bare_page(status, title, content);
        if status == StatusCode::SERVICE_UNAVAILABLE {
            page.headers_mut().insert(header::RETRY_AFTER, 1.into());
        }
        page
    }
}
