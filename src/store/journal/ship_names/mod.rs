//! The names and call signs that ships have had, in an order that lets a name be found by its beginning.
//!
//! The sealer keeps the table `ship_names`, and a look-up adds the rows that wait for the sealer. A notification that
//! says nothing new writes nothing. So a row outlasts a withdrawal, and gives only a candidate to be confirmed.

mod mend;

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;

use super::entries::{VIEWERS, read_viewers};
use crate::model::{Item, Principal, SearchField, SearchTerm, StoreError, StoreResult, View, fold};
use crate::store::Tx;
use crate::store::sql::{Cell, CellRef, Conditions, Insert, List, ResultRow, SealedTable, cells};

/// The columns that tell rows apart, in the order of the table's key.
const KEY: &str = "test_id, field, name, number_field, number, message, viewer";

const ADD: Insert<'_> = Insert {
    table: "ship_names",
    columns: &[
        "test_id",
        "field",
        "name",
        "number_field",
        "number",
        "message",
        "viewer",
        "witness",
    ],
    on_conflict: "ON CONFLICT DO NOTHING",
};

/// An operator's own schema may allow names of any length, and PostgreSQL cannot index a key of more than 2,704 bytes.
const LONGEST_KEY: usize = 2000;

/// The copies that a statement needs of all the rows of a large seal would take several megabytes.
const ROWS_IN_A_STATEMENT: usize = 1024;

/// A ship under one of its names.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NamedShip {
    /// The value is folded.
    pub name: SearchTerm,
    /// Its IMO number, or its MMSI number where it was given without one.
    pub number: SearchTerm,
}

/// Asks for ships in the order of their names and numbers.
#[derive(Clone)]
pub struct NameQuery {
    /// None stands for live traffic.
    pub test_id: Option<String>,
    /// A `ship_name` or a `call_sign`, folded.
    pub name: SearchTerm,
    /// Whether the names that only begin with it are wanted too.
    pub is_beginning: bool,
    pub view: View,
    /// Messages with this name also count if they are within `wider_view`.
    pub widely_seen_message: &'static str,
    pub wider_view: View,
    pub after: Option<NamedShip>,
    pub limit: usize,
}

impl NameQuery {
    pub fn matches(&self, name: &SearchTerm) -> bool {
        let is_begun = self.is_beginning && name.value.starts_with(&self.name.value);
        name.field == self.name.field && (is_begun || name.value == self.name.value)
    }

    fn accepts(&self, row: &NameRow) -> bool {
        let is_widely_seen = row.message == self.widely_seen_message && self.wider_view.includes(&row.viewer);
        row.test_id == self.test_id.as_deref().unwrap_or_default()
            && self.matches(&row.ship.name)
            && Some(&row.ship) > self.after.as_ref()
            && (is_widely_seen || self.view.includes(&row.viewer))
    }

    /// Says in SQL what [`Self::accepts`] says.
    fn conditions(&self) -> Conditions {
        let mut conditions = Conditions::default();
        conditions.add("test_id = ?", &self.test_id.as_deref().unwrap_or_default());
        conditions.add("field = ?", &self.name.field);
        let wanted = self.name.value.as_bytes();
        // No character of UTF-8 has the byte 0xFF.
        let end: &[u8] = if self.is_beginning { &[0xFF] } else { &[] };
        conditions.add("name <= ?", &CellRef::Blob(&[wanted, end].concat()));
        let mut lowest = wanted;
        if let Some(after) = self.after.as_ref().filter(|after| after.name.field == self.name.field) {
            lowest = lowest.max(after.name.value.as_bytes());
            let name = conditions.placeholder(&CellRef::Blob(after.name.value.as_bytes()));
            let field = conditions.placeholder(&after.number.field);
            let number = conditions.placeholder(&after.number.value);
            conditions.add_plain(&format!("(name, number_field, number) > ({name}, {field}, {number})"));
        }
        conditions.add("name >= ?", &CellRef::Blob(lowest));
        if let View::Of(members) = &self.view {
            let mut wider = format!("message = {}", conditions.placeholder(&self.widely_seen_message));
            if let View::Of(members) = &self.wider_view {
                wider += &format!(
                    " AND viewer = ANY({})",
                    conditions.placeholder(&List::of(members.iter()))
                );
            }
            let members = conditions.placeholder(&List::of(members.iter()));
            conditions.add_plain(&format!("(viewer = ANY({members}) OR ({wider}))"));
        }
        conditions
    }
}

/// Says that somebody may see a message that gives a ship a name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::store) struct NameRow {
    /// It is empty for live traffic.
    test_id: String,
    ship: NamedShip,
    message: String,
    viewer: Principal,
}

impl NameRow {
    /// Reads the columns of [`KEY`].
    fn read(row: &mut ResultRow<'_>) -> StoreResult<Self> {
        let test_id = row.take()?;
        Ok(Self {
            test_id,
            ship: read_named_ship(row)?,
            message: row.take()?,
            viewer: row.take()?,
        })
    }

    /// The name is stored as bytes, since folding can give a character that the database's encoding lacks.
    fn key(&self) -> Vec<Cell> {
        let NamedShip { name, number } = &self.ship;
        cells![
            self.test_id,
            name.field,
            CellRef::Blob(name.value.as_bytes()),
            number.field,
            number.value,
            self.message,
            self.viewer
        ]
    }

    fn size(&self) -> usize {
        let NamedShip { name, number } = &self.ship;
        self.test_id.len() + name.value.len() + number.value.len() + self.message.len() + self.viewer.as_str().len()
    }
}

/// The rows that some messages give, each with its witness: the number of one message that gives it.
#[derive(Default)]
pub(in crate::store) struct NameRows(pub BTreeMap<NameRow, i64>);

impl Tx<'_> {
    /// Up to `limit` ships. Fewer say that no more follow.
    pub fn named_ships(&mut self, query: &NameQuery) -> StoreResult<Vec<NamedShip>> {
        if query
            .after
            .as_ref()
            .is_some_and(|after| after.name.field > query.name.field)
        {
            return Ok(Vec::new());
        }
        let mut conditions = query.conditions();
        let limit = conditions.placeholder(&query.limit);
        let statement = format!(
            "SELECT DISTINCT field, name, number_field, number FROM ship_names {}
             ORDER BY field, name, number_field, number LIMIT {limit}",
            conditions.clause()
        );
        let mut found = BTreeSet::from_iter(self.all(&statement, &conditions.params(), read_named_ship)?);

        let mut unsealed = Conditions::default();
        unsealed.add(
            "m.seq IN (SELECT number FROM unsealed WHERE source = ?)",
            &SealedTable::Messages.code(),
        );
        self.visit_name_rows(unsealed, |row, _| {
            if query.accepts(&row) {
                found.insert(row.ship);
            }
        })?;
        Ok(found.into_iter().take(query.limit).collect())
    }

    /// The rows that the messages `m` which meet the conditions give.
    pub(in crate::store) fn name_rows_among(&mut self, conditions: Conditions) -> StoreResult<NameRows> {
        let mut rows = NameRows::default();
        self.visit_name_rows(conditions, |row, witness| {
            rows.0.insert(row, witness);
        })?;
        Ok(rows)
    }

    pub(in crate::store) fn add_name_rows(&mut self, rows: &NameRows) -> StoreResult<()> {
        let rows = Vec::from_iter(&rows.0);
        for some in rows.chunks(ROWS_IN_A_STATEMENT) {
            let some = some.iter().map(|(row, witness)| {
                let mut cells = row.key();
                cells.push(Cell::Integer(**witness));
                cells
            });
            self.insert(&ADD, some.collect())?;
        }
        Ok(())
    }

    fn visit_name_rows(
        &mut self,
        mut conditions: Conditions,
        mut visitor: impl FnMut(NameRow, i64),
    ) -> StoreResult<()> {
        // `length` keeps the planner from the index of dialogues.
        conditions.add_plain(
            "m.outcome = 'accepted' AND length(m.dialogue) IS NULL
             AND (m.ship_name IS NOT NULL OR m.call_sign IS NOT NULL)",
        );
        let statement = format!(
            "SELECT m.seq, m.test_id, m.message, m.imo, m.mmsi, m.ship_name, m.call_sign, {VIEWERS}
             FROM messages m {}",
            conditions.clause()
        );
        self.for_each(&statement, &conditions.params(), |row| {
            let witness = row.take()?;
            // A row that cannot be read must not stop the sealer.
            for name_row in name_rows_of_message(row).unwrap_or_default() {
                visitor(name_row, witness);
            }
            Ok(())
        })
    }
}

fn name_rows_of_message(row: &mut ResultRow<'_>) -> StoreResult<Vec<NameRow>> {
    let test_id: Option<&str> = row.take()?;
    let message: &str = row.take()?;
    let imo = take_term(row, Item::IMO)?;
    let mmsi = take_term(row, Item::MMSI)?;
    let names = [take_term(row, Item::SHIP_NAME)?, take_term(row, Item::CALL_SIGN)?];
    let viewers = read_viewers(row)?;
    let Some(number) = imo.or(mmsi) else {
        return Ok(Vec::new());
    };
    let mut rows = Vec::new();
    for mut name in names.into_iter().flatten() {
        name.value = fold(&name.value);
        let ship = NamedShip {
            name,
            number: number.clone(),
        };
        rows.extend(viewers.all().map(|viewer| NameRow {
            test_id: test_id.unwrap_or_default().to_owned(),
            ship: ship.clone(),
            message: message.to_owned(),
            viewer: viewer.clone(),
        }));
    }
    rows.retain(|row| row.size() <= LONGEST_KEY);
    Ok(rows)
}

fn take_term(row: &mut ResultRow<'_>, field: SearchField) -> StoreResult<Option<SearchTerm>> {
    Ok(row.take::<Option<&str>>()?.map(|value| field.term(value)))
}

fn read_named_ship(row: &mut ResultRow<'_>) -> StoreResult<NamedShip> {
    let name = SearchTerm {
        field: row.take()?,
        value: String::from_utf8(row.take::<Bytes>()?.into()).map_err(StoreError::damaged)?,
    };
    let number = SearchTerm {
        field: row.take()?,
        value: row.take()?,
    };
    Ok(NamedShip { name, number })
}
