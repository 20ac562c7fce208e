//! Values on their way out of the database.

use bytes::Bytes;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use super::{CellRef, Params, Sql};
use crate::model::{
    DeliveryId, DeliveryState, DialogueId, Direction, MessageId, Outcome, Principal, StoreError, StoreResult,
    StoredBody, Time,
};

/// One row of a result, which is read from left to right.
pub struct ResultRow<'a>(std::slice::Iter<'a, CellRef<'a>>);

impl<'a> ResultRow<'a> {
    pub fn new(values: &'a [CellRef<'a>]) -> Self {
        Self(values.iter())
    }

    /// Reads the next column. It moves on even if that column cannot be read.
    pub fn take<T: FromValue<'a>>(&mut self) -> StoreResult<T> {
        let value = self.0.next().copied();
        let unreadable = || StoreError::damaged("a stored value is not of the kind that its column should hold");
        value.and_then(T::from_value).ok_or_else(unreadable)
    }

    /// Reads a JSON array, for which NULL stands when it is empty.
    pub fn take_list<T: DeserializeOwned>(&mut self) -> StoreResult<Vec<T>> {
        match self.take::<Option<&str>>()? {
            Some(json) => serde_json::from_str(json).map_err(StoreError::damaged),
            None => Ok(Vec::new()),
        }
    }

    /// Reads text that is stored as bytes.
    pub fn take_text_in_bytes(&mut self) -> StoreResult<Option<String>> {
        let bytes: Option<Bytes> = self.take()?;
        Ok(bytes.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()))
    }

    /// Reads the columns `body` and `inflated_size`. Gives None if the body is NULL.
    pub fn take_body(&mut self) -> StoreResult<Option<StoredBody>> {
        let bytes: Option<Bytes> = self.take()?;
        let inflated_size = self.take()?;
        Ok(bytes.map(|bytes| StoredBody { bytes, inflated_size }))
    }

    /// Reads the columns `body` and `inflated_size` of a message, and gives the bytes that were received or written.
    pub fn take_message_bytes(&mut self) -> StoreResult<Option<Bytes>> {
        self.take_body()?.map(StoredBody::into_message).transpose()
    }

    /// The values that have not been taken.
    pub fn rest(&self) -> &'a [CellRef<'a>] {
        self.0.as_slice()
    }
}

pub trait FromValue<'a>: Sized {
    fn from_value(value: CellRef<'a>) -> Option<Self>;
}

macro_rules! from_values {
    ($($kind:ty => $variant:ident($it:ident) => $value:expr;)+) => {
        $(impl<'a> FromValue<'a> for $kind {
            fn from_value(value: CellRef<'a>) -> Option<Self> {
                match value {
                    CellRef::$variant($it) => $value,
                    _ => None,
                }
            }
        })+
    };
}

from_values! {
    &'a str => Text(it) => Some(it);
    String => Text(it) => Some(it.to_owned());
    Principal => Text(it) => Some(Principal::from_stored(it.to_owned()));
    Direction => Text(it) => it.parse().ok();
    Outcome => Text(it) => it.parse().ok();
    DeliveryState => Text(it) => it.parse().ok();
    Bytes => Blob(it) => Some(Bytes::copy_from_slice(it));
    [u8; 32] => Blob(it) => it.try_into().ok();
    Uuid => Blob(it) => Uuid::from_slice(it).ok();
    MessageId => Blob(it) => Uuid::from_slice(it).ok().map(MessageId::from_uuid);
    DeliveryId => Blob(it) => Uuid::from_slice(it).ok().map(DeliveryId::from_uuid);
    DialogueId => Blob(it) => Uuid::from_slice(it).ok().map(DialogueId::from_uuid);
    Time => Integer(it) => Time::from_timestamp_micros(it);
    bool => Integer(it) => Some(it != 0);
    i64 => Integer(it) => Some(it);
    u16 => Integer(it) => it.try_into().ok();
    u32 => Integer(it) => it.try_into().ok();
    u64 => Integer(it) => it.try_into().ok();
    usize => Integer(it) => it.try_into().ok();
}

impl<'a, T: FromValue<'a>> FromValue<'a> for Option<T> {
    fn from_value(value: CellRef<'a>) -> Option<Self> {
        match value {
            CellRef::Null => Some(None),
            other => T::from_value(other).map(Some),
        }
    }
}

/// Runs the statement, and collects what `read` makes of each row.
pub fn all_rows<T>(
    sql: &mut dyn Sql,
    statement: &str,
    params: Params<'_>,
    mut read: impl FnMut(&mut ResultRow<'_>) -> StoreResult<T>,
) -> StoreResult<Vec<T>> {
    let mut found = Vec::new();
    sql.visit(statement, params, &mut |values| {
        found.push(read(&mut ResultRow::new(values))?);
        Ok(())
    })?;
    Ok(found)
}
