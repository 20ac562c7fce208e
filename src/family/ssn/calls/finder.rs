//! Finds calls. The questions in XML, the JSON routes and the console all ask here, so they agree.

use chrono::TimeDelta;

use super::call::{Call, CallState};
use super::fields::{Block, Field};
use super::index::{self, Number, Selection};
use crate::family::ssn::Vessel;
use crate::model::{RecordPlace, RecordQuery, Records, StoreResult, Time, View};

/// A search stops after reading this many calls, and says where it would go on.
const MOST_EXAMINED: usize = 20_000;
const MOST_READ_AT_ONCE: usize = 512;

/// Two open calls of one ship at one port are one visit if their times are at most this far apart.
const SAME_OPEN_VISIT: TimeDelta = TimeDelta::days(7);
/// Once one of them has ended, the other must lie this close to the stay, since the ship may come again.
const SAME_ENDED_VISIT: TimeDelta = TimeDelta::days(1);
/// How far back the search for the same visit looks.
const LONGEST_STAY: TimeDelta = TimeDelta::days(90);

/// It includes its start, and not its end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Period {
    pub start: Option<Time>,
    pub end: Option<Time>,
}

impl Period {
    /// A time that is unknown lies only in the period without bounds.
    fn contains(self, time: Option<Time>) -> bool {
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
    fn accepts(&self, call: &Call) -> bool {
        let has = |field, wanted: &Option<String>| wanted.is_none() || call.text(field) == wanted.as_deref();
        has(Field::Port, &self.port)
            && has(Field::Imo, &self.imo)
            && has(Field::Mmsi, &self.mmsi)
            && self.state.is_none_or(|state| call.state() == state)
            && self.period.contains(call.arrival())
    }
}

/// What a ship may be asked about as it stands now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Hazmat,
    Security,
    Waste,
}

impl Subject {
    pub fn on_arrival(self) -> Block {
        match self {
            Self::Hazmat => Block::HazmatOnArrival,
            Self::Security => Block::Security,
            Self::Waste => Block::Waste,
        }
    }

    pub fn on_departure(self) -> Block {
        match self {
            Self::Hazmat => Block::HazmatOnDeparture,
            Self::Security | Self::Waste => self.on_arrival(),
        }
    }
}

#[derive(Default)]
pub struct Found {
    pub calls: Vec<Call>,
    /// Where the search would go on, if there are or may be more.
    pub next: Option<RecordPlace>,
}

/// A walk through some lists at once.
struct Walk {
    field: &'static str,
    lists: Vec<String>,
    period: Period,
    is_newest_first: bool,
    after: Option<RecordPlace>,
    /// Whether it skips another state's report of a visit that the port's own country reports too.
    prefers_home: bool,
}

pub struct Finder<'a> {
    pub records: &'a mut dyn Records,
    /// The states whose calls it finds.
    pub view: View,
    pub test_id: Option<String>,
}

impl Finder<'_> {
    /// Every call that matches, newest first.
    pub fn list(&mut self, filter: &CallFilter, after: Option<RecordPlace>, limit: usize) -> StoreResult<Found> {
        let states = filter.state.map_or(CallState::ALL.to_vec(), |state| vec![state]);
        let selections = in_states(&states);
        let narrowest = if let Some(id) = &filter.ship_call_id {
            self.walk(index::BY_SHIP_CALL_ID, std::slice::from_ref(id), &[Selection::Any])
        } else if let Some(imo) = &filter.imo {
            self.walk_numbers(&[Number::Imo(imo), Number::ImoAlone(imo)], &selections)
        } else if let Some(mmsi) = &filter.mmsi {
            self.walk_numbers(&[Number::Mmsi(mmsi), Number::MmsiAlone(mmsi)], &selections)
        } else if let Some(port) = &filter.port {
            self.walk(index::BY_PORT, std::slice::from_ref(port), &selections)
        } else {
            self.walk(index::ALL, &[String::new()], &selections)
        };
        let walk = Walk {
            period: filter.period,
            after,
            prefers_home: false,
            ..narrowest
        };
        self.page(walk, limit, |call| filter.accepts(call))
    }

    /// A port's calls in one state, earliest first. The period applies to the ETA, ATA or ATD, as the state has it.
    pub fn at_port(&mut self, port: &str, state: CallState, period: Period, limit: usize) -> StoreResult<Found> {
        let (selection, time) = match state {
            CallState::Departed => (Selection::Departures, Field::Atd),
            CallState::InPort => (Selection::InState(state), Field::Ata),
            CallState::Expected | CallState::Cancelled => (Selection::InState(state), Field::Eta),
        };
        let walk = Walk {
            period,
            is_newest_first: false,
            ..self.walk(index::BY_PORT, &[port.to_owned()], &[selection])
        };
        self.page(walk, limit, |call| period.contains(call.time(time)))
    }

    /// A port's calls in one state whose ATA, or else ETA, is in the period, earliest first.
    /// Unlike [`Self::at_port`], it does not lose sight of a call that has neither.
    pub fn due_at_port(&mut self, port: &str, state: CallState, period: Period, limit: usize) -> StoreResult<Found> {
        let walk = Walk {
            period,
            is_newest_first: false,
            ..self.walk(index::BY_PORT, &[port.to_owned()], &[Selection::InState(state)])
        };
        self.page(walk, limit, |call| period.contains(Some(call.time_for_ordering())))
    }

    /// Adds the number that a ship's identity lacks, from the latest call that has both.
    pub fn complete(&mut self, vessel: &Vessel) -> StoreResult<Vessel> {
        let number = match (&vessel.imo, &vessel.mmsi) {
            (Some(imo), None) => Number::Imo(imo),
            (None, Some(mmsi)) => Number::Mmsi(mmsi),
            _ => return Ok(vessel.clone()),
        };
        let walk = Walk {
            prefers_home: false,
            ..self.walk_numbers(&[number], &in_states(&CallState::ALL))
        };
        let latest = self.first(walk, |_| true)?;
        Ok(latest.map_or_else(|| vessel.clone(), |call| call.vessel()))
    }

    /// A ship's calls in these states, newest first. Here and below, the ship's identity must be completed already.
    pub fn of_ship(&mut self, ship: &Vessel, states: &[CallState], period: Period, limit: usize) -> StoreResult<Found> {
        let walk = Walk {
            period,
            ..self.walk_ship(ship, &in_states(states))
        };
        self.page(walk, limit, |call| period.contains(call.arrival()))
    }

    /// A ship's calls that are in port or expected, the latest first, whichever state reports them.
    pub fn open_calls(&mut self, ship: &Vessel, limit: usize) -> StoreResult<Vec<Call>> {
        let mut calls = Vec::new();
        for state in [CallState::InPort, CallState::Expected] {
            let walk = Walk {
                prefers_home: false,
                ..self.walk_ship(ship, &[Selection::InState(state)])
            };
            calls.extend(self.page(walk, limit, |_| true)?.calls);
        }
        Ok(calls)
    }

    /// The call with the latest ATA.
    pub fn last_call(&mut self, ship: &Vessel, period: Period) -> StoreResult<Option<Call>> {
        let walk = Walk {
            period,
            ..self.walk_ship(ship, &in_states(&[CallState::InPort, CallState::Departed]))
        };
        self.first(walk, |call| {
            let ata = call.time(Field::Ata);
            ata.is_some() && period.contains(ata)
        })
    }

    /// The call with the latest ATD.
    pub fn last_departure(&mut self, ship: &Vessel, period: Period) -> StoreResult<Option<Call>> {
        let walk = Walk {
            period,
            ..self.walk_ship(ship, &[Selection::Departures])
        };
        self.first(walk, |call| period.contains(call.time(Field::Atd)))
    }

    /// The expected call with the earliest ETA that is not before the ship's last ATA.
    pub fn next_call(&mut self, ship: &Vessel, period: Period) -> StoreResult<Option<Call>> {
        let last_call = self.last_call(ship, Period::default())?;
        let last_ata = last_call.and_then(|call| call.time(Field::Ata));
        let period = Period {
            start: period.start.max(last_ata),
            ..period
        };
        let walk = Walk {
            period,
            is_newest_first: false,
            ..self.walk_ship(ship, &[Selection::InState(CallState::Expected)])
        };
        self.first(walk, |call| {
            let eta = call.time(Field::Eta);
            eta.is_some() && period.contains(eta)
        })
    }

    /// The places where the ship's active block on a subject may be. The first call that has its block decides.
    pub fn places_of_active_block(&mut self, ship: &Vessel, subject: Subject) -> StoreResult<Vec<(Call, Block)>> {
        let last_call = self.last_call(ship, Period::default())?;
        if let Some(in_port) = last_call.as_ref().filter(|call| call.state() == CallState::InPort) {
            let blocks = [subject.on_departure(), subject.on_arrival()];
            return Ok(blocks.map(|block| (in_port.clone(), block)).to_vec());
        }
        let next_call = self.next_call(ship, Period::default())?;
        let ahead = next_call.map(|call| (call, subject.on_arrival()));
        let behind = last_call.map(|call| (call, subject.on_departure()));
        Ok(ahead.into_iter().chain(behind).collect())
    }

    /// Whether another state reports this call, and the port's own country reports the same visit.
    fn is_reported_at_home_too(&mut self, call: &Call) -> StoreResult<bool> {
        if call.is_reported_at_home() {
            return Ok(false);
        }
        let time = call.time_for_ordering();
        let ship = self.complete(&call.vessel())?;
        let walk = Walk {
            period: Period {
                start: Some(time - LONGEST_STAY),
                end: Some(time + SAME_OPEN_VISIT),
            },
            prefers_home: false,
            ..self.walk_ship(&ship, &in_states(&CallState::ALL))
        };
        let at_home = self.first(walk, |other| other.is_reported_at_home() && is_same_visit(other, call))?;
        Ok(at_home.is_some())
    }

    fn walk(&self, field: &'static str, subjects: &[String], selections: &[Selection]) -> Walk {
        let mut lists = Vec::new();
        for subject in subjects {
            for &selection in selections {
                lists.push(index::list(self.test_id.as_deref(), subject, selection));
            }
        }
        Walk {
            field,
            lists,
            period: Period::default(),
            is_newest_first: true,
            after: None,
            prefers_home: true,
        }
    }

    fn walk_numbers(&self, numbers: &[Number<'_>], selections: &[Selection]) -> Walk {
        let subjects: Vec<String> = numbers.iter().map(|number| number.subject()).collect();
        self.walk(index::BY_SHIP, &subjects, selections)
    }

    /// The calls whose ship matches this one.
    fn walk_ship(&self, ship: &Vessel, selections: &[Selection]) -> Walk {
        let mut numbers = Vec::new();
        if let Some(imo) = &ship.imo {
            numbers.extend([Number::Imo(imo), Number::ImoAlone(imo)]);
        }
        numbers.extend(ship.mmsi.as_deref().map(Number::MmsiAlone));
        self.walk_numbers(&numbers, selections)
    }

    fn first(&mut self, walk: Walk, accepts: impl Fn(&Call) -> bool) -> StoreResult<Option<Call>> {
        Ok(self.take(walk, 1, accepts)?.found.pop().map(|(call, _)| call))
    }

    fn page(&mut self, walk: Walk, limit: usize, accepts: impl Fn(&Call) -> bool) -> StoreResult<Found> {
        let Taken { mut found, gave_up_at } = self.take(walk, limit + 1, accepts)?;
        let mut next = gave_up_at;
        if found.len() > limit {
            found.truncate(limit);
            next = found.last().map(|(_, place)| *place);
        }
        Ok(Found {
            calls: found.into_iter().map(|(call, _)| call).collect(),
            next,
        })
    }

    fn take(&mut self, walk: Walk, wanted: usize, accepts: impl Fn(&Call) -> bool) -> StoreResult<Taken> {
        let first_position = walk.period.start.map_or(i64::MIN, index::position);
        let last_position = walk.period.end.map_or(i64::MAX, index::position);
        let mut query = RecordQuery {
            kind: index::KIND.to_owned(),
            field: walk.field.to_owned(),
            values: walk.lists,
            positions: first_position..=last_position,
            descending: walk.is_newest_first,
            view: self.view.clone(),
            after: walk.after,
            limit: wanted.min(MOST_READ_AT_ONCE),
        };
        let mut taken = Taken::default();
        let mut examined = 0;
        while examined < MOST_EXAMINED {
            let records = self.records.find(&query)?;
            examined += records.len();
            for (record, place) in &records {
                query.after = Some(*place);
                let call = Call::of_record(record)?;
                if !accepts(&call) || (walk.prefers_home && self.is_reported_at_home_too(&call)?) {
                    continue;
                }
                taken.found.push((call, *place));
                if taken.found.len() == wanted {
                    return Ok(taken);
                }
            }
            if records.len() < query.limit {
                return Ok(taken);
            }
            // Some were turned down, and more of those may follow.
            query.limit = MOST_READ_AT_ONCE.min(query.limit * 4);
        }
        taken.gave_up_at = query.after;
        Ok(taken)
    }
}

#[derive(Default)]
struct Taken {
    found: Vec<(Call, RecordPlace)>,
    gave_up_at: Option<RecordPlace>,
}

fn in_states(states: &[CallState]) -> Vec<Selection> {
    states.iter().copied().map(Selection::InState).collect()
}

/// Whether two calls of one ship are reports of one visit.
fn is_same_visit(at_home: &Call, abroad: &Call) -> bool {
    let is_open = |call: &Call| matches!(call.state(), CallState::Expected | CallState::InPort);
    let margin = if is_open(at_home) && is_open(abroad) {
        SAME_OPEN_VISIT
    } else {
        SAME_ENDED_VISIT
    };
    let start = at_home.time_for_ordering();
    let end = at_home.time(Field::Atd).unwrap_or(start);
    let around_the_stay = start - margin..=end + margin;
    at_home.text(Field::Port) == abroad.text(Field::Port) && around_the_stay.contains(&abroad.time_for_ordering())
}
