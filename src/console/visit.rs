//! A request from a person who is signed in.

use std::sync::Arc;

use actix_web::http::header;
use actix_web::{FromRequest, HttpRequest, dev, web};
use futures_util::future::LocalBoxFuture;

use super::error::PageError;
use super::form::{Form, csrf_token, read_form};
use crate::directory::{Caller, Directory, Mode, PeopleRole, User};
use crate::engine::{Action, Done, Hub, Reader};
use crate::http::{State, account};

pub const COOKIE: &str = "fairway_session";

const LARGEST_FORM: usize = 4 << 20;

/// One request with the person who made it. A handler that takes a `Visit` sends everybody else to the sign-in page.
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

pub fn cookie_of(request: &HttpRequest, wanted: &str) -> Option<String> {
    for header in request.headers().get_all(header::COOKIE) {
        let Ok(cookies) = header.to_str() else { continue };
        for cookie in cookies.split(';') {
            if let Some((name, value)) = cookie.trim().split_once('=')
                && name == wanted
            {
                return Some(value.to_owned());
            }
        }
    }
    None
}

fn sign_in_first(request: &HttpRequest) -> PageError {
    PageError::SignIn {
        next: request.uri().to_string(),
    }
}

/// The current directory, and in it the person whose session the cookie opens.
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

    /// The roles under which the person may submit an ECMS instruction.
    pub fn instructing_roles(&self) -> Vec<&'static PeopleRole> {
        if self.hub.context.application.is_none() {
            return Vec::new();
        }
        let mut roles = Vec::new();
        for (role, executes) in self.user.people_roles() {
            if executes && !role.area.is_empty() && self.may(&role.id, Mode::Execute) {
                roles.push(role);
            }
        }
        roles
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
        let body = self.body(payload, LARGEST_FORM).await?;
        Form::parse(&body).check_csrf(&self.cookie)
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

    /// Hands an action to the engine. Gives None if the action has faults, which are then in `form`.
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
