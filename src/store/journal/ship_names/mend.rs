//! Keeps `ship_names` true to the messages after a pruning or damage, so that a name goes with its last message.

use super::{KEY, NameRow, NameRows};
use crate::model::{Needs, Outcome, StoreResult, View};
use crate::store::sql::{Cell, Conditions, List, Lock, Param, SealedTable};
use crate::store::{Filter, ROWS_IN_A_STEP, Store, Tx};

const HAS_KEY: &str = "test_id = ?1 AND field = ?2 AND name = ?3 AND number_field = ?4 AND number = ?5
                       AND message = ?6 AND viewer = ?7";

/// Some rows of the table, in the order of their keys.
struct Reviewed {
    /// The rows that their witness does not give, mostly because it was pruned.
    unwitnessed: Vec<NameRow>,
    last: NameRow,
}

/// What a reading transaction has worked out for some unwitnessed rows.
struct Mending {
    unwitnessed: Vec<NameRow>,
    /// Those of them that another message gives.
    witnessed_again: NameRows,
    /// The lowest number that a message could have which this reading did not see.
    first_unseen: i64,
}

impl Store {
    /// Gives each row whose witness is gone another one, or deletes it.
    pub(in crate::store) async fn mend_ship_names(&self) -> StoreResult<()> {
        let mut after = None;
        while let Some(reviewed) = self.read_slowly(move |tx| tx.review_names(after.as_ref())).await? {
            after = Some(reviewed.last);
            if reviewed.unwitnessed.is_empty() {
                continue;
            }
            let mending = self.read_slowly(|tx| tx.seek_witnesses(reviewed.unwitnessed)).await?;
            self.write_step(Needs::default(), move |tx| tx.mend_names(&mending))
                .await?;
        }
        Ok(())
    }
}

impl Tx<'_> {
    /// Gives None if there is no further row.
    fn review_names(&mut self, after: Option<&NameRow>) -> StoreResult<Option<Reviewed>> {
        let mut conditions = Conditions::default();
        if let Some(after) = after {
            let places: Vec<String> = after.key().iter().map(|cell| conditions.placeholder(cell)).collect();
            conditions.add_plain(&format!("({KEY}) > ({})", places.join(", ")));
        }
        let statement = format!(
            "SELECT {KEY}, witness FROM ship_names {} ORDER BY {KEY} LIMIT {ROWS_IN_A_STEP}",
            conditions.clause()
        );
        let stored: Vec<(NameRow, i64)> = self.all(&statement, &conditions.params(), |row| {
            Ok((NameRow::read(row)?, row.take()?))
        })?;
        let Some((last, _)) = stored.last().cloned() else {
            return Ok(None);
        };
        let given = self.name_rows_of(stored.iter().map(|&(_, witness)| witness))?;
        let rows = stored.into_iter().map(|(row, _)| row);
        let unwitnessed = rows.filter(|row| !given.0.contains_key(row)).collect();
        Ok(Some(Reviewed { unwitnessed, last }))
    }

    /// It takes the newest witness, which the next pruning is least likely to delete.
    fn seek_witnesses(&mut self, unwitnessed: Vec<NameRow>) -> StoreResult<Mending> {
        let mut witnesses = Vec::new();
        for row in &unwitnessed {
            let test_id = Some(row.test_id.as_str()).filter(|test_id| !test_id.is_empty());
            let filter = Filter {
                message: Some(row.message.clone()),
                outcome: Some(Outcome::Accepted),
                terms: vec![row.ship.name.clone(), row.ship.number.clone()],
                ..Filter::of_traffic(test_id)
            };
            witnesses.extend(self.search_numbers(&View::of([row.viewer.clone()]), &filter, None, 1)?);
        }
        Ok(Mending {
            unwitnessed,
            witnessed_again: self.name_rows_of(witnesses)?,
            first_unseen: self.first_unsealed_number()?,
        })
    }

    fn mend_names(&mut self, mending: &Mending) -> StoreResult<()> {
        self.lock([Lock::chain()])?;
        for row in &mending.unwitnessed {
            self.execute(&format!("DELETE FROM ship_names WHERE {HAS_KEY}"), &params(&row.key()))?;
        }
        self.add_name_rows(&mending.witnessed_again)?;
        // The sealer has written nothing for a message that came meanwhile and found its row still there.
        // That may be a message which is not sealed yet, since its names can be written ahead of its seal.
        let came_meanwhile = mending.first_unseen..=i64::MAX;
        let rows = self.name_rows_among(Conditions::numbers_within(&came_meanwhile))?;
        self.add_name_rows(&rows)
    }

    fn first_unsealed_number(&mut self) -> StoreResult<i64> {
        let statement = "SELECT min(number) FROM unsealed WHERE source = ?1";
        let waiting = self.number(statement, &[&SealedTable::Messages.code()])?;
        let after_sealed = self.head()?.highest[SealedTable::Messages as usize] + 1;
        Ok(waiting.map_or(after_sealed, |waiting| waiting.min(after_sealed)))
    }

    fn name_rows_of(&mut self, numbers: impl IntoIterator<Item = i64>) -> StoreResult<NameRows> {
        let mut conditions = Conditions::default();
        conditions.add("m.seq = ANY(?)", &List::of(numbers));
        self.name_rows_among(conditions)
    }

    /// How many of these rows the table lacks.
    pub(in crate::store) fn count_missing_names(&mut self, expected: &NameRows) -> StoreResult<usize> {
        let statement = format!("SELECT 1 FROM ship_names WHERE {HAS_KEY}");
        let mut missing = 0;
        for row in expected.0.keys() {
            if !self.exists(&statement, &params(&row.key()))? {
                missing += 1;
            }
        }
        Ok(missing)
    }
}

fn params(cells: &[Cell]) -> Vec<&dyn Param> {
    cells.iter().map(|cell| cell as &dyn Param).collect()
}
