//! Turns a file into a snapshot, with the checks that span entries.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::authority::{Authority, fold, known_permissions};
use super::credential::Credential;
use super::file::{AuthorityEntry, File};
use super::findings::{Findings, Place};
use super::holder::{Holder, User};
use super::tree::Tree;
use super::{Context, Directory, Parsed};
use crate::config::document::{Document, Fault};
use crate::model::{cut, nearest};

/// Finding a near id reads every id, so only the first unknown parents get one.
const SUGGESTED_PARENTS: usize = 10;

/// Without a context, nothing that depends on the configuration is checked.
pub fn build(revision: u64, text: &str, context: Option<&Context>) -> Result<Parsed, Vec<Fault>> {
    let document = Document::parse(text)?;
    let (file, based_on) = File::read(&document);
    let mut findings = Findings::default();
    let mut claims = Claims::default();
    let permissions = context.map(known_permissions);

    let mut authorities = Vec::with_capacity(file.authorities.len());
    let mut positions = HashMap::with_capacity(file.authorities.len());
    for (index, entry) in file.authorities.iter().enumerate() {
        let at = authority_place(&file.authorities, index);
        let credentials = claims.claim(at, &entry.id, &entry.credentials, &mut findings);
        authorities.push(Authority::check(entry, at, credentials, permissions.as_deref(), &mut findings));
        positions.entry(fold(&entry.id).into_owned()).or_insert(index);
    }
    let mut users = HashMap::new();
    for (index, entry) in file.users.iter().enumerate() {
        let at = Place::entry("user", index, &entry.id);
        let credentials = claims.claim(at, &entry.id, &entry.credentials, &mut findings);
        let user = User::check(entry, at, credentials, &mut findings);
        users.insert(user.principal.clone(), Arc::new(user));
    }
    let tree = hierarchy(&file.authorities, &positions, &mut findings);
    let warnings = findings.conclude(&document)?;

    for &child in tree.top_down() {
        if let Some(Ok([authority, parent])) = tree.parent(child).map(|up| authorities.get_disjoint_mut([child, up])) {
            authority.inherit(&file.authorities[child], parent);
        }
    }
    let authorities: Vec<_> = authorities.into_iter().map(Arc::new).collect();
    let mut holders = HashMap::new();
    for holder in authorities.iter().cloned().map(Holder::Authority).chain(users.values().cloned().map(Holder::User)) {
        holders.extend(holder.credentials().iter().map(|credential| (credential.clone(), holder.clone())));
    }
    let directory = Directory { revision, file, authorities, positions, tree, users, holders };
    Ok(Parsed { directory, based_on, warnings })
}

fn authority_place(entries: &[AuthorityEntry], index: usize) -> Place<'_> {
    Place::entry("authority", index, &entries[index].id)
}

/// Who has which id and which credential. Entries of all kinds share both.
#[derive(Default)]
struct Claims<'f> {
    ids: HashMap<String, Place<'f>>,
    credentials: HashMap<Credential, Place<'f>>,
}

impl<'f> Claims<'f> {
    fn claim(
        &mut self,
        at: Place<'f>,
        id: &str,
        credentials: &[String],
        findings: &mut Findings<'f>,
    ) -> Vec<Credential> {
        match self.ids.entry(fold(id).into_owned()) {
            Entry::Occupied(first) if !first.key().is_empty() => {
                findings.fault(at, format!("the id is used twice (ignoring case): {} has it too", first.get().owner()));
            }
            entry => _ = entry.or_insert(at),
        }
        let mut held = Vec::new();
        for (place, credential) in findings.credentials(at, credentials) {
            match self.credentials.get(&credential) {
                Some(first) => {
                    findings.fault(
                        place,
                        format!("the credential {credential} is held twice: {} has it too", first.owner()),
                    );
                }
                None => _ = self.credentials.insert(credential.clone(), place),
            }
            held.push(credential);
        }
        held
    }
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
            let others = entries.iter().map(|other| other.id.as_str()).filter(|id| *id != entry.id);
            let near = if unknown <= SUGGESTED_PARENTS { nearest(parent, others) } else { None };
            let hint = near.map(|id| format!("; did you mean `{}`?", id.escape_debug())).unwrap_or_default();
            let cause = format!("unknown parent {:?}{hint}", cut(parent, 60));
            findings.fault(authority_place(entries, index).key("parent"), cause);
        }
        position
    };
    let tree = Tree::new(entries.iter().enumerate().map(parent_of).collect());
    for cycle in tree.cycles() {
        let ids: Vec<_> =
            cycle.iter().chain(&cycle[..1]).map(|index| entries[*index].id.escape_debug().to_string()).collect();
        let cause = format!("its parents form a cycle: {}", cut(&ids.join(" → "), 300));
        findings.fault(authority_place(entries, cycle[0]).key("parent"), cause);
    }
    tree
}
