//! The file while an edit is written into it, with what follows from each edit.

use super::limits::{Entry, not_yours};
use super::merge::{changed_keys, merge};
use super::{Checked, Delta, FieldFault, Reach, faultless};
use crate::directory::file::{AuthorityEntry, File, GroupEntry, PartyEntry, UserEntry};
use crate::directory::maritime::authority::fold;
use crate::directory::people::roles::{EXECUTION, PARTY_ADMINISTRATOR};
use crate::directory::{authority_principal, party_principal};
use crate::model::{Bic, Principal};

pub struct Draft<'d> {
    pub reach: Reach<'d>,
    pub file: File,
    /// The table and index of the entry that the person wrote.
    pub written: Option<(&'static str, usize)>,
    /// The users from this index on are a new party's administrators.
    pub first_administrator: Option<usize>,
}

impl<'d> Draft<'d> {
    pub fn new(reach: Reach<'d>) -> Self {
        Self {
            reach,
            file: reach.directory.file.clone(),
            written: None,
            first_administrator: None,
        }
    }

    /// Gives the entry that was removed, if one was.
    pub fn apply<E: Entry>(&mut self, delta: &Delta<E>) -> Checked<Option<E>> {
        let reach = self.reach;
        let list = E::list(&mut self.file);
        // Subscriptions can be alike, so one that is just as it was seen comes first.
        let find = |seen: &E| {
            let same = list.iter().position(|entry| entry == seen);
            let found = same.or_else(|| list.iter().position(|entry| entry.is(seen, reach.directory)));
            found
                .filter(|index| list[*index].within(reach))
                .ok_or_else(|| FieldFault::general(not_yours(E::TABLE)))
        };
        let index = match delta {
            Delta::Add(entry) => {
                faultless(entry.forbidden(None, reach))?;
                list.push(entry.clone());
                list.len() - 1
            }
            Delta::Change { seen, wanted } => {
                let index = find(seen)?;
                let fixed = changed_keys(seen, wanted)
                    .into_iter()
                    .filter(|key| E::FIXED.contains(&key.as_str()));
                let cause = format!("this cannot change; add another {} instead", E::TABLE);
                faultless(fixed.map(|key| FieldFault::at(&key, &cause)).collect())?;
                let merged = merge(&list[index], seen, wanted)?;
                faultless(merged.forbidden(Some(&list[index]), reach))?;
                list[index] = merged;
                index
            }
            Delta::Remove(seen) => {
                let index = find(seen)?;
                return Ok(Some(list.remove(index)));
            }
        };
        self.written = Some((E::TABLE, index));
        Ok(None)
    }

    pub fn authority(&mut self, delta: &Delta<AuthorityEntry>) -> Checked<()> {
        if matches!(delta, Delta::Add(_)) && !self.reach.is_all() && self.reach.own_authority().is_none() {
            return Err(FieldFault::general("you administer no authority").into());
        }
        let Some(removed) = self.apply(delta)? else {
            return Ok(());
        };
        let principal = authority_principal(&removed.id);
        if self.reach.own_principal() == Some(&principal) {
            return Err(FieldFault::general("you cannot remove your own authority").into());
        }
        let mut parents = self.file.authorities.iter().filter_map(|entry| entry.parent.as_ref());
        if parents.any(|id| fold(id) == fold(&removed.id)) {
            return Err(FieldFault::general("there are authorities below it; move or remove them first").into());
        }
        self.remove_belongings(&principal);
        Ok(())
    }

    pub fn party(&mut self, delta: &Delta<PartyEntry>, administrators: &[UserEntry]) -> Checked<()> {
        let removed = self.apply(delta)?;
        if let Delta::Add(party) = delta {
            return self.add_administrators(party, administrators);
        }
        let directory = self.reach.directory;
        let Some(party) = removed.and_then(|entry| directory.party_of(&entry)) else {
            return Ok(());
        };
        let mut others = self.file.parties.iter().filter_map(|entry| directory.party_of(entry));
        if party.parent.is_none() && others.any(|other| other.parent.as_ref() == Some(&party.bic)) {
            return Err(FieldFault::general("there are parties below it; remove them first").into());
        }
        self.remove_belongings(&party.principal);
        Ok(())
    }

    /// Checks a party that has just been added, and adds its first administrators.
    fn add_administrators(&mut self, party: &PartyEntry, administrators: &[UserEntry]) -> Checked<()> {
        let bic = |field, text: &str| text.trim().parse::<Bic>().map_err(|cause| FieldFault::at(field, cause));
        let own = bic("bic", &party.bic)?;
        let parent = party.parent.as_ref().map(|text| bic("parent", text)).transpose()?;
        let directory = self.reach.directory;
        if directory.party(parent.as_ref(), &own).is_some() {
            return Err(FieldFault::at("bic", "there is such a party already").into());
        }
        let role = format!("{PARTY_ADMINISTRATOR}:{EXECUTION}");
        let needed = if party.four_eyes == Some(true) { 2 } else { 1 };
        if administrators.len() < needed || administrators.iter().any(|user| !user.roles.contains(&role)) {
            let cause = format!("a new party comes with one user who holds {role}, or two under four eyes");
            return Err(FieldFault::at("administrators", cause).into());
        }
        self.spell_out_namesakes(&own);
        let name = party_principal(parent.as_ref(), &own).key().to_owned();
        self.first_administrator = Some(self.file.users.len());
        let placed = |user: &UserEntry| UserEntry {
            party: Some(name.clone()),
            authority: None,
            ..user.clone()
        };
        self.file.users.extend(administrators.iter().map(placed));
        Ok(())
    }

    /// Writes `PARENT/BIC` wherever an entry names another party that has the new party's BIC. The BIC alone would
    /// become ambiguous, or name the new party.
    fn spell_out_namesakes(&mut self, bic: &Bic) {
        let of_users = self.file.users.iter_mut().filter_map(|user| user.party.as_mut());
        let of_groups = self.file.groups.iter_mut().filter_map(|group| group.party.as_mut());
        let of_subscriptions = self.file.subscriptions.iter_mut().map(|entry| &mut entry.party);
        for name in of_users.chain(of_groups).chain(of_subscriptions) {
            if let Ok(party) = self.reach.directory.party_named(name)
                && party.bic == *bic
            {
                *name = party.name().to_owned();
            }
        }
    }

    pub fn group(&mut self, delta: &Delta<GroupEntry>) -> Checked<()> {
        let Some(group) = self.apply(delta)? else { return Ok(()) };
        let directory = self.reach.directory;
        let owner = directory.owner_named(group.party.as_deref(), group.authority.as_deref());
        for user in &mut self.file.users {
            if directory.owner_named(user.party.as_deref(), user.authority.as_deref()) == owner {
                user.groups.retain(|id| fold(id) != fold(&group.id));
            }
        }
        Ok(())
    }

    fn remove_belongings(&mut self, owner: &Principal) {
        let directory = self.reach.directory;
        let stays =
            |party: Option<&str>, authority: Option<&str>| directory.owner_named(party, authority) != Some(owner);
        self.file
            .users
            .retain(|entry| stays(entry.party.as_deref(), entry.authority.as_deref()));
        self.file
            .groups
            .retain(|entry| stays(entry.party.as_deref(), entry.authority.as_deref()));
        self.file.downtimes.retain(|entry| stays(None, Some(&entry.authority)));
        self.file.subscriptions.retain(|entry| stays(Some(&entry.party), None));
    }
}
