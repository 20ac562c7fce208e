//! What the typed queries need of a database. Statements use `?1`, `?2` and only SQL that every backend knows.

use bytes::Bytes;
use uuid::Uuid;

use super::Tx;
use crate::model::{DeliveryState, Direction, Outcome, Principal, StoreError, Stored, Time};

pub trait Backend: Send + Sync {
    fn connect(&self) -> Stored<Box<dyn Sql>>;
    fn is_shared(&self) -> bool;
    /// Frees the space of deleted rows, beside a running hub.
    fn reclaim(&self) -> Stored<()>;
}

pub type Params<'a> = &'a [&'a dyn Param];

pub trait Sql: Send {
    fn dialect(&self) -> &'static Dialect;
    fn begin_read(&mut self) -> Stored<()>;
    /// Returns once every other writer has had its turn.
    fn begin_write(&mut self) -> Stored<()>;
    /// False if that would mean waiting, for another writer or for a server.
    fn begin_write_at_once(&mut self) -> bool {
        false
    }
    /// The store's time, within a transaction.
    fn now(&self) -> Time;
    /// Returns once the transaction is on disk.
    fn commit(&mut self) -> Stored<()>;
    fn rollback(&mut self) -> Stored<()>;
    /// A failure may show only at a later call in the same transaction.
    fn run(&mut self, statement: &str, params: Params<'_>) -> Stored<()>;
    /// Runs an `INSERT … VALUES (?1, ?2, …)` with nothing else in it. Its row may wait for others, until a statement could see it.
    fn append(&mut self, insert: &'static str, params: Params<'_>) -> Stored<()> {
        self.run(insert, params)
    }
    /// Lends each row, which is what to use for many.
    fn visit(
        &mut self,
        statement: &str,
        params: Params<'_>,
        see: &mut dyn FnMut(&[Value<'_>]) -> Stored<()>,
    ) -> Stored<()>;

    fn query(&mut self, statement: &str, params: Params<'_>) -> Stored<Vec<Row>> {
        let mut rows = Vec::new();
        self.visit(statement, params, &mut |row| {
            rows.push(Row(row.iter().map(Cell::of).collect::<Vec<_>>().into_iter()));
            Ok(())
        })?;
        Ok(rows)
    }
}

/// The few phrases in which the backends differ.
pub struct Dialect {
    /// Selects the members of the JSON array of texts in parameter 1.
    pub members_of_first: &'static str,
    /// Whether the duplicate keys have an ordinary index.
    pub indexes_claims: bool,
}

#[derive(Clone, Copy)]
pub enum Value<'a> {
    Null,
    Integer(i64),
    Text(&'a str),
    Blob(&'a [u8]),
}

pub trait Param {
    fn value(&self) -> Value<'_>;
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
    [u8] => |it| Value::Blob(it);
    [u8; 32] => |it| Value::Blob(it);
    Bytes => |it| Value::Blob(it);
    Uuid => |it| Value::Blob(it.as_bytes());
    Time => |it| Value::Integer(it.timestamp_micros());
    bool => |it| Value::Integer(i64::from(*it));
    i64 => |it| Value::Integer(*it);
    u16 => |it| Value::Integer(i64::from(*it));
    u32 => |it| Value::Integer(i64::from(*it));
    u64 => |it| Value::Integer(i64::try_from(*it).unwrap_or(i64::MAX));
    usize => |it| Value::Integer(i64::try_from(*it).unwrap_or(i64::MAX));
}

impl<T: Param + ?Sized> Param for &T {
    fn value(&self) -> Value<'_> {
        (**self).value()
    }
}

impl<T: Param> Param for Option<T> {
    fn value(&self) -> Value<'_> {
        self.as_ref().map_or(Value::Null, Param::value)
    }
}

#[derive(Debug)]
pub enum Cell {
    Null,
    Integer(i64),
    Text(String),
    Blob(Vec<u8>),
}

impl Cell {
    pub fn of(value: &Value<'_>) -> Self {
        match *value {
            Value::Null => Self::Null,
            Value::Integer(number) => Self::Integer(number),
            Value::Text(text) => Self::Text(text.to_owned()),
            Value::Blob(bytes) => Self::Blob(bytes.to_vec()),
        }
    }
}

impl Param for Value<'_> {
    fn value(&self) -> Value<'_> {
        *self
    }
}

impl Param for Cell {
    fn value(&self) -> Value<'_> {
        match self {
            Self::Null => Value::Null,
            Self::Integer(number) => Value::Integer(*number),
            Self::Text(text) => Value::Text(text),
            Self::Blob(bytes) => Value::Blob(bytes),
        }
    }
}

pub trait FromCell: Sized {
    fn from_cell(cell: Cell) -> Option<Self>;
}

macro_rules! cells {
    ($($kind:ty => $variant:ident($it:ident) => $value:expr;)+) => {
        $(impl FromCell for $kind {
            fn from_cell(cell: Cell) -> Option<Self> {
                if let Cell::$variant($it) = cell { $value } else { None }
            }
        })+
    };
}

cells! {
    String => Text(it) => Some(it);
    Principal => Text(it) => Some(Principal::from_stored(it));
    Direction => Text(it) => it.parse().ok();
    Outcome => Text(it) => it.parse().ok();
    DeliveryState => Text(it) => it.parse().ok();
    Bytes => Blob(it) => Some(it.into());
    [u8; 32] => Blob(it) => it.try_into().ok();
    Uuid => Blob(it) => Uuid::from_slice(&it).ok();
    Time => Integer(it) => Time::from_timestamp_micros(it);
    bool => Integer(it) => Some(it != 0);
    i64 => Integer(it) => Some(it);
    u16 => Integer(it) => it.try_into().ok();
    u32 => Integer(it) => it.try_into().ok();
    u64 => Integer(it) => it.try_into().ok();
}

impl<T: FromCell> FromCell for Option<T> {
    fn from_cell(cell: Cell) -> Option<Self> {
        if let Cell::Null = cell { Some(None) } else { T::from_cell(cell).map(Some) }
    }
}

/// Read from left to right.
pub struct Row(std::vec::IntoIter<Cell>);

impl Row {
    /// The cells that have not been taken.
    pub fn rest(self) -> impl Iterator<Item = Cell> {
        self.0
    }

    pub fn take<T: FromCell>(&mut self) -> Stored<T> {
        let unreadable = || StoreError::new(format!("a stored value is no {}", std::any::type_name::<T>()));
        self.0.next().and_then(T::from_cell).ok_or_else(unreadable)
    }
}

impl Tx<'_> {
    pub(super) fn all<T>(
        &mut self,
        statement: &str,
        params: Params<'_>,
        mut read: impl FnMut(&mut Row) -> Stored<T>,
    ) -> Stored<Vec<T>> {
        self.sql.query(statement, params)?.iter_mut().map(&mut read).collect()
    }

    pub(super) fn first<T>(
        &mut self,
        statement: &str,
        params: Params<'_>,
        read: impl FnOnce(&mut Row) -> Stored<T>,
    ) -> Stored<Option<T>> {
        self.sql.query(statement, params)?.first_mut().map(read).transpose()
    }
}

/// A `WHERE` clause built from the filters that a caller gave.
#[derive(Default)]
pub struct Conditions<'a> {
    clauses: Vec<String>,
    pub params: Vec<&'a dyn Param>,
}

impl<'a> Conditions<'a> {
    /// Each `?` in the clause stands for the next of `params`.
    pub fn add(&mut self, clause: &str, params: &[&'a dyn Param]) {
        let mut pieces = clause.split('?');
        let mut numbered = pieces.next().unwrap_or_default().to_owned();
        for (piece, param) in pieces.zip(params) {
            self.params.push(*param);
            numbered += &format!("?{}{piece}", self.params.len());
        }
        self.clauses.push(numbered);
    }

    pub fn add_if<T: Param>(&mut self, clause: &str, param: &'a Option<T>) {
        if param.is_some() {
            self.add(clause, &[param]);
        }
    }

    /// Begins with the condition that message `m` is seen by one of `principals`, a JSON array; none sees all.
    pub fn within(dialect: &Dialect, principals: &'a Option<String>) -> Self {
        let members = dialect.members_of_first;
        match principals {
            None => Self::default(),
            Some(_) => Self {
                clauses: vec![format!(
                    "(m.caller IN ({members}) OR m.owner IN ({members}) OR m.audience IN ({members}))"
                )],
                params: vec![principals],
            },
        }
    }

    /// For a clause that numbers its parameters itself.
    pub fn add_numbered(&mut self, clause: &str) {
        self.clauses.push(clause.to_owned());
    }

    pub fn clause(&self) -> String {
        if self.clauses.is_empty() { String::new() } else { format!("WHERE {}", self.clauses.join(" AND ")) }
    }
}
