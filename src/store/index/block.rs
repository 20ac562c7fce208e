//! A stretch of the journal in the index, and where its postings are stored.

use bytes::Bytes;

use super::postings::Buckets;
use crate::model::{StoreError, Stored};
use crate::store::sql::{Row, Value};
use crate::store::{Filter, Tx};

pub const SMALL: i64 = 1024;
/// So many blocks of one size make one of the next.
pub const PARTS: i64 = 8;
/// The most that offsets of 16 bits can tell apart. A larger block is a summary, whose members are its parts.
pub const LARGE: i64 = PARTS * PARTS * SMALL;

/// The messages with numbers from `first`, as many as `size`.
#[derive(Clone)]
pub struct Block {
    pub first: i64,
    pub size: i64,
    /// The earliest and latest time, in microseconds, in each small block of it or each part of a summary.
    pub times: Vec<[i64; 2]>,
}

fn is_summary(size: i64) -> bool {
    size > LARGE
}

fn table_for(size: i64) -> &'static str {
    if is_summary(size) { "summaries" } else { "blocks" }
}

impl Block {
    pub fn read(row: &mut Row) -> Stored<Self> {
        let (first, size, times) = (row.take()?, row.take()?, row.take::<Bytes>()?);
        let numbers: Vec<i64> = times.as_chunks().0.iter().copied().map(i64::from_le_bytes).collect();
        Ok(Self { first, size, times: numbers.as_chunks().0.to_vec() })
    }

    pub fn is_summary(&self) -> bool {
        is_summary(self.size)
    }

    pub fn end(&self) -> i64 {
        self.first + self.size
    }

    /// How many bits a set of its members has, which is never less than a word's.
    pub fn members(&self) -> usize {
        if self.is_summary() { 64 } else { self.size as usize }
    }

    /// A power of two.
    pub fn buckets(&self) -> u32 {
        (self.size / 64).max(32) as u32
    }

    /// A bucket's key in `postings`. Each size of summary has a range of its own, below the blocks'.
    pub fn place(&self, bucket: u32) -> i64 {
        let range = if self.is_summary() { -(i64::from(self.size.ilog2()) << 48) } else { 0 };
        range + self.first + i64::from(bucket)
    }

    /// The places in `times` that may have a message of the filter's times.
    pub fn times_within(&self, filter: &Filter) -> impl Iterator<Item = i64> {
        let since = filter.since.map_or(i64::MIN, |time| time.timestamp_micros());
        let until = filter.until.map_or(i64::MAX, |time| time.timestamp_micros());
        let overlaps = move |([earliest, latest], _): &(&[i64; 2], i64)| *latest >= since && *earliest < until;
        self.times.iter().zip(0..).filter(overlaps).map(|(_, place)| place)
    }
}

impl Tx<'_> {
    pub(super) fn block_at(&mut self, first: i64, size: i64) -> Stored<Option<Block>> {
        let statement = format!("SELECT first, size, times FROM {} WHERE first = ?1 AND size = ?2", table_for(size));
        self.first(&statement, &[&first, &size], Block::read)
    }

    /// Lets searches use it, so its buckets must be there.
    pub(super) fn list_block(&mut self, Block { first, size, times }: &Block) -> Stored<()> {
        let times: Vec<u8> = times.as_flattened().iter().flat_map(|time| time.to_le_bytes()).collect();
        let table = table_for(*size);
        let statement = format!("INSERT INTO {table} (first, size, times) VALUES (?1, ?2, ?3) ON CONFLICT DO NOTHING");
        self.sql.run(&statement, &[first, size, &&times[..]])
    }

    pub(super) fn add_buckets(&mut self, block: &Block, buckets: &Buckets) -> Stored<()> {
        let statement = "INSERT INTO postings (place, terms) VALUES (?1, ?2) ON CONFLICT DO NOTHING";
        buckets.iter().try_for_each(|(bucket, terms)| self.sql.run(statement, &[&block.place(*bucket), &&terms[..]]))
    }

    pub(super) fn with_bucket(&mut self, block: &Block, bucket: u32, mut see: impl FnMut(&[u8])) -> Stored<()> {
        self.sql.visit("SELECT terms FROM postings WHERE place = ?1", &[&block.place(bucket)], &mut |row| {
            let [Value::Blob(terms)] = row else { return Err(StoreError::new("the journal's index is unreadable")) };
            see(terms);
            Ok(())
        })
    }
}
