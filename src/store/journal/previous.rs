//! Finds the message that decides a subject again once the latest one on it is withdrawn.
//!
//! A withdrawal leaves the table `latest` alone, so it cannot race with the sealer or with a new notification.

use super::latest::{MOST_UNSEALED, Rank};
use super::search::Among;
use crate::model::{Item, StoreError, StoreResult, View};
use crate::store::sql::{Conditions, List};
use crate::store::{Cursor, Filter, ROWS_IN_A_STEP, Tx};

/// For each of a ship's numbers, this many of its newest notifications of one type are compared at most.
const MOST_COMPARED: usize = 8192;

impl Tx<'_> {
    /// The greatest rank on the subject among the messages that are not withdrawn.
    ///
    /// All messages on one subject have the same name and TestId, and share one of their ship's numbers.
    pub(super) fn rank_in_place_of(&mut self, withdrawn: &Item, subject: &str) -> StoreResult<Option<Rank>> {
        let unindexed = self.unindexed_numbers()?;
        if unindexed.end() - unindexed.start() > MOST_UNSEALED as i64 {
            return Err(StoreError::busy(
                "the vessel's latest notification was withdrawn, and the one before cannot be found until the \
                 search index has caught up; try again later",
            ));
        }
        let mut greatest = None;
        for number in withdrawn.ship_numbers() {
            let filter = Filter {
                message: withdrawn.message.clone(),
                terms: vec![number],
                ..Filter::of_traffic(withdrawn.test_id.as_deref())
            };
            greatest = self.raise_by_search(greatest, filter, subject)?;
        }
        Ok(greatest)
    }

    /// Goes through the filter's notifications from the newest backwards, while one of them could still rank higher.
    fn raise_by_search(
        &mut self,
        mut greatest: Option<Rank>,
        mut filter: Filter,
        subject: &str,
    ) -> StoreResult<Option<Rank>> {
        let mut after = None;
        for _ in 0..MOST_COMPARED / ROWS_IN_A_STEP {
            // A message never counts as of a time after its arrival.
            filter.since = greatest.map(|rank| rank.as_of);
            let among = Among::Notifications { stating: None };
            let numbers = self.search_numbers_among(among, &View::All, &filter, after, ROWS_IN_A_STEP)?;
            let Some(&lowest) = numbers.last() else { break };
            let mut conditions = Conditions::default();
            conditions.add("m.seq = ANY(?)", &List::of(&numbers));
            greatest = greatest.max(self.ranks_among(&conditions)?.0.remove(subject));
            if numbers.len() < ROWS_IN_A_STEP {
                break;
            }
            after = Some(Cursor(lowest));
        }
        Ok(greatest)
    }

    /// Hands each subject whose row in `latest` names one of these messages, and a withdrawn one, to the message that
    /// decides in its place. Pruning would otherwise forget the subject together with the withdrawn message.
    pub(super) fn pass_on_subjects_of_withdrawn(&mut self, numbers: &List, subjects: &List) -> StoreResult<()> {
        let statement = "SELECT l.subject FROM latest l JOIN messages m ON m.seq = l.seq
             JOIN withdrawals w ON w.message = m.id WHERE l.subject = ANY(?1) AND l.seq = ANY(?2)";
        let subjects: Vec<String> = self.all(statement, &[subjects, numbers], |row| row.take())?;
        for subject in subjects {
            let Some(deciding) = self.read_latest(&subject)? else {
                continue;
            };
            self.execute(
                "UPDATE latest SET (as_of, seq) = (SELECT as_of, seq FROM messages WHERE id = ?2) WHERE subject = ?1",
                &[&subject, &deciding.entry.item.id],
            )?;
        }
        Ok(())
    }
}
