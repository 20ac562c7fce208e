//! Where the text of a SafeSeaNet message is copied to: legs, alerts, answers about calls, and records.

use super::calls::statement::Statement;
use super::calls::{Call, call_of};
use super::claims::{self, Vessel};
use super::incidents;
use super::legs::RequestState;
use crate::model::{
    CopyPlace, CopySearch, DialogueId, Effect, Entry, Eraser, Facts, MessageId, Outcome, Record, RecordErasure,
    Records, StoreResult, Versioned,
};
use crate::xml::{self, Limits, Tree, Writer};

pub struct SsnEraser;

impl Eraser for SsnEraser {
    fn copies_of(&self, original: &Entry, facts: &mut dyn Facts) -> StoreResult<Vec<CopySearch>> {
        let item = &original.item;
        if item.outcome == Outcome::Refused {
            return Ok(Vec::new());
        }
        let name = item.message.as_deref().unwrap_or_default();
        if let Some(dialogue) = item.dialogue {
            return other_legs(name, dialogue, facts);
        }
        let search = match name {
            "MS2SSN_Alert_Not" => Some(CopySearch {
                from: item.from.clone(),
                reference: item.reference.clone(),
                ..CopySearch::new(CopyPlace::Later, "SSN2MS_Alert_Not")
            }),
            claims::PORT_PLUS => marks_of_call(original, facts.records())?.map(|containing| CopySearch {
                containing,
                ..CopySearch::new(CopyPlace::Later, "SSN2MS_ShipCall_Res")
            }),
            _ => None,
        };
        Ok(Vec::from_iter(search))
    }

    fn merge_without(&self, message: MessageId, facts: &mut dyn Facts) -> StoreResult<RecordErasure> {
        match call_of(message, facts.records())? {
            Some(call) => merge_call_without(&call, message, facts.records()).map(RecordErasure::With),
            None => incidents::erase::merge_without(message, facts.records()),
        }
    }

    fn delete_record(&self, record: &Record, records: &mut dyn Records) -> StoreResult<RecordErasure> {
        let of_incident = incidents::erase::delete_record(record, records)?;
        Ok(of_incident.unwrap_or_else(|| RecordErasure::deleting(record)))
    }

    /// The rest of the memo stays, since a late response is judged by it.
    fn memo_without_content(&self, memo: &str) -> String {
        let emptied = RequestState::from_stored(memo).and_then(|mut request| {
            request.vessel = Vessel::default();
            request.results = None;
            request.to_stored()
        });
        emptied.unwrap_or_default()
    }
}

/// Leg 2 passes leg 1 on, and leg 4 passes leg 3 on. The two of a pair differ only in the direction in their names.
fn other_legs(name: &str, id: DialogueId, facts: &mut dyn Facts) -> StoreResult<Vec<CopySearch>> {
    let place = CopyPlace::InDialogue(id);
    let Some((direction, rest)) = name.split_once('_') else {
        return Ok(Vec::new());
    };
    let other_direction = if direction == "MS2SSN" { "SSN2MS" } else { "MS2SSN" };
    let mut searches = vec![CopySearch::new(place, format!("{other_direction}_{rest}"))];

    // The hub's own NotFound says what was asked for.
    let ending = facts.dialogue(id)?.and_then(|dialogue| dialogue.ending);
    let is_not_found = ending.is_some_and(|ending| !ending.by_provider && ending.status == "NotFound");
    if is_not_found && let Some(kind) = rest.strip_suffix("_Req") {
        searches.push(CopySearch::new(place, format!("SSN2MS_{kind}_Res")));
    }
    Ok(searches)
}

/// The texts by which an answer shows that it lists the call of a `PortPlus` notification.
fn marks_of_call(notification: &Entry, records: &mut dyn Records) -> StoreResult<Option<Vec<String>>> {
    if let Some(call) = call_of(notification.item.id, records)? {
        return Ok(Some(vec![call.id.to_string()]));
    }
    // A withdrawn notification is part of no call any more, so only its text can tell which one it was about.
    let item = &notification.item;
    let number = item.imo.clone().or_else(|| item.mmsi.clone());
    let marks = ship_call_id_in(notification).map(|id| {
        let attribute = as_attribute("ShipCallId", &id);
        std::iter::once(attribute).chain(number).collect()
    });
    Ok(marks)
}

fn ship_call_id_in(notification: &Entry) -> Option<String> {
    let text = xml::decode(&notification.raw.bytes, notification.raw.charset.as_deref()).ok()?;
    let mut tree = Tree::parse(&text, Limits::NONE).ok()?;
    let message = claims::locate(&mut tree).ok()?;
    let statement = Statement::read(message, notification.item.received_at).ok()?;
    Some(statement.ship_call_id)
}

/// An attribute as the hub writes it.
fn as_attribute(name: &str, value: &str) -> String {
    let element = Writer::default().open("a").attribute(name, value).finish();
    element.trim_start_matches("<a").trim_end_matches("/>").to_owned()
}

fn merge_call_without(call: &Call, message: MessageId, records: &mut dyn Records) -> StoreResult<Vec<Effect>> {
    // Reading the call by its key has the store check that it is unchanged when the effects are applied.
    records.get(&call.key.record_key())?;
    call.without(message, records)?.save_without(message)
}
