//! Checks the `[[role]]` entries: the A2A roles that the operator adds to those of the catalogue.

use std::collections::HashSet;

use super::findings::{FilePlace, Findings};
use crate::directory::collateral::catalogue::{Catalogue, Role, check_role_id};
use crate::directory::collateral::kind::PartyKind;
use crate::directory::file::RoleEntry;
use crate::directory::maritime::authority::fold;

/// Such a role names no kinds of party: its privileges alone say which kinds it fits.
pub fn check_own_roles<'f>(
    entries: &'f [RoleEntry],
    catalogue: Option<&Catalogue>,
    findings: &mut Findings<'f>,
) -> Vec<Role> {
    let mut seen = HashSet::new();
    let mut roles = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        let at = FilePlace::entry("role", index, &entry.id);
        let id = findings.id(at, 1, 64);
        findings.check(at, check_role_id(&id));
        let is_new = seen.insert(fold(&id).into_owned());
        if !is_new {
            findings.fault(at, "the id is used twice (ignoring case)");
        }
        let role = Role {
            id,
            kinds: PartyKind::ALL.into(),
            privileges: entry.privileges.clone(),
        };
        if let Some(catalogue) = catalogue {
            check_against_catalogue(&role, catalogue, at, findings);
        }
        roles.push(role);
    }
    roles
}

fn check_against_catalogue<'f>(role: &Role, catalogue: &Catalogue, at: FilePlace<'f>, findings: &mut Findings<'f>) {
    let id = &role.id;
    if catalogue
        .roles
        .iter()
        .any(|predefined| predefined.id.eq_ignore_ascii_case(id))
    {
        findings.fault(at, format!("{id} is a predefined role"));
    }
    for (item, privilege) in role.privileges.iter().enumerate() {
        let place = at.item("privileges", item);
        if let Err(cause) = catalogue.check_privilege(privilege) {
            findings.fault(place, cause);
        } else if !catalogue.names(privilege) {
            let cause = format!("{privilege} is not in the catalogue, so it has no scope paths and any account passes");
            findings.warn(place, cause);
        }
    }
}
