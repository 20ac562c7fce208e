//! Rows that wait to be inserted together, since a statement costs the server more than a row does.

use tokio_postgres::types::Type;

use crate::store::sql::Cell;

/// The rows for one `INSERT … VALUES (?1, ?2, …)`.
pub struct Rows {
    pub insert: &'static str,
    pub columns: Vec<Vec<Cell>>,
    bytes: usize,
}

const MOST_BYTES: usize = 1 << 20;

impl Rows {
    pub fn new(insert: &'static str) -> Self {
        Self { insert, columns: Vec::new(), bytes: 0 }
    }

    pub fn add(&mut self, row: Vec<Cell>) {
        self.columns.resize_with(row.len(), Vec::new);
        for (column, cell) in self.columns.iter_mut().zip(row) {
            self.bytes += match &cell {
                Cell::Text(text) => text.len(),
                Cell::Blob(bytes) => bytes.len(),
                Cell::Null | Cell::Integer(_) => 8,
            };
            column.push(cell);
        }
    }

    pub fn is_full(&self) -> bool {
        self.bytes >= MOST_BYTES
    }

    pub fn is_one(&self) -> bool {
        self.columns.first().is_some_and(|column| column.len() == 1)
    }

    /// The statement that takes each column as an array. `types` are those of the plain one's parameters.
    pub fn insert_all(&self, types: &[Type]) -> String {
        let arrays: Vec<_> =
            types.iter().zip(1..).map(|(kind, place)| format!("?{place}::{}[]", kind.name())).collect();
        let head = self.insert.split("VALUES").next().unwrap_or_default();
        format!("{head} SELECT * FROM unnest({})", arrays.join(", "))
    }
}
