//! The ECMS's parties, their accounts and their data scope.

use std::collections::HashMap;
use std::sync::Arc;

use super::kind::PartyKind;
use crate::directory::Directory;
use crate::model::{Bic, Principal, cut};

/// The kind of a party's principal.
pub(in crate::directory) const PARTY: &str = "party";

#[derive(Debug)]
pub struct Party {
    pub bic: Bic,
    /// Its NCB; an NCB has none.
    pub parent: Option<Bic>,
    pub kind: PartyKind,
    pub active: bool,
    pub four_eyes: bool,
    pub accounts: Vec<String>,
    pub principal: Principal,
    /// All that its users may hold; `None` is all that fits its kind.
    pub roles: Option<Vec<String>>,
    /// The index of its entry in the file.
    pub(in crate::directory) index: usize,
}

/// The store's name for a party, whether or not the directory has it.
pub fn party_principal(parent: Option<&Bic>, bic: &Bic) -> Principal {
    let name = match parent {
        Some(parent) => format!("{parent}/{bic}"),
        None => bic.to_string(),
    };
    Principal::new(PARTY, &name)
}

impl Party {
    /// `PARENT/BIC`, or an NCB's BIC.
    pub fn name(&self) -> &str {
        self.principal.key()
    }

    pub(in crate::directory) fn check_listed(&self, role: &str, allows: impl Fn(&str) -> bool) -> Result<(), String> {
        let Some(listed) = &self.roles else { return Ok(()) };
        if listed.iter().any(|entry| allows(entry)) {
            return Ok(());
        }
        Err(format!(
            "the role {role} is not among the `roles` of the party {}",
            self.name()
        ))
    }
}

#[derive(Debug, Default)]
pub(in crate::directory) struct Parties {
    by_principal: HashMap<Principal, Arc<Party>>,
    by_bic: HashMap<Bic, Vec<Arc<Party>>>,
    account_owners: HashMap<String, Arc<Party>>,
}

impl Parties {
    /// Adds a party. An account that an earlier party has stays that party's.
    pub fn insert(&mut self, party: Arc<Party>) {
        for account in party.accounts.iter().filter(|account| !account.is_empty()) {
            self.account_owners
                .entry(account.clone())
                .or_insert_with(|| Arc::clone(&party));
        }
        self.by_bic
            .entry(party.bic.clone())
            .or_default()
            .push(Arc::clone(&party));
        self.by_principal.insert(party.principal.clone(), party);
    }

    pub fn owner_of(&self, account: &str) -> Option<&Arc<Party>> {
        self.account_owners.get(account)
    }

    pub fn get(&self, principal: &Principal) -> Option<&Arc<Party>> {
        self.by_principal.get(principal)
    }

    pub fn find(&self, parent: Option<&Bic>, bic: &Bic) -> Option<&Arc<Party>> {
        self.with_bic(bic).iter().find(|party| party.parent.as_ref() == parent)
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Party>> {
        self.by_principal.values()
    }

    pub fn with_bic(&self, bic: &Bic) -> &[Arc<Party>] {
        self.by_bic.get(bic).map_or(&[], Vec::as_slice)
    }

    pub fn named(&self, name: &str) -> Result<&Arc<Party>, String> {
        let bic = |text: &str| {
            text.trim()
                .parse::<Bic>()
                .map_err(|cause| format!("unknown party: {cause}"))
        };
        let unknown = || format!("unknown party {:?}", cut(name, 60));
        if let Some((parent, own)) = name.split_once('/') {
            return self.find(Some(&bic(parent)?), &bic(own)?).ok_or_else(unknown);
        }
        let bic = bic(name)?;
        match self.with_bic(&bic) {
            [] => Err(unknown()),
            [party] => Ok(party),
            // An NCB has no longer name than its BIC.
            several => self.find(None, &bic).ok_or_else(|| {
                let names: Vec<_> = several.iter().map(|party| party.name()).collect();
                format!("the BIC {bic} is ambiguous; write {}", names.join(" or "))
            }),
        }
    }
}

impl Directory {
    /// Finds a party, active or not. Without a parent, it finds an NCB.
    pub fn party(&self, parent: Option<&Bic>, bic: &Bic) -> Option<&Arc<Party>> {
        self.parties.find(parent, bic)
    }

    /// Finds a party by `BIC` or `PARENT/BIC`.
    pub fn party_named(&self, name: &str) -> Result<&Arc<Party>, String> {
        self.parties.named(name)
    }

    /// Whether the BIC is the party's own, or that of a party below it.
    pub fn scope_has_bic(&self, party: &Party, bic: &Bic) -> bool {
        self.parties.with_bic(bic).iter().any(|other| reaches(party, other))
    }

    /// Whether the account is the party's own, or that of a party below it.
    pub fn scope_has_account(&self, party: &Party, account: &str) -> bool {
        self.parties
            .owner_of(account)
            .is_some_and(|owner| reaches(party, owner))
    }

    /// The party itself and, for an NCB, the parties below it.
    pub(crate) fn parties_in_scope<'d>(&'d self, party: &'d Party) -> impl Iterator<Item = &'d Arc<Party>> {
        self.parties.all().filter(move |other| reaches(party, other))
    }
}

/// Whether `other` is in the data scope of `party`: the party itself, or one below that NCB.
pub(in crate::directory) fn reaches(party: &Party, other: &Party) -> bool {
    party.principal == other.principal || (party.kind == PartyKind::Ncb && other.parent.as_ref() == Some(&party.bic))
}
