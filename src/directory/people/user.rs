//! Users and groups, and the checks on what they hold.

use std::collections::HashMap;
use std::sync::Arc;

use super::roles;
use super::roles::{EYES, OPERATOR, PARTY_ADMINISTRATOR, Staff};
use crate::directory::Directory;
use crate::directory::checking::findings::{Findings, Place};
use crate::directory::checking::owners::NameOwners;
use crate::directory::collateral::party::{Parties, Party};
use crate::directory::collateral::rights::Rights;
use crate::directory::file::{File, GroupEntry, UserEntry};
use crate::directory::maritime::authority::{authority_principal, fold};
use crate::model::{Credential, Dn, Principal, cut};

/// A person, or a party's system user.
#[derive(Debug)]
pub struct User {
    pub id: String,
    pub party: Option<Principal>,
    pub authority: Option<Principal>,
    /// The business sender DNs that may sign for it.
    pub dns: Vec<Dn>,
    /// Its own and its groups'.
    pub roles: Vec<String>,
    pub privileges: Vec<String>,
    pub active: bool,
    pub principal: Principal,
    pub(in crate::directory) credentials: Vec<Credential>,
}

fn user_principal(id: &str) -> Principal {
    Principal::new("user", &fold(id))
}

impl Directory {
    /// Active or not. Case and surrounding spaces do not count.
    pub fn user(&self, id: &str) -> Option<&Arc<User>> {
        self.users.get(&user_principal(id))
    }
}

/// Whose a user or a group is.
enum Owner<'d> {
    Party(&'d Party),
    Authority(Principal),
    Hub,
    /// A fault, which is reported once.
    Unknown,
}

impl Owner<'_> {
    fn principal(&self) -> Option<Principal> {
        match self {
            Self::Party(party) => Some(party.principal.clone()),
            Self::Authority(principal) => Some(principal.clone()),
            Self::Hub | Self::Unknown => None,
        }
    }
}

/// Each group's roles, by its owner and its folded id.
type Groups<'f> = HashMap<(Option<Principal>, String), &'f [String]>;

/// What users and groups refer to. Without `rights`, any A2A role or privilege passes.
pub(in crate::directory) struct Owners<'d> {
    pub parties: &'d Parties,
    pub authorities: &'d HashMap<String, usize>,
    pub rights: Option<Rights<'d>>,
}

impl Owners<'_> {
    pub fn users<'f>(
        &self,
        file: &'f File,
        claims: &mut NameOwners<'f>,
        findings: &mut Findings<'f>,
    ) -> HashMap<Principal, Arc<User>> {
        let groups = self.groups(&file.groups, findings);
        let mut users = HashMap::with_capacity(file.users.len());
        for (index, entry) in file.users.iter().enumerate() {
            let user = self.user(entry, Place::entry("user", index, &entry.id), &groups, claims, findings);
            users.entry(user.principal.clone()).or_insert(Arc::new(user));
        }
        users
    }

    fn groups<'f>(&self, entries: &'f [GroupEntry], findings: &mut Findings<'f>) -> Groups<'f> {
        let mut groups = Groups::new();
        for (index, entry) in entries.iter().enumerate() {
            let at = Place::entry("group", index, &entry.id);
            let id = findings.id(at, 1, 64);
            let mut owner = self.owner(entry.party.as_deref(), entry.authority.as_deref(), at, findings);
            if matches!(owner, Owner::Hub) {
                findings.fault(at, "it has neither `party` nor `authority`");
                owner = Owner::Unknown;
            }
            self.check_roles(&entry.roles, &owner, at, findings);
            if groups
                .insert((owner.principal(), fold(&id).into_owned()), &entry.roles)
                .is_some()
            {
                findings.fault(
                    at,
                    "the id is used twice (ignoring case) by the groups of one party or authority",
                );
            }
        }
        groups
    }

    fn user<'f>(
        &self,
        entry: &UserEntry,
        at: Place<'f>,
        groups: &Groups,
        claims: &mut NameOwners<'f>,
        findings: &mut Findings<'f>,
    ) -> User {
        claims.id(at, &entry.id, findings);
        let id = findings.id(at, 1, 64);
        let owner = self.owner(entry.party.as_deref(), entry.authority.as_deref(), at, findings);
        self.check_roles(&entry.roles, &owner, at, findings);
        self.check_a2a(entry, &owner, at, findings);

        let mut roles = entry.roles.clone();
        for (item, group) in entry.groups.iter().enumerate() {
            match groups.get(&(owner.principal(), fold(group).into_owned())) {
                Some(passed) => roles.extend_from_slice(passed),
                None if matches!(owner, Owner::Unknown) => {}
                None => {
                    let cause = format!(
                        "unknown group {:?}: its own party or authority has none of that id",
                        cut(group, 60)
                    );
                    findings.fault(at.item("groups", item), cause);
                }
            }
        }
        roles.sort();
        roles.dedup();
        let has_eyes = roles.iter().any(|role| EYES.contains(&role.as_str()));
        if let Some(role) = roles.iter().find(|role| !has_eyes && roles::executes(role)) {
            findings.fault(
                at.key("roles"),
                format!("with {role} it needs the role 2-eyes or 4-eyes"),
            );
        }
        let dn = |(item, text): (usize, &String)| findings.check(at.item("dns", item), Dn::parse(text));
        User {
            dns: entry.dns.iter().enumerate().filter_map(dn).collect(),
            credentials: claims.credentials(at, &entry.credentials, findings),
            party: entry.party.as_ref().and(owner.principal()),
            authority: entry.authority.as_ref().and(owner.principal()),
            privileges: entry.privileges.clone(),
            active: entry.active.unwrap_or(true),
            principal: user_principal(&id),
            id,
            roles,
        }
    }

    fn owner<'f>(
        &self,
        party: Option<&str>,
        authority: Option<&str>,
        at: Place<'f>,
        findings: &mut Findings<'f>,
    ) -> Owner<'_> {
        let (key, owner) = match (party, authority) {
            (None, None) => return Owner::Hub,
            (Some(_), Some(_)) => ("authority", Err("it has both `party` and `authority`".into())),
            (Some(name), None) => ("party", self.parties.named(name).map(|party| Owner::Party(party))),
            (None, Some(id)) if self.authorities.contains_key(fold(id).as_ref()) => {
                return Owner::Authority(authority_principal(id));
            }
            (None, Some(id)) => ("authority", Err(format!("unknown authority {:?}", cut(id, 60)))),
        };
        findings.check(at.key(key), owner).unwrap_or(Owner::Unknown)
    }

    fn check_roles<'f>(&self, roles: &[String], owner: &Owner, at: Place<'f>, findings: &mut Findings<'f>) {
        for (item, role) in roles.iter().enumerate() {
            findings.check(at.item("roles", item), self.check_role(role, owner));
        }
    }

    fn check_role(&self, written: &str, owner: &Owner) -> Result<(), String> {
        let needs = |key: &str| Err(format!("the role {written} is only for those with `{key}`"));
        if let Some((role, variant)) = roles::find(written) {
            role.check_variant(variant)?;
            return match (role.of, owner) {
                (_, Owner::Unknown) | (Staff::Authority, Owner::Authority(_)) => Ok(()),
                (Staff::Party, Owner::Party(_)) if role.id == PARTY_ADMINISTRATOR => Ok(()),
                (Staff::Party, Owner::Party(party)) => {
                    party.check_listed(written, |entry| role.is_allowed_by(entry, variant))
                }
                (Staff::Party, _) => needs("party"),
                (Staff::Authority, _) => needs("authority"),
            };
        }
        match (written, owner, self.rights) {
            _ if EYES.contains(&written) => Ok(()),
            (OPERATOR, Owner::Party(_) | Owner::Authority(_), _) => {
                Err("an operator belongs to no party or authority".into())
            }
            (OPERATOR, ..) | (.., None) => Ok(()),
            (_, Owner::Party(party), Some(rights)) => rights.check_role(rights.role(written)?, party),
            (_, Owner::Unknown, Some(rights)) => rights.role(written).map(drop),
            (.., Some(rights)) => rights.role(written).and_then(|_| needs("party")),
        }
    }

    fn check_a2a<'f>(&self, entry: &UserEntry, owner: &Owner, at: Place<'f>, findings: &mut Findings<'f>) {
        for (key, values) in [("dns", &entry.dns), ("privileges", &entry.privileges)] {
            if entry.party.is_none() && !values.is_empty() {
                findings.fault(at.key(key), format!("only a user with `party` has `{key}`"));
            }
        }
        if let (Owner::Party(party), Some(rights)) = (owner, self.rights) {
            for (item, privilege) in entry.privileges.iter().enumerate() {
                findings.check(at.item("privileges", item), rights.check_privilege(privilege, party));
            }
        }
    }
}
