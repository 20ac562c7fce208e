//! Values on their way into the database.

use bytes::Bytes;
use uuid::Uuid;

use crate::model::{DeliveryId, DeliveryState, DialogueId, Direction, MessageId, Outcome, Principal, Time};

pub type Params<'a> = &'a [&'a dyn Param];

/// The borrowed form of a [`Cell`].
#[derive(Clone, Copy)]
pub enum Value<'a> {
    Null,
    Integer(i64),
    Text(&'a str),
    Blob(&'a [u8]),
    List(&'a [Cell]),
}

impl Value<'_> {
    /// About how many bytes it takes.
    pub fn size(&self) -> usize {
        match self {
            Self::Null | Self::Integer(_) => 8,
            Self::Text(text) => text.len(),
            Self::Blob(bytes) => bytes.len(),
            Self::List(members) => members.iter().map(|member| member.value().size()).sum(),
        }
    }
}

/// One value of a row or of a statement's parameters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cell {
    Null,
    Integer(i64),
    Text(String),
    Blob(Bytes),
    List(Vec<Cell>),
}

/// The parameter of `= ANY(?1)`.
pub struct List(Vec<Cell>);

impl List {
    pub fn of(members: impl IntoIterator<Item = impl Param>) -> Self {
        Self(members.into_iter().map(|member| member.cell()).collect())
    }
}

/// A row for [`Sql::insert`](super::Sql::insert).
macro_rules! cells {
    ($($value:expr),+ $(,)?) => { vec![$($crate::store::sql::Param::cell(&$value)),+] };
}
pub(in crate::store) use cells;

pub trait Param {
    fn value(&self) -> Value<'_>;

    fn cell(&self) -> Cell {
        match self.value() {
            Value::Null => Cell::Null,
            Value::Integer(number) => Cell::Integer(number),
            Value::Text(text) => Cell::Text(text.to_owned()),
            Value::Blob(bytes) => Cell::Blob(Bytes::copy_from_slice(bytes)),
            Value::List(members) => Cell::List(members.to_vec()),
        }
    }
}

macro_rules! params {
    ($($kind:ty => |$it:ident| $value:expr;)+) => {
        $(impl Param for $kind {
            fn value(&self) -> Value<'_> {
                let $it = self;
                $value
            }
        })+
    };
}

params! {
    str => |it| Value::Text(it);
    String => |it| Value::Text(it);
    Principal => |it| Value::Text(it.as_str());
    Direction => |it| Value::Text(it.as_str());
    Outcome => |it| Value::Text(it.as_str());
    DeliveryState => |it| Value::Text(it.as_str());
    [u8; 32] => |it| Value::Blob(it);
    Uuid => |it| Value::Blob(it.as_bytes());
    MessageId => |it| Value::Blob(it.as_uuid().as_bytes());
    DeliveryId => |it| Value::Blob(it.as_uuid().as_bytes());
    DialogueId => |it| Value::Blob(it.as_uuid().as_bytes());
    Time => |it| Value::Integer(it.timestamp_micros());
    bool => |it| Value::Integer(i64::from(*it));
    i64 => |it| Value::Integer(*it);
    u16 => |it| Value::Integer(i64::from(*it));
    u32 => |it| Value::Integer(i64::from(*it));
    u64 => |it| Value::Integer(i64::try_from(*it).unwrap_or(i64::MAX));
    usize => |it| Value::Integer(i64::try_from(*it).unwrap_or(i64::MAX));
    List => |it| Value::List(&it.0);
    Value<'_> => |it| *it;
}

impl Param for Bytes {
    fn value(&self) -> Value<'_> {
        Value::Blob(self)
    }

    /// A body may have many megabytes, so it is shared and not copied.
    fn cell(&self) -> Cell {
        Cell::Blob(self.clone())
    }
}

impl Param for Cell {
    fn value(&self) -> Value<'_> {
        match self {
            Self::Null => Value::Null,
            Self::Integer(number) => Value::Integer(*number),
            Self::Text(text) => Value::Text(text),
            Self::Blob(bytes) => Value::Blob(bytes),
            Self::List(members) => Value::List(members),
        }
    }
}

impl<T: Param + ?Sized> Param for &T {
    fn value(&self) -> Value<'_> {
        (**self).value()
    }

    fn cell(&self) -> Cell {
        (**self).cell()
    }
}

impl<T: Param> Param for Option<T> {
    fn value(&self) -> Value<'_> {
        self.as_ref().map_or(Value::Null, Param::value)
    }

    fn cell(&self) -> Cell {
        self.as_ref().map_or(Cell::Null, Param::cell)
    }
}
