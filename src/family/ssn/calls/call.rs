//! A port call's record, and the merge that builds it up.
//!
//! Each field keeps the value of the latest message that states it. So the order in which parts are merged does not
//! matter, and merging one needs only the record, never the call's history.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::fields::{Block, Field, Value};
use super::statement::{Extras, Statement};
use crate::family::ssn::Vessel;
use crate::model::{Figure, MessageId, Principal, Time, Versioned, words};

/// An actual time counts as missing once the estimate is this far past.
const MISSING_AFTER: TimeDelta = TimeDelta::days(1);
/// About what a part takes in the store, without its extras.
const BYTES_OF_A_PART: usize = 512;

words! {
    /// Where a port call stands.
    CallState { Expected = "expected", InPort = "in-port", Departed = "departed", Cancelled = "cancelled" }
}

impl CallState {
    pub const ALL: [Self; 4] = [Self::Expected, Self::InPort, Self::Departed, Self::Cancelled];
}

/// What identifies a call to those who report it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CallKey {
    /// The root of the hierarchy above the originators.
    pub owner: Principal,
    pub test_id: Option<String>,
    pub ship_call_id: String,
}

/// A message that has stated something about a call.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    /// Its place in the order in which the call's messages arrived.
    pub number: u64,
    pub message: MessageId,
    pub from: String,
    /// The country of the originator.
    pub country: String,
    /// Its `SentAt`, or its time of arrival if that is earlier.
    pub as_of: Time,
    #[serde(default)]
    pub received_at: Time,
    /// The actual times that it states later than `ssn.late_after` allowed when it arrived.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub late: Vec<Field>,
    pub is_legacy: bool,
    pub cancels: bool,
    /// The size of all its extras.
    pub extra_bytes: usize,
}

impl Source {
    /// Of two messages, the one with the greater rank is the later.
    pub fn rank(&self) -> (Time, u64) {
        (self.as_of, self.number)
    }
}

/// What one message contributes to its call. It is stored beside the record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Part {
    pub source: Source,
    pub statement: Statement,
}

impl Versioned for Part {}

/// A value, with the [`Source::number`] of the message that stated it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Stated(Value, u64);

/// The message that was the first to arrive with an actual time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct FirstStatement {
    number: u64,
    pub received_at: Time,
    pub is_late: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Call {
    pub id: Uuid,
    pub key: CallKey,
    /// How many updates and withdrawals it has had.
    pub revision: u64,
    /// About the size of all its parts, which is what merging it again would have to read.
    pub history_bytes: usize,
    values: BTreeMap<Field, Stated>,
    /// Extras can be megabytes, so they stay in their parts. This holds the number of the message that has them.
    extras: BTreeMap<Block, u64>,
    /// The latest message, and each that still decides a field, in the order of their ranks.
    sources: Vec<Source>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    first_statements: BTreeMap<Field, FirstStatement>,
    /// The figures of the report in which it was last counted, and at which times.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) counted: Vec<(Figure, Time)>,
}

impl Versioned for Call {}

impl Call {
    /// A call into which no message is merged yet.
    pub fn new(id: Uuid, key: CallKey) -> Self {
        Self {
            id,
            key,
            revision: 0,
            history_bytes: 0,
            values: BTreeMap::new(),
            extras: BTreeMap::new(),
            sources: Vec::new(),
            first_statements: BTreeMap::new(),
            counted: Vec::new(),
        }
    }

    pub fn merge(&mut self, source: &Source, statement: &Statement) {
        let is_later_than = |earlier: Option<&Source>| earlier.is_none_or(|earlier| source.rank() > earlier.rank());
        for (&field, value) in &statement.values {
            if is_later_than(self.source_of(field)) {
                self.values.insert(field, Stated(value.clone(), source.number));
            }
        }
        for &block in statement.extras.keys() {
            if is_later_than(self.source_of_extras(block)) {
                self.extras.insert(block, source.number);
            }
        }
        self.note_first_statements(source, statement);
        self.history_bytes += BYTES_OF_A_PART + source.extra_bytes;
        self.sources.push(source.clone());
        self.forget_outdated_sources();
    }

    fn note_first_statements(&mut self, source: &Source, statement: &Statement) {
        for field in [Field::Ata, Field::Atd] {
            let is_first = self
                .first_statement_of(field)
                .is_none_or(|first| source.number < first.number);
            if is_first && statement.values.contains_key(&field) {
                let first = FirstStatement {
                    number: source.number,
                    received_at: source.received_at,
                    is_late: source.late.contains(&field),
                };
                self.first_statements.insert(field, first);
            }
        }
    }

    pub(super) fn first_statement_of(&self, field: Field) -> Option<FirstStatement> {
        self.first_statements.get(&field).copied()
    }

    fn forget_outdated_sources(&mut self) {
        self.sources.sort_by_key(Source::rank);
        let mut needed: Vec<u64> = self.values.values().map(|Stated(_, number)| *number).collect();
        needed.extend(self.extras.values());
        needed.extend(self.latest().map(|latest| latest.number));
        self.sources.retain(|source| needed.contains(&source.number));
    }

    /// None only if no message is merged into it.
    pub fn latest(&self) -> Option<&Source> {
        self.sources.last()
    }

    fn source(&self, number: u64) -> Option<&Source> {
        self.sources.iter().find(|source| source.number == number)
    }

    pub fn source_of(&self, field: Field) -> Option<&Source> {
        let Stated(_, number) = self.values.get(&field)?;
        self.source(*number)
    }

    pub fn source_of_extras(&self, block: Block) -> Option<&Source> {
        self.source(*self.extras.get(&block)?)
    }

    /// The latest message that states anything in this block. None if the call does not have the block.
    pub fn source_of_block(&self, block: Block) -> Option<&Source> {
        let of_fields = block.fields().filter_map(|field| self.source_of(field));
        of_fields
            .chain(self.source_of_extras(block))
            .max_by_key(|source| source.rank())
    }

    pub fn value(&self, field: Field) -> Option<&Value> {
        self.values.get(&field).map(|Stated(value, _)| value)
    }

    pub fn text(&self, field: Field) -> Option<&str> {
        self.value(field)?.as_text()
    }

    pub fn time(&self, field: Field) -> Option<Time> {
        self.value(field)?.as_time()
    }

    pub fn vessel(&self) -> Vessel {
        Vessel {
            imo: self.text(Field::Imo).map(str::to_owned),
            mmsi: self.text(Field::Mmsi).map(str::to_owned),
        }
    }

    pub fn state(&self) -> CallState {
        if self.value(Field::Atd).is_some() {
            CallState::Departed
        } else if self.value(Field::Ata).is_some() {
            CallState::InPort
        } else if self.latest().is_some_and(|latest| latest.cancels) {
            CallState::Cancelled
        } else {
            CallState::Expected
        }
    }

    /// The actual time that should have been reported by now, and is not.
    pub fn missing(&self, now: Time) -> Option<Field> {
        let (field, missing_from) = self.awaited()?;
        (now > missing_from).then_some(field)
    }

    /// The actual time that is to be reported next, and after when it counts as missing.
    pub(super) fn awaited(&self) -> Option<(Field, Time)> {
        let field = match self.state() {
            CallState::Expected => Field::Ata,
            CallState::InPort => Field::Atd,
            CallState::Departed | CallState::Cancelled => return None,
        };
        let estimate = self.time(Field::Etd).or(self.time(Field::Eta))?;
        Some((field, estimate.checked_add_signed(MISSING_AFTER)?))
    }

    /// When the ship arrived, or else when it is expected.
    pub fn arrival(&self) -> Option<Time> {
        self.time(Field::Ata).or(self.time(Field::Eta))
    }

    /// The time by which calls are put in order. A call without any time of its own has that of its latest message.
    pub fn time_for_ordering(&self) -> Time {
        let departure = self.time(Field::Atd).or(self.time(Field::Etd));
        let reported = self.latest().map(|latest| latest.as_of);
        self.arrival().or(departure).or(reported).unwrap_or_default()
    }

    pub fn reported_by(&self) -> &str {
        self.latest().map_or("", |latest| &latest.from)
    }

    /// Whether an authority of the port's own country named the port.
    pub fn is_reported_at_home(&self) -> bool {
        match (self.text(Field::Port), self.source_of(Field::Port)) {
            (Some(port), Some(source)) => port.starts_with(&source.country),
            _ => false,
        }
    }
}

/// The extras of some calls, read from their parts, by the message that stated them and by block.
#[derive(Default)]
pub struct LoadedExtras(pub BTreeMap<MessageId, BTreeMap<Block, Extras>>);

impl LoadedExtras {
    pub fn of(&self, call: &Call, block: Block) -> Option<&Extras> {
        self.0.get(&call.source_of_extras(block)?.message)?.get(&block)
    }
}
