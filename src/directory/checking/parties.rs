//! Checks the `[[party]]` entries.

use std::collections::HashMap;
use std::sync::Arc;

use super::findings::{FilePlace, Findings};
use crate::directory::User;
use crate::directory::collateral::kind::PartyKind;
use crate::directory::collateral::party::{Parties, Party, party_principal};
use crate::directory::collateral::rights::Rights;
use crate::directory::file::PartyEntry;
use crate::directory::people::roles::{self, EXECUTION, EYES, OPERATOR, PARTY_ADMINISTRATOR, Staff};
use crate::model::{Principal, cut};

/// Without `rights`, any A2A role passes.
pub fn check_parties<'f>(entries: &'f [PartyEntry], rights: Option<Rights>, findings: &mut Findings<'f>) -> Parties {
    let mut parties = Parties::default();
    for index in 0..entries.len() {
        if let Some(party) = check_party(entries, index, rights, findings) {
            add_party(&mut parties, party, place(entries, index), findings);
        }
    }
    for party in parties.all() {
        if let Some(parent) = &party.parent
            && parties.find(None, parent).is_none()
        {
            let cause = format!("unknown parent: no NCB has the BIC {parent}");
            findings.fault(place(entries, party.index).key("parent"), cause);
        }
    }
    parties
}

fn place(entries: &[PartyEntry], index: usize) -> FilePlace<'_> {
    FilePlace::named("party", index, "bic", &entries[index].bic)
}

fn check_party<'f>(
    entries: &'f [PartyEntry],
    index: usize,
    rights: Option<Rights>,
    findings: &mut Findings<'f>,
) -> Option<Party> {
    let entry = &entries[index];
    let at = place(entries, index);
    let bic = findings.required(at, &entry.bic, |text| text.trim().parse());
    let kind = findings.required(at.key("kind"), &entry.kind, str::parse);
    let parent = match &entry.parent {
        Some(text) => findings.check(at.key("parent"), text.trim().parse()),
        None => None,
    };
    match (kind, &entry.parent) {
        (Some(PartyKind::Ncb), Some(_)) => findings.fault(at.key("parent"), "an NCB has no `parent`"),
        (Some(kind), None) if kind != PartyKind::Ncb => findings.fault(at, "it has no `parent`, the BIC of its NCB"),
        _ => {}
    }
    // Guessing a faulty kind keeps the party known, so that one slip is not reported again at each of its users.
    let kind = match kind {
        Some(kind) => kind,
        None if entry.parent.is_some() => PartyKind::Counterparty,
        None => PartyKind::Ncb,
    };
    let parent = if kind == PartyKind::Ncb { None } else { parent };
    for (item, role) in entry.roles.iter().flatten().enumerate() {
        findings.check(at.item("roles", item), check_listed_role(role, kind, rights));
    }
    let accounts = check_accounts(&entry.accounts, at, findings);
    let bic = bic?;
    Some(Party {
        principal: party_principal(parent.as_ref(), &bic),
        bic,
        parent,
        kind,
        active: entry.active.unwrap_or(true),
        four_eyes: entry.four_eyes.unwrap_or(false),
        accounts,
        roles: entry.roles.clone(),
        index,
    })
}

/// An empty account stays in the list, so that a later fault finds each of the others by its index.
fn check_accounts<'f>(texts: &[String], at: FilePlace<'f>, findings: &mut Findings<'f>) -> Vec<String> {
    let mut accounts = Vec::new();
    for (item, text) in texts.iter().enumerate() {
        let place = at.item("accounts", item);
        let account = findings.printable(place, Some(text));
        if account.is_none() {
            findings.fault(place, "an account is empty");
        }
        accounts.push(account.unwrap_or_default());
    }
    accounts
}

/// Checks an entry of a party's `roles`, where a U2A role without a variant stands for both variants.
fn check_listed_role(role: &str, kind: PartyKind, rights: Option<Rights>) -> Result<(), String> {
    match roles::find(role) {
        Some((found, None)) if found.of == Staff::Party => Ok(()),
        Some((found, variant)) if found.of == Staff::Party => found.check_variant(variant),
        None if EYES.contains(&role) => Ok(()),
        None if role != OPERATOR => match rights {
            Some(rights) => rights.check_kind(rights.role(role)?, kind),
            None => Ok(()),
        },
        _ => Err(format!("no party can hold the role {:?}", cut(role, 60))),
    }
}

fn add_party<'f>(parties: &mut Parties, party: Party, at: FilePlace<'f>, findings: &mut Findings<'f>) {
    if parties.get(&party.principal).is_some() {
        findings.fault(at, format!("{} is given twice", party.name()));
        return;
    }
    for (item, account) in party.accounts.iter().enumerate() {
        if let Some(owner) = parties.owner_of(account) {
            let cause = format!(
                "the account {:?} has two owners: {} has it too",
                cut(account, 60),
                owner.name()
            );
            findings.fault(at.item("accounts", item), cause);
        }
    }
    parties.insert(Arc::new(party));
}

/// Each party needs an active administrator, and two if it is under four eyes.
pub fn check_administrators<'f, 'u>(
    parties: &Parties,
    entries: &'f [PartyEntry],
    users: impl Iterator<Item = &'u Arc<User>>,
    findings: &mut Findings<'f>,
) {
    let role = format!("{PARTY_ADMINISTRATOR}:{EXECUTION}");
    let mut counts = HashMap::<&Principal, usize>::new();
    let administrators = users.filter(|user| user.active && user.roles.contains(&role));
    for party in administrators.filter_map(|user| user.party.as_ref()) {
        *counts.entry(party).or_default() += 1;
    }
    for party in parties.all() {
        let count = counts.get(&party.principal).copied().unwrap_or(0);
        let cause = match (count, party.four_eyes) {
            (0 | 1, true) => "under `four_eyes` it needs two active administrators: users",
            (0, false) => "it needs an active administrator: a user",
            _ => continue,
        };
        findings.fault(place(entries, party.index), format!("{cause} with the role {role}"));
    }
}
