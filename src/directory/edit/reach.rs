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
    own: Own<'d>,
}

#[derive(Clone, Copy)]
enum Own<'d> {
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

    /// Whether it keeps the entries of its party or authority, or those of the whole hub.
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
        let own = match (&actor.party, &actor.authority) {
            (Some(party), _) => self.parties.get(party).filter(|it| it.active).map(|it| Own::Party(it)),
            (_, Some(authority)) => self
                .authority(authority.key())
                .filter(|it| it.active)
                .map(|it| Own::Authority(it)),
            (None, None) => actor.keeps_entries().then_some(Own::Hub),
        };
        Reach {
            directory: self,
            own: own.unwrap_or(Own::Nothing),
        }
    }

    /// Whether the actor may set the user's password.
    pub fn may_administer(&self, actor: &User, user: &User) -> bool {
        let reach = self.reach(actor);
        let party = self.party_of_user(user);
        let below = user.keeps_entries() && party.is_some_and(|party| reach.is_over(party.parent.as_ref()));
        actor.keeps_entries() && (below || reach.is_own(user.owner()))
    }

    pub fn party_of(&self, entry: &PartyEntry) -> Option<&Arc<Party>> {
        let parent = entry
            .parent
            .as_ref()
            .map(|parent| parent.trim().parse::<Bic>())
            .transpose()
            .ok()?;
        self.party(parent.as_ref(), &entry.bic.trim().parse().ok()?)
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
        matches!(self.own, Own::Hub)
    }

    pub fn own_authority(self) -> Option<&'d Authority> {
        if let Own::Authority(authority) = self.own {
            Some(authority)
        } else {
            None
        }
    }

    pub fn own_party(self) -> Option<&'d Party> {
        if let Own::Party(party) = self.own {
            Some(party)
        } else {
            None
        }
    }

    pub fn own_principal(self) -> Option<&'d Principal> {
        self.own_party()
            .map(|it| &it.principal)
            .or(self.own_authority().map(|it| &it.principal))
    }

    /// Whether it keeps the users and groups of this party or authority.
    pub fn is_own(self, owner: Option<&Principal>) -> bool {
        self.is_all() || (owner.is_some() && owner == self.own_principal())
    }

    /// Whether it keeps the parties with this parent.
    pub fn is_over(self, parent: Option<&Bic>) -> bool {
        self.is_all()
            || self
                .own_party()
                .is_some_and(|own| own.parent.is_none() && parent == Some(&own.bic))
    }

    /// Whether it keeps the party's subscriptions: an NCB does, for itself too.
    pub fn has_in_community(self, party: &Party) -> bool {
        self.is_over(Some(party.parent.as_ref().unwrap_or(&party.bic)))
    }

    /// Its own party, and those below it.
    pub fn has_party(self, party: &Party) -> bool {
        self.is_own(Some(&party.principal)) || self.has_in_community(party)
    }

    /// Its own users, and the administrators of the parties below it.
    pub fn has_user(self, user: &User) -> bool {
        let party = self.directory.party_of_user(user);
        self.is_own(user.owner()) || (user.keeps_entries() && party.is_some_and(|party| self.has_party(party)))
    }

    /// Its own authority, and those below it.
    pub fn has_authority(self, id: &str) -> bool {
        let pair = self.own_authority().zip(self.directory.authority(id));
        self.is_all() || pair.is_some_and(|(own, other)| self.directory.is_at_or_above(own, other))
    }
}
