//! Which entries are an administrator's business.

use std::sync::Arc;

use crate::directory::file::PartyEntry;
use crate::directory::people::roles::{EXECUTION, OPERATOR, PARTY_ADMINISTRATOR, SSN_ADMINISTRATOR};
use crate::directory::{Authority, Directory, Party, User};
use crate::model::{Bic, Principal};

/// What a user's place puts within its reach, whatever its roles let it do there.
#[derive(Clone, Copy)]
pub struct Reach<'d> {
    pub(super) directory: &'d Directory,
    home: Home<'d>,
}

/// Where the user belongs. A party or authority that is switched off counts as nothing.
#[derive(Clone, Copy)]
enum Home<'d> {
    Hub,
    Party(&'d Party),
    Authority(&'d Authority),
    Nothing,
}

impl User {
    /// Its party or authority.
    pub fn owner(&self) -> Option<&Principal> {
        self.party.as_ref().or(self.authority.as_ref())
    }

    /// Whether the user administers the entries of its party or authority, or those of the whole hub.
    pub fn keeps_entries(&self) -> bool {
        let keeps = |role: &String| match role.split_once(':') {
            Some((id, variant)) => variant == EXECUTION && [PARTY_ADMINISTRATOR, SSN_ADMINISTRATOR].contains(&id),
            None => role == OPERATOR,
        };
        self.active && self.roles.iter().any(keeps)
    }
}

impl Directory {
    pub fn reach(&self, actor: &User) -> Reach<'_> {
        let home = match (&actor.party, &actor.authority) {
            (Some(party), _) => match self.parties.get(party) {
                Some(party) if party.active => Home::Party(party),
                _ => Home::Nothing,
            },
            (None, Some(authority)) => match self.authority(authority.key()) {
                Some(authority) if authority.active => Home::Authority(authority),
                _ => Home::Nothing,
            },
            (None, None) if actor.keeps_entries() => Home::Hub,
            (None, None) => Home::Nothing,
        };
        Reach { directory: self, home }
    }

    /// Whether the actor may set the user's password.
    pub fn may_administer(&self, actor: &User, user: &User) -> bool {
        let reach = self.reach(actor);
        let party = self.party_of_user(user);
        let below = user.keeps_entries() && party.is_some_and(|party| reach.is_over(party.parent.as_ref()));
        actor.keeps_entries() && (below || reach.is_own(user.owner()))
    }

    pub fn party_of(&self, entry: &PartyEntry) -> Option<&Arc<Party>> {
        let parent: Option<Bic> = match &entry.parent {
            Some(text) => Some(text.trim().parse().ok()?),
            None => None,
        };
        let bic = entry.bic.trim().parse().ok()?;
        self.party(parent.as_ref(), &bic)
    }

    /// Whom the `party` or `authority` of an entry names.
    pub fn owner_named(&self, party: Option<&str>, authority: Option<&str>) -> Option<&Principal> {
        match (party, authority) {
            (Some(party), None) => self.party_named(party).ok().map(|party| &party.principal),
            (None, Some(id)) => self.authority(id).map(|authority| &authority.principal),
            _ => None,
        }
    }
}

impl<'d> Reach<'d> {
    pub fn is_all(self) -> bool {
        matches!(self.home, Home::Hub)
    }

    pub fn own_authority(self) -> Option<&'d Authority> {
        if let Home::Authority(authority) = self.home {
            Some(authority)
        } else {
            None
        }
    }

    pub fn own_party(self) -> Option<&'d Party> {
        if let Home::Party(party) = self.home {
            Some(party)
        } else {
            None
        }
    }

    pub fn own_principal(self) -> Option<&'d Principal> {
        match self.home {
            Home::Party(party) => Some(&party.principal),
            Home::Authority(authority) => Some(&authority.principal),
            Home::Hub | Home::Nothing => None,
        }
    }

    /// Whether the user administers the users and groups of this party or authority.
    pub fn is_own(self, owner: Option<&Principal>) -> bool {
        self.is_all() || (owner.is_some() && owner == self.own_principal())
    }

    /// Whether the user administers the parties with this parent.
    pub fn is_over(self, parent: Option<&Bic>) -> bool {
        self.is_all()
            || self
                .own_party()
                .is_some_and(|own| own.parent.is_none() && parent == Some(&own.bic))
    }

    /// Whether the user administers the party's subscriptions: an NCB does, for itself too.
    pub fn has_in_community(self, party: &Party) -> bool {
        self.is_over(Some(party.parent.as_ref().unwrap_or(&party.bic)))
    }

    /// Whether the party is the user's own, or one below it.
    pub fn has_party(self, party: &Party) -> bool {
        self.is_own(Some(&party.principal)) || self.has_in_community(party)
    }

    /// Whether this is a user of the same party or authority, or an administrator of a party below it.
    pub fn has_user(self, user: &User) -> bool {
        let party = self.directory.party_of_user(user);
        self.is_own(user.owner()) || (user.keeps_entries() && party.is_some_and(|party| self.has_party(party)))
    }

    /// Whether the authority is the user's own, or one below it.
    pub fn has_authority(self, id: &str) -> bool {
        let pair = self.own_authority().zip(self.directory.authority(id));
        self.is_all() || pair.is_some_and(|(own, other)| self.directory.is_at_or_above(own, other))
    }
}
