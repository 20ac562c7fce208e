//! For each table: how an entry is found, and what an administrator may do to it.

use std::collections::BTreeSet;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::merge::changed_keys;
use super::{FieldFault, Reach};
use crate::directory::file::{
    AddressEntry, AuthorityEntry, DowntimeEntry, File, GroupEntry, PartyEntry, SubscriptionEntry, UserEntry,
};
use crate::directory::maritime::authority::fold;
use crate::directory::{Authority, Directory, authority_principal};
use crate::model::{Bic, Dn, cut};

/// What an administrator may change of its own authority. `alerts` is left to those above it, since it lets the
/// authority see their incidents.
pub const OWN_KEYS: [&str; 8] = [
    "provider_url",
    "requester_url",
    "alert_url",
    "envelope",
    "call_details",
    "test_alerts",
    "contact",
    "credentials",
];

/// The wording is the same whether the entry is missing or somebody else's, so that it reveals nothing.
pub fn not_yours(table: &str) -> String {
    format!("there is no such {table} among those that you administer")
}

pub trait Entry: Clone + PartialEq + Serialize + DeserializeOwned {
    const TABLE: &str;
    /// The keys that say which entry it is, and so cannot change.
    const FIXED: &[&str];

    fn list(file: &mut File) -> &mut Vec<Self>;

    fn is(&self, other: &Self, directory: &Directory) -> bool;

    /// Whether the entry, as it stands in the directory, is the actor's to change.
    fn within(&self, reach: Reach) -> bool;

    /// What forbids the actor to write this, in place of `before` or as a new entry.
    fn forbidden(&self, before: Option<&Self>, reach: Reach) -> Vec<FieldFault>;
}

fn fault_unless(allowed: bool, field: &str, cause: &str) -> Vec<FieldFault> {
    if allowed {
        Vec::new()
    } else {
        FieldFault::at(field, cause).into()
    }
}

impl Entry for AuthorityEntry {
    const TABLE: &str = "authority";
    const FIXED: &[&str] = &["id"];

    fn list(file: &mut File) -> &mut Vec<Self> {
        &mut file.authorities
    }

    fn is(&self, other: &Self, _: &Directory) -> bool {
        fold(&self.id) == fold(&other.id)
    }

    fn within(&self, reach: Reach) -> bool {
        reach.has_authority(&self.id)
    }

    fn forbidden(&self, before: Option<&Self>, reach: Reach) -> Vec<FieldFault> {
        let mut faults = authority_fields(reach, before, self);
        let is_own = before.is_some() && reach.is_own(Some(&authority_principal(&self.id)));
        let placed = reach.is_all() || is_own || self.parent.as_ref().is_some_and(|id| reach.has_authority(id));
        faults.extend(fault_unless(
            placed,
            "parent",
            "the parent must be your own authority or one below it",
        ));
        faults
    }
}

/// The limits that a form and a spreadsheet share.
pub fn authority_fields(reach: Reach, before: Option<&AuthorityEntry>, after: &AuthorityEntry) -> Vec<FieldFault> {
    let Some(own) = reach.own_authority() else {
        return Vec::new();
    };
    if let Some(before) = before.filter(|before| authority_principal(&before.id) == own.principal) {
        let keys = changed_keys(before, after)
            .into_iter()
            .filter(|key| !OWN_KEYS.contains(&key.as_str()));
        let cause = "only an authority above yours, or the operator, may change this of your own authority";
        return keys.map(|key| FieldFault::at(&key, cause)).collect();
    }
    let mut faults = Vec::new();
    for permission in &after.permissions {
        let is_added = before.is_none_or(|before| !before.permissions.contains(permission));
        if is_added && !holds(own, permission) {
            let cause = format!(
                "{} does not hold {}, so it cannot pass it on",
                own.id,
                cut(permission, 60)
            );
            faults.push(FieldFault::at("permissions", cause));
        }
    }
    faults
}

/// Whether the authority holds the permission, and so may pass it on.
pub fn holds(authority: &Authority, permission: &str) -> bool {
    match permission.split_once(':') {
        Some(("notify", message_type)) => authority.may_notify(message_type),
        Some(("request", message_type)) => authority.may_request(message_type),
        _ => authority.permissions().iter().any(|held| held == permission),
    }
}

impl Entry for DowntimeEntry {
    const TABLE: &str = "downtime";
    const FIXED: &[&str] = &["authority"];

    fn list(file: &mut File) -> &mut Vec<Self> {
        &mut file.downtimes
    }

    /// A downtime has no id, so its authority and its times say which one it is.
    fn is(&self, other: &Self, _: &Directory) -> bool {
        fold(&self.authority) == fold(&other.authority) && self.from == other.from && self.until == other.until
    }

    fn within(&self, reach: Reach) -> bool {
        reach.has_authority(&self.authority)
    }

    fn forbidden(&self, before: Option<&Self>, reach: Reach) -> Vec<FieldFault> {
        if !self.within(reach) {
            return FieldFault::at("authority", not_yours("authority")).into();
        }
        let is_unmoved = before.is_some_and(|before| before.is(self, reach.directory));
        let exists = reach
            .directory
            .file
            .downtimes
            .iter()
            .any(|other| other.is(self, reach.directory));
        fault_unless(
            is_unmoved || !exists,
            "from",
            "the authority has just this downtime already",
        )
    }
}

impl Entry for PartyEntry {
    const TABLE: &str = "party";
    const FIXED: &[&str] = &["bic", "parent"];

    fn list(file: &mut File) -> &mut Vec<Self> {
        &mut file.parties
    }

    fn is(&self, other: &Self, directory: &Directory) -> bool {
        match (directory.party_of(self), directory.party_of(other)) {
            (Some(one), Some(other)) => one.principal == other.principal,
            _ => false,
        }
    }

    fn within(&self, reach: Reach) -> bool {
        let parent = self.parent.as_ref().and_then(|text| text.trim().parse::<Bic>().ok());
        reach.is_over(parent.as_ref())
    }

    fn forbidden(&self, _: Option<&Self>, reach: Reach) -> Vec<FieldFault> {
        fault_unless(
            self.within(reach),
            "parent",
            "only its NCB, or the operator, may add a party",
        )
    }
}

fn is_owned(reach: Reach, party: &Option<String>, authority: &Option<String>) -> bool {
    reach.is_own(reach.directory.owner_named(party.as_deref(), authority.as_deref()))
}

fn fault_unless_owned(reach: Reach, party: &Option<String>, authority: &Option<String>) -> Vec<FieldFault> {
    let field = if party.is_some() || reach.own_party().is_some() {
        "party"
    } else {
        "authority"
    };
    fault_unless(
        is_owned(reach, party, authority),
        field,
        "it must belong to your own party or authority",
    )
}

/// That a party can hold a role, and that its users are no operators, is checked with the whole file.
impl Entry for UserEntry {
    const TABLE: &str = "user";
    const FIXED: &[&str] = &["id"];

    fn list(file: &mut File) -> &mut Vec<Self> {
        &mut file.users
    }

    fn is(&self, other: &Self, _: &Directory) -> bool {
        fold(&self.id) == fold(&other.id)
    }

    fn within(&self, reach: Reach) -> bool {
        is_owned(reach, &self.party, &self.authority)
    }

    fn forbidden(&self, _: Option<&Self>, reach: Reach) -> Vec<FieldFault> {
        fault_unless_owned(reach, &self.party, &self.authority)
    }
}

impl Entry for GroupEntry {
    const TABLE: &str = "group";
    const FIXED: &[&str] = &["id", "party", "authority"];

    fn list(file: &mut File) -> &mut Vec<Self> {
        &mut file.groups
    }

    fn is(&self, other: &Self, directory: &Directory) -> bool {
        let owner = |group: &Self| directory.owner_named(group.party.as_deref(), group.authority.as_deref());
        fold(&self.id) == fold(&other.id) && owner(self) == owner(other)
    }

    fn within(&self, reach: Reach) -> bool {
        is_owned(reach, &self.party, &self.authority)
    }

    fn forbidden(&self, _: Option<&Self>, reach: Reach) -> Vec<FieldFault> {
        fault_unless_owned(reach, &self.party, &self.authority)
    }
}

fn same_dn(one: &str, other: &str) -> bool {
    Dn::parse(one).is_ok_and(|one| Dn::parse(other) == Ok(one))
}

impl Entry for SubscriptionEntry {
    const TABLE: &str = "subscription";
    const FIXED: &[&str] = &["party"];

    fn list(file: &mut File) -> &mut Vec<Self> {
        &mut file.subscriptions
    }

    fn is(&self, other: &Self, directory: &Directory) -> bool {
        let party = |entry: &Self| directory.owner_named(Some(&entry.party), None);
        // A subscription has no name, so only all of it together says which one it is.
        let types = |entry: &Self| entry.messages.iter().cloned().collect::<BTreeSet<_>>();
        party(self) == party(other) && same_dn(&self.address, &other.address) && types(self) == types(other)
    }

    fn within(&self, reach: Reach) -> bool {
        reach.is_all()
            || reach
                .directory
                .party_named(&self.party)
                .is_ok_and(|party| reach.has_in_community(party))
    }

    fn forbidden(&self, before: Option<&Self>, reach: Reach) -> Vec<FieldFault> {
        if !self.within(reach) {
            return FieldFault::at("party", "only its NCB, or the operator, keeps a party's subscriptions").into();
        }
        let directory = reach.directory;
        let is_unchanged = before.is_some_and(|before| before.is(self, directory));
        let exists = directory
            .file
            .subscriptions
            .iter()
            .any(|other| other.is(self, directory));
        fault_unless(
            is_unchanged || !exists,
            "messages",
            "the party has just this subscription already",
        )
    }
}

impl Entry for AddressEntry {
    const TABLE: &str = "address";
    const FIXED: &[&str] = &["dn"];

    fn list(file: &mut File) -> &mut Vec<Self> {
        &mut file.addresses
    }

    fn is(&self, other: &Self, _: &Directory) -> bool {
        same_dn(&self.dn, &other.dn)
    }

    fn within(&self, reach: Reach) -> bool {
        reach.is_all()
    }

    fn forbidden(&self, _: Option<&Self>, reach: Reach) -> Vec<FieldFault> {
        fault_unless(reach.is_all(), "dn", "only the operator keeps technical addresses")
    }
}
