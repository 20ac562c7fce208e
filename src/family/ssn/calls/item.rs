//! A call as one caller sees it in the API and the console.

use std::collections::BTreeMap;

use serde::Serialize;
use uuid::Uuid;

use super::access::Access;
use super::call::{Call, CallState, Part};
use super::fields::{Block, Field, Value};
use super::history::{WantedExtras, visit_parts};
use super::write::merged_block;
use crate::model::{MessageId, Records, StoreResult, Time};

const MOST_HISTORY: usize = 1000;
const MOST_BYTES_OF_BLOCKS: usize = 1 << 20;

/// A field that no message states, or that the caller may not see, is null.
#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
pub struct CallItem {
    pub id: Uuid,
    pub state: CallState,
    /// `ata` or `atd`, if that time is overdue by more than a day.
    #[schema(required)]
    pub missing: Option<&'static str>,
    /// The originator of its latest message.
    pub reported_by: String,
    #[schema(required)]
    pub test_id: Option<String>,
    pub ship_call_id: String,
    #[schema(required)]
    pub imo: Option<String>,
    #[schema(required)]
    pub mmsi: Option<String>,
    #[schema(required)]
    pub call_sign: Option<String>,
    #[schema(required)]
    pub ship_name: Option<String>,
    #[schema(required)]
    pub flag: Option<String>,
    #[schema(required)]
    pub port: Option<String>,
    #[schema(required)]
    pub last_port: Option<String>,
    #[schema(required)]
    pub next_port: Option<String>,
    #[schema(required)]
    pub berth: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub eta: Option<Time>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub etd: Option<Time>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub ata: Option<Time>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub atd: Option<Time>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub etd_from_last_port: Option<Time>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub eta_to_next_port: Option<Time>,
    #[schema(required)]
    pub persons_on_board: Option<u32>,
    #[schema(required)]
    pub persons_on_departure: Option<u32>,
    #[schema(required)]
    pub hazmat_on_arrival: Option<bool>,
    #[schema(required)]
    pub hazmat_on_departure: Option<bool>,
    #[schema(required)]
    pub security_level: Option<u32>,
    #[schema(required)]
    pub waste_delivery: Option<String>,
    /// Whether it is a call of the caller's own state, which alone can update it.
    #[serde(skip)]
    pub is_own: bool,
    /// Whether the caller may see its hazmat blocks. If not, a null says nothing about dangerous goods.
    #[serde(skip)]
    pub shows_hazmat: bool,
    #[serde(skip)]
    pub shows_security: bool,
}

impl CallItem {
    pub fn new(call: &Call, access: &Access, now: Time) -> Self {
        let value = |field: Field| call.value(field).filter(|_| access.sees_block(call, field.block()));
        let text = |field| value(field)?.as_text().map(str::to_owned);
        let time = |field| value(field)?.as_time();
        let number = |field| value(field)?.as_number();
        let flag = |field| value(field)?.as_flag();
        Self {
            id: call.id,
            state: call.state(),
            missing: call.missing(now).map(Field::json_name),
            reported_by: call.reported_by().to_owned(),
            test_id: call.key.test_id.clone(),
            ship_call_id: call.key.ship_call_id.clone(),
            imo: text(Field::Imo),
            mmsi: text(Field::Mmsi),
            call_sign: text(Field::CallSign),
            ship_name: text(Field::ShipName),
            flag: text(Field::Flag),
            port: text(Field::Port),
            last_port: text(Field::LastPort),
            next_port: text(Field::NextPort),
            berth: text(Field::Berth),
            eta: time(Field::Eta),
            etd: time(Field::Etd),
            ata: time(Field::Ata),
            atd: time(Field::Atd),
            etd_from_last_port: time(Field::EtdFromLastPort),
            eta_to_next_port: time(Field::EtaToNextPort),
            persons_on_board: number(Field::PersonsOnBoard),
            persons_on_departure: number(Field::PersonsOnDeparture),
            hazmat_on_arrival: flag(Field::HazmatOnArrival),
            hazmat_on_departure: flag(Field::HazmatOnDeparture),
            security_level: number(Field::SecurityLevel),
            waste_delivery: text(Field::WasteDelivery),
            is_own: access.is_own(call),
            shows_hazmat: access.sees_block(call, Block::HazmatOnArrival),
            shows_security: access.sees_block(call, Block::Security),
        }
    }
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct CallDocument {
    #[serde(flatten)]
    pub item: CallItem,
    /// Its messages by their `SentAt`, oldest first. A withdrawn one is not among them.
    pub history: Vec<HistoryEntry>,
    /// The history holds only the latest 1,000 messages.
    pub history_truncated: bool,
    /// For each field, the message that stated it.
    #[schema(value_type = BTreeMap<String, Uuid>)]
    pub stated_by: BTreeMap<&'static str, MessageId>,
    /// Each merged block as XML, with all that the hub keeps and does not read.
    #[serde(skip)]
    pub blocks: Vec<(Block, String)>,
    /// Some block is too large to be shown whole, so only its message has all of it.
    #[serde(skip)]
    pub are_blocks_truncated: bool,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct HistoryEntry {
    #[schema(value_type = Uuid)]
    pub id: MessageId,
    pub from: String,
    #[schema(value_type = String, format = DateTime)]
    pub sent_at: Time,
    /// The fields to which it gave a new value, and `state` if it changed that.
    #[schema(value_type = Object)]
    pub changes: BTreeMap<&'static str, serde_json::Value>,
    /// The same fields with their types.
    #[serde(skip)]
    pub changed_fields: Vec<(Field, Value)>,
    #[serde(skip)]
    pub new_state: Option<CallState>,
}

impl CallDocument {
    pub fn read(call: &Call, access: &Access, now: Time, records: &mut dyn Records) -> StoreResult<Self> {
        let mut history = read_history(call, access, records)?;
        let surplus = history.len().saturating_sub(MOST_HISTORY);
        history.drain(..surplus);

        let shown = access.blocks_of(call);
        let mut wanted = WantedExtras::within(MOST_BYTES_OF_BLOCKS);
        let all_fit = wanted.add(call, &shown);
        let extras = wanted.load(records)?;
        let fields = shown.iter().flat_map(|block| block.fields());
        Ok(Self {
            item: CallItem::new(call, access, now),
            history,
            history_truncated: surplus > 0,
            stated_by: fields
                .filter_map(|field| Some((field.json_name(), call.source_of(field)?.message)))
                .collect(),
            blocks: shown
                .iter()
                .map(|&block| (block, merged_block(call, block, &extras)))
                .collect(),
            are_blocks_truncated: !all_fit,
        })
    }
}

/// Merges the call's messages again in their order, and notes what each one changes.
fn read_history(call: &Call, access: &Access, records: &mut dyn Records) -> StoreResult<Vec<HistoryEntry>> {
    let mut parts = Vec::new();
    visit_parts(call, records, |mut part| {
        part.statement.extras.clear();
        parts.push(part);
    })?;
    parts.sort_by_key(|part| part.source.rank());

    let mut so_far = Call::new(call.id, call.key.clone());
    let mut history = Vec::new();
    for Part { source, statement } in parts {
        let state_before = so_far.latest().map(|_| so_far.state());
        let mut changed_fields: Vec<(Field, Value)> = statement.values.clone().into_iter().collect();
        changed_fields
            .retain(|(field, value)| so_far.value(*field) != Some(value) && access.sees_block(call, field.block()));
        so_far.merge(&source, &statement);
        let new_state = Some(so_far.state()).filter(|state| Some(*state) != state_before);

        let mut changes = BTreeMap::new();
        changes.extend(
            changed_fields
                .iter()
                .map(|(field, value)| (field.json_name(), value.to_json())),
        );
        changes.extend(new_state.map(|state| ("state", state.as_str().into())));
        history.push(HistoryEntry {
            id: source.message,
            from: source.from,
            sent_at: statement.sent_at,
            changes,
            changed_fields,
            new_state,
        });
    }
    Ok(history)
}
