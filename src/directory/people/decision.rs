//! What a person may do. Rights add up, and the less restrictive wins.

use std::sync::Arc;

use super::roles::{self, EXECUTION, EYES, PARTY_ADMINISTRATOR, PeopleRole, SSN_ADMINISTRATOR};
use crate::directory::collateral::party::PARTY;
use crate::directory::collateral::party::reaches;
use crate::directory::{Catalogue, Directory, Party, User};
use crate::model::{Principal, cut};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    Read,
    Execute,
}

/// Whether a person may do something. Each answer holds its reason.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    Allow(String),
    FourEyes(String),
    Deny(String),
}

impl Decision {
    pub fn is_denial(&self) -> bool {
        matches!(self, Self::Deny(_))
    }
}

/// A party's messages of one privilege, which is what a person's role opens.
pub fn area_principal(party: &Party, privilege: &str) -> Principal {
    Principal::new(party.principal.kind(), &format!("{}#{privilege}", party.name()))
}

/// The name of the party, if the principal is one of its areas.
pub fn party_of_area(area: &Principal) -> Option<&str> {
    if area.kind() != PARTY {
        return None;
    }
    area.key().split_once('#').map(|(name, _)| name)
}

impl User {
    pub fn is_operator(&self) -> bool {
        self.roles.iter().any(|role| role == roles::OPERATOR)
    }

    /// The role under which it would administer its party or authority.
    pub fn administrator_role(&self) -> &'static str {
        if self.party.is_some() {
            PARTY_ADMINISTRATOR
        } else {
            SSN_ADMINISTRATOR
        }
    }

    /// Its people's roles, each with whether it is the execution variant.
    pub fn people_roles(&self) -> impl Iterator<Item = (&'static PeopleRole, bool)> {
        self.roles
            .iter()
            .filter_map(|role| roles::find(role))
            .map(|(role, variant)| (role, variant == Some(EXECUTION)))
    }
}

impl PeopleRole {
    /// The message types and functions that its execution variant may submit.
    pub fn privileges<'a>(&'a self, catalogue: &'a Catalogue) -> impl Iterator<Item = &'a str> {
        let privileges_of = |named: &'a String| {
            catalogue
                .roles
                .iter()
                .find(|role| role.id == *named)
                .map_or(std::slice::from_ref(named), |role| &role.privileges)
        };
        let functions_of = |privilege: &'a String| {
            let functions: Vec<&str> = catalogue.functions(privilege).collect();
            if functions.is_empty() {
                vec![privilege.as_str()]
            } else {
                functions
            }
        };
        self.area.iter().flat_map(privileges_of).flat_map(functions_of)
    }
}

impl Directory {
    pub fn party_of_user(&self, user: &User) -> Option<&Arc<Party>> {
        self.parties.get(user.party.as_ref()?)
    }

    /// Whether the user and its party or authority are all switched on.
    pub fn is_in_service(&self, user: &User) -> bool {
        let party = self.party_of_user(user);
        let authority = user
            .authority
            .as_ref()
            .and_then(|principal| self.authority(principal.key()));
        user.active && party.is_none_or(|party| party.active) && authority.is_none_or(|authority| authority.active)
    }

    pub fn decide(&self, user: &User, role: &str, mode: Mode) -> Decision {
        let id = &user.id;
        if !self.is_in_service(user) {
            return Decision::Deny(format!("{id}, or its party or authority, is switched off"));
        }
        let executes = user
            .people_roles()
            .filter(|(held, _)| held.id == role)
            .map(|(_, executes)| executes)
            .max();
        match (executes, mode) {
            (None, _) if roles::all().iter().all(|known| known.id != role) => Decision::Deny(format!(
                "there is no role {:?}; name it without its variant",
                cut(role, 60)
            )),
            (None, _) => Decision::Deny(format!("{id} does not hold {role}")),
            (Some(_), Mode::Read) => Decision::Allow(format!("{id} holds {role}, and reading needs no second person")),
            (Some(false), Mode::Execute) => Decision::Deny(format!("{id} holds {role} only read-only")),
            (Some(true), Mode::Execute) if user.roles.iter().any(|held| held == EYES[0]) => {
                Decision::Allow(format!("{id} holds {role}:execution with 2-eyes"))
            }
            (Some(true), Mode::Execute) => Decision::FourEyes(format!(
                "{id} holds {role}:execution with 4-eyes, so another person must approve"
            )),
        }
    }

    /// Whether another person of the same party or authority could approve what this one does under the role.
    pub fn has_approver_for(&self, user: &User, role: &str) -> bool {
        let is_colleague = |other: &&Arc<User>| other.owner() == user.owner() && other.principal != user.principal;
        let mut colleagues = self.users.values().filter(is_colleague);
        colleagues.any(|other| !self.decide(other, role, Mode::Execute).is_denial())
    }

    /// Whether the person may edit, set passwords and resend, within their reach.
    pub fn administering(&self, user: &User) -> Decision {
        if user.is_operator() && user.active {
            return Decision::Allow("the operator".into());
        }
        self.decide(user, user.administrator_role(), Mode::Execute)
    }

    /// Whether a BIC, an account or a party's name lies in the user's data scope.
    pub fn is_in_scope(&self, user: &User, resource: &str) -> bool {
        self.party_of_user(user).is_some_and(|party| {
            let named = |other: &Arc<Party>| reaches(party, other);
            self.scope_has_account(party, resource)
                || resource.parse().is_ok_and(|bic| self.scope_has_bic(party, &bic))
                || self.party_named(resource).is_ok_and(named)
        })
    }

    /// The areas that the user's roles open, in each party of its data scope.
    pub(in crate::directory) fn seen_in_areas(&self, user: &User, catalogue: &Catalogue) -> Vec<Principal> {
        let Some(own) = self.party_of_user(user).filter(|party| party.active) else {
            return Vec::new();
        };
        let opened = |(role, _): (&'static PeopleRole, bool)| {
            role.privileges(catalogue)
                .chain(role.answers.iter().map(String::as_str))
        };
        let mut areas: Vec<&str> = user.people_roles().flat_map(opened).collect();
        // A message that uses both functions of its type is filed under the type, so whoever sees both sees that too.
        let types = areas.iter().filter_map(|area| Some(area.split_once(':')?.0));
        let whole: Vec<_> = types
            .filter(|kind| catalogue.functions(kind).all(|function| areas.contains(&function)))
            .collect();
        areas.extend(whole);
        areas.sort_unstable();
        areas.dedup();
        let parties = self.parties.all().filter(|party| reaches(own, party));
        parties
            .flat_map(|party| areas.iter().map(|area| area_principal(party, area)))
            .collect()
    }
}
