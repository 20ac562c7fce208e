//! Which state each authority belonged to, so that moving or removing one changes no past figure.
//!
//! A row holds from its revision until the authority's next row. The rows of a revision are written when the first
//! message that was judged by it is sealed, and only for the authorities that are new or have changed their state.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::directory::Directory;
use crate::model::{Principal, StoreResult};
use crate::store::Tx;
use crate::store::sql::{Cell, Insert, List, Params, cells};

/// Each revision that was read gets a row with this name for an authority, whether it changed anything or not.
const REVISION_READ: &str = "";

const SELECT: &str = "SELECT authority, since_revision, state FROM authority_states";
const INSERT: Insert<'_> = Insert {
    table: "authority_states",
    columns: &["authority", "since_revision", "state"],
    on_conflict: "ON CONFLICT DO NOTHING",
};

#[derive(Default)]
pub struct States {
    /// For each authority, its state from each revision on.
    known: HashMap<Principal, BTreeMap<u64, Principal>>,
    /// The rows that the table still lacks.
    unwritten: Vec<Vec<Cell>>,
}

impl States {
    /// None for a caller that is no authority.
    pub fn of(&self, authority: &Principal, revision: u64) -> Option<&Principal> {
        let history = self.known.get(authority)?;
        // A slow post can be the first of its revision after a later revision was read, and then has no row yet.
        let in_force = history.range(..=revision).next_back().or(history.first_key_value());
        in_force.map(|(_, state)| state)
    }

    fn note(&mut self, authority: Principal, revision: u64, state: Principal) {
        self.known.entry(authority).or_default().insert(revision, state);
    }

    fn add_changes_of(&mut self, directory: &Directory) {
        let revision = directory.revision();
        for authority in directory.authorities() {
            let state = &directory.state_of(authority).principal;
            if self.of(&authority.principal, revision) != Some(state) {
                self.unwritten.push(cells![authority.principal, revision, state]);
                self.note(authority.principal.clone(), revision, state.clone());
            }
        }
    }
}

impl Tx<'_> {
    /// The states of at least these authorities in these revisions.
    pub(super) fn states(
        &mut self,
        authorities: BTreeSet<&Principal>,
        revisions: BTreeSet<u64>,
    ) -> StoreResult<States> {
        let statement = "SELECT max(since_revision) FROM authority_states WHERE authority = ?1";
        let last_read = self.first(statement, &[&REVISION_READ], |row| row.take::<Option<u64>>())?;
        let first_unread = last_read.flatten().map_or(0, |revision| revision + 1);
        let unread: Vec<u64> = revisions.range(first_unread..).copied().collect();
        if unread.is_empty() {
            return self.stored_states(
                &format!("{SELECT} WHERE authority = ANY(?1)"),
                &[&List::of(authorities)],
            );
        }

        let mut states = self.stored_states(SELECT, &[])?;
        for number in unread {
            let statement = "SELECT content FROM revisions WHERE revision = ?1";
            let parsed = self.first(statement, &[&number], |row| {
                Ok(Directory::stored(number, row.take().unwrap_or_default()))
            })?;
            // A revision that is damaged changes nothing, so that it does not stop the sealer.
            if let Some(Ok(directory)) = parsed {
                states.add_changes_of(&directory);
            }
            states.unwritten.push(cells![REVISION_READ, number, REVISION_READ]);
        }
        Ok(states)
    }

    fn stored_states(&mut self, statement: &str, params: Params<'_>) -> StoreResult<States> {
        let mut states = States::default();
        self.for_each(statement, params, |row| {
            states.note(row.take()?, row.take()?, row.take()?);
            Ok(())
        })?;
        Ok(states)
    }

    pub(super) fn write_states(&mut self, states: &States) -> StoreResult<()> {
        self.insert(&INSERT, states.unwritten.clone())
    }
}
