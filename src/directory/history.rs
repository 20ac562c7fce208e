//! What a revision changed, as each party and authority may see it.

use super::changes::{Action, Change, Entry, with_entries};
use super::file::PartyEntry;
use super::{Directory, Party, party_principal};
use crate::model::Principal;

/// The viewer of every change.
pub fn operator() -> Principal {
    Principal::new("hub", "")
}

/// Each change once for each viewer. An entry that moves leaves one viewer's sight and enters another's.
pub fn by_viewer(old: &Directory, new: &Directory) -> Vec<(Principal, Change)> {
    let mut seen = Vec::new();
    for (change, [before, after]) in with_entries(old, new) {
        let [before, after] = [(old, before), (new, after)]
            .map(|(directory, entry)| entry.and_then(|it| viewers(directory, &change.table, &it)).unwrap_or_default());
        for viewer in before.iter().chain(after.iter().filter(|viewer| !before.contains(viewer))) {
            let bare = |action| Change { action, fields: Vec::new(), ..change.clone() };
            let change = match (change.action, before.contains(viewer), after.contains(viewer)) {
                (Action::Changed, true, false) => bare(Action::Removed),
                (Action::Changed, false, true) => bare(Action::Added),
                _ => change.clone(),
            };
            seen.push((viewer.clone(), change));
        }
        seen.push((operator(), change));
    }
    seen
}

fn viewers(directory: &Directory, table: &str, entry: &Entry) -> Option<Vec<Principal>> {
    let text = |key: &str| entry.iter().find(|(other, _)| other == key).and_then(|(_, value)| value.as_str());
    let with_ncb = |party: &Party| {
        let ncb = party.parent.as_ref().map(|ncb| party_principal(None, ncb));
        ncb.into_iter().chain([party.principal.clone()]).collect()
    };
    Some(match table {
        "authority" => {
            let authority = directory.authority(text("id")?)?;
            directory.ancestors(authority).chain([authority]).map(|it| it.principal.clone()).collect()
        }
        "party" => {
            let (bic, parent) = (text("bic")?.into(), text("parent").map(Into::into));
            with_ncb(directory.party_of(&PartyEntry { bic, parent, ..PartyEntry::default() })?)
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
        let seen = by_viewer(&under("One"), &under("Two"));
        assert_eq!(
            seen.iter().map(|(viewer, change)| format!("{viewer} {change}")).collect::<Vec<_>>(),
            [
                "authority:ONE removed authority Port",
                "authority:PORT changed authority Port: parent One → Two",
                "authority:TWO added authority Port",
                "hub: changed authority Port: parent One → Two",
            ]
        );
    }
}
