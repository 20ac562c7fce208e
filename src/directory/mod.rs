//! Who is who: an immutable snapshot of one revision of the directory. No I/O.
//!
//! `file` reads the text, `build` checks it and resolves inheritance, and every question after that is a look-up.

mod authority;
mod build;
mod credential;
pub mod file;
mod findings;
mod holder;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::HashMap;
use std::iter;
use std::sync::Arc;

pub use authority::{Address, Authority, Layout, authority_principal};
pub use credential::{Credential, new_token};
use file::File;
pub use holder::{Holder, User};
use tree::Tree;

use crate::config::Config;
pub use crate::config::document::Fault;
use crate::model::{Endpoint, Principal, Target, View};

pub const BUILT_IN_TYPES: [&str; 5] = ["Port", "Ship", "Hazmat", "Security", "Alert"];
/// The route to an authority's Provider URL.
pub const PROVIDER: &str = "provider";
/// The route to an authority's Requester URL.
pub const REQUESTER: &str = "requester";

/// What the configuration lets a directory refer to.
#[derive(Clone, Debug)]
pub struct Context {
    pub ssn_types: Vec<String>,
}

impl Context {
    pub fn of(config: &Config) -> Self {
        let added = config.ssn.types.iter().map(|added| added.name.as_str()).filter(|n| !BUILT_IN_TYPES.contains(n));
        Self { ssn_types: BUILT_IN_TYPES.into_iter().chain(added).map(str::to_owned).collect() }
    }
}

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
    users: HashMap<Principal, Arc<User>>,
    holders: HashMap<Credential, Holder>,
}

impl Directory {
    /// Checks a file. The error is every fault, in the order of their lines.
    pub fn parse(text: &str, context: &Context) -> Result<Parsed, Vec<Fault>> {
        build::build(0, text, Some(context))
    }

    /// Loads a revision that was applied earlier, perhaps under another configuration.
    pub fn stored(revision: u64, text: &str) -> Result<Self, Vec<Fault>> {
        build::build(revision, text, None).map(|parsed| parsed.directory)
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
        self.positions.get(authority::fold(id).as_ref()).map(|index| &self.authorities[*index])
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

    /// Strictly: no authority is above itself.
    pub fn is_above(&self, upper: &Authority, lower: &Authority) -> bool {
        let positions = self.position(&upper.principal).zip(self.position(&lower.principal));
        positions.is_some_and(|(upper, lower)| self.tree.is_above(upper, lower))
    }

    /// The authority itself, then all below it, depth first.
    pub fn subtree<'d>(&'d self, authority: &Authority) -> impl Iterator<Item = &'d Arc<Authority>> + use<'d> {
        let indices = self.position(&authority.principal).map_or(&[][..], |index| self.tree.subtree(index));
        indices.iter().map(|index| &self.authorities[*index])
    }

    /// By name, so that an authority taken from another revision is found too.
    fn position(&self, principal: &Principal) -> Option<usize> {
        self.positions.get(principal.key()).copied().filter(|_| principal.kind() == authority::KIND)
    }

    /// A name as the journal spells it.
    pub fn spelling(&self, name: &str) -> String {
        self.authority(name).map_or(name, |authority| &authority.id).to_owned()
    }

    /// The recipient of deliveries that has, or once had, this name.
    pub fn recipient(&self, name: &str) -> Principal {
        authority_principal(name)
    }

    /// Active or not.
    pub fn holder(&self, credential: &Credential) -> Option<&Holder> {
        self.holders.get(credential)
    }

    pub fn holder_by_principal(&self, principal: &Principal) -> Option<Holder> {
        match self.position(principal) {
            Some(index) => Some(Holder::Authority(self.authorities[index].clone())),
            None => self.users.get(principal).cloned().map(Holder::User),
        }
    }

    pub fn view(&self, holder: &Holder) -> View {
        match holder {
            Holder::Authority(authority) => View::Of(self.subtree(authority).map(|a| a.principal.clone()).collect()),
            Holder::User(_) if holder.is_operator() => View::All,
            Holder::User(user) => View::Of(vec![user.principal.clone()]),
        }
    }

    pub fn endpoint(&self, target: &Target) -> Endpoint {
        let Some(authority) = self.position(&target.recipient).map(|index| &self.authorities[index]) else {
            return Endpoint::Missing(format!("{} is no longer in the directory", target.recipient.key()));
        };
        if !authority.active {
            return Endpoint::Missing(format!("{} is switched off (inactive) in the directory", authority.id));
        }
        let (address, name) = match target.route.as_str() {
            PROVIDER => (&authority.provider_url, "Provider"),
            REQUESTER => (&authority.requester_url, "Requester"),
            other => (&None, other),
        };
        match address {
            Some(Address::Push(url)) => Endpoint::Push(url.clone()),
            Some(Address::Pull) => Endpoint::Pull,
            None => Endpoint::Missing(format!("{} has no {name} URL", authority.id)),
        }
    }
}
