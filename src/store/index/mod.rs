//! The journal's index: for each block of messages, which of them have each value of each field.
//!
//! An index for each field would cost every commit a page somewhere in each. This one is written a block at a time,
//! off the path of any message, and is only a hint: a search checks each candidate, and reads the newest messages,
//! which no block has yet, directly. Small blocks keep those few, and large ones keep the blocks few.

mod postings;
mod search;

use bytes::Bytes;

use self::postings::{Posting, decode_all, encode, term};
use super::sql::{Row, Value};
use super::{Store, Tx};
use crate::model::{StoreError, Stored};

const SMALL: i64 = 1024;
const LARGE: i64 = 64 * SMALL;

/// The columns that are indexed. The last three are one field, since a view asks for any of them.
const COLUMNS: [&str; 15] = [
    "family",
    "direction",
    "message",
    "sender",
    "originator",
    "recipient",
    "reference",
    "outcome",
    "rule",
    "status",
    "test_id",
    "imo",
    "mmsi",
    "dialogue",
    "caller",
];
const VIEWERS: &str = "caller";
/// Only whether there is one is indexed; the dialogue's own index finds its messages.
const DIALOGUE: &str = "dialogue";

/// The messages with numbers from `first`, as many as `size`.
struct Block {
    first: i64,
    size: i64,
    /// The earliest and latest time in each small block of it, in microseconds.
    times: Vec<[i64; 2]>,
}

/// A block with its postings, in buckets by their terms, ready to be stored.
struct Built(Block, Vec<Vec<u8>>);

impl Block {
    fn buckets(&self) -> u32 {
        if self.size == LARGE { 1024 } else { 32 }
    }

    fn read(row: &mut Row) -> Stored<Self> {
        let (first, size, times) = (row.take()?, row.take()?, row.take::<Bytes>()?);
        let numbers: Vec<i64> = times.as_chunks().0.iter().copied().map(i64::from_le_bytes).collect();
        Ok(Self { first, size, times: numbers.as_chunks().0.to_vec() })
    }
}

impl Store {
    /// Indexes every block that is full.
    pub async fn index(&self) -> Stored<()> {
        while let Some(built) = self.read(|tx| tx.build_next()).await? {
            self.write(move |tx| tx.add_block(&built)).await?;
        }
        Ok(())
    }
}

impl Tx<'_> {
    /// The number of the first message that no block has.
    fn unindexed(&mut self) -> Stored<i64> {
        Ok(self.first("SELECT first + size FROM blocks ORDER BY first DESC LIMIT 1", &[], Row::take)?.unwrap_or(1))
    }

    fn build_next(&mut self) -> Stored<Option<Built>> {
        let next = self.unindexed()?;
        let small = self.all(
            "SELECT first, size, times FROM blocks WHERE first >= ?1 AND size = ?2 ORDER BY first",
            &[&(next - LARGE), &SMALL],
            Block::read,
        )?;
        if small.len() as i64 == LARGE / SMALL {
            return self.merge(&small).map(Some);
        }
        (self.last_number()? >= next + SMALL - 1).then(|| self.build_small(next)).transpose()
    }

    fn build_small(&mut self, first: i64) -> Stored<Built> {
        let statement = format!(
            "SELECT seq, received_at, {}, owner, audience FROM messages WHERE seq >= ?1 AND seq < ?2",
            COLUMNS.join(", ")
        );
        let (mut postings, mut times) = (Vec::with_capacity(16 * SMALL as usize), [i64::MAX, i64::MIN]);
        self.sql.visit(&statement, &[&first, &(first + SMALL)], &mut |row| {
            let [Value::Integer(seq), Value::Integer(at), values @ ..] = row else { return Ok(()) };
            times = [times[0].min(*at), times[1].max(*at)];
            for (value, field) in values.iter().zip(COLUMNS.into_iter().chain([VIEWERS; 2])) {
                match value {
                    Value::Text(text) => postings.push(Posting::new(term(field, text), (seq - first) as u16)),
                    Value::Blob(_) => postings.push(Posting::new(term(field, ""), (seq - first) as u16)),
                    Value::Null | Value::Integer(_) => {}
                }
            }
            Ok(())
        })?;
        let block = Block { first, size: SMALL, times: vec![times] };
        let mut buckets = vec![Vec::new(); block.buckets() as usize];
        encode(&mut postings, SMALL as usize, &mut buckets);
        Ok(Built(block, buckets))
    }

    /// A small block's bucket holds the terms of 32 of the large one's, so only a 32nd of them is in memory at once.
    fn merge(&mut self, small: &[Block]) -> Stored<Built> {
        let block =
            Block { first: small[0].first, size: LARGE, times: small.iter().flat_map(|it| it.times.clone()).collect() };
        let (mut buckets, mut postings) = (vec![Vec::new(); block.buckets() as usize], Vec::new());
        for bucket in 0..small[0].buckets() {
            for part in small {
                let shift = (part.first - block.first) as u16;
                self.with_bucket(part, bucket, |terms| decode_all(terms, SMALL as usize, shift, &mut postings))?;
            }
            encode(&mut postings, LARGE as usize, &mut buckets);
        }
        Ok(Built(block, buckets))
    }

    fn with_bucket(&mut self, block: &Block, bucket: u32, mut see: impl FnMut(&[u8])) -> Stored<()> {
        let place = block.first + i64::from(bucket);
        self.sql.visit("SELECT terms FROM postings WHERE place = ?1", &[&place], &mut |row| {
            let [Value::Blob(terms)] = row else { return Err(StoreError::new("the journal's index is unreadable")) };
            see(terms);
            Ok(())
        })
    }

    fn add_block(&mut self, Built(block, buckets): &Built) -> Stored<()> {
        let (first, end) = (block.first, block.first + block.size);
        // Another hub may have been quicker.
        if self.unindexed()? != if block.size == SMALL { first } else { end } {
            return Ok(());
        }
        self.sql.run("DELETE FROM blocks WHERE first >= ?1", &[&first])?;
        self.sql.run("DELETE FROM postings WHERE place >= ?1", &[&first])?;
        let times: Vec<u8> = block.times.as_flattened().iter().flat_map(|time| time.to_le_bytes()).collect();
        self.sql
            .run("INSERT INTO blocks (first, size, times) VALUES (?1, ?2, ?3)", &[&first, &block.size, &&times[..]])?;
        let store = |(terms, place): (&Vec<u8>, i64)| {
            self.sql.run("INSERT INTO postings (place, terms) VALUES (?1, ?2)", &[&place, &&terms[..]])
        };
        buckets.iter().zip(first..).try_for_each(store)
    }

    /// Frees the postings of the blocks whose messages have all been pruned.
    pub(super) fn forget_empty_blocks(&mut self) -> Stored<()> {
        let empty = "SELECT first, size, times FROM blocks b WHERE NOT EXISTS (SELECT seq FROM messages WHERE seq >= b.first AND seq < b.first + b.size)";
        for Block { first, size, .. } in self.all(empty, &[], Block::read)? {
            self.sql.run("DELETE FROM postings WHERE place >= ?1 AND place < ?2", &[&first, &(first + size)])?;
        }
        Ok(())
    }
}
