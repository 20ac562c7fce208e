//! A user of the hub.

use std::sync::Arc;

use crate::directory::Directory;
use crate::directory::maritime::authority::fold;
use crate::model::{Credential, Dn, Principal};

/// A person, or a party's system user.
#[derive(Debug)]
pub struct User {
    pub id: String,
    pub party: Option<Principal>,
    pub authority: Option<Principal>,
    /// The business sender DNs that may sign for it.
    pub dns: Vec<Dn>,
    /// Its own roles and those of its groups.
    pub roles: Vec<String>,
    pub privileges: Vec<String>,
    pub active: bool,
    pub principal: Principal,
    pub(in crate::directory) credentials: Vec<Credential>,
}

pub(in crate::directory) fn user_principal(id: &str) -> Principal {
    Principal::new("user", &fold(id))
}

impl Directory {
    /// Finds a user, active or not. Case and surrounding spaces do not count.
    pub fn user(&self, id: &str) -> Option<&Arc<User>> {
        self.users.get(&user_principal(id))
    }
}
