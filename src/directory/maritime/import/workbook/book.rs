//! The cells of a workbook, as text. Only filled cells take memory, and all of them count against one limit.

use std::collections::BTreeSet;
use std::ops::Range;

use bytesize::ByteSize;

use super::damaged;
use crate::directory::maritime::import::sheet::{MOST_ROWS, letters};

const MOST_SHEETS: usize = 1000;
const MOST_COLUMNS: usize = 1024;
/// Excel's own limit is 32,767 characters.
const LONGEST_CELL: usize = 128 << 10;
/// What a cell counts for beside its text.
const CELL_OVERHEAD: usize = 8;

pub struct Book {
    pub sheets: Vec<Grid>,
    most_bytes: usize,
    bytes: usize,
}

#[derive(Default)]
pub struct Grid {
    pub name: String,
    pub is_hidden: bool,
    /// The cells that are merged with some below them.
    pub merged_down: BTreeSet<Place>,
    /// The first filled cell that lies too far out to be read. It matters only if this sheet is the one to import.
    beyond: Option<Place>,
    /// In reading order.
    cells: Vec<StoredCell>,
    text: String,
}

/// Both count from 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub row: usize,
    pub column: usize,
}

struct StoredCell {
    row: u32,
    column: u16,
    text: Range<u32>,
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", letters(self.column), self.row.saturating_add(1))
    }
}

impl StoredCell {
    fn place(&self) -> Place {
        Place {
            row: self.row as usize,
            column: self.column.into(),
        }
    }
}

/// Adds a piece to a cell's text.
pub fn append(cell: &mut String, piece: &str) -> Result<(), String> {
    if cell.len() + piece.len() > LONGEST_CELL {
        let most = ByteSize(LONGEST_CELL as u64);
        return Err(format!("it is too large: one of its cells is longer than {most}"));
    }
    cell.push_str(piece);
    Ok(())
}

/// Fails if a workbook that has `count` sheets can take no more.
pub fn check_room_for_sheet(count: usize) -> Result<(), String> {
    if count >= MOST_SHEETS {
        return Err(format!("it is too large: it has more than {MOST_SHEETS} sheets"));
    }
    Ok(())
}

impl Book {
    pub fn new(most_bytes: usize) -> Self {
        Self {
            sheets: Vec::new(),
            most_bytes,
            bytes: 0,
        }
    }

    pub fn begin_sheet(&mut self, name: &str, is_hidden: bool) -> Result<(), String> {
        check_room_for_sheet(self.sheets.len())?;
        self.sheets.push(Grid {
            name: crate::model::cut(name, 100).into_owned(),
            is_hidden,
            ..Grid::default()
        });
        Ok(())
    }

    /// Counts text that was made although it takes few bytes in the file.
    pub fn charge(&mut self, bytes: usize) -> Result<(), String> {
        self.bytes += bytes;
        if self.bytes > self.most_bytes {
            return Err(format!(
                "it is too large: its cells hold more than {}",
                ByteSize(self.most_bytes as u64)
            ));
        }
        Ok(())
    }

    /// Notes that a cell of the last sheet is merged with some below it.
    pub fn merge_down(&mut self, place: Place) -> Result<(), String> {
        if let Some(grid) = self.sheets.last_mut() {
            grid.merged_down.insert(place);
        }
        self.charge(size_of::<Place>())
    }

    /// Whether the last sheet has reached past the limits, so that its further cells are not kept.
    pub fn is_sheet_full(&self) -> bool {
        self.sheets.last().is_none_or(|grid| grid.beyond.is_some())
    }

    /// Fills a cell of the last sheet. Cells must come in reading order.
    pub fn put(&mut self, place: Place, text: &str) -> Result<(), String> {
        self.charge(text.len())?;
        let Some(grid) = self.sheets.last_mut() else {
            return Ok(());
        };
        if grid.beyond.is_some() || text.trim().is_empty() {
            return Ok(());
        }
        if place.row >= MOST_ROWS || place.column >= MOST_COLUMNS {
            grid.beyond = Some(place);
            return Ok(());
        }
        let previous = grid.cells.last().map(StoredCell::place);
        if previous.is_some_and(|previous| previous >= place) {
            return Err(damaged(format!("its cell {place} is out of order")));
        }
        let start = grid.text.len() as u32;
        grid.text.push_str(text);
        grid.cells.push(StoredCell {
            row: place.row as u32,
            column: place.column as u16,
            text: start..grid.text.len() as u32,
        });
        // The empty cells before it become separators in the end.
        let in_same_row = previous.filter(|previous| previous.row == place.row);
        let gap = place.column - in_same_row.map_or(0, |previous| previous.column);
        self.charge(CELL_OVERHEAD + gap)
    }
}

impl Grid {
    pub fn cells(&self) -> impl Iterator<Item = (Place, &str)> {
        let text_of = |cell: &StoredCell| &self.text[cell.text.start as usize..cell.text.end as usize];
        self.cells.iter().map(move |cell| (cell.place(), text_of(cell)))
    }

    pub fn check_whole(&self) -> Result<(), String> {
        match self.beyond {
            None => Ok(()),
            Some(place) => Err(format!(
                "its sheet {:?} is too large: the cell {place} is filled, and the limit is {MOST_ROWS} rows \
                 and {MOST_COLUMNS} columns",
                self.name
            )),
        }
    }
}
