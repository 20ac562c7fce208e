//! What a search for calls can be narrowed by.

use super::call::{Call, CallState};
use super::fields::Field;
use crate::model::Time;

/// It includes its start, and not its end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Period {
    pub start: Option<Time>,
    pub end: Option<Time>,
}

impl Period {
    /// A time that is unknown lies only in the period without bounds.
    pub(super) fn contains(self, time: Option<Time>) -> bool {
        let is_after_start = self.start.is_none_or(|start| time.is_some_and(|time| time >= start));
        let is_before_end = self.end.is_none_or(|end| time.is_some_and(|time| time < end));
        is_after_start && is_before_end
    }
}

/// Every field that is set must match. The period applies to [`Call::arrival`].
#[derive(Clone, Debug, Default)]
pub struct CallFilter {
    pub port: Option<String>,
    pub state: Option<CallState>,
    pub imo: Option<String>,
    pub mmsi: Option<String>,
    pub ship_call_id: Option<String>,
    pub period: Period,
}

impl CallFilter {
    pub(super) fn accepts(&self, call: &Call) -> bool {
        let has = |field, wanted: &Option<String>| wanted.is_none() || call.text(field) == wanted.as_deref();
        has(Field::Port, &self.port)
            && has(Field::Imo, &self.imo)
            && has(Field::Mmsi, &self.mmsi)
            && self.state.is_none_or(|state| call.state() == state)
            && self.period.contains(call.arrival())
    }
}
