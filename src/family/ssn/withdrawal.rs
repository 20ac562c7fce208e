//! Withdrawing a notification. It stays in the journal, and from then on counts for nothing.

use std::sync::Arc;

use super::calls::Call;
use super::calls::history::call_of;
use super::calls::update::ChangedCall;
use super::certification::originator_of;
use super::claims::{test_id_phrase, value};
use super::failure::Failure;
use super::fault::{fault, wrong_value};
use super::incidents::route::Reach;
use super::prepared::Prepared;
use super::rule::SsnRule;
use super::{FAMILY, incidents};
use crate::directory::{Authority, Directory};
use crate::family::{Preparation, key};
use crate::model::{Effect, Entry, Facts, Item, MessageId, Outcome, Records, Refusal, cut};
use crate::xml::Element;

const NAME: &str = "MS2SSN_Withdrawal_Not";

pub struct Withdrawal {
    /// The `SSNRefId` as it is written, which may be no id at all.
    reference: String,
}

impl Withdrawal {
    pub fn read(message: Element<'_>) -> Result<Self, Refusal> {
        let element = message.at_path("Body/Withdrawal");
        let element = element.ok_or_else(|| fault(message, "its Body has no Withdrawal"))?;
        let reference = value(element, "SSNRefId");
        let reference =
            reference.ok_or_else(|| wrong_value(element, "SSNRefId", "the id in the notification's receipt"))?;
        Ok(Self {
            reference: cut(reference, 60).into_owned(),
        })
    }

    /// The lock that makes two withdrawals of one notification run one after the other.
    pub fn lock(&self) -> Option<String> {
        let id: MessageId = self.reference.parse().ok()?;
        Some(key(&[FAMILY, "withdrawal", &id.to_string()]))
    }

    /// Applies the rule `unknown-notification`, and takes the notification out of all that it has decided.
    pub fn apply(
        &self,
        originator: &Authority,
        directory: &Directory,
        prepared: &Arc<Prepared>,
        entry: &mut Entry,
        facts: &mut dyn Facts,
    ) -> Result<Vec<Effect>, Failure> {
        let mut notification = None;
        if let Ok(id) = self.reference.parse()
            && let Some(lock) = self.lock()
        {
            facts.records().lock(&lock)?;
            notification = facts.outline(id)?.map(|outline| outline.entry);
        }
        let notification = notification
            .filter(|notification| may_withdraw(originator, &entry.item, notification, directory))
            .ok_or_else(|| self.unknown(originator, &entry.item))?;
        name_after(entry, &notification);

        let id = notification.item.id;
        if let Some(first) = notification.item.withdrawn_by {
            let evidence = format_args!("{id} is withdrawn already, by {first}");
            entry.checks.pass(SsnRule::UnknownNotification, evidence);
            return Ok(Vec::new());
        }
        entry
            .checks
            .pass(SsnRule::UnknownNotification, format_args!("it withdraws {id}"));
        let mut effects = vec![Effect::Retract {
            message: id,
            by: entry.item.id,
        }];
        if let Some(change) = merge_call_again(id, prepared, entry, facts.records())? {
            effects.extend(incidents::route::with_incidents(
                change,
                Reach::Permitted,
                directory,
                prepared,
                facts,
            )?);
        }
        effects.extend(incidents::update::withdraw(id, entry, directory, prepared, facts)?);
        Ok(effects)
    }

    /// It is the same whatever the cause, so that nobody learns of a message that they may not see.
    fn unknown(&self, originator: &Authority, withdrawal: &Item) -> Refusal {
        let detail = format!(
            "SSNRefId {:?} with {} is no accepted notification of {} or of an authority below it; copy SSNRefId and \
             TestId from the notification's receipt",
            self.reference,
            test_id_phrase(withdrawal.test_id.as_deref()),
            originator.id
        );
        Refusal::new(SsnRule::UnknownNotification, detail)
    }
}

fn may_withdraw(originator: &Authority, withdrawal: &Item, notification: &Entry, directory: &Directory) -> bool {
    let message = &notification.item;
    let name = message.message.as_deref().unwrap_or_default();
    let is_notification = message.family == FAMILY && name.ends_with("_Not") && name != NAME;
    let from = originator_of(notification);
    is_notification
        && message.outcome == Outcome::Accepted
        && message.test_id == withdrawal.test_id
        && directory.answers_for(&originator.principal, &from)
}

/// Lets the notification's originator see the withdrawal, and find it among the ship's messages.
fn name_after(withdrawal: &mut Entry, notification: &Entry) {
    withdrawal.viewers.audience = notification.viewers.owner.clone();
    withdrawal.item.imo = notification.item.imo.clone();
    withdrawal.item.mmsi = notification.item.mmsi.clone();
    withdrawal.item.port = notification.item.port.clone();
}

/// If the message is part of a port call, merges that call again without it.
fn merge_call_again(
    withdrawn: MessageId,
    prepared: &Arc<Prepared>,
    withdrawal: &mut Entry,
    records: &mut dyn Records,
) -> Result<Option<ChangedCall>, Failure> {
    let Some(found) = call_of(withdrawn, records)? else {
        return Ok(None);
    };
    // Reading it by its key locks it, and gives it as it stands now.
    let Some(record) = records.get(&found.key.record_key())? else {
        return Ok(None);
    };
    let call = Call::of_record(&record)?;
    let mut change_to = |mut after: Call| {
        withdrawal.tallies = after.recount();
        let effects = after.save_without(withdrawn)?;
        Ok(Some(ChangedCall {
            before: call.clone(),
            after,
            effects,
        }))
    };
    if call.is_quick_to_merge_again() {
        return change_to(call.without(withdrawn, records)?);
    }
    if let Some(merged) = prepared.call.load_full()
        && merged.is_next_revision_of(&call)
    {
        return change_to(Call::clone(&merged));
    }
    let prepared = Arc::clone(prepared);
    let work = move |facts: &mut dyn Facts| {
        if let Some(call) = call_of(withdrawn, facts.records())? {
            let merged = call.without(withdrawn, facts.records())?;
            prepared.call.store(Some(Arc::new(merged)));
        }
        Ok(())
    };
    Err(Failure::Unprepared(Preparation::Reading {
        is_large: true,
        work: Box::new(work),
    }))
}
