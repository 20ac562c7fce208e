//! The ECMS's parties, their accounts and their data scope.

use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::rights::Rights;
use crate::directory::checking::findings::{Findings, Place};
use crate::directory::file::PartyEntry;
use crate::directory::people::roles;
use crate::directory::people::roles::{EXECUTION, EYES, OPERATOR, PARTY_ADMINISTRATOR, Staff};
use crate::directory::{Directory, User};
use crate::model::{Bic, Principal, cut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ncb,
    Counterparty,
    Csd,
    Tpa,
}

impl Kind {
    pub(in crate::directory) const ALL: [Self; 4] = [Self::Ncb, Self::Counterparty, Self::Csd, Self::Tpa];
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ncb => "ncb",
            Self::Counterparty => "counterparty",
            Self::Csd => "csd",
            Self::Tpa => "tpa",
        })
    }
}

impl FromStr for Kind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::ALL
            .into_iter()
            .find(|kind| kind.to_string() == text)
            .ok_or_else(|| {
                format!(
                    "unknown kind {:?}; the kinds are {}",
                    cut(text, 60),
                    Self::ALL.map(|kind| kind.to_string()).join(", ")
                )
            })
    }
}

#[derive(Debug)]
pub struct Party {
    pub bic: Bic,
    /// Its NCB; an NCB has none.
    pub parent: Option<Bic>,
    pub kind: Kind,
    pub active: bool,
    pub four_eyes: bool,
    pub accounts: Vec<String>,
    pub principal: Principal,
    /// All that its users may hold; `None` is all that fits its kind.
    pub roles: Option<Vec<String>>,
    /// Of its entry in the file.
    index: usize,
}

/// The store's name for a party, whether or not the directory has it.
pub fn party_principal(parent: Option<&Bic>, bic: &Bic) -> Principal {
    Principal::new(
        "party",
        &parent.map_or_else(|| bic.to_string(), |parent| format!("{parent}/{bic}")),
    )
}

fn place(entries: &[PartyEntry], index: usize) -> Place<'_> {
    Place::named("party", index, "bic", &entries[index].bic)
}

impl Party {
    /// `PARENT/BIC`, or an NCB's BIC.
    pub fn name(&self) -> &str {
        self.principal.key()
    }

    pub(in crate::directory) fn check_listed(&self, role: &str, allows: impl Fn(&str) -> bool) -> Result<(), String> {
        if self
            .roles
            .as_ref()
            .is_none_or(|roles| roles.iter().any(|entry| allows(entry)))
        {
            return Ok(());
        }
        Err(format!(
            "the role {role} is not among the `roles` of the party {}",
            self.name()
        ))
    }

    fn check<'f>(
        entries: &'f [PartyEntry],
        index: usize,
        rights: Option<Rights>,
        findings: &mut Findings<'f>,
    ) -> Option<Self> {
        let (entry, at) = (&entries[index], place(entries, index));
        let bic = findings.required(at, &entry.bic, |text| text.trim().parse());
        let kind = findings.required(at.key("kind"), &entry.kind, str::parse);
        let parent = entry
            .parent
            .as_ref()
            .and_then(|text| findings.check(at.key("parent"), text.trim().parse()));
        match (kind, &entry.parent) {
            (Some(Kind::Ncb), Some(_)) => findings.fault(at.key("parent"), "an NCB has no `parent`"),
            (Some(kind), None) if kind != Kind::Ncb => findings.fault(at, "it has no `parent`, the BIC of its NCB"),
            _ => {}
        }
        // A guess keeps the party known, so that one slip is not reported again at each of its users.
        let kind = kind.unwrap_or(if entry.parent.is_some() {
            Kind::Counterparty
        } else {
            Kind::Ncb
        });
        let parent = parent.filter(|_| kind != Kind::Ncb);
        for (item, role) in entry.roles.iter().flatten().enumerate() {
            findings.check(at.item("roles", item), check_limit(role, kind, rights));
        }
        let account = |(item, text): (usize, &String)| {
            let account = findings.printable(at.item("accounts", item), Some(text));
            findings
                .check(at.item("accounts", item), account.ok_or("an account is empty".into()))
                .unwrap_or_default()
        };
        let accounts = entry.accounts.iter().enumerate().map(account).collect();
        let (bic, active, four_eyes) = (bic?, entry.active.unwrap_or(true), entry.four_eyes.unwrap_or(false));
        let principal = party_principal(parent.as_ref(), &bic);
        Some(Self {
            bic,
            parent,
            kind,
            active,
            four_eyes,
            accounts,
            principal,
            roles: entry.roles.clone(),
            index,
        })
    }
}

/// An entry of a party's `roles`, where a U2A role without a variant stands for both.
fn check_limit(role: &str, kind: Kind, rights: Option<Rights>) -> Result<(), String> {
    match roles::find(role) {
        Some((found, variant)) if found.of == Staff::Party => variant.map_or(Ok(()), |_| found.check_variant(variant)),
        None if EYES.contains(&role) => Ok(()),
        None if role != OPERATOR => rights.map_or(Ok(()), |rights| rights.check_kind(rights.role(role)?, kind)),
        _ => Err(format!("no party can hold the role {:?}", cut(role, 60))),
    }
}

#[derive(Debug, Default)]
pub(in crate::directory) struct Parties {
    by_principal: HashMap<Principal, Arc<Party>>,
    by_bic: HashMap<Bic, Vec<Arc<Party>>>,
    owners: HashMap<String, Arc<Party>>,
}

impl Parties {
    pub fn check<'f>(entries: &'f [PartyEntry], rights: Option<Rights>, findings: &mut Findings<'f>) -> Self {
        let mut parties = Self::default();
        for index in 0..entries.len() {
            if let Some(party) = Party::check(entries, index, rights, findings) {
                parties.add(Arc::new(party), place(entries, index), findings);
            }
        }
        for party in parties.by_principal.values() {
            if let Some(parent) = party
                .parent
                .as_ref()
                .filter(|parent| parties.find(None, parent).is_none())
            {
                findings.fault(
                    place(entries, party.index).key("parent"),
                    format!("unknown parent: no NCB has the BIC {parent}"),
                );
            }
        }
        parties
    }

    fn add<'f>(&mut self, party: Arc<Party>, at: Place<'f>, findings: &mut Findings<'f>) {
        if self.by_principal.contains_key(&party.principal) {
            return findings.fault(at, format!("{} is given twice", party.name()));
        }
        for (item, account) in party
            .accounts
            .iter()
            .enumerate()
            .filter(|(_, account)| !account.is_empty())
        {
            let owner = self.owners.entry(account.clone()).or_insert_with(|| Arc::clone(&party));
            if owner.principal != party.principal {
                let cause = format!(
                    "the account {:?} has two owners: {} has it too",
                    cut(account, 60),
                    owner.name()
                );
                findings.fault(at.item("accounts", item), cause);
            }
        }
        self.by_bic
            .entry(party.bic.clone())
            .or_default()
            .push(Arc::clone(&party));
        self.by_principal.insert(party.principal.clone(), party);
    }

    pub fn check_administrators<'f, 'u>(
        &self,
        entries: &'f [PartyEntry],
        users: impl Iterator<Item = &'u Arc<User>>,
        findings: &mut Findings<'f>,
    ) {
        let role = format!("{PARTY_ADMINISTRATOR}:{EXECUTION}");
        let mut counts = HashMap::<&Principal, usize>::new();
        for party in users
            .filter(|user| user.active && user.roles.contains(&role))
            .filter_map(|user| user.party.as_ref())
        {
            *counts.entry(party).or_default() += 1;
        }
        for party in self.by_principal.values() {
            let cause = match (counts.get(&party.principal).copied().unwrap_or(0), party.four_eyes) {
                (0 | 1, true) => "under `four_eyes` it needs two active administrators: users",
                (0, false) => "it needs an active administrator: a user",
                _ => continue,
            };
            findings.fault(place(entries, party.index), format!("{cause} with the role {role}"));
        }
    }

    pub fn get(&self, principal: &Principal) -> Option<&Arc<Party>> {
        self.by_principal.get(principal)
    }

    fn find(&self, parent: Option<&Bic>, bic: &Bic) -> Option<&Arc<Party>> {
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
    /// Active or not. Without a parent, an NCB.
    pub fn party(&self, parent: Option<&Bic>, bic: &Bic) -> Option<&Arc<Party>> {
        self.parties.find(parent, bic)
    }

    /// By `BIC` or `PARENT/BIC`.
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
            .owners
            .get(account)
            .is_some_and(|owner| reaches(party, owner))
    }
}

pub(in crate::directory) fn reaches(party: &Party, other: &Party) -> bool {
    party.principal == other.principal || (party.kind == Kind::Ncb && other.parent.as_ref() == Some(&party.bic))
}
