//! A signed-in person's request, and the ways in which one can fail.

use std::sync::Arc;

use actix_web::http::{StatusCode, header};
use actix_web::{FromRequest, HttpRequest, HttpResponse, ResponseError, dev, web};
use futures_util::future::LocalBoxFuture;
use maud::html;

use super::form::{Form, csrf_token, read_form};
use super::layout::{bare_page, see_other};
use super::widgets::with_query;
use crate::directory::{Caller, Directory, Mode, User};
use crate::engine::{Action, Done, Hub, Reader, Refused};
use crate::http::{State, account};
use crate::model::{StoreError, StoreErrorKind};

pub const COOKIE: &str = "fairway_session";

const LARGEST_FORM: usize = 4 << 20;

pub type Page = Result<HttpResponse, PageError>;

pub struct Visit {
    pub hub: Arc<Hub>,
    pub directory: Arc<Directory>,
    pub user: Arc<User>,
    pub request: HttpRequest,
    pub cookie: String,
    /// How many actions of their party or authority wait for a second person.
    pub waiting: usize,
    state: web::Data<State>,
}

#[derive(Debug, thiserror::Error)]
pub enum PageError {
    #[error("Sign in first.")]
    SignIn { next: String },
    #[error("{0}")]
    Forbidden(String),
    #[error("There is no such page, or it is outside what you may see.")]
    NotFound,
    #[error("{0}")]
    Bad(String),
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    Unavailable(&'static str),
    /// With the limit that the person has reached.
    #[error("The hub is busy: {0}.")]
    Busy(String),
}

pub fn cookie_of(request: &HttpRequest, wanted: &str) -> Option<String> {
    let cookies = request
        .headers()
        .get_all(header::COOKIE)
        .filter_map(|value| value.to_str().ok())
        .flat_map(|it| it.split(';'));
    cookies
        .filter_map(|cookie| cookie.trim().split_once('='))
        .find(|(name, _)| *name == wanted)
        .map(|(_, value)| value.to_owned())
}

fn sign_in_first(request: &HttpRequest) -> PageError {
    PageError::SignIn {
        next: request.uri().to_string(),
    }
}

/// The directory of now, and in it the person whose session the cookie opens.
async fn signed_in(
    state: &State,
    request: &HttpRequest,
    cookie: &str,
) -> Result<(Arc<Directory>, Arc<User>), PageError> {
    let found = state.hub.signed_in(cookie, &state.account_of(request)).await?;
    let (directory, user) = found.ok_or_else(|| sign_in_first(request))?;
    account::charge_to(request, &user.principal);
    Ok((directory, user))
}

impl Visit {
    async fn of(request: HttpRequest) -> Result<Self, PageError> {
        let state = request
            .app_data::<web::Data<State>>()
            .ok_or(PageError::NotFound)?
            .clone();
        let hub = Arc::clone(&state.hub);
        let cookie = cookie_of(&request, COOKIE).ok_or_else(|| sign_in_first(&request))?;
        let (directory, user) = signed_in(&state, &request, &cookie).await?;
        let waiting = hub.approvals(&user).await?.len();
        Ok(Self {
            hub,
            directory,
            user,
            request,
            cookie,
            waiting,
            state,
        })
    }

    pub fn reader(&self) -> Reader<'_> {
        self.hub.reader(&self.directory, &Caller::User(Arc::clone(&self.user)))
    }

    pub fn may(&self, role: &str, mode: Mode) -> bool {
        !self.directory.decide(&self.user, role, mode).is_denial()
    }

    /// Whether they may edit and resend, alone or with a second person.
    pub fn administers(&self) -> bool {
        !self.directory.administering(&self.user).is_denial()
    }

    /// The query string as a form, to fill a page's fields from.
    pub fn query(&self) -> Form {
        Form::parse(self.request.query_string().as_bytes())
    }

    pub fn csrf(&self) -> String {
        csrf_token(&self.cookie)
    }

    /// The posted form, if it came from one of our pages.
    pub async fn form(&self, payload: web::Payload) -> Result<Form, PageError> {
        Form::parse(&self.body(payload, LARGEST_FORM).await?).proven_by(&self.cookie)
    }

    /// A posted body, if the person is still signed in when it has arrived.
    pub async fn body(&self, payload: web::Payload, most: usize) -> Result<web::Bytes, PageError> {
        let body = read_form(&self.state, &self.request, payload, most).await?;
        signed_in(&self.state, &self.request, &self.cookie).await?;
        Ok(body)
    }

    pub fn unless_held(&self) -> Result<(), PageError> {
        if self.state.held {
            Err(PageError::Unavailable("The hub is on hold, and changes nothing."))
        } else {
            Ok(())
        }
    }

    /// None if the action has faults, which are then in `form`.
    pub async fn act(&self, action: Action, form: &mut Form) -> Result<Option<Done>, PageError> {
        self.unless_held()?;
        form.take_faults(self.hub.act(&self.user, action).await)
    }
}

impl FromRequest for Visit {
    type Error = PageError;
    type Future = LocalBoxFuture<'static, Result<Self, PageError>>;

    fn from_request(request: &HttpRequest, _: &mut dev::Payload) -> Self::Future {
        Box::pin(Self::of(request.clone()))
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
            Refused::Conflict(reason) => Self::Conflict(reason),
            Refused::Faults(faults) => Self::Conflict(
                faults
                    .into_iter()
                    .map(|fault| fault.cause)
                    .collect::<Vec<_>>()
                    .join("; "),
            ),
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
            Self::Bad(_) => (StatusCode::BAD_REQUEST, "Not understood"),
            Self::Conflict(_) => (StatusCode::CONFLICT, "Not done"),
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
