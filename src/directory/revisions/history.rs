//! What a revision changed, as each party and authority may see it.
//!
//! An authority sees the changes of all below it. Those have consecutive places in the hierarchy, so each change is
//! listed once with its place, and each viewer with a range of places. The size then does not depend on the depth.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::changes::{Change, ChangeKind, Fields, with_entries};
use crate::directory::file::PartyEntry;
use crate::directory::{Directory, Party, authority_principal, party_principal};
use crate::model::Principal;

/// The viewer of every change.
pub fn operator() -> Principal {
    Principal::new("hub", "")
}

pub struct History {
    /// Every change.
    pub changes: Vec<PlacedChange>,
    /// For each viewer, the changes in its sight of entries that are no authorities.
    pub own_changes: BTreeMap<Principal, Vec<Change>>,
    /// The authorities that have a changed authority in their sight.
    pub ranges: BTreeMap<Principal, Ranges>,
}

/// A change, and where its entry stands in the hierarchy before and after it, if that is an authority.
#[derive(Clone)]
pub struct PlacedChange {
    pub change: Change,
    pub place_before: Option<usize>,
    pub place_after: Option<usize>,
}

/// The places that a viewer sees before and after a revision.
#[derive(Clone, Default)]
pub struct Ranges {
    pub before: Range<usize>,
    pub after: Range<usize>,
}

impl History {
    pub fn between(old: &Directory, new: &Directory) -> Self {
        let mut changes = Vec::new();
        let mut own_changes = BTreeMap::<Principal, Vec<Change>>::new();
        for (change, [before, after]) in with_entries(old, new) {
            let mut placed = PlacedChange {
                change,
                place_before: None,
                place_after: None,
            };
            let change = &placed.change;
            if change.table == "authority" {
                let authority = authority_principal(&change.id);
                placed.place_before = old.places_below(&authority).next();
                placed.place_after = new.places_below(&authority).next();
            } else {
                let before = before
                    .and_then(|entry| viewers(old, &change.table, &entry))
                    .unwrap_or_default();
                let after = after
                    .and_then(|entry| viewers(new, &change.table, &entry))
                    .unwrap_or_default();
                for viewer in before.iter().chain(&after).collect::<BTreeSet<_>>() {
                    let seen = as_seen(change, before.contains(viewer), after.contains(viewer));
                    own_changes.entry(viewer.clone()).or_default().extend(seen);
                }
            }
            changes.push(placed);
        }
        let ranges = ranges_with_changes(old, new, &changes);
        Self {
            changes,
            own_changes,
            ranges,
        }
    }

    pub fn seen_by(&self, viewer: &Principal) -> Vec<Change> {
        if *viewer == operator() {
            return self.changes.iter().map(|placed| placed.change.clone()).collect();
        }
        let ranges = self.ranges.get(viewer).cloned().unwrap_or_default();
        let of_authorities = self.changes.iter().filter_map(|placed| placed.seen_within(&ranges));
        let own = self.own_changes.get(viewer).into_iter().flatten().cloned();
        of_authorities.chain(own).collect()
    }
}

impl PlacedChange {
    pub fn seen_within(&self, ranges: &Ranges) -> Option<Change> {
        let was_in_sight = self.place_before.is_some_and(|place| ranges.before.contains(&place));
        let is_in_sight = self.place_after.is_some_and(|place| ranges.after.contains(&place));
        as_seen(&self.change, was_in_sight, is_in_sight)
    }
}

/// An entry that moves leaves one viewer's sight and enters another's, and neither learns of the other.
fn as_seen(change: &Change, was_in_sight: bool, is_in_sight: bool) -> Option<Change> {
    let bare = |action| Change {
        action,
        fields: Vec::new(),
        ..change.clone()
    };
    match (change.action, was_in_sight, is_in_sight) {
        (_, false, false) => None,
        (ChangeKind::Changed, true, false) => Some(bare(ChangeKind::Removed)),
        (ChangeKind::Changed, false, true) => Some(bare(ChangeKind::Added)),
        _ => Some(change.clone()),
    }
}

fn ranges_with_changes(old: &Directory, new: &Directory, changes: &[PlacedChange]) -> BTreeMap<Principal, Ranges> {
    let changed_before: BTreeSet<usize> = changes.iter().filter_map(|placed| placed.place_before).collect();
    let changed_after: BTreeSet<usize> = changes.iter().filter_map(|placed| placed.place_after).collect();
    let mut found = BTreeMap::new();
    for authority in old.authorities().chain(new.authorities()) {
        let before = old.places_below(&authority.principal);
        let after = new.places_below(&authority.principal);
        let mut changed_in_sight = changed_before
            .range(before.clone())
            .chain(changed_after.range(after.clone()));
        if changed_in_sight.next().is_some() {
            found.insert(authority.principal.clone(), Ranges { before, after });
        }
    }
    found
}

impl Directory {
    /// The authority's own place, and then those of all below it. Empty if there is no such authority.
    fn places_below(&self, authority: &Principal) -> Range<usize> {
        self.position(authority)
            .map(|index| self.hierarchy.places(index))
            .unwrap_or_default()
    }
}

/// Who sees an entry that is no authority.
fn viewers(directory: &Directory, table: &str, entry: &Fields) -> Option<Vec<Principal>> {
    let text = |key: &str| {
        entry
            .iter()
            .find(|(other, _)| other == key)
            .and_then(|(_, value)| value.as_str())
    };
    let with_ncb = |party: &Party| {
        let ncb = party.parent.as_ref().map(|ncb| party_principal(None, ncb));
        ncb.into_iter().chain([party.principal.clone()]).collect()
    };
    Some(match table {
        "party" => {
            let entry = PartyEntry {
                bic: text("bic")?.into(),
                parent: text("parent").map(Into::into),
                ..PartyEntry::default()
            };
            with_ncb(directory.party_of(&entry)?)
        }
        "downtime" => {
            let authority = directory.authority(text("authority")?)?;
            let upwards = std::iter::once(authority).chain(directory.ancestors(authority));
            upwards.map(|authority| authority.principal.clone()).collect()
        }
        "subscription" => with_ncb(directory.party_named(text("party")?).ok()?),
        // An NCB knows the administrators of its parties.
        "user" if text("party").is_some() && directory.user(text("id")?)?.keeps_entries() => {
            with_ncb(directory.party_named(text("party")?).ok()?)
        }
        "user" | "group" => vec![directory.owner_named(text("party"), text("authority"))?.clone()],
        _ => Vec::new(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_move_shows_neither_side_the_other() {
        let under = |parent: &str| {
            let entry = |id: &str| format!("[[authority]]\nid = '{id}'\nrole = 'POR'\nlocation = 'FITKU'\n");
            let text = ["One", "Two", "Far", "Port"].map(entry).concat() + &format!("parent = '{parent}'");
            Directory::stored(1, &text).unwrap()
        };
        let history = History::between(&under("One"), &under("Two"));
        let viewers = ["Far", "One", "Port", "Two"]
            .map(authority_principal)
            .into_iter()
            .chain([operator()]);
        let seen: Vec<_> = viewers
            .flat_map(|viewer| {
                history
                    .seen_by(&viewer)
                    .into_iter()
                    .map(move |change| (viewer.clone(), change))
            })
            .collect();
        assert_eq!(
            seen.iter()
                .map(|(viewer, change)| format!("{viewer} {change}"))
                .collect::<Vec<_>>(),
            [
                "authority:ONE removed authority Port",
                "authority:PORT changed authority Port: parent One → Two",
                "authority:TWO added authority Port",
                "hub: changed authority Port: parent One → Two",
            ]
        );
    }
}
