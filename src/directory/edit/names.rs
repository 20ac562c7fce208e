//! A BIC, id or account belongs to the place where it first stood. Only the operator may add it elsewhere.

use std::collections::HashSet;

use super::FieldFault;
use crate::directory::authority::fold;
use crate::directory::{Directory, User, party_principal};
use crate::model::{StoreResult, cut};

impl Directory {
    /// Each BIC, id and account, such as `id:PORFITKU01`, with the place where it stands.
    ///
    /// A party stands with its NCB, an account and a user with their owner, an authority with the top of its tree.
    pub fn names(&self) -> Vec<(String, String)> {
        let name = |kind: &str, name: &str, place: &str| (format!("{kind}:{}", fold(name)), place.to_owned());
        let mut names = Vec::new();
        for top in self.authorities().filter(|authority| authority.parent.is_none()) {
            names.extend(self.subtree(top).map(|authority| name("id", &authority.id, top.principal.as_str())));
        }
        for user in self.users.values() {
            names.push(name("id", &user.id, user.owner().map_or("hub", |owner| owner.as_str())));
        }
        for party in self.file.parties.iter().filter_map(|entry| self.party_of(entry)) {
            let ncb = party_principal(None, party.parent.as_ref().unwrap_or(&party.bic));
            names.push(name("bic", party.bic.as_str(), ncb.as_str()));
            names.extend(party.accounts.iter().map(|account| name("account", account, party.principal.as_str())));
        }
        names.sort();
        names.dedup();
        names
    }

    /// A fault for each name that `next` adds, though `was_elsewhere` knows it in another place.
    pub fn names_taken(
        &self,
        actor: &User,
        next: &Self,
        mut was_elsewhere: impl FnMut(&str, &str) -> StoreResult<bool>,
    ) -> StoreResult<Vec<FieldFault>> {
        if actor.is_operator() {
            return Ok(Vec::new());
        }
        let (had, mut faults) = (HashSet::<_>::from_iter(self.names()), Vec::new());
        for (name, place) in next.names().into_iter().filter(|named| !had.contains(named)) {
            if was_elsewhere(&name, &place)? {
                let (kind, name) = name.split_once(':').unwrap_or(("id", &name));
                let cause =
                    format!("{} exists, or once existed, elsewhere; only the operator may add it", cut(name, 64));
                faults.push(FieldFault::at(if kind == "account" { "accounts" } else { kind }, cause));
            }
        }
        Ok(faults)
    }
}
