//! The rules for a `PortPlus` notification, its warnings, and what it changes in the store.

use std::sync::Arc;
use std::time::Duration;

use chrono::TimeDelta;

use super::call::{Call, CallKey, Part, Source};
use super::fields::{Field, format_time};
use super::statement::{Extras, Statement};
use super::tallies::late_times;
use crate::directory::{Authority, Directory, Locations};
use crate::family::ssn::failure::Failure;
use crate::family::ssn::rule::SsnRule;
use crate::family::ssn::{Claims, LEGACY};
use crate::model::{Checks, Effect, Entry, RecordChange, RecordPart, Records, Refusal, Time, Versioned};

/// Clocks differ, and a port may report an arrival a little ahead.
const FURTHEST_AHEAD: TimeDelta = TimeDelta::hours(3);
/// The code for a last or next port that is not known.
const UNKNOWN_PORT: &str = "ZZUKN";
/// The pairs of times of which the second cannot be before the first.
const IN_ORDER: [(Field, Field); 2] = [(Field::Eta, Field::Etd), (Field::Ata, Field::Atd)];

pub fn key_of(statement: &Statement, originator: &Arc<Authority>, claims: &Claims, directory: &Directory) -> CallKey {
    CallKey {
        owner: directory.state_of(originator).principal.clone(),
        test_id: claims.test_id.clone(),
        ship_call_id: statement.ship_call_id.clone(),
    }
}

/// A call before and after a message, with the effects that store the change.
pub struct ChangedCall {
    pub before: Call,
    pub after: Call,
    pub effects: Vec<Effect>,
}

/// Applies the rules from `call-times` to `call-arrived`, and merges the statement into its call.
pub fn apply(
    key: CallKey,
    statement: &Statement,
    originator: &Authority,
    late_after: Duration,
    entry: &mut Entry,
    records: &mut dyn Records,
) -> Result<ChangedCall, Failure> {
    check_times(statement)?;
    entry.checks.pass(SsnRule::CallTimes, "its times agree");

    let stored = records.get(&key.record_key())?;
    let mut call = match &stored {
        Some(record) => Call::of_record(record)?,
        // With the id of its first message, a call gets the same id when the journal is replayed.
        None => Call::new(*entry.item.id.as_uuid(), key),
    };
    check_ship(&call, statement, entry)?;
    check_cancellation(&call, statement, &mut entry.checks)?;

    let before = call.clone();
    call.revision += 1;
    let source = Source {
        number: call.revision,
        message: entry.item.id,
        from: originator.id.clone(),
        country: originator.country().to_owned(),
        as_of: statement.sent_at.min(entry.item.received_at),
        received_at: entry.item.received_at,
        late: late_times(statement, late_after),
        is_legacy: entry.item.layout.as_deref() == Some(LEGACY),
        cancels: statement.cancels,
        extra_bytes: statement.extras.values().map(Extras::bytes).sum(),
    };
    call.merge(&source, statement);
    entry.tallies = call.recount();
    let warnings = warnings_after_merge(&call, statement, stored.is_none());
    entry.item.warnings.extend(warnings);

    let part = Part {
        source,
        statement: statement.clone(),
    };
    let part = RecordPart {
        record: call.id,
        message: entry.item.id,
        document: part.to_stored()?,
    };
    let effects = vec![call.save()?, RecordChange::SavePart(part).into()];
    Ok(ChangedCall {
        before,
        after: call,
        effects,
    })
}

/// Applies the rule `call-times`.
pub fn check_times(statement: &Statement) -> Result<(), Refusal> {
    for (first, second) in IN_ORDER {
        if let Some(contradiction) = out_of_order(first, second, |field| statement.time(field)) {
            return Err(Refusal::new(SsnRule::CallTimes, contradiction));
        }
    }
    for field in [Field::Ata, Field::Atd] {
        let Some(time) = statement.time(field) else { continue };
        if time - statement.sent_at > FURTHEST_AHEAD {
            let detail = format!(
                "{} is more than 3 hours after SentAt {}; report an actual time once it has happened, and check its \
                 time zone",
                named(field, time),
                format_time(statement.sent_at)
            );
            return Err(Refusal::new(SsnRule::CallTimes, detail));
        }
    }
    Ok(())
}

/// Says so, if the second time is before the first.
fn out_of_order(first: Field, second: Field, time_of: impl Fn(Field) -> Option<Time>) -> Option<String> {
    let first_time = time_of(first)?;
    let second_time = time_of(second)?;
    if second_time >= first_time {
        return None;
    }
    Some(format!(
        "{} is before {}",
        named(second, second_time),
        named(first, first_time)
    ))
}

fn named(field: Field, time: Time) -> String {
    format!("{} {}", field.attribute(), format_time(time))
}

/// Applies the rule `call-other-ship`.
fn check_ship(call: &Call, statement: &Statement, entry: &mut Entry) -> Result<(), Refusal> {
    let known = call.vessel();
    let stated = statement.vessel();
    let evidence = match known.matches(&stated) {
        _ if !known.is_named() => "the call is new",
        Some(true) => "it is the call's ship",
        None => {
            let warning =
                format!("the call has only {known} and the message only {stated}, so they are taken for one ship");
            entry.item.warnings.push(warning);
            "the two have no kind of number in common"
        }
        Some(false) => {
            let detail = format!(
                "ShipCallId {:?} is a call of {known}, but the message names {stated}; use another ShipCallId, or \
                 withdraw the messages that named the wrong ship",
                statement.ship_call_id
            );
            return Err(Refusal::new(SsnRule::CallOtherShip, detail));
        }
    };
    entry.checks.pass(SsnRule::CallOtherShip, evidence);
    Ok(())
}

/// Applies the rule `call-arrived`.
fn check_cancellation(call: &Call, statement: &Statement, checks: &mut Checks) -> Result<(), Refusal> {
    if !statement.cancels {
        checks.pass(SsnRule::CallArrived, "it does not cancel");
        return Ok(());
    }
    for field in [Field::Ata, Field::Atd] {
        if let Some(time) = call.time(field).or(statement.time(field)) {
            let detail = format!(
                "PortOfCall ZZCAN cancels call {:?}, but it has {}; if that time is wrong, first withdraw the \
                 message that states it",
                statement.ship_call_id,
                named(field, time)
            );
            return Err(Refusal::new(SsnRule::CallArrived, detail));
        }
    }
    checks.pass(SsnRule::CallArrived, "the ship has not arrived");
    Ok(())
}

fn warnings_after_merge(call: &Call, statement: &Statement, is_new: bool) -> Vec<String> {
    let states = |field| statement.values.contains_key(&field);
    let mut warnings = Vec::new();
    for (first, second) in IN_ORDER {
        // A message that states neither time has no part in their contradiction.
        if (states(first) || states(second))
            && let Some(contradiction) = out_of_order(first, second, |field| call.time(field))
        {
            warnings.push(format!("in the merged call, {contradiction}"));
        }
    }
    if states(Field::Atd) && call.time(Field::Ata).is_none() {
        warnings.push("the call has an ATD but no ATA (ATAPortOfCall)".to_owned());
    }
    if is_new && !states(Field::Eta) {
        warnings.push("the call is new and has no ETA (ETAToPortOfCall)".to_owned());
    }
    warnings
}

/// The warnings about a statement's ports, which need no stored state.
pub fn warnings_of_ports(statement: &Statement, originator: &Authority, locations: Option<&Locations>) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(port) = statement.text(Field::Port)
        && !port.starts_with(originator.country())
    {
        warnings.push(format!(
            "PortOfCall {port} is in another country than {} ({})",
            originator.id,
            originator.country()
        ));
    }
    let Some(locations) = locations else { return warnings };
    for field in [Field::Port, Field::LastPort, Field::NextPort] {
        let Some(port) = statement.text(field) else { continue };
        let is_stated_unknown = field != Field::Port && port == UNKNOWN_PORT;
        if !is_stated_unknown && !locations.contains(port) {
            warnings.push(format!("{} {port} is not in the list of locations", field.attribute()));
        }
    }
    warnings
}
