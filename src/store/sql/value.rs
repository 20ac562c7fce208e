//! Values on their way into the database.

use bytes::Bytes;
use uuid::Uuid;

use crate::model::{DeliveryId, DeliveryState, DialogueId, Direction, MessageId, Outcome, Principal, Time};

pub type Params<'a> = &'a [&'a dyn Param];

/// The borrowed form of a [`Cell`].
#[derive(Clone, Copy)]
pub enum CellRef<'a> {
    Null,
    Integer(i64),
    Text(&'a str),
    Blob(&'a [u8]),
    List(&'a [Cell]),
}

impl CellRef<'_> {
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
    fn value(&self) -> CellRef<'_>;

    fn cell(&self) -> Cell {
        match self.value() {
            CellRef::Null => Cell::Null,
            CellRef::Integer(number) => Cell::Integer(number),
            CellRef::Text(text) => Cell::Text(text.to_owned()),
            CellRef::Blob(bytes) => Cell::Blob(Bytes::copy_from_slice(bytes)),
            CellRef::List(members) => Cell::List(members.to_vec()),
        }
    }
}

macro_rules! params {
    ($($kind:ty => |$it:ident| $value:expr;)+) => {
        $(impl Param for $kind {
            fn value(&self) -> CellRef<'_> {
                let $it = self;
                $value
            }
        })+
    };
}

params! {
    str => |it| CellRef::Text(it);
    String => |it| CellRef::Text(it);
    Principal => |it| CellRef::Text(it.as_str());
    Direction => |it| CellRef::Text(it.as_str());
    Outcome => |it| CellRef::Text(it.as_str());
    DeliveryState => |it| CellRef::Text(it.as_str());
    [u8; 32] => |it| CellRef::Blob(it);
    Uuid => |it| CellRef::Blob(it.as_bytes());
    MessageId => |it| CellRef::Blob(it.as_uuid().as_bytes());
    DeliveryId => |it| CellRef::Blob(it.as_uuid().as_bytes());
    DialogueId => |it| CellRef::Blob(it.as_uuid().as_bytes());
    Time => |it| CellRef::Integer(it.timestamp_micros());
    bool => |it| CellRef::Integer(i64::from(*it));
    i64 => |it| CellRef::Integer(*it);
    u16 => |it| CellRef::Integer(i64::from(*it));
    u32 => |it| CellRef::Integer(i64::from(*it));
    u64 => |it| CellRef::Integer(i64::try_from(*it).unwrap_or(i64::MAX));
    usize => |it| CellRef::Integer(i64::try_from(*it).unwrap_or(i64::MAX));
    List => |it| CellRef::List(&it.0);
    CellRef<'_> => |it| *it;
}

impl Param for Bytes {
    fn value(&self) -> CellRef<'_> {
        CellRef::Blob(self)
    }

    /// A body may have many megabytes, so it is shared and not copied.
    fn cell(&self) -> Cell {
        Cell::Blob(self.clone())
    }
}

impl Param for Cell {
    fn value(&self) -> CellRef<'_> {
        match self {
            Self::Null => CellRef::Null,
            Self::Integer(number) => CellRef::Integer(*number),
            Self::Text(text) => CellRef::Text(text),
            Self::Blob(bytes) => CellRef::Blob(bytes),
            Self::List(members) => CellRef::List(members),
        }
    }
}

impl<T: Param + ?Sized> Param for &T {
    fn value(&self) -> CellRef<'_> {
        (**self).value()
    }

    fn cell(&self) -> Cell {
        (**self).cell()
    }
}

impl<T: Param> Param for Option<T> {
    fn value(&self) -> CellRef<'_> {
        self.as_ref().map_or(CellRef::Null, Param::value)
    }

    fn cell(&self) -> Cell {
        self.as_ref().map_or(Cell::Null, Param::cell)
    }
}
