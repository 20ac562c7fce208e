//! Compares what the recorded hub sent with what the hub of the replay sends.
//!
//! A hub may send a message long after its cause, and not in the same order twice, so the two sides are matched at the
//! end. Until then the messages wait in a scratch file, and memory holds only a digest of each.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};

use super::ReplayEvent;
use super::sent::Sent;
use crate::model::{Item, sha256};

/// It tells how deliveries ended, which depends on the recipients and not on the hub.
const ACKNOWLEDGEMENT: &str = "SSN2MS_Alert_Ack";
const NOT_SENT: &str = "not sent";

pub struct Outbound {
    has_new_test_id: bool,
    /// The digests of the references of the messages that were posted again.
    played: HashSet<[u8; 32]>,
    /// The name and reference of each recorded message that cannot be waited for, but may come all the same.
    excused: HashSet<(Option<String>, Option<String>)>,
    /// The recorded messages that have no equal yet, by their fingerprint.
    expected: HashMap<[u8; 32], Vec<Spooled>>,
    /// The replay's messages that have no equal in the record.
    unexpected: Vec<Spooled>,
    spool: File,
}

/// The offset of a message's line in the scratch file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Spooled(u64);

impl Outbound {
    pub fn new(has_new_test_id: bool) -> io::Result<Self> {
        Ok(Self {
            has_new_test_id,
            played: HashSet::new(),
            excused: HashSet::new(),
            expected: HashMap::new(),
            unexpected: Vec::new(),
            spool: tempfile::tempfile()?,
        })
    }

    pub(super) fn note_played(&mut self, inbound: &Item) {
        if let Some(reference) = &inbound.reference {
            self.played.insert(sha256(reference.as_bytes()));
        }
    }

    pub(super) fn excuse(&mut self, sent: Item) {
        self.excused.insert((sent.message, sent.reference));
    }

    fn reason_to_skip(&self, sent: &Sent) -> Option<&'static str> {
        if sent.item.message.as_deref() == Some(ACKNOWLEDGEMENT) {
            Some("it tells how deliveries ended, which a replay cannot repeat")
        } else if !self.played.contains(&sha256(sent.cause.as_bytes())) {
            Some("the message that caused it was not replayed")
        } else {
            None
        }
    }

    /// Takes a message that the recorded hub sent.
    pub(super) fn expect(
        &mut self,
        item: Item,
        body: &[u8],
        report: impl FnOnce(ReplayEvent<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        let sent = Sent::new(item, body, self.has_new_test_id);
        if let Some(why) = self.reason_to_skip(&sent) {
            return report(ReplayEvent::Skipped(&sent.item, why));
        }
        let spooled = self.write(&sent)?;
        self.expected.entry(sent.fingerprint()).or_default().push(spooled);
        Ok(())
    }

    /// Takes a message that the hub of the replay sent. It may be other traffic, which is left alone.
    pub(super) fn observe(
        &mut self,
        item: Item,
        body: &[u8],
        report: impl FnOnce(ReplayEvent<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        let sent = Sent::new(item, body, self.has_new_test_id);
        if self.reason_to_skip(&sent).is_some() {
            return Ok(());
        }
        match self.expected.get_mut(&sent.fingerprint()).and_then(Vec::pop) {
            Some(recorded) => report(ReplayEvent::Same(&self.read(recorded)?.item)),
            None if self
                .excused
                .contains(&(sent.item.message.clone(), sent.item.reference.clone())) =>
            {
                Ok(())
            }
            None => {
                let spooled = self.write(&sent)?;
                self.unexpected.push(spooled);
                Ok(())
            }
        }
    }

    /// Whether the replay has sent fewer messages than the record has.
    pub(super) fn lacks_some(&self) -> bool {
        self.expected.values().map(Vec::len).sum::<usize>() > self.unexpected.len()
    }

    /// Reports what has no equal. Two messages with the same name and cause count as one that has changed.
    pub(super) fn finish(mut self, mut report: impl FnMut(ReplayEvent<'_>) -> io::Result<()>) -> io::Result<()> {
        let mut counterparts = HashMap::<_, VecDeque<Spooled>>::new();
        for spooled in std::mem::take(&mut self.unexpected) {
            let Sent { item, cause, .. } = self.read(spooled)?;
            counterparts
                .entry((item.message, cause))
                .or_default()
                .push_back(spooled);
        }
        for spooled in in_order(std::mem::take(&mut self.expected).into_values()) {
            let recorded = self.read(spooled)?;
            let key = (recorded.item.message.clone(), recorded.cause.clone());
            let (difference, detail) = match counterparts.get_mut(&key).and_then(VecDeque::pop_front) {
                Some(other) => (
                    recorded.difference_to(&self.read(other)?),
                    "the hub sends it differently",
                ),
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
        for spooled in in_order(counterparts.into_values()) {
            let new = self.read(spooled)?;
            report(ReplayEvent::Different {
                item: &new.item,
                difference: &new.difference(NOT_SENT.into(), new.sending()),
                detail: "the export has no such message",
            })?;
        }
        Ok(())
    }

    fn write(&mut self, sent: &Sent) -> io::Result<Spooled> {
        let offset = self.spool.seek(SeekFrom::End(0))?;
        let line = serde_json::to_string(sent)? + "\n";
        self.spool.write_all(line.as_bytes())?;
        Ok(Spooled(offset))
    }

    fn read(&mut self, spooled: Spooled) -> io::Result<Sent> {
        self.spool.seek(SeekFrom::Start(spooled.0))?;
        let mut line = String::new();
        BufReader::new(&self.spool).read_line(&mut line)?;
        Ok(serde_json::from_str(&line)?)
    }
}

fn in_order(lists: impl Iterator<Item = impl IntoIterator<Item = Spooled>>) -> Vec<Spooled> {
    let mut all: Vec<Spooled> = lists.flatten().collect();
    all.sort_unstable();
    all
}
