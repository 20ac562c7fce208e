//! Recognises another state's report of a visit that the port's own country reports too.

use std::collections::BTreeMap;

use chrono::{DurationRound, TimeDelta};

use super::Finder;
use super::walk::{MOST_EXAMINED, Walk, in_states};
use crate::family::ssn::calls::call::{Call, CallState};
use crate::family::ssn::calls::fields::Field;
use crate::family::ssn::calls::filter::Period;
use crate::model::{StoreResult, Time};

/// Two open calls of one ship at one port are one visit if their times are at most this far apart.
const SAME_OPEN_VISIT: TimeDelta = TimeDelta::days(7);
/// Once one of them has ended, the other must lie this close to the stay, since the ship may come again.
const SAME_ENDED_VISIT: TimeDelta = TimeDelta::days(1);
/// How far back the search for the same visit looks.
const LONGEST_STAY: TimeDelta = TimeDelta::days(90);
/// One search serves all of a ship's calls in a span of this length. A ferry has hundreds in it.
const SPAN: TimeDelta = TimeDelta::days(30);

/// The calls that ports' own countries report, as far as a finder has searched for them.
#[derive(Default)]
pub struct HomeReports(BTreeMap<ShipInSpan, Vec<Call>>);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ShipInSpan {
    imo: Option<String>,
    mmsi: Option<String>,
    span_start: Time,
}

impl Finder<'_> {
    /// Whether another state reports this call, and the port's own country reports the same visit.
    pub(super) fn is_reported_at_home_too(&mut self, call: &Call) -> StoreResult<bool> {
        if call.is_reported_at_home() {
            return Ok(false);
        }
        let vessel = call.vessel();
        let key = ShipInSpan {
            imo: vessel.imo,
            mmsi: vessel.mmsi,
            span_start: start_of_span(call.time_for_ordering()),
        };
        let at_home = match self.home_reports.0.remove(&key) {
            Some(known) => known,
            None => self.reported_at_home(call, key.span_start)?,
        };
        let is_doubled = at_home.iter().any(|other| is_same_visit(other, call));
        self.home_reports.0.insert(key, at_home);
        Ok(is_doubled)
    }

    /// The calls of this call's ship that their ports' own countries report, in and around a span.
    fn reported_at_home(&mut self, call: &Call, span_start: Time) -> StoreResult<Vec<Call>> {
        let ship = self.complete(&call.vessel())?;
        let walk = Walk {
            period: Period {
                start: Some(span_start - LONGEST_STAY),
                end: Some(span_start + SPAN + SAME_OPEN_VISIT),
            },
            prefers_home: false,
            ..self.walk_ship(&ship, &in_states(&CallState::ALL))
        };
        Ok(self.page(walk, MOST_EXAMINED, Call::is_reported_at_home)?.calls)
    }
}

fn start_of_span(time: Time) -> Time {
    // Rounding fails only for a time that is centuries away, which then starts a span of its own.
    time.duration_trunc(SPAN).unwrap_or(time)
}

/// Whether two calls of one ship are two states' reports of one visit.
fn is_same_visit(at_home: &Call, abroad: &Call) -> bool {
    if at_home.key.owner == abroad.key.owner || at_home.text(Field::Port) != abroad.text(Field::Port) {
        return false;
    }
    let is_open = |call: &Call| matches!(call.state(), CallState::Expected | CallState::InPort);
    let margin = if is_open(at_home) && is_open(abroad) {
        SAME_OPEN_VISIT
    } else {
        SAME_ENDED_VISIT
    };
    let start = at_home.time_for_ordering();
    let end = at_home.time(Field::Atd).unwrap_or(start);
    let around_the_stay = start - margin..=end + margin;
    around_the_stay.contains(&abroad.time_for_ordering())
}
