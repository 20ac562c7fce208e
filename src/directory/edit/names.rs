//! A BIC, id or account belongs to the place where it first stood. Only the operator may add it elsewhere.

use std::collections::HashSet;

use super::FieldFault;
use crate::directory::maritime::authority::fold;
use crate::directory::{Directory, party_principal};
use crate::model::cut;

impl Directory {
    /// Each BIC, id and account, such as `id:PORFITKU01`, with the place where it stands.
    ///
    /// A party stands with its NCB, an account and a user with their owner, an authority with the top of its tree.
    pub fn names(&self) -> Vec<(String, String)> {
        let name = |kind: &str, name: &str, place: &str| (format!("{kind}:{}", fold(name)), place.to_owned());
        let mut names = Vec::new();
        for top in self.authorities().filter(|authority| authority.parent.is_none()) {
            names.extend(
                self.subtree(top)
                    .map(|authority| name("id", &authority.id, top.principal.as_str())),
            );
        }
        for user in self.users.values() {
            names.push(name("id", &user.id, user.owner().map_or("hub", |owner| owner.as_str())));
        }
        for party in self.file.parties.iter().filter_map(|entry| self.party_of(entry)) {
            let ncb = party_principal(None, party.parent.as_ref().unwrap_or(&party.bic));
            names.push(name("bic", party.bic.as_str(), ncb.as_str()));
            names.extend(
                party
                    .accounts
                    .iter()
                    .map(|account| name("account", account, party.principal.as_str())),
            );
        }
        names.sort();
        names.dedup();
        names
    }

    /// Each name that `next` has in a place where this directory has it not, with that place.
    pub fn names_added_by(&self, next: &Self) -> Vec<AddedName> {
        let had: HashSet<(String, String)> = self.names().into_iter().collect();
        let had_anywhere: HashSet<&str> = had.iter().map(|(name, _)| name.as_str()).collect();
        let added = next.names().into_iter().filter(|named| !had.contains(named));
        added
            .map(|(name, place)| AddedName {
                is_moved: had_anywhere.contains(&*name),
                name,
                place,
            })
            .collect()
    }
}

pub struct AddedName {
    /// Such as `id:PORFITKU01`.
    pub name: String,
    pub place: String,
    /// Whether the directory has it now, in another place. Otherwise it is new, or comes back after a removal.
    pub is_moved: bool,
}

impl AddedName {
    /// What anybody but the operator is told if it has stood elsewhere.
    pub fn fault(&self) -> FieldFault {
        let (kind, name) = self.kind_and_name();
        let cause = format!(
            "{} exists, or once existed, elsewhere; only the operator may add it",
            cut(name, 64)
        );
        FieldFault::at(if kind == "account" { "accounts" } else { kind }, cause)
    }

    /// What the operator is told if it comes back after a removal, and `earlier` is another place that it has had.
    pub fn warning(&self, earlier: &str) -> String {
        let (kind, name) = self.kind_and_name();
        let owner = |place: &str| {
            place
                .split_once(':')
                .map_or(place, |(_, owner)| owner)
                .escape_debug()
                .to_string()
        };
        format!(
            "the {kind} {} once stood under {} and was removed, and now stands under {}. The journal knows it by name, \
             so its new holder can read the old holder's messages; to keep them apart, give it a new {kind}",
            cut(name, 64).escape_debug(),
            owner(earlier),
            owner(&self.place)
        )
    }

    /// The id of an authority or a user, unless the name is a BIC or an account.
    pub(super) fn id(&self) -> Option<&str> {
        self.name.strip_prefix("id:")
    }

    fn kind_and_name(&self) -> (&str, &str) {
        self.name.split_once(':').unwrap_or(("id", &self.name))
    }
}
