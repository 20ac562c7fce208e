//! Finds calls. The questions in XML, the JSON routes and the console all ask here, so they agree.

mod same_visit;
mod walk;

pub use self::walk::Found;

pub(super) use self::same_visit::HomeReports;
use self::walk::{Walk, in_states};
use super::call::{Call, CallState};
use super::fields::{Block, Field};
use super::filter::{CallFilter, Period};
use super::index::{self, Number, Selection};
use crate::family::ssn::Vessel;
use crate::model::{Figure, RecordPlace, Records, StoreResult, Time, View};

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

pub struct Finder<'a> {
    pub records: &'a mut dyn Records,
    /// The states whose calls it finds.
    pub view: View,
    pub test_id: Option<String>,
    /// How many calls all its searches have looked at.
    pub(super) examined: usize,
    pub(super) home_reports: HomeReports,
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

    /// The calls that count in this figure of missing times for a period that ends at `end`, newest first.
    pub fn missing(
        &mut self,
        figure: Figure,
        end: Time,
        after: Option<RecordPlace>,
        limit: usize,
    ) -> StoreResult<Found> {
        let state = match figure {
            Figure::AtaMissing => CallState::Expected,
            _ => CallState::InPort,
        };
        let walk = Walk {
            after,
            prefers_home: false,
            ..self.walk(index::ALL, &[String::new()], &[Selection::InState(state)])
        };
        self.page(walk, limit, |call| call.is_missing_by(figure, end))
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

    /// A port's departures in a period, earliest first, of the ships that had come before a time.
    pub fn left_after_coming_before(
        &mut self,
        port: &str,
        period: Period,
        before: Option<Time>,
        limit: usize,
    ) -> StoreResult<Found> {
        let walk = Walk {
            period,
            is_newest_first: false,
            ..self.walk(index::BY_PORT, &[port.to_owned()], &[Selection::Departures])
        };
        let had_come = Period {
            start: None,
            end: before,
        };
        self.page(walk, limit, |call| {
            had_come.contains(call.time(Field::Ata).or(call.time(Field::Atd)))
        })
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
}
