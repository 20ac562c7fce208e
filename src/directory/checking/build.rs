//! Turns a file into a snapshot, with the checks that span entries.

use std::collections::HashMap;
use std::sync::Arc;

use super::findings::{Findings, Place};
use super::owners::NameOwners;
use crate::config::document::{Document, Fault};
use crate::directory::caller::Caller;
use crate::directory::collateral::network::Network;
use crate::directory::collateral::party::Parties;
use crate::directory::collateral::rights;
use crate::directory::collateral::rights::Rights;
use crate::directory::file::{AuthorityEntry, File};
use crate::directory::maritime::authority::{Authority, fold, known_permissions};
use crate::directory::people::user::Owners;
use crate::directory::tree::{DEEPEST_EXPECTED, Tree};
use crate::directory::{Context, Directory, Parsed};
use crate::model::{cut, nearest};

/// Finding a near id reads every id, so only the first unknown parents get one.
const SUGGESTED_PARENTS: usize = 10;

/// Without a context, nothing that depends on the configuration is checked.
pub fn build(revision: u64, text: &str, context: Option<&Context>) -> Result<Parsed, Vec<Fault>> {
    let document = Document::parse(text)?;
    let (file, based_on) = File::read(&document);
    let mut findings = Findings::default();
    let mut claims = NameOwners::new(context.map_or(&[], |context| &context.application_credentials()));
    let permissions = context.map(known_permissions);

    let mut authorities = Vec::with_capacity(file.authorities.len());
    let mut positions = HashMap::with_capacity(file.authorities.len());
    for (index, entry) in file.authorities.iter().enumerate() {
        let at = authority_place(&file.authorities, index);
        claims.id(at, &entry.id, &mut findings);
        let credentials = claims.credentials(at, &entry.credentials, &mut findings);
        authorities.push(Authority::check(
            entry,
            at,
            credentials,
            permissions.as_deref(),
            &mut findings,
        ));
        positions.entry(fold(&entry.id).into_owned()).or_insert(index);
    }
    let catalogue = context.map(|context| &*context.catalogue);
    let roles = rights::own_roles(&file.roles, catalogue, &mut findings);
    let rights = catalogue.map(|catalogue| Rights { catalogue, own: &roles });
    let parties = Parties::check(&file.parties, rights, &mut findings);
    let users = Owners {
        parties: &parties,
        authorities: &positions,
        rights,
    }
    .users(&file, &mut claims, &mut findings);
    parties.check_administrators(&file.parties, users.values(), &mut findings);
    let network = Network::check(&file, &parties, &mut claims, &mut findings);
    let tree = hierarchy(&file.authorities, &positions, &mut findings);
    let warnings = findings.conclude(&document)?;

    for &child in tree.top_down() {
        if let Some(Ok([authority, parent])) = tree.parent(child).map(|up| authorities.get_disjoint_mut([child, up])) {
            authority.inherit(&file.authorities[child], parent);
        }
    }
    let authorities: Vec<_> = authorities.into_iter().map(Arc::new).collect();
    let mut holders = HashMap::new();
    let people = users.values().cloned().map(Caller::User);
    let addresses = network.addresses.values().cloned().map(Caller::Address);
    for holder in authorities
        .iter()
        .cloned()
        .map(Caller::Authority)
        .chain(people)
        .chain(addresses)
    {
        holders.extend(
            holder
                .credentials()
                .iter()
                .map(|credential| (credential.clone(), holder.clone())),
        );
    }
    let directory = Directory {
        revision,
        file,
        views: vec![Default::default(); authorities.len()],
        authorities,
        positions,
        tree,
        users,
        parties,
        roles,
        network,
        application: None,
        holders,
    };
    Ok(Parsed {
        directory,
        based_on,
        warnings,
    })
}

fn authority_place(entries: &[AuthorityEntry], index: usize) -> Place<'_> {
    Place::entry("authority", index, &entries[index].id)
}

fn hierarchy<'f>(
    entries: &'f [AuthorityEntry],
    positions: &HashMap<String, usize>,
    findings: &mut Findings<'f>,
) -> Tree {
    let mut unknown = 0;
    let parent_of = |(index, entry): (usize, &AuthorityEntry)| {
        let parent = entry.parent.as_deref()?;
        let position = positions.get(fold(parent).as_ref()).copied();
        if position.is_none() {
            unknown += 1;
            let others = entries
                .iter()
                .map(|other| other.id.as_str())
                .filter(|id| *id != entry.id);
            let near = if unknown <= SUGGESTED_PARENTS {
                nearest(parent, others)
            } else {
                None
            };
            let hint = near
                .map(|id| format!("; did you mean `{}`?", id.escape_debug()))
                .unwrap_or_default();
            let cause = format!("unknown parent {:?}{hint}", cut(parent, 60));
            findings.fault(authority_place(entries, index).key("parent"), cause);
        }
        position
    };
    let tree = Tree::new(entries.iter().enumerate().map(parent_of).collect());
    for cycle in tree.cycles() {
        let ids: Vec<_> = cycle
            .iter()
            .chain(&cycle[..1])
            .map(|index| entries[*index].id.escape_debug().to_string())
            .collect();
        let cause = format!("its parents form a cycle: {}", cut(&ids.join(" → "), 300));
        findings.fault(authority_place(entries, cycle[0]).key("parent"), cause);
    }
    let first_too_deep = tree
        .top_down()
        .iter()
        .find(|&&index| tree.depth(index) > DEEPEST_EXPECTED);
    if let Some(&index) = first_too_deep {
        let depth = tree
            .top_down()
            .iter()
            .map(|&index| tree.depth(index))
            .max()
            .unwrap_or_default();
        let cause = format!(
            "it is deeper than {DEEPEST_EXPECTED} levels, in a hierarchy that is {depth} deep; \
             check that `parent` names the authority above, and not the entry before"
        );
        findings.warn(authority_place(entries, index).key("parent"), cause);
    }
    tree
}
