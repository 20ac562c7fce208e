//! Port calls as a caller may see them.

use chrono::{NaiveDate, NaiveTime, TimeDelta};
use uuid::Uuid;

use super::Reader;
use crate::engine::Refused;
use crate::family::ssn::Vessel;
use crate::family::ssn::calls::{
    Access, ActiveBlock, Activity, Block, Call, CallDocument, CallFilter, CallItem, CallState, Field, Finder, Period,
    Subject, call_of,
};
use crate::model::{Facts, Figure, MessageId, Principal, RecordPlace, StoreResult, Time, View};

const MOST_ON_A_BOARD: usize = 500;
const MOST_OF_A_SHIP: usize = 100;
/// Today's board also shows the ships that were expected within this time, and have not arrived.
const OVERDUE_SHOWN: TimeDelta = TimeDelta::days(7);
/// A past day's board also shows the ships that lay in port all day, if they left within this time.
const LATER_DEPARTURES_SHOWN: TimeDelta = TimeDelta::days(14);

/// One port's calls on one day in UTC, each list earliest first.
#[derive(Default)]
pub struct Board {
    /// The calls with an ETA on that day. Today's board also has those that are overdue.
    pub expected: Vec<CallItem>,
    /// The ships that had arrived by the end of that day, and are still there.
    pub in_port: Vec<CallItem>,
    /// The ships that have left, and were there on that day.
    pub departed: Vec<CallItem>,
    pub cancelled: Vec<CallItem>,
    /// Some list holds only its beginning.
    pub is_truncated: bool,
}

pub struct ShipCalls {
    /// The ship with its other number too, if a call has both.
    pub ship: Vessel,
    /// Newest first, cancelled ones too.
    pub calls: Vec<CallItem>,
    pub is_truncated: bool,
    pub hazmat: ActiveHazmat,
}

pub enum ActiveHazmat {
    /// `xml` is the merged block.
    Stated {
        call: Box<CallItem>,
        block: Block,
        xml: String,
        stated_by: String,
        message: MessageId,
    },
    NotStated,
    Denied {
        permission: &'static str,
    },
}

/// A finder, with what it takes to show its calls to the caller.
struct Showing<'a> {
    finder: Finder<'a>,
    access: Access,
    now: Time,
}

impl Reader<'_> {
    pub fn call_access(&self) -> &Access {
        &self.call_access
    }

    /// A page of calls, newest first, and where the next one starts.
    pub async fn calls(
        &self,
        filter: CallFilter,
        test_id: Option<String>,
        after: Option<RecordPlace>,
        limit: usize,
    ) -> StoreResult<(Vec<CallItem>, Option<RecordPlace>)> {
        if !self.sees_traffic(test_id.as_deref()) {
            return Ok((Vec::new(), None));
        }
        self.read_calls(test_id, move |showing| {
            let found = showing.finder.list(&filter, after, limit)?;
            Ok((showing.items(&found.calls), found.next))
        })
        .await
    }

    /// A page of a state's calls that are behind one of its figures of missing times.
    pub(super) async fn missing_calls(
        &self,
        state: Principal,
        figure: Figure,
        end: Time,
        test_id: Option<String>,
        after: Option<RecordPlace>,
        limit: usize,
    ) -> StoreResult<(Vec<CallItem>, Option<RecordPlace>)> {
        self.read_calls(test_id, move |showing| {
            let visible = Some(state).filter(|state| showing.finder.view.includes(state));
            showing.finder.view = View::of(visible);
            let found = showing.finder.missing(figure, end.min(showing.now), after, limit)?;
            Ok((showing.items(&found.calls), found.next))
        })
        .await
    }

    pub async fn call(&self, id: Uuid) -> Result<CallDocument, Refused> {
        let certification = self.certification.clone();
        let is_in_run = move |call: &Call| certification.is_none_or(|it| it.has_test_id(call.key.test_id.as_deref()));
        let found = self.read_calls(None, move |showing| {
            let Showing { finder, access, now } = showing;
            match Call::with_id(id, finder.records)?.filter(is_in_run) {
                Some(call) if access.sees(&call) => CallDocument::read(&call, access, *now, finder.records).map(Some),
                _ => Ok(None),
            }
        });
        let document = found.await?.ok_or(Refused::Gone)?;
        let messages: Vec<MessageId> = document.history.iter().map(|entry| entry.id).collect();
        self.record_reading(messages).await?;
        Ok(document)
    }

    /// The id of the call that this message is merged into, if there is one and the caller sees it.
    pub async fn call_of_message(&self, message: MessageId) -> StoreResult<Option<Uuid>> {
        self.read_calls(None, move |showing| {
            let call = call_of(message, showing.finder.records)?;
            Ok(call.filter(|call| showing.access.sees(call)).map(|call| call.id))
        })
        .await
    }

    pub async fn board(&self, port: String, day: NaiveDate, test_id: Option<String>) -> StoreResult<Board> {
        self.read_calls(test_id, move |showing| showing.board(&port, day)).await
    }

    pub async fn ship_calls(&self, ship: Vessel, test_id: Option<String>) -> StoreResult<ShipCalls> {
        let found = self
            .read_calls(test_id, move |showing| showing.ship_calls(&ship))
            .await?;
        if let ActiveHazmat::Stated { message, .. } = &found.hazmat {
            self.record_reading([*message]).await?;
        }
        Ok(found)
    }

    async fn read_calls<T: Send + 'static>(
        &self,
        test_id: Option<String>,
        work: impl FnOnce(&mut Showing<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        let access = self.call_access().clone();
        self.read(move |tx, _| {
            let now = tx.now();
            let finder = access.finder(tx.records(), test_id);
            work(&mut Showing { finder, access, now })
        })
        .await
    }
}

impl Showing<'_> {
    fn item(&self, call: &Call) -> CallItem {
        CallItem::new(call, &self.access, self.now)
    }

    fn items(&self, calls: &[Call]) -> Vec<CallItem> {
        calls.iter().map(|call| self.item(call)).collect()
    }

    fn board(&mut self, port: &str, day: NaiveDate) -> StoreResult<Board> {
        let start = day.and_time(NaiveTime::MIN).and_utc();
        let whole_day = Period {
            start: Some(start),
            end: start.checked_add_signed(TimeDelta::days(1)),
        };
        let mut when_expected = whole_day;
        if day == self.now.date_naive() {
            when_expected.start = Some(start - OVERDUE_SHOWN);
        }
        let until_its_end = Period {
            start: None,
            ..whole_day
        };
        let then_or_soon_after = Period {
            end: start.checked_add_signed(LATER_DEPARTURES_SHOWN),
            ..whole_day
        };
        let finder = &mut self.finder;
        let expected = finder.due_at_port(port, CallState::Expected, when_expected, MOST_ON_A_BOARD)?;
        let cancelled = finder.due_at_port(port, CallState::Cancelled, whole_day, MOST_ON_A_BOARD)?;
        let in_port = finder.at_port(port, CallState::InPort, until_its_end, MOST_ON_A_BOARD)?;
        let left = finder.left_after_coming_before(port, then_or_soon_after, whole_day.end, MOST_ON_A_BOARD)?;
        let came_and_left = finder.due_at_port(port, CallState::Departed, whole_day, MOST_ON_A_BOARD)?;
        let lists = [&expected, &cancelled, &in_port, &left, &came_and_left];
        let is_truncated = lists.iter().any(|found| found.next.is_some());

        let mut departed = [left.calls, came_and_left.calls].concat();
        departed.sort_by_key(|call| (call.time(Field::Atd), call.id));
        departed.dedup_by_key(|call| call.id);
        Ok(Board {
            expected: self.items(&expected.calls),
            in_port: self.items(&in_port.calls),
            departed: self.items(&departed),
            cancelled: self.items(&cancelled.calls),
            is_truncated,
        })
    }

    fn ship_calls(&mut self, ship: &Vessel) -> StoreResult<ShipCalls> {
        let ship = self.finder.complete(ship)?;
        let found = self
            .finder
            .of_ship(&ship, &CallState::ALL, Period::default(), MOST_OF_A_SHIP)?;
        let hazmat = match ActiveBlock::find(&ship, Subject::Hazmat, &self.access, &mut self.finder)? {
            Activity::Found(active) => ActiveHazmat::Stated {
                call: Box::new(self.item(&active.call)),
                block: active.block,
                xml: active.xml(self.finder.records)?,
                message: active.stated_by.message,
                stated_by: active.stated_by.from,
            },
            Activity::Nothing => ActiveHazmat::NotStated,
            Activity::Denied { permission } => ActiveHazmat::Denied { permission },
        };
        Ok(ShipCalls {
            ship,
            calls: self.items(&found.calls),
            is_truncated: found.next.is_some(),
            hazmat,
        })
    }
}
