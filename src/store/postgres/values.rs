//! Values on their way to the server and back.

use bytes::BytesMut;
use tokio_postgres::types::{IsNull, ToSql, Type, to_sql_checked};

use crate::model::StoreResult;
use crate::store::sql::{Cell, CellRef};

/// A parameter with the type that the server is told. For NULL, the server works the type out from the statement.
pub fn typed(cell: Cell) -> (Cell, Type) {
    let kind = match &cell {
        Cell::Null => Type::UNKNOWN,
        Cell::Integer(_) => Type::INT8,
        Cell::Text(_) => Type::TEXT,
        Cell::Blob(_) => Type::BYTEA,
        Cell::List(members) => match members.iter().find(|member| **member != Cell::Null) {
            Some(Cell::Integer(_)) => Type::INT8_ARRAY,
            Some(Cell::Text(_)) => Type::TEXT_ARRAY,
            Some(Cell::Blob(_)) => Type::BYTEA_ARRAY,
            // An empty list has no type. `= ANY(NULL)` selects nothing either.
            _ => return (Cell::Null, Type::UNKNOWN),
        },
    };
    (cell, kind)
}

impl ToSql for Cell {
    fn to_sql(&self, kind: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn std::error::Error + Sync + Send>> {
        match self {
            Self::Null => Ok(IsNull::Yes),
            Self::Integer(number) => number.to_sql_checked(kind, out),
            // The server's text cannot hold this one character, which a query string can.
            Self::Text(text) if text.contains('\0') => text.replace('\0', "\u{FFFD}").to_sql_checked(kind, out),
            Self::Text(text) => text.to_sql_checked(kind, out),
            Self::Blob(bytes) => (&bytes[..]).to_sql_checked(kind, out),
            Self::List(members) => members.to_sql_checked(kind, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

pub fn read_row(row: &tokio_postgres::Row) -> StoreResult<Vec<CellRef<'_>>> {
    let read = |(at, column): (usize, &tokio_postgres::Column)| {
        let value = match *column.type_() {
            Type::INT8 => row.try_get::<_, Option<i64>>(at)?.map(CellRef::Integer),
            Type::INT4 => row
                .try_get::<_, Option<i32>>(at)?
                .map(|number| CellRef::Integer(number.into())),
            Type::BYTEA => row.try_get::<_, Option<&[u8]>>(at)?.map(CellRef::Blob),
            _ => row.try_get::<_, Option<&str>>(at)?.map(CellRef::Text),
        };
        Ok(value.unwrap_or(CellRef::Null))
    };
    row.columns().iter().enumerate().map(read).collect()
}
