//! A request from a person who is signed in.

use std::net::IpAddr;
use std::sync::Arc;

use actix_web::http::header;
use actix_web::{HttpRequest, web};
use maud::Markup;

use super::error::PageError;
use super::form::{Form, csrf_token};
use crate::directory::{Authority, Caller, Directory, Handling, Mode, PeopleRole, User};
use crate::engine::{Action, Activity, Done, Hub, Occasion, Reader, Submission};
use crate::http::{State, account, is_refresh};
use crate::model::{Address, DialogueId, Principal};

pub const COOKIE: &str = "fairway_session";
pub const MOST_WAITING_REQUESTS: usize = 100;
const MOST_COUNTED_INCIDENTS: usize = 999;

/// One request with the person who made it. A handler that takes a `Visit` sends everybody else to the sign-in page.
pub struct Visit {
    pub hub: Arc<Hub>,
    pub directory: Arc<Directory>,
    pub user: Arc<User>,
    pub request: HttpRequest,
    pub cookie: String,
    /// How many actions of their party or authority wait for a second person.
    pub waiting: usize,
    /// Their authority and those that it dispatches for, as far as the hub pushes no request to them.
    pub pull_providers: Vec<Principal>,
    /// The requests that wait for one of those to answer by form, the most urgent first.
    pub waiting_requests: Vec<DialogueId>,
    /// How many live incidents their authority has still to acknowledge.
    pub unacknowledged_incidents: usize,
    /// Stands for the form that was posted, if one was.
    pub digest: [u8; 32],
    /// What came of the action after which the person was sent to this page.
    pub notice: Markup,
    pub state: web::Data<State>,
    occasion: Arc<Occasion>,
}

/// Each cookie's name and value, in the order in which the browser has sent them.
pub fn cookies_of(request: &HttpRequest) -> impl Iterator<Item = (&str, &str)> {
    let headers = request.headers().get_all(header::COOKIE);
    let cookies = headers.filter_map(|it| it.to_str().ok()).flat_map(|it| it.split(';'));
    cookies.filter_map(|cookie| cookie.trim().split_once('='))
}

pub fn cookie_of(request: &HttpRequest, wanted: &str) -> Option<String> {
    let (_, value) = cookies_of(request).find(|(name, _)| *name == wanted)?;
    Some(value.to_owned())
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
    let activity = if is_refresh(request) {
        Activity::Passive
    } else {
        Activity::Use
    };
    let found = state
        .hub
        .signed_in(cookie, &state.account_of(request), activity)
        .await?;
    let (directory, user) = found.ok_or_else(|| sign_in_first(request))?;
    account::charge_to(request, &user.principal);
    Ok((directory, user))
}

/// Makes the request count against the share of the person who is signed in, if somebody is.
pub async fn charge_to_person(state: &State, request: &HttpRequest) -> Result<(), PageError> {
    let Some(cookie) = cookie_of(request, COOKIE) else {
        return Ok(());
    };
    match signed_in(state, request, &cookie).await {
        Ok(_) | Err(PageError::SignIn { .. }) => Ok(()),
        Err(error) => Err(error),
    }
}

impl Visit {
    pub async fn of(request: HttpRequest) -> Result<Self, PageError> {
        let state = request
            .app_data::<web::Data<State>>()
            .ok_or(PageError::NotFound)?
            .clone();
        let hub = Arc::clone(&state.hub);
        let cookie = cookie_of(&request, COOKIE).ok_or_else(|| sign_in_first(&request))?;
        let (directory, user) = signed_in(&state, &request, &cookie).await?;
        let waiting = hub.approvals(&user).await?.len();
        let mut visit = Self {
            occasion: state.occasion_of_page(&request),
            hub,
            directory,
            user,
            request,
            cookie,
            waiting,
            pull_providers: Vec::new(),
            waiting_requests: Vec::new(),
            unacknowledged_incidents: 0,
            digest: [0; 32],
            notice: Markup::default(),
            state,
        };
        visit.pull_providers = visit.find_pull_providers();
        if visit.answers_by_form() {
            let providers = &visit.pull_providers;
            visit.waiting_requests = visit.reader().awaiting_answer(providers, MOST_WAITING_REQUESTS).await?;
        }
        if visit.authority().is_some() {
            visit.unacknowledged_incidents = visit.reader().unacknowledged_incidents(MOST_COUNTED_INCIDENTS).await?;
        }
        Ok(visit)
    }

    pub async fn if_signed_in(request: &HttpRequest) -> Result<Option<Self>, PageError> {
        match Self::of(request.clone()).await {
            Ok(visit) => Ok(Some(visit)),
            Err(PageError::SignIn { .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub fn reader(&self) -> Reader<'_> {
        let caller = Caller::User(Arc::clone(&self.user));
        self.hub.reader(&self.directory, &caller).on(&self.occasion)
    }

    /// The IP address from which the person calls.
    pub fn address(&self) -> IpAddr {
        self.state.address_of(&self.request)
    }

    pub fn may(&self, role: &str, mode: Mode) -> bool {
        !self.directory.decide(&self.user, role, mode).is_denial()
    }

    /// The person's authority, if that is active and they hold a role there.
    pub fn authority(&self) -> Option<&Arc<Authority>> {
        let caller = Caller::User(Arc::clone(&self.user));
        let own = self.directory.authority_of(&caller)?;
        self.directory.authority(&own.id)
    }

    /// Whether pages may speak of ships and authorities at all. A bank's people have no use for that.
    pub fn is_maritime(&self) -> bool {
        self.user.is_operator() || self.user.party.is_none()
    }

    /// Whether pages may speak of banks and their instructions at all. An authority's people have no use for that.
    pub fn is_banking(&self) -> bool {
        self.user.is_operator() || self.user.authority.is_none()
    }

    pub fn sees_calls(&self) -> bool {
        self.user.is_operator() || self.authority().is_some()
    }

    pub fn sees_instructions(&self) -> bool {
        let has_area = self.user.people_roles().any(|(role, _)| !role.area.is_empty());
        self.hub.context.application.is_some() && (self.user.is_operator() || has_area)
    }

    fn find_pull_providers(&self) -> Vec<Principal> {
        let Some(own) = self.authority() else {
            return Vec::new();
        };
        let caller = Caller::Authority(Arc::clone(own));
        let dispatch = self.hub.config.ssn.dispatch;
        let mut providers = Vec::new();
        for authority in self.directory.subtree(own) {
            let pulls = authority.active && matches!(authority.provider_url, Some(Address::Pull));
            if pulls && self.directory.collects_for(&caller, &authority.principal, dispatch) {
                providers.push(authority.principal.clone());
            }
        }
        providers
    }

    /// Whether a request may wait for the people of this person's authority to answer it.
    pub fn answers_by_form(&self) -> bool {
        !self.pull_providers.is_empty()
    }

    pub fn handling(&self, kind: &str) -> Handling {
        self.hub.context.handling(kind)
    }

    /// Whether only the operator's schema says what the messages of this SafeSeaNet type hold.
    pub fn is_operators_type(&self, kind: &str) -> bool {
        let is_added = self.hub.config.ssn.types.iter().any(|added| added.name == kind);
        is_added && self.handling(kind) == Handling::Plain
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

    /// An id for a form to suggest: the day and some random hexadecimal digits, which a person can still read out on
    /// the telephone.
    pub fn suggested_id(&self, random_digits: usize) -> String {
        let day = self.hub.clock.now().format("%Y%m%d");
        let mut random = hex::encode_upper(uuid::Uuid::new_v4().as_bytes());
        random.truncate(random_digits);
        format!("{day}-{random}")
    }

    pub fn csrf(&self) -> String {
        csrf_token(&self.cookie)
    }

    pub fn unless_held(&self) -> Result<(), PageError> {
        if self.state.held {
            Err(PageError::Unavailable("The hub is on hold, and changes nothing."))
        } else {
            Ok(())
        }
    }

    /// The posted form, after which the person goes to the page `next`.
    pub fn submission(&self, next: &str) -> Submission {
        Submission {
            person: self.user.principal.clone(),
            digest: self.digest,
            next: next.to_owned(),
        }
    }

    /// Hands an action to the engine, unless the form has faults. Gives None if it has, or if the action has any, which
    /// are then in `form`.
    pub async fn act(&self, action: Action, form: &mut Form, next: &str) -> Result<Option<Done>, PageError> {
        self.unless_held()?;
        if form.has_faults() {
            return Ok(None);
        }
        form.take_faults(self.hub.act(&self.user, action, self.submission(next)).await)
    }
}
