//! Summaries: for eight large blocks, or eight summaries, which of them have each term. The parts stay.
//!
//! A summary is written in many short transactions and listed last. Writing a bucket again changes nothing, so a crash
//! or another hub at the same work does no harm.

use super::block::{Block, LARGE, PARTS};
use super::postings::{Buckets, Posting, encode, terms_in};
use crate::model::Stored;
use crate::store::sql::Row;
use crate::store::{Store, Tx};

/// The largest stands for 268 million messages.
const SIZES: [i64; 4] = [LARGE * PARTS, LARGE * PARTS.pow(2), LARGE * PARTS.pow(3), LARGE * PARTS.pow(4)];
const BUCKETS_IN_A_TURN: u32 = 32;

impl Store {
    /// Writes every summary whose parts are there.
    pub async fn summarise(&self) -> Stored<()> {
        while let Some(parts) = self.read(|tx| tx.next_parts()).await? {
            let times = parts.iter().map(Block::time_span).collect();
            let summary = Block { first: parts[0].first, size: PARTS * parts[0].size, times };
            for first in (0..parts[0].buckets()).step_by(BUCKETS_IN_A_TURN as usize) {
                let (whole, parts) = (summary.clone(), parts.clone());
                let (buckets, whole) = self.read(move |tx| Ok((tx.sum_up(&whole, &parts, first)?, whole))).await?;
                self.write(move |tx| tx.add_buckets(&whole, &buckets)).await?;
            }
            self.write(move |tx| tx.list_block(&summary)).await?;
        }
        Ok(())
    }
}

impl Block {
    fn time_span(&self) -> [i64; 2] {
        self.times.iter().fold([i64::MAX, i64::MIN], |all, one| [all[0].min(one[0]), all[1].max(one[1])])
    }
}

impl Tx<'_> {
    /// The fewest summaries and blocks that hold all that is indexed up to message `last`, oldest first.
    pub(super) fn tops(&mut self, last: i64) -> Stored<Vec<Block>> {
        let (mut tops, next) = (Vec::new(), |tops: &[Block]| tops.last().map_or(1, Block::end));
        for size in SIZES.into_iter().rev().filter(|&size| size <= last) {
            let statement = "SELECT first, size, times FROM summaries WHERE size = ?1 AND first >= ?2 AND first <= ?3 ORDER BY first";
            tops.extend(self.all(statement, &[&size, &next(&tops), &last], Block::read)?);
        }
        let statement = "SELECT first, size, times FROM blocks WHERE first >= ?1 AND first <= ?2 ORDER BY first";
        tops.extend(self.all(statement, &[&next(&tops), &last], Block::read)?);
        Ok(tops)
    }

    fn next_parts(&mut self) -> Stored<Option<Vec<Block>>> {
        for size in SIZES {
            let statement = "SELECT first + size FROM summaries WHERE size = ?1 ORDER BY first DESC LIMIT 1";
            let (first, step) = (self.first(statement, &[&size], Row::take)?.unwrap_or(1), size / PARTS);
            // The last part is the one that is usually missing.
            let parts = (0..PARTS).rev().map(|part| self.block_at(first + part * step, step));
            if let Some(parts) = parts.collect::<Stored<Option<Vec<_>>>>()? {
                return Ok(Some(parts.into_iter().rev().collect()));
            }
        }
        Ok(None)
    }

    /// The summary's buckets that come from a turn's worth of the parts' buckets.
    fn sum_up(&mut self, summary: &Block, parts: &[Block], first: u32) -> Stored<Buckets> {
        let (mut buckets, mut postings) = (Buckets::new(), Vec::new());
        for (part, offset) in parts.iter().zip(0..) {
            for bucket in first..first + BUCKETS_IN_A_TURN {
                self.with_bucket(part, bucket, |terms| {
                    postings.extend(terms_in(terms, part.members()).map(|term| Posting::new(term, offset)));
                })?;
            }
        }
        encode(&mut postings, summary.members(), summary.buckets(), &mut buckets);
        Ok(buckets)
    }
}
