//! Finds the newest messages that a filter and a view let through.

use std::collections::HashSet;

use super::postings::{Members, term};
use super::{Block, DIALOGUE, SMALL, VIEWERS};
use crate::model::{Item, Principal, Stored, Time, View};
use crate::store::journal::{ITEM, page, read_item};
use crate::store::sql::{Conditions, Row, Value};
use crate::store::{Cursor, Filter, Tx};

/// The most numbers that one statement reads.
const RUN: i64 = 256;
const BLOCKS_AT_ONCE: i64 = 64;

struct Search<'a> {
    filter: &'a Filter,
    /// None sees all.
    seen: Option<HashSet<&'a str>>,
    /// A message must have one term of each group. Each is sorted.
    groups: Vec<Vec<u32>>,
    statement: String,
    found: Vec<(Item, Cursor)>,
    wanted: usize,
}

impl Tx<'_> {
    /// A page of items, newest first, and where the next one starts.
    pub fn search(
        &mut self,
        view: &View,
        filter: &Filter,
        after: Option<Cursor>,
        limit: usize,
    ) -> Stored<(Vec<Item>, Option<Cursor>)> {
        let mut search = Search::new(view, filter, limit + 1);
        let last = self.last_number()?.min(after.map_or(i64::MAX, |cursor| cursor.0.saturating_sub(1)));
        match filter.dialogue {
            Some(id) => {
                let numbers = self.all(
                    "SELECT seq FROM messages WHERE dialogue = ?1 ORDER BY seq DESC",
                    &[&id],
                    Row::take::<i64>,
                )?;
                self.check(&mut search, numbers.into_iter().filter(|&number| number <= last))?;
            }
            None => self.search_blocks(&mut search, last)?,
        }
        Ok(page(search.found, limit))
    }

    fn search_blocks(&mut self, search: &mut Search<'_>, last: i64) -> Stored<()> {
        let unindexed = self.unindexed()?;
        self.check(search, (unindexed..=last).rev())?;
        let mut up_to = last;
        while !search.is_done() {
            let statement = "SELECT first, size, times FROM blocks WHERE first <= ?1 ORDER BY first DESC LIMIT ?2";
            let blocks = self.all(statement, &[&up_to, &BLOCKS_AT_ONCE], Block::read)?;
            let Some(oldest) = blocks.last() else { break };
            up_to = oldest.first - 1;
            for block in &blocks {
                if !search.is_done()
                    && let Some(members) = self.candidates(block, search)?
                {
                    let numbers = members.offsets().rev().map(|offset| block.first + i64::from(offset));
                    self.check(search, numbers.filter(|&number| number <= last))?;
                }
            }
        }
        Ok(())
    }

    /// Most blocks have none, and finding that out allocates no list of members.
    fn candidates(&mut self, block: &Block, search: &Search<'_>) -> Stored<Option<Members>> {
        let (size, mut members) = (block.size as usize, None::<Members>);
        if block.parts_within(search.filter).next().is_none() {
            return Ok(None);
        }
        for group in &search.groups {
            let mut having = None;
            let mut buckets: Vec<_> = group.iter().map(|term| term % block.buckets()).collect();
            buckets.sort_unstable();
            buckets.dedup();
            for bucket in buckets {
                let wanted = |term| group.binary_search(&term).is_ok();
                self.with_bucket(block, bucket, |terms| Members::add_terms(&mut having, size, terms, wanted))?;
            }
            members = having.and_then(|having| having.common_with(members));
            if members.is_none() {
                return Ok(None);
            }
        }
        let mut timely = Members::none(size);
        block.parts_within(search.filter).for_each(|at| timely.add_range(at as usize..(at + SMALL) as usize));
        Ok(timely.common_with(members))
    }

    /// Reads the messages of these falling numbers, each run of them with one statement, until the page is full.
    fn check(&mut self, search: &mut Search<'_>, numbers: impl Iterator<Item = i64>) -> Stored<()> {
        let mut numbers = numbers.peekable();
        while let Some(last) = numbers.next().filter(|_| !search.is_done()) {
            let mut first = last;
            while last - first < RUN && numbers.next_if_eq(&(first - 1)).is_some() {
                first -= 1;
            }
            let (wanted, mut seen) = (search.wanted - search.found.len(), Vec::new());
            let most = if search.seen.is_some() { usize::MAX } else { wanted };
            let conditions = search.filter.conditions(&[&first, &last, &most]);
            self.sql.visit(&search.statement, &conditions.params, &mut |row| {
                let [Value::Integer(number), viewers @ ..] = row else { return Ok(()) };
                seen.extend(search.sees(viewers).then_some(*number));
                Ok(())
            })?;
            for number in seen.into_iter().take(wanted) {
                let item =
                    self.first(&format!("SELECT {ITEM} FROM messages m WHERE seq = ?1"), &[&number], read_item)?;
                search.found.extend(item.map(|item| (item, Cursor(number))));
            }
        }
        Ok(())
    }

    /// The first and last number between which all messages of the filter's times lie.
    pub(in crate::store) fn places_of(&mut self, filter: &Filter) -> Stored<(i64, i64)> {
        let blocks = self.all("SELECT first, size, times FROM blocks ORDER BY first", &[], Block::read)?;
        let first = blocks.iter().find_map(|block| Some(block.first + block.parts_within(filter).next()?));
        Ok((first.map_or_else(|| self.unindexed(), Ok)?, self.last_number()?))
    }

    /// A number after which no message is older than `time`.
    pub(in crate::store) fn last_before(&mut self, time: Time) -> Stored<i64> {
        let (unindexed, older) = (self.unindexed()?, Filter { until: Some(time), ..Filter::default() });
        let statement = "SELECT max(seq) FROM messages WHERE seq >= ?1 AND received_at < ?2";
        if let Some(last) = self.first(statement, &[&unindexed, &time], Row::take)?.flatten() {
            return Ok(last);
        }
        let blocks = self.all("SELECT first, size, times FROM blocks ORDER BY first DESC", &[], Block::read)?;
        Ok(blocks
            .iter()
            .find_map(|block| Some(block.first + block.parts_within(&older).last()? + SMALL - 1))
            .unwrap_or_default())
    }
}

impl Block {
    /// The offsets of the small blocks in it that may have a message of the filter's times.
    fn parts_within(&self, filter: &Filter) -> impl Iterator<Item = i64> {
        let since = filter.since.map_or(i64::MIN, |time| time.timestamp_micros());
        let until = filter.until.map_or(i64::MAX, |time| time.timestamp_micros());
        let overlaps = move |([earliest, latest], _): &(&[i64; 2], i64)| *latest >= since && *earliest < until;
        self.times.iter().zip(0..).filter(overlaps).map(|(_, part)| part * SMALL)
    }
}

impl<'a> Search<'a> {
    fn new(view: &'a View, filter: &'a Filter, wanted: usize) -> Self {
        let mut groups: Vec<_> = filter.texts().map(|(column, value)| vec![term(column, value)]).collect();
        groups.extend(filter.in_dialogue.then(|| vec![term(DIALOGUE, "")]));
        let seen = if let View::Of(principals) = view {
            Some(principals.iter().map(Principal::as_str).collect::<HashSet<_>>())
        } else {
            None
        };
        groups.extend(seen.as_ref().map(|seen| seen.iter().map(|principal| term(VIEWERS, principal)).collect()));
        groups.iter_mut().for_each(|group| group.sort_unstable());

        let mut conditions: Conditions<'_> = filter.conditions(&[&0_i64, &0_i64, &0_i64]);
        conditions.add_numbered("m.seq >= ?1 AND m.seq <= ?2");
        let statement = format!(
            "SELECT m.seq, m.caller, m.owner, m.audience FROM messages m {} ORDER BY m.seq DESC LIMIT ?3",
            conditions.clause()
        );
        Self { filter, seen, groups, statement, found: Vec::new(), wanted }
    }

    fn is_done(&self) -> bool {
        self.found.len() >= self.wanted
    }

    fn sees(&self, viewers: &[Value<'_>]) -> bool {
        let includes = |seen: &HashSet<_>| viewers.iter().any(|it| matches!(it, Value::Text(it) if seen.contains(it)));
        self.seen.as_ref().is_none_or(includes)
    }
}
