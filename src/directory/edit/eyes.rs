//! Who acts alone, and whether a party or authority has enough administrators to edit.

use std::collections::HashMap;

use super::wording::listed;
use super::{Checked, FieldFault, Reach};
use crate::directory::people::roles::{self, EYES};
use crate::directory::{Directory, Party, User};
use crate::model::Principal;

/// The active administrators of one party or authority, or the hub's operators.
#[derive(Clone, Copy, Default)]
struct Administrators {
    count: usize,
    one_acts_alone: bool,
}

impl Administrators {
    /// Under 4-eyes an edit needs a second administrator to approve it.
    fn can_edit(self) -> bool {
        self.one_acts_alone || self.count >= 2
    }
}

fn has_two_eyes(user: &User) -> bool {
    user.roles.iter().any(|role| role == EYES[0])
}

/// The operators belong to nobody, so their key is None.
fn administrators_by_owner(directory: &Directory) -> HashMap<Option<&Principal>, Administrators> {
    let mut by_owner = HashMap::<_, Administrators>::new();
    for user in directory.users.values().filter(|user| user.keeps_entries()) {
        let administrators = by_owner.entry(user.owner()).or_default();
        administrators.count += 1;
        administrators.one_acts_alone |= user.is_operator() || has_two_eyes(user);
    }
    by_owner
}

/// Nobody locks out their own side.
pub fn keeps_own_side_able_to_edit(reach: Reach, next: &Directory) -> Checked<()> {
    let own_in = |directory| {
        let by_owner = administrators_by_owner(directory);
        by_owner.get(&reach.own_principal()).copied().unwrap_or_default()
    };
    let before = own_in(reach.directory);
    let after = own_in(next);
    if before.count > 0 && after.count == 0 {
        let who = if reach.is_all() { "operator" } else { "administrator" };
        let cause = format!("the last active {who} must stay; appoint another one first");
        return Err(FieldFault::general(cause).into());
    }
    if before.can_edit() && !after.can_edit() {
        let cause = "nobody on your side could edit again: the only administrator would be under 4-eyes, with no \
                     second one to approve; appoint another administrator first";
        return Err(FieldFault::general(cause).into());
    }
    Ok(())
}

/// Warns of each party and authority that the edit leaves unable to edit its own entries.
pub fn warnings_of_lockouts(old: &Directory, next: &Directory) -> Vec<String> {
    let before = administrators_by_owner(old);
    let after = administrators_by_owner(next);
    let mut owners: Vec<&Principal> = before.keys().chain(after.keys()).copied().flatten().collect();
    owners.sort();
    owners.dedup();
    let mut warnings = Vec::new();
    for owner in owners {
        let had = before.get(&Some(owner)).copied().unwrap_or_default();
        let has = after.get(&Some(owner)).copied().unwrap_or_default();
        let was_stuck_already = had.count > 0 && !had.can_edit();
        if has.can_edit() || was_stuck_already || next.is_switched_on(owner).is_none() {
            continue;
        }
        let reason = match has.count {
            0 => "it would have no active administrator",
            _ => "its only administrator would be under 4-eyes, with no second one to approve",
        };
        warnings.push(format!("Nobody at {} could edit: {reason}", owner.key()));
    }
    warnings
}

impl Directory {
    /// Whether the party or authority is active. None if the directory has no such one.
    pub(super) fn is_switched_on(&self, owner: &Principal) -> Option<bool> {
        match self.position(owner) {
            Some(index) => Some(self.authorities[index].active),
            None => self.parties.get(owner).map(|party| party.active),
        }
    }
}

impl Reach<'_> {
    /// The party's people who need nobody's approval, if it has any. Those beyond this reach are only counted.
    pub fn people_acting_alone(self, party: &Party) -> Option<String> {
        let mut total = 0;
        let mut names = Vec::new();
        for user in self.directory.users.values() {
            let is_its_own = user.party.as_ref() == Some(&party.principal);
            let executes = || user.roles.iter().any(|role| roles::executes(role));
            if is_its_own && user.active && has_two_eyes(user) && executes() {
                total += 1;
                if self.has_user(user) {
                    names.push(user.id.as_str());
                }
            }
        }
        names.sort_unstable();
        (total > 0).then(|| listed(&names, total))
    }
}
