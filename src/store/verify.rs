//! Follows the hash chain from its start, and holds every row against its record.

use bytes::Bytes;
use serde::Serialize;

use super::chain::{Head, MESSAGES, Record, SOURCES, link, read_head};
use super::prune::{PRUNING, Pruning};
use super::sql::Row;
use super::{Store, Tx};
use crate::model::{Stored, Time};

#[derive(Default, Serialize)]
pub struct Verification {
    /// The first thing that is wrong.
    pub fault: Option<String>,
    /// The last link that was verified.
    pub head: Option<String>,
    pub entries: u64,
    pub pruned: u64,
    /// Rows after the last seal, which nothing vouches for yet.
    pub unsealed: u64,
}

#[derive(Default)]
struct Walk {
    head: Head,
    found: Verification,
    /// The numbers of pruned messages, as sorted ranges, and the last event that was read for them.
    pruned: Vec<(i64, i64)>,
    pruned_until: i64,
}

impl Store {
    /// Works beside a running hub, a seal to each transaction. `expected` is a head that was noted earlier.
    pub async fn verify(&self, mut expected: Option<[u8; 32]>) -> Stored<Verification> {
        let (mut walk, end) = (Walk::default(), self.read(|tx| tx.last_seal()).await?);
        while walk.found.fault.is_none() && walk.head.seq < end {
            walk = self.read(move |tx| tx.verify_next(&mut walk).map(|()| walk)).await?;
            expected = expected.filter(|expected| *expected != walk.head.link);
        }
        let (head, mut found) = (walk.head, walk.found);
        found.head = (head.seq > 0).then(|| hex::encode(head.link));
        if found.fault.is_none() {
            found.unsealed = self.read(move |tx| tx.count_after(&head)).await?;
            let cut = "the expected head is not in the chain: its end was cut off, or it was written anew";
            found.fault = expected.map(|_| cut.to_owned());
        }
        Ok(found)
    }
}

impl Tx<'_> {
    fn last_seal(&mut self) -> Stored<i64> {
        Ok(self.first("SELECT coalesce(max(seq), 0) FROM seals", &[], Row::take)?.unwrap_or_default())
    }

    fn count_after(&mut self, head: &Head) -> Stored<u64> {
        let statement = "SELECT (SELECT count(*) FROM revisions WHERE revision > ?1) + (SELECT count(*) FROM messages WHERE seq > ?2)
                         + (SELECT count(*) FROM events WHERE seq > ?3)";
        Ok(self.first(statement, &[&head.last[0], &head.last[1], &head.last[2]], Row::take)?.unwrap_or_default())
    }

    fn verify_next(&mut self, walk: &mut Walk) -> Stored<()> {
        let (before, number) = (walk.head, walk.head.seq + 1);
        let statement =
            "SELECT seq, last_revision, last_message, last_event, link, sealed_at, records FROM seals WHERE seq = ?1";
        let read = |row: &mut Row| Ok((read_head(row)?, row.take::<Time>()?, row.take::<Bytes>()?));
        let (head, records) = match self.first(statement, &[&number], |row| Ok(read(row)))? {
            Some(Stored::Ok((head, at, records))) if head.link == link(&before.link, at, &head.last, &records) => {
                (head, records)
            }
            found => {
                walk.found.fault =
                    Some(format!("seal {number} was {}", if found.is_some() { "changed" } else { "removed" }));
                return Ok(());
            }
        };
        self.read_prunings(walk)?;
        for source in 0..SOURCES.len() {
            let sealed =
                records.chunks(Record::BYTES).filter_map(Record::read).filter(|it| usize::from(it.source) == source);
            // The first seal also answers for numbers below the first.
            let after = if number == 1 { i64::MIN } else { before.last[source] };
            let stored = self.records(source, after, head.last[source], i64::MAX)?;
            if let Err(fault) = walk.compare(sealed, stored) {
                walk.found.fault = Some(fault);
                return Ok(());
            }
        }
        walk.head = head;
        Ok(())
    }

    /// The events themselves are verified when the walk reaches them.
    fn read_prunings(&mut self, walk: &mut Walk) -> Stored<()> {
        let last = self.first("SELECT coalesce(max(seq), 0) FROM events", &[], Row::take)?.unwrap_or_default();
        let statement = "SELECT detail FROM events WHERE seq > ?1 AND kind = ?2";
        let details = self.all(statement, &[&walk.pruned_until, &PRUNING], Row::take::<String>)?;
        walk.pruned
            .extend(details.iter().filter_map(|it| serde_json::from_str(it).ok()).flat_map(|it: Pruning| it.numbers));
        if !details.is_empty() {
            walk.pruned.sort_unstable();
        }
        walk.pruned_until = last;
        Ok(())
    }
}

impl Walk {
    fn compare(&mut self, sealed: impl Iterator<Item = Record>, stored: Vec<Record>) -> Result<(), String> {
        let (mut stored, inserted) =
            (stored.into_iter().peekable(), |row: Record| format!("{} was inserted", row.name()));
        for record in sealed {
            match stored.next_if(|row| row.number <= record.number) {
                Some(row) if row == record => self.found.entries += 1,
                Some(row) if row.number < record.number => return Err(inserted(row)),
                Some(_) => return Err(format!("{} was changed", record.name())),
                None if usize::from(record.source) == MESSAGES && self.was_pruned(record.number) => {
                    self.found.pruned += 1
                }
                None => return Err(format!("{} was removed", record.name())),
            }
        }
        stored.next().map_or(Ok(()), |row| Err(inserted(row)))
    }

    fn was_pruned(&self, number: i64) -> bool {
        let starting_before = &self.pruned[..self.pruned.partition_point(|&(first, _)| first <= number)];
        starting_before.last().is_some_and(|&(_, last)| number <= last)
    }
}
