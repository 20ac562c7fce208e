//! Who is who: an immutable snapshot of one revision of the directory. No I/O.
//!
//! `file` reads the text, `build` checks it and resolves inheritance, and every question after that is a look-up.

mod caller;
mod checking;
mod collateral;
mod context;
pub mod edit;
pub mod file;
mod lookup;
pub mod maritime;
pub mod people;
pub mod revisions;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::HashMap;
use std::iter;
use std::sync::{Arc, OnceLock};

pub use caller::Caller;
pub use collateral::catalogue::{Catalogue, Holds, MessageType, Role, Scope};
use collateral::network::Network;
pub use collateral::network::{Application, TechnicalAddress, address_principal, application_principal};
use collateral::party::Parties;
pub use collateral::party::{Party, party_principal};
pub use collateral::path::Step;
pub use edit::{Edit, FieldFault};
use file::File;
pub use maritime::authority::{Authority, Layout, authority_principal, known_permissions};
pub use people::decision::{Decision, Mode, area_principal};
pub use people::roles::{PARTY_ADMINISTRATOR, PeopleRole, SSN_ADMINISTRATOR};
pub use people::user::User;
pub use revisions::changes::{Change, changes};
use tree::Tree;

use crate::config::Dispatch;
pub use crate::config::document::Fault;
pub use crate::model::{Credential, new_token};
use crate::model::{Principal, View};
pub use context::Context;
pub use maritime::ssn_types::{BUILT_IN_TYPES, ssn_types};

/// The route to an authority's Provider URL.
pub const PROVIDER: &str = "provider";
/// The route to an authority's Requester URL.
pub const REQUESTER: &str = "requester";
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
    /// From a folded id to its index in `authorities` and `tree`.
    positions: HashMap<String, usize>,
    tree: Tree,
    /// Each authority's, made when it is first asked for.
    views: Vec<OnceLock<View>>,
    users: HashMap<Principal, Arc<User>>,
    parties: Parties,
    /// Those that the operator defines.
    roles: Vec<Role>,
    network: Network,
    application: Option<Arc<Application>>,
    holders: HashMap<Credential, Caller>,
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

    /// Case and surrounding spaces do not count.
    pub fn authority(&self, id: &str) -> Option<&Arc<Authority>> {
        self.positions
            .get(maritime::authority::fold(id).as_ref())
            .map(|index| &self.authorities[*index])
    }

    /// What the file itself says of it, with nothing inherited.
    pub fn authority_entry(&self, id: &str) -> Option<&file::AuthorityEntry> {
        self.positions
            .get(maritime::authority::fold(id).as_ref())
            .map(|index| &self.file.authorities[*index])
    }

    /// In the file's order.
    pub fn authorities(&self) -> impl ExactSizeIterator<Item = &Arc<Authority>> {
        self.authorities.iter()
    }

    /// Nearest first.
    pub fn ancestors<'d>(&'d self, authority: &Authority) -> impl Iterator<Item = &'d Arc<Authority>> + use<'d> {
        let line = iter::successors(self.position(&authority.principal), |index| self.tree.parent(*index));
        line.skip(1).map(|index| &self.authorities[index])
    }

    /// Those whose place lets them dispatch for an authority, nearest first.
    pub fn dispatchers<'d>(
        &'d self,
        authority: &Authority,
        dispatch: Dispatch,
    ) -> impl Iterator<Item = &'d Arc<Authority>> + use<'d> {
        self.ancestors(authority)
            .take(if dispatch == Dispatch::Parent { 1 } else { usize::MAX })
    }

    /// Whether a caller may take a recipient's deliveries: its own, and those of whom it may dispatch for.
    pub fn collects_for(&self, caller: &Caller, recipient: &Principal, dispatch: Dispatch) -> bool {
        let dispatches = |upper: &Authority| {
            let lower = self.position(recipient).map(|index| &self.authorities[index]);
            lower.is_some_and(|lower| match dispatch {
                Dispatch::Ancestor => self.is_above(upper, lower),
                Dispatch::Parent => self
                    .dispatchers(lower, dispatch)
                    .any(|parent| parent.principal == upper.principal),
            })
        };
        caller.principal() == recipient
            || matches!(caller, Caller::Authority(it) if it.may_dispatch() && dispatches(it))
    }

    /// Strictly: no authority is above itself.
    pub fn is_above(&self, upper: &Authority, lower: &Authority) -> bool {
        let positions = self.position(&upper.principal).zip(self.position(&lower.principal));
        positions.is_some_and(|(upper, lower)| self.tree.is_above(upper, lower))
    }

    pub fn is_at_or_above(&self, upper: &Authority, lower: &Authority) -> bool {
        upper.principal == lower.principal || self.is_above(upper, lower)
    }

    /// The authority itself, then all below it, depth first.
    pub fn subtree<'d>(&'d self, authority: &Authority) -> impl Iterator<Item = &'d Arc<Authority>> + use<'d> {
        let indices = self
            .position(&authority.principal)
            .map_or(&[][..], |index| self.tree.subtree(index));
        indices.iter().map(|index| &self.authorities[*index])
    }

    /// By name, so that an authority taken from another revision is found too.
    fn position(&self, principal: &Principal) -> Option<usize> {
        self.positions
            .get(principal.key())
            .copied()
            .filter(|_| principal.kind() == maritime::authority::KIND)
    }

    /// Such as `5 authorities, 2 parties, 4 users`.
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
