//! Which A2A roles and privileges a party's users may hold, and what those cover.

use super::catalogue::{Catalogue, EVERYTHING, Role, type_of};
use super::kind::PartyKind;
use super::party::Party;
use crate::config::document::suggestion;
use crate::directory::people::roles;
use crate::directory::{Directory, User};
use crate::model::{cut, nearest};

/// The catalogue's roles with the directory's own.
#[derive(Clone, Copy)]
pub struct Rights<'r> {
    pub catalogue: &'r Catalogue,
    pub own: &'r [Role],
}

/// Whether the held privilege is the wanted one, or the message type of which that is a function.
fn includes(held: &str, wanted: &str) -> bool {
    held == wanted || held == type_of(wanted)
}

impl Role {
    fn lists(&self, privilege: &str) -> bool {
        self.privileges.iter().any(|held| includes(held, privilege))
    }
}

impl<'r> Rights<'r> {
    fn roles(self) -> impl Iterator<Item = &'r Role> + Clone {
        self.catalogue.roles.iter().chain(self.own)
    }

    pub fn role(self, id: &str) -> Result<&'r Role, String> {
        self.roles().find(|role| role.id == id).ok_or_else(|| {
            let known = self
                .roles()
                .map(|role| role.id.as_str())
                .chain(roles::names().map(|name| -> &str { name }));
            format!("unknown role {:?}{}", cut(id, 60), suggestion(id, known))
        })
    }

    fn knows(self, privilege: &str) -> bool {
        self.catalogue.names(privilege)
            || self
                .own
                .iter()
                .any(|role| role.privileges.iter().any(|it| it == privilege))
    }

    fn covers(self, role: &Role, privilege: &str) -> bool {
        role.lists(privilege) || (role.privileges.iter().any(|held| held == EVERYTHING) && self.knows(privilege))
    }

    /// Whether `test` holds for each of a type's functions, or for the privilege itself if it has none.
    fn holds_for_each_function(self, privilege: &str, test: impl Fn(&str) -> bool) -> bool {
        let mut functions = self.catalogue.functions(privilege).peekable();
        if functions.peek().is_some() {
            functions.all(test)
        } else {
            test(privilege)
        }
    }

    /// Whether a party of this kind may hold the privilege. One that no predefined role lists suits every kind.
    fn suits(self, privilege: &str, kind: PartyKind) -> bool {
        if self.catalogue.message(privilege).is_some_and(|it| it.suits_every_kind) {
            return true;
        }
        let roles = || self.catalogue.roles.iter();
        self.holds_for_each_function(privilege, |part| {
            !roles().any(|role| role.lists(part))
                || roles().any(|role| role.kinds.contains(&kind) && self.covers(role, part))
        })
    }

    pub fn check_kind(self, role: &Role, kind: PartyKind) -> Result<(), String> {
        if !role.kinds.contains(&kind) {
            return Err(format!("the role {} does not fit a party of the kind {kind}", role.id));
        }
        match role.privileges.iter().find(|privilege| !self.suits(privilege, kind)) {
            Some(privilege) => Err(format!(
                "the role {} has {privilege}, which does not fit a party of the kind {kind}",
                role.id
            )),
            None => Ok(()),
        }
    }

    pub fn check_role(self, role: &Role, party: &Party) -> Result<(), String> {
        self.check_kind(role, party.kind)?;
        party.check_listed(&role.id, |entry| entry == role.id)
    }

    pub fn check_privilege(self, privilege: &str, party: &Party) -> Result<(), String> {
        if !self.knows(privilege) {
            let known = self.roles().flat_map(|role| &role.privileges).map(String::as_str);
            let hint = nearest(privilege, known)
                .map(|near| format!("; did you mean `{near}`?"))
                .unwrap_or_default();
            return Err(format!(
                "unknown privilege {:?}: no role names it{hint}",
                cut(privilege, 60)
            ));
        }
        if !self.suits(privilege, party.kind) {
            return Err(format!(
                "the privilege {privilege} does not fit a party of the kind {}",
                party.kind
            ));
        }
        let Some(listed) = &party.roles else { return Ok(()) };
        let allowed = |part: &str| {
            self.roles()
                .any(|role| listed.contains(&role.id) && self.covers(role, part))
        };
        if self.holds_for_each_function(privilege, allowed) {
            return Ok(());
        }
        Err(format!(
            "the privilege {privilege} is in none of the `roles` of the party {}",
            party.name()
        ))
    }
}

impl Directory {
    /// The user's role or privilege that covers a message type or function.
    pub fn grant(&self, catalogue: &Catalogue, user: &User, privilege: &str) -> Option<String> {
        let party = self.party_of_user(user)?;
        let rights = Rights {
            catalogue,
            own: &self.roles,
        };
        // The revision may have been checked against another catalogue, so the fit is checked again.
        let grants = |role: &Role| rights.covers(role, privilege) && rights.check_role(role, party).is_ok();
        let by_role = user
            .roles
            .iter()
            .find(|id| rights.roles().find(|role| role.id == **id).is_some_and(grants));
        let by_privilege = || {
            user.privileges
                .iter()
                .find(|held| includes(held, privilege) && rights.check_privilege(held, party).is_ok())
        };
        by_role.or_else(by_privilege).cloned()
    }
}
