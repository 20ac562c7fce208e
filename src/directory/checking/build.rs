//! Turns a file into a snapshot, with the checks that span entries.

use std::collections::HashMap;
use std::sync::Arc;

use super::downtime::check_downtimes;
use super::findings::{FilePlace, Findings};
use super::owners::NameOwners;
use super::parties::{check_administrators, check_parties};
use super::roles::check_own_roles;
use super::users::UserChecker;
use crate::config::document::{Document, Fault};
use crate::directory::caller::Caller;
use crate::directory::collateral::network::Network;

use crate::directory::collateral::rights::Rights;
use crate::directory::file::{AuthorityEntry, File};
use crate::directory::hierarchy::{DEEPEST_EXPECTED, Hierarchy};
use crate::directory::maritime::authority::{Authority, Permissions, fold};

use crate::directory::{Context, Directory, Parsed, User};
use crate::model::{Credential, Principal, cut, nearest};

/// Finding a near id reads every id, so only the first unknown parents get one.
const SUGGESTED_PARENTS: usize = 10;

/// Without a context, nothing that depends on the configuration is checked.
pub fn build(revision: u64, text: &str, context: Option<&Context>) -> Result<Parsed, Vec<Fault>> {
    let document = Document::parse(text)?;
    let (file, based_on) = File::read(&document);
    let mut findings = Findings::default();
    let mut name_owners = NameOwners::new(context.map_or(&[], |context| context.application_credentials()));

    let mut authorities = check_authorities(&file.authorities, context, &mut name_owners, &mut findings);
    let positions = positions_by_id(&file.authorities);
    let catalogue = context.map(|context| &*context.catalogue);
    let roles = check_own_roles(&file.roles, catalogue, &mut findings);
    let rights = catalogue.map(|catalogue| Rights { catalogue, own: &roles });
    let parties = check_parties(&file.parties, rights, &mut findings);
    let user_checker = UserChecker {
        parties: &parties,
        authorities: &positions,
        rights,
    };
    let users = user_checker.users(&file, &mut name_owners, &mut findings);
    check_administrators(&parties, &file.parties, users.values(), &mut findings);
    let network = Network::check(&file, &parties, &mut name_owners, &mut findings);
    let hierarchy = check_hierarchy(&file.authorities, &positions, &mut findings);
    let downtimes = check_downtimes(&file.downtimes, &positions, &mut findings);
    let entry_warnings = findings.entry_warnings();
    let warnings = findings.conclude(&document)?;

    inherit_top_down(&mut authorities, &file.authorities, &hierarchy);
    let authorities: Vec<_> = authorities.into_iter().map(Arc::new).collect();
    let callers = callers_by_credential(&authorities, &users, &network);
    let directory = Directory {
        revision,
        file,
        views: vec![Default::default(); authorities.len()],
        authorities,
        positions,
        hierarchy,
        downtimes,
        users,
        parties,
        roles,
        network,
        application: None,
        callers,
        warnings: entry_warnings,
    };
    Ok(Parsed {
        directory,
        based_on,
        warnings,
    })
}

fn authority_place(entries: &[AuthorityEntry], index: usize) -> FilePlace<'_> {
    FilePlace::entry("authority", index, &entries[index].id)
}

fn check_authorities<'f>(
    entries: &'f [AuthorityEntry],
    context: Option<&Context>,
    name_owners: &mut NameOwners<'f>,
    findings: &mut Findings<'f>,
) -> Vec<Authority> {
    let permissions = context.map(Permissions::of);
    let mut authorities = Vec::with_capacity(entries.len());
    for (index, entry) in entries.iter().enumerate() {
        let at = authority_place(entries, index);
        name_owners.id(at, &entry.id, findings);
        let credentials = name_owners.credentials(at, &entry.credentials, findings);
        authorities.push(Authority::check(entry, at, credentials, permissions.as_ref(), findings));
    }
    authorities
}

/// Maps each folded id to the index of the first entry that has it.
fn positions_by_id(entries: &[AuthorityEntry]) -> HashMap<String, usize> {
    let mut positions = HashMap::with_capacity(entries.len());
    for (index, entry) in entries.iter().enumerate() {
        positions.entry(fold(&entry.id).into_owned()).or_insert(index);
    }
    positions
}

fn inherit_top_down(authorities: &mut [Authority], entries: &[AuthorityEntry], hierarchy: &Hierarchy) {
    for &child in hierarchy.top_down() {
        let Some(above) = hierarchy.parent(child) else { continue };
        if let Ok([authority, parent]) = authorities.get_disjoint_mut([child, above]) {
            authority.inherit(&entries[child], parent);
        }
    }
}

fn callers_by_credential(
    authorities: &[Arc<Authority>],
    users: &HashMap<Principal, Arc<User>>,
    network: &Network,
) -> HashMap<Credential, Caller> {
    let authorities = authorities.iter().cloned().map(Caller::Authority);
    let users = users.values().cloned().map(Caller::User);
    let addresses = network.addresses.values().cloned().map(Caller::Address);
    let mut callers = HashMap::new();
    for caller in authorities.chain(users).chain(addresses) {
        for credential in caller.credentials() {
            callers.insert(credential.clone(), caller.clone());
        }
    }
    callers
}

/// The index of each entry's parent. An unknown parent is a fault, and counts as none.
fn find_parents<'f>(
    entries: &'f [AuthorityEntry],
    positions: &HashMap<String, usize>,
    findings: &mut Findings<'f>,
) -> Vec<Option<usize>> {
    let mut parents = vec![None; entries.len()];
    let mut unknown = 0;
    for (index, entry) in entries.iter().enumerate() {
        let Some(parent) = &entry.parent else { continue };
        if let Some(&position) = positions.get(fold(parent).as_ref()) {
            parents[index] = Some(position);
            continue;
        }
        unknown += 1;
        let mut cause = format!("unknown parent {:?}", cut(parent, 60));
        let others = entries
            .iter()
            .map(|other| other.id.as_str())
            .filter(|id| *id != entry.id);
        if unknown <= SUGGESTED_PARENTS
            && let Some(near) = nearest(parent, others)
        {
            cause += &format!("; did you mean `{}`?", near.escape_debug());
        }
        findings.fault(authority_place(entries, index).key("parent"), cause);
    }
    parents
}

fn check_hierarchy<'f>(
    entries: &'f [AuthorityEntry],
    positions: &HashMap<String, usize>,
    findings: &mut Findings<'f>,
) -> Hierarchy {
    let hierarchy = Hierarchy::new(find_parents(entries, positions, findings));
    for cycle in hierarchy.cycles() {
        let ids: Vec<_> = cycle
            .iter()
            .chain(&cycle[..1])
            .map(|index| entries[*index].id.escape_debug().to_string())
            .collect();
        let cause = format!("its parents form a cycle: {}", cut(&ids.join(" → "), 300));
        findings.fault(authority_place(entries, cycle[0]).key("parent"), cause);
    }
    let first_too_deep = hierarchy
        .top_down()
        .iter()
        .find(|&&index| hierarchy.depth(index) > DEEPEST_EXPECTED);
    if let Some(&index) = first_too_deep {
        let depth = hierarchy
            .top_down()
            .iter()
            .map(|&index| hierarchy.depth(index))
            .max()
            .unwrap_or_default();
        let cause = format!(
            "it is deeper than {DEEPEST_EXPECTED} levels, in a hierarchy that is {depth} deep; \
             check that `parent` names the authority above, and not the entry before"
        );
        findings.warn(authority_place(entries, index).key("parent"), cause);
    }
    hierarchy
}
