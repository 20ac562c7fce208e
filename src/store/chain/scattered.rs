//! The rows that a seal changes all over their tables: the latest message on each subject, and ships' names.
//!
//! Many messages share each page of those tables, so a large seal writes far fewer pages than several small ones.
//! These rows may be written before their seal, since a look-up reads the same from the unsealed messages, and
//! writing them twice changes nothing.

use std::collections::BTreeMap;

use crate::model::StoreResult;
use crate::store::Tx;
use crate::store::journal::latest::Ranks;
use crate::store::journal::ship_names::NameRows;
use crate::store::sql::Conditions;

/// Writing this many neighbouring rows takes about as long as a full batch of posts.
const ROWS_IN_A_PART: usize = 2048;

#[derive(Default)]
pub(super) struct ScatteredRows {
    ranks: Ranks,
    ship_names: NameRows,
}

impl ScatteredRows {
    /// Each part is a range of one table's keys, so that two parts seldom change the same page.
    pub fn into_parts(self) -> Vec<Self> {
        let of_ranks = ranges_of(self.ranks.0).map(|range| Self {
            ranks: Ranks(range),
            ..Self::default()
        });
        let of_names = ranges_of(self.ship_names.0).map(|range| Self {
            ship_names: NameRows(range),
            ..Self::default()
        });
        of_ranks.chain(of_names).collect()
    }
}

fn ranges_of<K: Ord + Clone, V>(mut rows: BTreeMap<K, V>) -> impl Iterator<Item = BTreeMap<K, V>> {
    let mut ranges = Vec::new();
    while let Some(first_of_rest) = rows.keys().nth(ROWS_IN_A_PART).cloned() {
        let rest = rows.split_off(&first_of_rest);
        ranges.push(std::mem::replace(&mut rows, rest));
    }
    ranges.push(rows);
    ranges.into_iter().filter(|range| !range.is_empty())
}

impl Tx<'_> {
    /// The rows that the messages `m` which meet the conditions give.
    pub(super) fn scattered_rows_among(&mut self, conditions: Conditions) -> StoreResult<ScatteredRows> {
        Ok(ScatteredRows {
            ranks: self.ranks_among(&conditions)?,
            ship_names: self.name_rows_among(conditions)?,
        })
    }

    pub(super) fn add_scattered_rows(&mut self, rows: &ScatteredRows) -> StoreResult<()> {
        self.raise_latest(&rows.ranks)?;
        self.add_name_rows(&rows.ship_names)
    }
}
