//! Who is who: an immutable snapshot of one revision of the directory. No I/O.
//!
//! `file` reads the text, `checking` checks it and resolves inheritance, and every question after that is a look-up.

mod caller;
mod certification;
mod checking;
mod collateral;
mod context;
pub mod edit;
pub mod file;
mod hierarchy;
mod lookup;
pub mod maritime;
pub mod people;
pub mod revisions;
mod system_profile;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::iter;
use std::sync::{Arc, OnceLock};

pub use caller::Caller;
pub use certification::{Certification, Run, TESTER, is_tester};
pub use collateral::catalogue::tracking::{
    InstructionPaths, InstructionStatus, Link, LinkDirection, StatusChange, StatusRule, Tracking,
};
pub use collateral::catalogue::{Catalogue, Holds, MessageType, Role, Scope};
pub use collateral::network::{Application, TechnicalAddress, address_principal, application_principal};
pub use collateral::party::{Party, party_principal};
pub use collateral::path::{Path, Step};
pub use context::Context;
pub use edit::{Edit, FieldFault};
pub use maritime::authority::{ALERT_CHOICES, Authority, Layout, SoapVersion, authority_principal, useful_permissions};
pub use maritime::downtime::Downtime;
pub use maritime::locations::Locations;
pub use maritime::ssn_types::{Handling, ssn_types};
pub use people::decision::{Decision, Mode, area_principal, party_of_area};
pub use people::roles::{PARTY_ADMINISTRATOR, PeopleRole, SSN_ADMINISTRATOR};
pub use people::user::User;
pub use revisions::changes::{Change, changes, digest_of_changes};
pub use system_profile::{Served, SystemProfile};

pub use crate::config::document::Fault;
pub use crate::model::{Credential, new_token};

use self::checking::findings::EntryWarning;
use self::collateral::network::Network;
use self::collateral::party::Parties;
use self::file::File;
use self::hierarchy::Hierarchy;
use self::maritime::authority::fold;
use self::maritime::downtime::Downtimes;
use crate::config::Dispatch;
use crate::model::{Principal, Time, View};

/// The route to an authority's Provider URL.
pub const PROVIDER: &str = "provider";
/// The route to an authority's Requester URL.
pub const REQUESTER: &str = "requester";
/// The route of incident reports, and of the acknowledgement message for one.
pub const ALERT: &str = "alert";
/// The one route to a technical address or the application.
pub const INBOX: &str = "inbox";

/// A directory file without faults.
#[derive(Debug)]
pub struct Parsed {
    /// Its revision is 0: only the store numbers revisions.
    pub directory: Directory,
    /// The revision that the file says it was exported from.
    pub based_on: Option<u64>,
    pub warnings: Vec<Fault>,
}

#[derive(Debug, Default)]
pub struct Directory {
    revision: u64,
    file: File,
    authorities: Vec<Arc<Authority>>,
    /// From a folded id to its index in `authorities` and `hierarchy`.
    positions: HashMap<String, usize>,
    hierarchy: Hierarchy,
    downtimes: Downtimes,
    /// Each authority's view, made when it is first asked for.
    views: Vec<OnceLock<View>>,
    users: HashMap<Principal, Arc<User>>,
    parties: Parties,
    /// The A2A roles that the operator adds to the catalogue's.
    roles: Vec<Role>,
    network: Network,
    application: Option<Arc<Application>>,
    callers: HashMap<Credential, Caller>,
    /// They are kept so that a review can tell which ones an edit adds.
    warnings: Vec<EntryWarning>,
}

impl Directory {
    /// Checks a file. The error is every fault, in the order of their lines.
    pub fn parse(text: &str, context: &Context) -> Result<Parsed, Vec<Fault>> {
        checking::build::build(0, text, Some(context))
    }

    /// Loads a revision that was applied earlier, perhaps under another configuration.
    pub fn stored(revision: u64, text: &str) -> Result<Self, Vec<Fault>> {
        checking::build::build(revision, text, None).map(|parsed| parsed.directory)
    }

    pub fn empty() -> Self {
        Self::default()
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// The text that the store keeps. It has no `revision` line.
    pub fn to_toml(&self) -> String {
        self.file().to_toml()
    }

    /// Finds an authority by its id. Case and surrounding spaces do not count.
    pub fn authority(&self, id: &str) -> Option<&Arc<Authority>> {
        self.positions
            .get(fold(id).as_ref())
            .map(|index| &self.authorities[*index])
    }

    /// What the file itself says of it, with nothing inherited.
    pub fn authority_entry(&self, id: &str) -> Option<&file::AuthorityEntry> {
        self.positions
            .get(fold(id).as_ref())
            .map(|index| &self.file.authorities[*index])
    }

    /// Every authority, in the file's order.
    pub fn authorities(&self) -> impl ExactSizeIterator<Item = &Arc<Authority>> {
        self.authorities.iter()
    }

    /// The authorities above this one, nearest first.
    pub fn ancestors<'d>(&'d self, authority: &Authority) -> impl Iterator<Item = &'d Arc<Authority>> + use<'d> {
        let upwards = iter::successors(self.position(&authority.principal), |index| {
            self.hierarchy.parent(*index)
        });
        upwards.skip(1).map(|index| &self.authorities[index])
    }

    /// Like [`Self::is_at_or_above`], for stored names. One that has left the directory is only at itself.
    pub fn answers_for(&self, upper: &Principal, lower: &Principal) -> bool {
        match (self.position(upper), self.position(lower)) {
            _ if upper == lower => true,
            (Some(upper), Some(lower)) => self.hierarchy.is_above(upper, lower),
            _ => false,
        }
    }

    /// The authorities without a parent. Each stands for a state.
    pub fn roots(&self) -> impl Iterator<Item = &Arc<Authority>> {
        self.hierarchy.roots().map(|index| &self.authorities[index])
    }

    /// The root of the authority's hierarchy, which stands for its state. One that this revision lacks is its own.
    pub fn state_of<'d>(&'d self, authority: &'d Arc<Authority>) -> &'d Arc<Authority> {
        match self.position(&authority.principal) {
            Some(index) => &self.authorities[self.hierarchy.root(index)],
            None => authority,
        }
    }

    /// Those whose place lets them dispatch for an authority, nearest first.
    pub fn dispatchers<'d>(
        &'d self,
        authority: &Authority,
        dispatch: Dispatch,
    ) -> impl Iterator<Item = &'d Arc<Authority>> + use<'d> {
        let levels = match dispatch {
            Dispatch::Parent => 1,
            Dispatch::Ancestor => usize::MAX,
        };
        self.ancestors(authority).take(levels)
    }

    /// Whether a caller may take a recipient's deliveries: its own, and those of whom it may dispatch for.
    pub fn collects_for(&self, caller: &Caller, recipient: &Principal, dispatch: Dispatch) -> bool {
        if caller.principal() == recipient {
            return true;
        }
        let Caller::Authority(upper) = caller else { return false };
        if !upper.may_dispatch() {
            return false;
        }
        let Some(index) = self.position(recipient) else {
            return false;
        };
        let lower = &self.authorities[index];
        match dispatch {
            Dispatch::Ancestor => self.is_above(upper, lower),
            Dispatch::Parent => self
                .dispatchers(lower, dispatch)
                .any(|parent| parent.principal == upper.principal),
        }
    }

    /// Strictly: no authority is above itself.
    pub fn is_above(&self, upper: &Authority, lower: &Authority) -> bool {
        let positions = self.position(&upper.principal).zip(self.position(&lower.principal));
        positions.is_some_and(|(upper, lower)| self.hierarchy.is_above(upper, lower))
    }

    pub fn is_at_or_above(&self, upper: &Authority, lower: &Authority) -> bool {
        upper.principal == lower.principal || self.is_above(upper, lower)
    }

    /// The authority itself, then all below it, depth first.
    pub fn subtree<'d>(&'d self, authority: &Authority) -> impl Iterator<Item = &'d Arc<Authority>> + use<'d> {
        let indices = self
            .position(&authority.principal)
            .map_or(&[][..], |index| self.hierarchy.subtree(index));
        indices.iter().map(|index| &self.authorities[*index])
    }

    /// Every planned downtime, past ones too, in no particular order.
    pub fn downtimes(&self) -> impl Iterator<Item = &Downtime> {
        self.downtimes.all()
    }

    /// The planned downtime that a recipient is in, its own or that of an authority above it.
    pub fn downtime_of(&self, recipient: &Principal, now: Time) -> Option<Downtime> {
        let upwards = iter::successors(self.position(recipient), |index| self.hierarchy.parent(*index));
        let authorities = upwards.map(|index| &self.authorities[index].principal);
        self.downtimes.under_way(authorities, now)
    }

    /// The index of an authority. It is looked up by name, so that one taken from another revision is found too.
    fn position(&self, principal: &Principal) -> Option<usize> {
        if principal.kind() != maritime::authority::KIND {
            return None;
        }
        self.positions.get(principal.key()).copied()
    }

    /// The size of the directory, such as `5 authorities, 2 parties, 4 users`.
    pub fn summary(&self) -> String {
        let counts = [
            (self.authorities.len(), "authority", "authorities"),
            (self.file.parties.len(), "party", "parties"),
            (self.users.len(), "user", "users"),
        ];
        counts
            .map(|(count, one, many)| format!("{count} {}", if count == 1 { one } else { many }))
            .join(", ")
    }
}
