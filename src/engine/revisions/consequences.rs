//! What a new revision of the directory would do to what the store holds, as warnings for whoever applies it.

use std::collections::{BTreeSet, HashMap};

use crate::directory::edit::AddedName;
use crate::directory::{Directory, application_principal};
use crate::model::{DeliveryState, Endpoint, Principal, StoreResult, View};
use crate::store::Tx;

const NAMES_READ_AT_ONCE: usize = 1000;

/// Those of the names that some revision has had in another place, each with such a place.
pub(in crate::engine) fn stood_elsewhere(
    added: Vec<AddedName>,
    tx: &mut Tx<'_>,
) -> StoreResult<Vec<(AddedName, String)>> {
    let mut places = HashMap::<String, Vec<String>>::new();
    for some in added.chunks(NAMES_READ_AT_ONCE) {
        let names: Vec<&str> = some.iter().map(|added| added.name.as_str()).collect();
        for (name, place) in tx.places_of(&names)? {
            places.entry(name).or_default().push(place);
        }
    }
    let with_other_place = |added: AddedName| {
        let other = places
            .get(&added.name)?
            .iter()
            .find(|place| **place != added.place)?
            .clone();
        Some((added, other))
    };
    Ok(added.into_iter().filter_map(with_other_place).collect())
}

/// Warns of each name that was removed, and that comes back under another party or authority.
pub fn warnings_of_names(mut added: Vec<AddedName>, tx: &mut Tx<'_>) -> StoreResult<Vec<String>> {
    added.retain(|name| !name.is_moved);
    Ok(stood_elsewhere(added, tx)?
        .iter()
        .map(|(name, earlier)| name.warning(earlier))
        .collect())
}

/// Warns of each recipient in the view whose pending deliveries would die, or whose dead ones would stay dead although
/// it is switched on again.
pub fn warnings_of_deliveries(
    old: &Directory,
    new: &Directory,
    view: &View,
    tx: &mut Tx<'_>,
) -> StoreResult<Vec<String>> {
    let mut cut_off = BTreeSet::<Principal>::new();
    for (target, _) in tx.waiting_targets()? {
        let is_missing = |directory: &Directory| matches!(directory.endpoint(&target), Endpoint::Missing(_));
        // The application is named in the configuration, so no revision can take it away.
        let is_in_directory = target.recipient != application_principal();
        if is_in_directory && is_missing(new) && !is_missing(old) && view.includes(&target.recipient) {
            cut_off.insert(target.recipient);
        }
    }
    let mut warnings = Vec::new();
    let pending = tx.backlogs(DeliveryState::Pending)?;
    for backlog in pending.iter().filter(|backlog| cut_off.contains(&backlog.principal)) {
        warnings.push(format!(
            "{} would be switched off or lose a URL, so what is pending for it ({}) would be dead until it is resent. \
             For planned downtime, leave it active: the hub keeps its deliveries and tries again",
            backlog.recipient.escape_debug(),
            backlog.count
        ));
    }
    let dead = tx.backlogs(DeliveryState::Dead)?;
    for backlog in dead.iter().filter(|backlog| view.includes(&backlog.principal)) {
        let is_active = |directory: &Directory| {
            directory
                .caller_by_principal(&backlog.principal)
                .is_some_and(|it| it.is_active())
        };
        if is_active(new) && !is_active(old) {
            warnings.push(format!(
                "{} would be switched on, but its dead deliveries ({}) stay dead until they are resent",
                backlog.recipient.escape_debug(),
                backlog.count
            ));
        }
    }
    Ok(warnings)
}
