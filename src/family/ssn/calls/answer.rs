//! Works out the answer to a `ShipCall` question from the records. It runs on a snapshot, outside any write transaction.

use super::access::Access;
use super::call::{Call, CallState, Source};
use super::fields::Block;
use super::filter::Period;
use super::finder::Found;
use super::finder::{Finder, Subject};
use super::history::WantedExtras;
use super::question::{AboutShip, Question};
use super::write;
use crate::family::ssn::Vessel;
use crate::model::{Records, StoreResult};

const MOST_CALLS: usize = 1000;
/// About what a call takes in an answer, without its extras.
const BYTES_OF_A_CALL: usize = 800;

/// How large an answer may become. A large one has to wait for its caller's turn, so a small one is tried first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Room {
    Small,
    Large,
}

impl Room {
    fn bytes(self) -> usize {
        match self {
            Self::Small => 64 * 1024,
            Self::Large => 4 << 20,
        }
    }

    fn calls(self) -> usize {
        MOST_CALLS.min(self.bytes() / BYTES_OF_A_CALL)
    }
}

pub enum Findings {
    /// `results` is the element `QueryResults`.
    Calls {
        results: String,
        count: usize,
    },
    /// The provider is to be asked for the details of the one call in `results`.
    AskProvider {
        results: String,
        ship_call_id: String,
        stated_by: Source,
    },
    Nothing,
    Denied {
        permission: &'static str,
    },
    /// The search has stopped early, so it would be untrue to say that there is no such call.
    TooManyExamined,
    /// The answer does not fit [`Room::Small`].
    NeedsMoreRoom,
}

pub struct Answering<'a> {
    pub access: &'a Access,
    pub test_id: Option<String>,
    pub room: Room,
}

impl Answering<'_> {
    pub fn answer(&self, question: &Question, records: &mut dyn Records) -> StoreResult<Findings> {
        let mut finder = self.access.finder(records, self.test_id.clone());
        let findings = match question {
            Question::AtPort { port, state, period } => {
                let found = finder.at_port(port, *state, *period, self.room.calls())?;
                self.list(found, None, finder.records)
            }
            Question::OfShip { ship, about, period } => self.about_ship(ship, *about, *period, &mut finder),
            Question::Details { ship, subject } => {
                let ship = finder.complete(ship)?;
                self.about_active_block(&ship, *subject, true, &mut finder)
            }
        };
        match findings? {
            Findings::Nothing if finder.may_have_given_up() => Ok(Findings::TooManyExamined),
            findings => Ok(findings),
        }
    }

    fn about_ship(
        &self,
        ship: &Vessel,
        about: AboutShip,
        period: Period,
        finder: &mut Finder<'_>,
    ) -> StoreResult<Findings> {
        let ship = finder.complete(ship)?;
        let found = match about {
            AboutShip::Active(subject) => return self.about_active_block(&ship, subject, false, finder),
            AboutShip::NextCall => at_most_one(finder.next_call(&ship, period)?),
            AboutShip::LastCall => at_most_one(finder.last_call(&ship, period)?),
            AboutShip::LastDeparture => at_most_one(finder.last_departure(&ship, period)?),
            AboutShip::Calls => {
                let not_cancelled = [CallState::Expected, CallState::InPort, CallState::Departed];
                finder.of_ship(&ship, &not_cancelled, period, self.room.calls())?
            }
        };
        self.list(found, None, finder.records)
    }

    fn about_active_block(
        &self,
        ship: &Vessel,
        subject: Subject,
        wants_details: bool,
        finder: &mut Finder<'_>,
    ) -> StoreResult<Findings> {
        let active = match ActiveBlock::find(ship, subject, self.access, finder)? {
            Activity::Found(active) => *active,
            Activity::Nothing => return Ok(Findings::Nothing),
            Activity::Denied { permission } => return Ok(Findings::Denied { permission }),
        };
        let ship_call_id = active.call.key.ship_call_id.clone();
        // Of a call's two hazmat blocks only the active one is given, so that the requester can tell which it is.
        let inactive = [subject.on_arrival(), subject.on_departure()]
            .into_iter()
            .find(|block| *block != active.block);
        match self.list(at_most_one(Some(active.call)), inactive, finder.records)? {
            Findings::Calls { results, .. } if wants_details => Ok(Findings::AskProvider {
                results,
                ship_call_id,
                stated_by: active.stated_by,
            }),
            other => Ok(other),
        }
    }

    fn list(&self, found: Found, left_out: Option<Block>, records: &mut dyn Records) -> StoreResult<Findings> {
        let mut is_truncated = found.next.is_some();
        let mut wanted = WantedExtras::within(self.room.bytes());
        let mut listed = Vec::new();
        for call in found.calls {
            let mut blocks = self.access.blocks_of(&call);
            blocks.retain(|block| Some(*block) != left_out);
            let fits = wanted.spend(BYTES_OF_A_CALL) && wanted.add(&call, &blocks);
            // The first call is listed even without the extras that do not fit, or the answer would be empty.
            if fits || listed.is_empty() {
                listed.push((call, blocks));
            }
            if !fits {
                is_truncated = true;
                break;
            }
        }
        if is_truncated && self.room == Room::Small {
            return Ok(Findings::NeedsMoreRoom);
        }
        if listed.is_empty() {
            return Ok(Findings::Nothing);
        }
        let extras = wanted.load(records)?;
        Ok(Findings::Calls {
            results: write::query_results(&listed, &extras, is_truncated),
            count: listed.len(),
        })
    }
}

fn at_most_one(call: Option<Call>) -> Found {
    Found {
        calls: call.into_iter().collect(),
        next: None,
    }
}

/// The block that says what a ship has on board now, or how it stands with security or waste.
pub struct ActiveBlock {
    pub call: Call,
    pub block: Block,
    pub stated_by: Source,
}

pub enum Activity {
    Found(Box<ActiveBlock>),
    Nothing,
    Denied { permission: &'static str },
}

impl ActiveBlock {
    /// The ship's identity must be completed already.
    pub fn find(ship: &Vessel, subject: Subject, access: &Access, finder: &mut Finder<'_>) -> StoreResult<Activity> {
        for (call, block) in finder.places_of_active_block(ship, subject)? {
            // This comes first, since even whether the call has the block is not for the caller to know.
            if let Some(permission) = access.lacks_for(&call, block) {
                return Ok(Activity::Denied { permission });
            }
            if let Some(stated_by) = call.source_of_block(block).cloned() {
                return Ok(Activity::Found(Box::new(Self { call, block, stated_by })));
            }
        }
        Ok(Activity::Nothing)
    }

    pub fn xml(&self, records: &mut dyn Records) -> StoreResult<String> {
        let mut wanted = WantedExtras::within(Room::Large.bytes());
        wanted.add(&self.call, &[self.block]);
        Ok(write::merged_block(&self.call, self.block, &wanted.load(records)?))
    }
}
