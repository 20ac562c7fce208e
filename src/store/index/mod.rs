//! The journal's index: for each block of messages, which of them have each value of each field.
//!
//! An index for each field would cost every commit a page somewhere in each. This one is written a block at a time,
//! off the path of any message, and is only a hint: a search checks each candidate, and reads the newest messages,
//! which no block has yet, directly. Small blocks keep those few; merging them, and summarising the largest,
//! keeps the blocks that a search asks few.

mod block;
mod postings;
mod search;
mod summary;

use self::block::{Block, LARGE, PARTS, SMALL};
use self::postings::{Buckets, Posting, decode_all, encode, term};
use super::sql::{Row, Value};
use super::{Store, Tx};
use crate::model::Stored;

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

/// A block with its postings, ready to be stored.
struct Built(Block, Buckets);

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
        for size in [SMALL, LARGE / PARTS] {
            let statement = "SELECT first, size, times FROM blocks WHERE first >= ?1 AND size = ?2 ORDER BY first";
            let parts = self.all(statement, &[&(next - PARTS * size), &size], Block::read)?;
            if parts.len() as i64 == PARTS {
                return self.merge(&parts).map(Some);
            }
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
        let mut buckets = Buckets::new();
        encode(&mut postings, block.members(), block.buckets(), &mut buckets);
        Ok(Built(block, buckets))
    }

    /// A part's bucket holds all the terms of some of the whole's, so only those are in memory at once.
    fn merge(&mut self, parts: &[Block]) -> Stored<Built> {
        let times = parts.iter().flat_map(|part| part.times.clone()).collect();
        let block = Block { first: parts[0].first, size: PARTS * parts[0].size, times };
        let (mut buckets, mut postings) = (Buckets::new(), Vec::new());
        for bucket in 0..parts[0].buckets() {
            for part in parts {
                let shift = (part.first - block.first) as u16;
                self.with_bucket(part, bucket, |terms| decode_all(terms, part.members(), shift, &mut postings))?;
            }
            encode(&mut postings, block.members(), block.buckets(), &mut buckets);
        }
        Ok(Built(block, buckets))
    }

    fn add_block(&mut self, Built(block, buckets): &Built) -> Stored<()> {
        // Another hub may have been quicker.
        let is_wanted = match block.size {
            SMALL => self.unindexed()? == block.first,
            size => self.unindexed()? == block.end() && self.block_at(block.first, size / PARTS)?.is_some(),
        };
        if !is_wanted {
            return Ok(());
        }
        self.sql.run("DELETE FROM blocks WHERE first >= ?1", &[&block.first])?;
        self.sql.run("DELETE FROM postings WHERE place >= ?1", &[&block.first])?;
        self.add_buckets(block, buckets)?;
        self.list_block(block)
    }

    /// Frees the postings of the blocks and summaries whose messages have all been pruned.
    pub(super) fn forget_empty_blocks(&mut self) -> Stored<()> {
        let empty = "SELECT first, size, times
            FROM (SELECT first, size, times FROM blocks UNION ALL SELECT first, size, times FROM summaries) b
            WHERE NOT EXISTS (SELECT seq FROM messages WHERE seq >= b.first AND seq < b.first + b.size)";
        for block in self.all(empty, &[], Block::read)? {
            let (first, end) = (block.place(0), block.place(block.buckets()));
            self.sql.run("DELETE FROM postings WHERE place >= ?1 AND place < ?2", &[&first, &end])?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::StoreUrl;
    use crate::model::Clock;
    use crate::store::IfAbsent;

    #[tokio::test]
    async fn a_hub_that_was_slower_adds_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&StoreUrl::Sqlite(folder.path().join("db")), Clock::system(), IfAbsent::Scratch);
        let work = |tx: &mut Tx<'_>| {
            tx.turn.last_number = Some(LARGE);
            let mut added = Vec::new();
            while let Some(built) = tx.build_next()? {
                tx.add_block(&built)?;
                added.push(built);
                added.iter().try_for_each(|built| tx.add_block(built))?;
            }
            Ok((added.len(), tx.tops(LARGE)?.iter().map(|block| block.size).collect::<Vec<_>>()))
        };
        assert_eq!(store.unwrap().write(work).await.unwrap(), (64 + 8 + 1, vec![LARGE]));
    }
}
