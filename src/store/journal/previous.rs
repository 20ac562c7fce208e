//! Finds the message that decides a subject again once the latest one on it is withdrawn.
//!
//! A withdrawal leaves the table `latest` alone, so it cannot race with the sealer or with a new notification.

use super::entries::{LATEST_UPDATE, read_latest_update};
use super::latest::{MOST_UNSEALED, Rank, Ranks};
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

    /// Takes messages out of the table `latest`, before they are deleted or lose their content.
    pub(in crate::store) fn forget_as_latest(&mut self, numbers: &[i64]) -> StoreResult<()> {
        let numbers = List::of(numbers);
        let statement = format!("SELECT {LATEST_UPDATE} FROM messages m WHERE m.seq = ANY(?1)");
        let updates = self.all(&statement, &[&numbers], read_latest_update)?;
        let subjects = List::of(updates.into_iter().flatten().flat_map(|update| update.subjects));
        self.pass_on_subjects_of_withdrawn(&numbers, &subjects)?;
        self.execute(
            "DELETE FROM latest WHERE subject = ANY(?1) AND seq = ANY(?2)",
            &[&subjects, &numbers],
        )
    }

    /// Lets the message before an erased one decide on its subjects. `erased` is the item as it was before.
    pub(in crate::store) fn pass_on_subjects(&mut self, erased: &Item, subjects: &[String]) -> StoreResult<()> {
        let mut ranks = Ranks::default();
        for subject in subjects {
            if let Some(rank) = self.rank_in_place_of(erased, subject)? {
                ranks.0.insert(subject.clone(), rank);
            }
        }
        self.raise_latest(&ranks)
    }

    /// Hands each subject whose row in `latest` names one of these messages, and a withdrawn one, to the message that
    /// decides in its place. Pruning would otherwise forget the subject together with the withdrawn message.
    fn pass_on_subjects_of_withdrawn(&mut self, numbers: &List, subjects: &List) -> StoreResult<()> {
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
