//! Those who hold credentials and so can call the hub.

use std::sync::Arc;

use super::authority::{Authority, fold};
use super::credential::Credential;
use super::file::UserEntry;
use super::findings::{Findings, Place};
use crate::config::document::suggestion;
use crate::model::{Principal, cut};

const OPERATOR: &str = "operator";
const ROLES: [&str; 1] = [OPERATOR];

#[derive(Debug)]
pub struct User {
    pub id: String,
    pub roles: Vec<String>,
    pub active: bool,
    pub principal: Principal,
    credentials: Vec<Credential>,
}

impl User {
    pub(super) fn check<'f>(
        entry: &UserEntry,
        at: Place<'f>,
        credentials: Vec<Credential>,
        findings: &mut Findings<'f>,
    ) -> Self {
        let id = findings.id(at, 1, 64);
        for (item, role) in entry.roles.iter().enumerate().filter(|(_, role)| !ROLES.contains(&role.as_str())) {
            findings
                .fault(at.item("roles", item), format!("unknown role {:?}{}", cut(role, 60), suggestion(role, ROLES)));
        }
        let principal = Principal::new("user", &fold(&id));
        Self { id, roles: entry.roles.clone(), active: entry.active.unwrap_or(true), principal, credentials }
    }
}

#[derive(Clone, Debug)]
pub enum Holder {
    Authority(Arc<Authority>),
    User(Arc<User>),
}

impl Holder {
    pub fn id(&self) -> &str {
        match self {
            Self::Authority(authority) => &authority.id,
            Self::User(user) => &user.id,
        }
    }

    pub fn principal(&self) -> &Principal {
        match self {
            Self::Authority(authority) => &authority.principal,
            Self::User(user) => &user.principal,
        }
    }

    pub fn is_active(&self) -> bool {
        match self {
            Self::Authority(authority) => authority.active,
            Self::User(user) => user.active,
        }
    }

    pub fn is_operator(&self) -> bool {
        matches!(self, Self::User(user) if user.roles.iter().any(|role| role == OPERATOR))
    }

    pub fn credentials(&self) -> &[Credential] {
        match self {
            Self::Authority(authority) => &authority.credentials,
            Self::User(user) => &user.credentials,
        }
    }
}
