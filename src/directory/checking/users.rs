//! Checks the `[[user]]` and `[[group]]` entries, and the roles that they hold.

use std::collections::HashMap;
use std::sync::Arc;

use super::findings::{FilePlace, Findings};
use super::owners::NameOwners;
use crate::directory::collateral::party::{Parties, Party};
use crate::directory::collateral::rights::Rights;
use crate::directory::file::{File, GroupEntry, UserEntry};
use crate::directory::maritime::authority::{authority_principal, fold};
use crate::directory::people::roles::{self, EYES, OPERATOR, PARTY_ADMINISTRATOR, Staff};
use crate::directory::people::user::{User, user_principal};
use crate::model::{Dn, Principal, cut};

/// The party or authority to which a user or a group belongs.
enum Employer<'d> {
    Party(&'d Party),
    Authority(Principal),
    Hub,
    /// The entry names it wrongly. That is reported once, and not again for each role.
    Unknown,
}

impl Employer<'_> {
    fn principal(&self) -> Option<Principal> {
        match self {
            Self::Party(party) => Some(party.principal.clone()),
            Self::Authority(principal) => Some(principal.clone()),
            Self::Hub | Self::Unknown => None,
        }
    }
}

/// Each group's roles, by its employer and its folded id.
type Groups<'f> = HashMap<(Option<Principal>, String), &'f [String]>;

/// What users and groups refer to. Without `rights`, any A2A role or privilege passes.
pub struct UserChecker<'d> {
    pub parties: &'d Parties,
    pub authorities: &'d HashMap<String, usize>,
    pub rights: Option<Rights<'d>>,
}

impl UserChecker<'_> {
    pub fn users<'f>(
        &self,
        file: &'f File,
        name_owners: &mut NameOwners<'f>,
        findings: &mut Findings<'f>,
    ) -> HashMap<Principal, Arc<User>> {
        let groups = self.groups(&file.groups, findings);
        let mut users = HashMap::with_capacity(file.users.len());
        for (index, entry) in file.users.iter().enumerate() {
            let user = self.user(
                entry,
                FilePlace::entry("user", index, &entry.id),
                &groups,
                name_owners,
                findings,
            );
            users.entry(user.principal.clone()).or_insert(Arc::new(user));
        }
        users
    }

    fn groups<'f>(&self, entries: &'f [GroupEntry], findings: &mut Findings<'f>) -> Groups<'f> {
        let mut groups = Groups::new();
        for (index, entry) in entries.iter().enumerate() {
            let at = FilePlace::entry("group", index, &entry.id);
            let id = findings.id(at, 1, 64);
            let mut employer = self.employer(entry.party.as_deref(), entry.authority.as_deref(), at, findings);
            if matches!(employer, Employer::Hub) {
                findings.fault(at, "it has neither `party` nor `authority`");
                employer = Employer::Unknown;
            }
            self.check_roles(&entry.roles, &employer, at, findings);
            let earlier = groups.insert((employer.principal(), fold(&id).into_owned()), &entry.roles);
            if earlier.is_some() {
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
        at: FilePlace<'f>,
        groups: &Groups,
        name_owners: &mut NameOwners<'f>,
        findings: &mut Findings<'f>,
    ) -> User {
        name_owners.id(at, &entry.id, findings);
        let id = findings.id(at, 1, 64);
        let employer = self.employer(entry.party.as_deref(), entry.authority.as_deref(), at, findings);
        self.check_roles(&entry.roles, &employer, at, findings);
        self.check_a2a(entry, &employer, at, findings);

        let roles = roles_with_groups(entry, &employer, at, groups, findings);
        let mut dns = Vec::new();
        for (item, text) in entry.dns.iter().enumerate() {
            if let Some(dn) = findings.check(at.item("dns", item), Dn::parse(text)) {
                dns.push(dn);
            }
        }
        User {
            dns,
            credentials: name_owners.credentials(at, &entry.credentials, findings),
            party: entry.party.as_ref().and(employer.principal()),
            authority: entry.authority.as_ref().and(employer.principal()),
            privileges: entry.privileges.clone(),
            active: entry.active.unwrap_or(true),
            principal: user_principal(&id),
            id,
            roles,
        }
    }

    fn employer<'f>(
        &self,
        party: Option<&str>,
        authority: Option<&str>,
        at: FilePlace<'f>,
        findings: &mut Findings<'f>,
    ) -> Employer<'_> {
        let (key, employer) = match (party, authority) {
            (None, None) => return Employer::Hub,
            (Some(_), Some(_)) => ("authority", Err("it has both `party` and `authority`".into())),
            (Some(name), None) => ("party", self.parties.named(name).map(|party| Employer::Party(party))),
            (None, Some(id)) if self.authorities.contains_key(fold(id).as_ref()) => {
                return Employer::Authority(authority_principal(id));
            }
            (None, Some(id)) => ("authority", Err(format!("unknown authority {:?}", cut(id, 60)))),
        };
        findings.check(at.key(key), employer).unwrap_or(Employer::Unknown)
    }

    fn check_roles<'f>(&self, roles: &[String], employer: &Employer, at: FilePlace<'f>, findings: &mut Findings<'f>) {
        for (item, role) in roles.iter().enumerate() {
            findings.check(at.item("roles", item), self.check_role(role, employer));
        }
    }

    fn check_role(&self, written: &str, employer: &Employer) -> Result<(), String> {
        let needs = |key: &str| Err(format!("the role {written} is only for those with `{key}`"));
        if let Some((role, variant)) = roles::find(written) {
            role.check_variant(variant)?;
            return match (role.of, employer) {
                (_, Employer::Unknown) | (Staff::Authority, Employer::Authority(_)) => Ok(()),
                (Staff::Party, Employer::Party(_)) if role.id == PARTY_ADMINISTRATOR => Ok(()),
                (Staff::Party, Employer::Party(party)) => {
                    party.check_listed(written, |entry| role.is_allowed_by(entry, variant))
                }
                (Staff::Party, _) => needs("party"),
                (Staff::Authority, _) => needs("authority"),
            };
        }
        if EYES.contains(&written) {
            return Ok(());
        }
        if written == OPERATOR {
            return match employer {
                Employer::Party(_) | Employer::Authority(_) => {
                    Err("an operator belongs to no party or authority".into())
                }
                Employer::Hub | Employer::Unknown => Ok(()),
            };
        }
        let Some(rights) = self.rights else { return Ok(()) };
        let role = rights.role(written)?;
        match employer {
            Employer::Party(party) => rights.check_role(role, party),
            Employer::Unknown => Ok(()),
            Employer::Authority(_) | Employer::Hub => needs("party"),
        }
    }

    fn check_a2a<'f>(&self, entry: &UserEntry, employer: &Employer, at: FilePlace<'f>, findings: &mut Findings<'f>) {
        for (key, values) in [("dns", &entry.dns), ("privileges", &entry.privileges)] {
            if entry.party.is_none() && !values.is_empty() {
                findings.fault(at.key(key), format!("only a user with `party` has `{key}`"));
            }
        }
        if let (Employer::Party(party), Some(rights)) = (employer, self.rights) {
            for (item, privilege) in entry.privileges.iter().enumerate() {
                findings.check(at.item("privileges", item), rights.check_privilege(privilege, party));
            }
        }
    }
}

/// The user's own roles and those of its groups. A role that can execute needs 2-eyes or 4-eyes beside it.
fn roles_with_groups<'f>(
    entry: &UserEntry,
    employer: &Employer,
    at: FilePlace<'f>,
    groups: &Groups,
    findings: &mut Findings<'f>,
) -> Vec<String> {
    let mut roles = entry.roles.clone();
    for (item, group) in entry.groups.iter().enumerate() {
        match groups.get(&(employer.principal(), fold(group).into_owned())) {
            Some(passed) => roles.extend_from_slice(passed),
            None if matches!(employer, Employer::Unknown) => {}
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
    if !has_eyes && let Some(role) = roles.iter().find(|role| roles::executes(role)) {
        findings.fault(
            at.key("roles"),
            format!("with {role} it needs the role 2-eyes or 4-eyes"),
        );
    }
    roles
}
