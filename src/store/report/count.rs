//! What rows of the journal count for.
//!
//! A posted message counts when it arrives. The ending of a dialogue counts with the hub's response to the requester,
//! of which there is exactly one, but at the time of the request. So a period's requests and their endings agree.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::states::States;
use super::{HOUR, NOT_AVAILABLE, OK, TIMEOUT, start_of};
use crate::family::ssn::FAMILY;
use crate::model::{AnswerTimes, DialogueId, Direction, Figure, Principal, StoreResult, Tally, Time};
use crate::store::Tx;
use crate::store::sql::{Conditions, ResultRow};

/// Message `m` with its dialogue and that dialogue's request, whose id is the dialogue's.
/// With joins in place of the subqueries, a plan made for a small journal could go on reading all of a large one.
const SELECT: &str = "
    SELECT m.direction, m.received_at, m.directory_revision, m.test_id, m.message, m.owner, m.caller, m.rule,
        length(m.warnings), m.tallies, CASE WHEN m.id = m.dialogue THEN m.id END,
        (SELECT provider FROM dialogues WHERE id = m.dialogue),
        (SELECT status FROM dialogues WHERE id = m.dialogue AND m.direction = 'out'),
        (SELECT by_provider FROM dialogues WHERE id = m.dialogue AND m.direction = 'out'),
        (SELECT q.received_at FROM messages q WHERE q.id = m.dialogue AND m.direction = 'out'),
        (SELECT q.directory_revision FROM messages q WHERE q.id = m.dialogue AND m.direction = 'out')
    FROM messages m";

/// What is counted together. `Who` is the state, or what it will be found from.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key<Who = Principal> {
    /// It is empty for live traffic.
    pub test_id: String,
    /// The hour in microseconds. For a figure of what is outstanding, it is the very time.
    pub begins_at: i64,
    pub who: Who,
    pub figure: Figure,
    /// The rule of a refusal, or an answer's time in milliseconds.
    pub detail: String,
}

/// A count, with the times of the first and the last thing in it.
#[derive(Clone, Copy)]
pub struct Sum {
    pub count: i64,
    pub earliest: i64,
    pub latest: i64,
}

pub fn add_to<K: Ord>(sums: &mut BTreeMap<K, Sum>, key: K, more: Sum) {
    let sum = sums.entry(key).or_insert(Sum { count: 0, ..more });
    sum.count += more.count;
    sum.earliest = sum.earliest.min(more.earliest);
    sum.latest = sum.latest.max(more.latest);
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Who {
    State(Principal),
    /// The state of the first of these that is an authority in the revision.
    FirstOf([Option<Principal>; 2], u64),
}

/// Counts rows as they are read. Their states are looked up afterwards, once for each authority.
pub struct Counter {
    /// What happened outside these microseconds is left out.
    within: Range<i64>,
    sums: BTreeMap<Key<Who>, Sum>,
    /// The dialogues of the requests that were counted.
    pub asked: Vec<DialogueId>,
}

pub struct Counted {
    pub sums: BTreeMap<Key, Sum>,
    pub states: States,
}

struct Row<'a> {
    direction: Direction,
    received_at: Time,
    revision: u64,
    test_id: Option<&'a str>,
    name: Option<&'a str>,
    owner: Option<Principal>,
    caller: Option<Principal>,
    rule: Option<&'a str>,
    length_of_warnings: Option<i64>,
    tallies: Vec<Tally>,
    /// The dialogue that this message has opened.
    opens: Option<DialogueId>,
    provider: Option<Principal>,
    ending: Option<&'a str>,
    by_provider: Option<bool>,
    requested_at: Option<Time>,
    revision_of_request: Option<u64>,
}

impl<'a> Row<'a> {
    fn read(row: &mut ResultRow<'a>) -> StoreResult<Self> {
        Ok(Self {
            direction: row.take()?,
            received_at: row.take()?,
            revision: row.take()?,
            test_id: row.take()?,
            name: row.take()?,
            owner: row.take()?,
            caller: row.take()?,
            rule: row.take()?,
            length_of_warnings: row.take()?,
            tallies: row.take_list()?,
            opens: row.take()?,
            provider: row.take()?,
            ending: row.take()?,
            by_provider: row.take()?,
            requested_at: row.take()?,
            revision_of_request: row.take()?,
        })
    }

    fn key(&self, who: &Who, figure: Figure, at: Time, detail: &str) -> Key<Who> {
        let at = at.timestamp_micros();
        Key {
            test_id: self.test_id.unwrap_or_default().to_owned(),
            begins_at: if figure.is_outstanding() {
                at
            } else {
                start_of(HOUR, at)
            },
            who: who.clone(),
            figure,
            detail: detail.to_owned(),
        }
    }
}

impl Counter {
    pub fn of_all_times() -> Self {
        Self::within(i64::MIN..i64::MAX)
    }

    pub fn within(within: Range<i64>) -> Self {
        Self {
            within,
            sums: BTreeMap::new(),
            asked: Vec::new(),
        }
    }

    fn add(&mut self, key: Key<Who>, at: Time, count: i64) {
        let at = at.timestamp_micros();
        // What is outstanding from before the period still counts in it.
        let is_wanted = self.within.contains(&at) || (key.figure.is_outstanding() && at < self.within.end);
        if is_wanted {
            let sum = Sum {
                count,
                earliest: at,
                latest: at,
            };
            add_to(&mut self.sums, key, sum);
        }
    }

    fn count_posted(&mut self, row: &Row<'_>) {
        let at = row.received_at;
        // The owner is known only once the caller has proven that it may speak for it.
        let sender = Who::FirstOf([row.owner.clone(), row.caller.clone()], row.revision);
        match row.rule {
            Some(rule) => self.add(row.key(&sender, Figure::Refused, at, rule), at, 1),
            None => self.add(row.key(&sender, Figure::Accepted, at, ""), at, 1),
        }
        if row.length_of_warnings.is_some() {
            self.add(row.key(&sender, Figure::Warnings, at, ""), at, 1);
        }
        if let Some(dialogue) = row.opens
            && row.provider.is_some()
        {
            let provider = Who::FirstOf([row.provider.clone(), None], row.revision);
            self.add(row.key(&provider, Figure::Asked, at, ""), at, 1);
            self.asked.push(dialogue);
        }
        for tally in &row.tallies {
            let state = Who::State(tally.state.clone());
            self.add(row.key(&state, tally.figure, tally.at, ""), tally.at, tally.change);
        }
    }

    fn count_ending(&mut self, row: &Row<'_>) {
        let by_provider = row.by_provider == Some(true);
        let figure = match row.ending {
            _ if by_provider => Figure::Answered,
            Some(OK) => Figure::Answered,
            Some(TIMEOUT) => Figure::TimedOut,
            Some(NOT_AVAILABLE) => Figure::NotAvailable,
            _ => return,
        };
        let at = row.requested_at.unwrap_or(row.received_at);
        let revision = row.revision_of_request.unwrap_or(row.revision);
        let provider = Who::FirstOf([row.provider.clone(), None], revision);
        self.add(row.key(&provider, figure, at, ""), at, 1);
        if by_provider && row.requested_at.is_some() {
            let milliseconds = AnswerTimes::rounded(row.received_at - at).to_string();
            self.add(row.key(&provider, Figure::AnswerTime, at, &milliseconds), at, 1);
        }
    }
}

impl Tx<'_> {
    /// Counts each SafeSeaNet message `m` that meets the conditions.
    pub(super) fn count_rows(&mut self, mut conditions: Conditions, counter: &mut Counter) -> StoreResult<()> {
        conditions.add("m.family = ?", &FAMILY);
        let statement = format!("{SELECT} {}", conditions.clause());
        self.for_each(&statement, &conditions.params(), |row| {
            // A row that cannot be read counts for nothing, so that it does not stop the sealer.
            let Ok(row) = Row::read(row) else { return Ok(()) };
            if row.direction == Direction::In {
                counter.count_posted(&row);
            } else if row.name.is_some_and(|name| name.ends_with("_Res")) {
                counter.count_ending(&row);
            }
            Ok(())
        })
    }

    pub(super) fn sum_by_state(&mut self, counter: Counter) -> StoreResult<Counted> {
        let mut authorities = BTreeSet::new();
        let mut revisions = BTreeSet::new();
        for key in counter.sums.keys() {
            if let Who::FirstOf(candidates, revision) = &key.who {
                authorities.extend(candidates.iter().flatten());
                revisions.insert(*revision);
            }
        }
        let states = if authorities.is_empty() {
            States::default()
        } else {
            self.states(authorities, revisions)?
        };

        let mut sums = BTreeMap::new();
        for (key, sum) in counter.sums {
            let state = match &key.who {
                Who::State(state) => Some(state),
                Who::FirstOf(candidates, revision) => {
                    candidates.iter().flatten().find_map(|it| states.of(it, *revision))
                }
            };
            let Some(state) = state.cloned() else { continue };
            let key = Key {
                test_id: key.test_id,
                begins_at: key.begins_at,
                who: state,
                figure: key.figure,
                detail: key.detail,
            };
            add_to(&mut sums, key, sum);
        }
        Ok(Counted { sums, states })
    }
}
