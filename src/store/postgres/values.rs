//! Values on their way to the server and back.

use bytes::BytesMut;
use tokio_postgres::types::{IsNull, ToSql, Type, to_sql_checked};

use crate::model::Stored;
use crate::store::sql::{Cell, Params, Value};

pub fn bound(params: Params<'_>) -> Vec<Cell> {
    let owned = |value| match value {
        // The server's text cannot hold this one character, which a query string can.
        Value::Text(text) => Cell::Text(text.replace('\0', "\u{FFFD}")),
        other => Cell::of(&other),
    };
    params.iter().map(|param| owned(param.value())).collect()
}

impl ToSql for Cell {
    fn to_sql(&self, kind: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn std::error::Error + Sync + Send>> {
        match self {
            Self::Null => Ok(IsNull::Yes),
            Self::Integer(number) if *kind == Type::INT4 => i32::try_from(*number)?.to_sql(kind, out),
            Self::Integer(number) => number.to_sql_checked(kind, out),
            Self::Text(text) => text.to_sql_checked(kind, out),
            Self::Blob(bytes) => bytes.to_sql_checked(kind, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

pub fn read_row(row: &tokio_postgres::Row) -> Stored<Vec<Value<'_>>> {
    let read = |(at, column): (usize, &tokio_postgres::Column)| {
        let cell = match *column.type_() {
            Type::INT8 => row.try_get::<_, Option<i64>>(at)?.map(Value::Integer),
            Type::INT4 => row.try_get::<_, Option<i32>>(at)?.map(|number| Value::Integer(number.into())),
            Type::BYTEA => row.try_get::<_, Option<&[u8]>>(at)?.map(Value::Blob),
            _ => row.try_get::<_, Option<&str>>(at)?.map(Value::Text),
        };
        Ok(cell.unwrap_or(Value::Null))
    };
    row.columns().iter().enumerate().map(read).collect()
}
