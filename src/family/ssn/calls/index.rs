//! How a call is stored: its key, and the lists in which it stands so that it can be found. All of it is a stored format.
//!
//! A list holds the calls with one `TestId`, one subject (such as a port) and one state, in the order of a time.

use uuid::Uuid;

use super::call::{Call, CallKey, CallState};
use super::fields::Field;
use crate::family::key;
use crate::family::ssn::Vessel;
use crate::model::{Effect, Record, RecordChange, RecordField, RecordKey, Records, StoreResult, Time, Versioned};

pub const KIND: &str = "call";

/// The names of the record's fields.
pub const ALL: &str = "all";
pub const BY_PORT: &str = "port";
pub const BY_SHIP: &str = "ship";
pub const BY_SHIP_CALL_ID: &str = "id";

/// Which of a subject's calls a list holds, and in which order.
#[derive(Clone, Copy)]
pub enum Selection {
    /// Those in this state, by [`Call::time_for_ordering`].
    InState(CallState),
    /// Those that have departed, by their ATD.
    Departures,
    /// All of them, by [`Call::time_for_ordering`].
    Any,
}

/// A ship number as a subject. Calls that lack the other number stand apart, since only those match by MMSI, and
/// only the others can complete a ship's identity.
#[derive(Clone, Copy)]
pub enum Number<'a> {
    Imo(&'a str),
    ImoAlone(&'a str),
    Mmsi(&'a str),
    MmsiAlone(&'a str),
}

impl Number<'_> {
    pub fn subject(self) -> String {
        match self {
            Self::Imo(number) => format!("I{number}"),
            Self::ImoAlone(number) => format!("i{number}"),
            Self::Mmsi(number) => format!("M{number}"),
            Self::MmsiAlone(number) => format!("m{number}"),
        }
    }
}

pub fn list(test_id: Option<&str>, subject: &str, selection: Selection) -> String {
    let selection = match selection {
        Selection::InState(CallState::Expected) => "e",
        Selection::InState(CallState::InPort) => "p",
        Selection::InState(CallState::Departed) => "d",
        Selection::InState(CallState::Cancelled) => "c",
        Selection::Departures => "t",
        Selection::Any => "",
    };
    key(&[test_id.unwrap_or_default(), subject, selection])
}

pub fn position(time: Time) -> i64 {
    time.timestamp_micros()
}

impl CallKey {
    pub fn record_key(&self) -> RecordKey {
        let test_id = self.test_id.as_deref().unwrap_or_default();
        RecordKey {
            kind: KIND.to_owned(),
            key: key(&[self.owner.key(), test_id, &self.ship_call_id]),
        }
    }
}

impl Call {
    pub fn of_record(record: &Record) -> StoreResult<Self> {
        Self::from_stored(&record.document)
    }

    pub fn with_id(id: Uuid, records: &mut dyn Records) -> StoreResult<Option<Self>> {
        records.with_id(KIND, id)?.as_ref().map(Self::of_record).transpose()
    }

    pub fn save(&self) -> StoreResult<Effect> {
        let record = Record {
            id: self.id,
            key: self.key.record_key(),
            document: self.to_stored()?,
            viewers: vec![self.key.owner.clone()],
        };
        Ok(RecordChange::Save(record, self.record_fields()).into())
    }

    fn record_fields(&self) -> Vec<RecordField> {
        let field = |name: &str, subject: &str, selection, time| RecordField {
            name: name.to_owned(),
            value: list(self.key.test_id.as_deref(), subject, selection),
            position: position(time),
        };
        let in_state = Selection::InState(self.state());
        let time = self.time_for_ordering();

        let mut subjects = Vec::new();
        subjects.extend(self.text(Field::Port).map(|port| (BY_PORT, port.to_owned())));
        let vessel = self.vessel();
        subjects.extend(
            numbers_of(&vessel)
                .into_iter()
                .map(|number| (BY_SHIP, number.subject())),
        );

        let mut fields = vec![
            field(ALL, "", in_state, time),
            field(BY_SHIP_CALL_ID, &self.key.ship_call_id, Selection::Any, time),
        ];
        for (name, subject) in subjects {
            fields.push(field(name, &subject, in_state, time));
            if let Some(atd) = self.time(Field::Atd) {
                fields.push(field(name, &subject, Selection::Departures, atd));
            }
        }
        fields
    }
}

fn numbers_of(vessel: &Vessel) -> Vec<Number<'_>> {
    match (vessel.imo.as_deref(), vessel.mmsi.as_deref()) {
        (Some(imo), Some(mmsi)) => vec![Number::Imo(imo), Number::Mmsi(mmsi)],
        (Some(imo), None) => vec![Number::ImoAlone(imo)],
        (None, Some(mmsi)) => vec![Number::MmsiAlone(mmsi)],
        (None, None) => Vec::new(),
    }
}
