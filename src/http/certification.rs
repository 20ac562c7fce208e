//! The token of a certification as a credential. It is in the store and not in the directory, so it takes a read.

use actix_web::{HttpMessage, HttpRequest};

use super::State;
use super::problem::Problem;
use crate::directory::{Caller, Directory};
use crate::engine::is_certification_token;
use crate::store::Grant;

/// The routes of the API that confine a token to its run. Any other, and so each new one, is closed to it.
const OPEN_ROUTES: [&str; 14] = [
    "/api/v1/authorities",
    "/api/v1/calls",
    "/api/v1/calls/{id}",
    "/api/v1/check",
    "/api/v1/deliveries",
    "/api/v1/deliveries/{id}/repeat",
    "/api/v1/dialogues/{id}",
    "/api/v1/incidents",
    "/api/v1/incidents/{id}",
    "/api/v1/messages",
    "/api/v1/messages/{id}",
    "/api/v1/messages/{id}/raw",
    "/api/v1/ships",
    "/api/v1/whoami",
];

impl State {
    /// If the token is a certification's, leaves its grant with the request for [`Self::caller_by_grant`].
    pub(super) async fn fetch_grant(&self, request: &HttpRequest, token: Option<String>) -> Result<(), Problem> {
        let Some(token) = token.filter(|token| is_certification_token(token)) else {
            return Ok(());
        };
        let account = self.account_of(request);
        if let Some(grant) = self.hub.grant_of(&token, &account).await? {
            request.extensions_mut().insert(grant);
        }
        Ok(())
    }

    pub(super) fn caller_by_grant(&self, request: &HttpRequest, directory: &Directory) -> Result<Caller, String> {
        let found = match request.extensions().get::<Grant>() {
            Some(grant) => self.hub.caller_by_grant(grant, directory),
            None => Err("it has expired, or was never issued".to_owned()),
        };
        found.map_err(|cause| format!("the token of the certification does not count: {cause}"))
    }
}

pub(super) fn check_route(caller: &Caller, request: &HttpRequest) -> Result<(), Problem> {
    let is_open = || {
        request
            .match_pattern()
            .is_some_and(|it| OPEN_ROUTES.contains(&it.as_str()))
    };
    if caller.certification().is_none() || is_open() {
        return Ok(());
    }
    Err(Problem::new(
        403,
        "outside-certification: the token of a certification only posts and reads the messages of its run",
    ))
}
