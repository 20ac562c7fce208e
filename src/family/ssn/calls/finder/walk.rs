//! Walks through the stored lists of calls, within a bound.

use super::Finder;
use crate::family::ssn::Vessel;
use crate::family::ssn::calls::call::{Call, CallState};
use crate::family::ssn::calls::filter::Period;
use crate::family::ssn::calls::index::{self, Number, Selection};
use crate::model::{RecordPlace, RecordQuery, StoreResult};

/// A search stops after reading this many calls, and says where it would go on.
pub const MOST_EXAMINED: usize = 20_000;
const MOST_READ_AT_ONCE: usize = 512;

#[derive(Default)]
pub struct Found {
    pub calls: Vec<Call>,
    /// Where the search would go on, if there are or may be more.
    pub next: Option<RecordPlace>,
}

/// A walk through some lists at once.
pub struct Walk {
    pub field: &'static str,
    pub lists: Vec<String>,
    pub period: Period,
    pub is_newest_first: bool,
    pub after: Option<RecordPlace>,
    /// Whether it skips another state's report of a visit that the port's own country reports too.
    pub prefers_home: bool,
}

impl Finder<'_> {
    pub(super) fn walk(&self, field: &'static str, subjects: &[String], selections: &[Selection]) -> Walk {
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

    pub(super) fn walk_numbers(&self, numbers: &[Number<'_>], selections: &[Selection]) -> Walk {
        let subjects: Vec<String> = numbers.iter().map(|number| number.subject()).collect();
        self.walk(index::BY_SHIP, &subjects, selections)
    }

    /// The calls whose ship matches this one.
    pub(super) fn walk_ship(&self, ship: &Vessel, selections: &[Selection]) -> Walk {
        let mut numbers = Vec::new();
        if let Some(imo) = &ship.imo {
            numbers.extend([Number::Imo(imo), Number::ImoAlone(imo)]);
        }
        numbers.extend(ship.mmsi.as_deref().map(Number::MmsiAlone));
        self.walk_numbers(&numbers, selections)
    }

    pub fn may_have_given_up(&self) -> bool {
        self.examined >= MOST_EXAMINED
    }

    pub(super) fn first(&mut self, walk: Walk, accepts: impl Fn(&Call) -> bool) -> StoreResult<Option<Call>> {
        Ok(self.take(walk, 1, accepts)?.found.pop().map(|(call, _)| call))
    }

    pub(super) fn page(&mut self, walk: Walk, limit: usize, accepts: impl Fn(&Call) -> bool) -> StoreResult<Found> {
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
        // The searches for the same visit count too, or each call could cost a whole search of its own.
        let give_up_at = self.examined + MOST_EXAMINED;
        loop {
            let records = self.records.find(&query)?;
            for (record, place) in &records {
                if self.examined >= give_up_at {
                    taken.gave_up_at = query.after;
                    return Ok(taken);
                }
                self.examined += 1;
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
    }
}

#[derive(Default)]
struct Taken {
    found: Vec<(Call, RecordPlace)>,
    gave_up_at: Option<RecordPlace>,
}

pub fn in_states(states: &[CallState]) -> Vec<Selection> {
    states.iter().copied().map(Selection::InState).collect()
}
