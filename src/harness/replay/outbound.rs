//! Compares what the recorded hub sent with what the hub of the replay sends.
//!
//! A hub may send a message long after its cause, and not in the same order twice, so the two sides are matched at the
//! end. Until then the messages wait on disk.

use std::io;

use super::ReplayEvent;
use super::on_disk::{KeySet, SentList};
use super::sent::{Sent, digest_of, is_acknowledgement};
use crate::model::Item;

const NOT_SENT: &str = "not sent";

pub struct Outbound {
    has_new_test_id: bool,
    /// The references of the messages that were posted again.
    played: KeySet,
    /// The name and reference of each recorded message that cannot be waited for, but may come all the same.
    excused: KeySet,
    /// The recorded messages that have no equal yet.
    expected: SentList,
    /// The replay's messages that have no equal in the record.
    unexpected: SentList,
}

impl Outbound {
    pub fn new(has_new_test_id: bool) -> anyhow::Result<Self> {
        Ok(Self {
            has_new_test_id,
            played: KeySet::new()?,
            excused: KeySet::new()?,
            expected: SentList::new()?,
            unexpected: SentList::new()?,
        })
    }

    pub(super) fn note_played(&mut self, inbound: &Item) -> anyhow::Result<()> {
        if let Some(reference) = &inbound.reference {
            self.played.insert(reference.as_bytes())?;
        }
        Ok(())
    }

    pub(super) fn excuse(&mut self, sent: &Item) -> anyhow::Result<()> {
        self.excused.insert(&name_and_reference(sent))?;
        Ok(())
    }

    /// Takes a message that the recorded hub sent.
    pub(super) fn expect(
        &mut self,
        item: Item,
        body: &[u8],
        report: impl FnOnce(ReplayEvent<'_>) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let sent = Sent::new(item, body, self.has_new_test_id);
        if self.played.contains(sent.cause.as_bytes())? {
            return self.expected.push(&sent);
        }
        let why = "the message that caused it was not replayed";
        Ok(report(ReplayEvent::Skipped(&sent.item, why))?)
    }

    /// Takes a message that the hub of the replay sent. It may be other traffic, which is left alone.
    pub(super) fn observe(
        &mut self,
        item: Item,
        body: &[u8],
        report: impl FnOnce(ReplayEvent<'_>) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let sent = Sent::new(item, body, self.has_new_test_id);
        if !self.played.contains(sent.cause.as_bytes())? {
            return Ok(());
        }
        if let Some(recorded) = self.expected.take_equal(&sent)? {
            return Ok(report(ReplayEvent::Same(&recorded.item))?);
        }
        // The export may end while the recorded hub is still waiting for a report's deliveries.
        let was_not_yet_due = is_acknowledgement(&sent.item) && !self.expected.has_counterpart(&sent)?;
        if was_not_yet_due || self.excused.contains(&name_and_reference(&sent.item))? {
            return Ok(());
        }
        self.unexpected.push(&sent)
    }

    /// Whether the replay has sent fewer messages than the record has.
    pub(super) fn lacks_some(&self) -> bool {
        self.expected.count() > self.unexpected.count()
    }

    /// Reports what has no equal. Two messages with the same name and cause count as one that has changed.
    ///
    /// With `is_online`, a report's acknowledgement may be missing only because its deliveries are still under way.
    pub(super) fn finish(
        mut self,
        is_online: bool,
        mut report: impl FnMut(ReplayEvent<'_>) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        while let Some(recorded) = self.expected.take_first()? {
            let (difference, detail) = match self.unexpected.take_counterpart(&recorded)? {
                Some(other) => (recorded.difference_to(&other), "the hub sends it differently"),
                None if is_online && is_acknowledgement(&recorded.item) => {
                    let why = "the hub writes it only when the report's deliveries have ended";
                    report(ReplayEvent::Skipped(&recorded.item, why))?;
                    continue;
                }
                None => (
                    recorded.difference(recorded.sending(), NOT_SENT.into()),
                    "the hub no longer sends it",
                ),
            };
            report(ReplayEvent::Different {
                item: &recorded.item,
                difference: &difference,
                detail,
            })?;
        }
        while let Some(new) = self.unexpected.take_first()? {
            report(ReplayEvent::Different {
                item: &new.item,
                difference: &new.difference(NOT_SENT.into(), new.sending()),
                detail: "the export has no such message",
            })?;
        }
        Ok(())
    }
}

fn name_and_reference(sent: &Item) -> [u8; 32] {
    digest_of([&sent.message, &sent.reference].map(|text| text.as_deref().unwrap_or_default()))
}
