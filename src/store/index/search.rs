//! Finds the newest messages that a filter and a view let through.

use std::sync::Arc;

use super::block::{Block, PARTS, SMALL};
use super::postings::{Members, term};
use super::{DIALOGUE, VIEWERS};
use crate::model::{Item, StoreError, Stored, Time, View};
use crate::store::journal::{ITEM, page, read_item};
use crate::store::sql::{Conditions, Row, Value};
use crate::store::{Cursor, Filter, Tx};

/// The most numbers that one statement reads.
const RUN: i64 = 256;

struct Search<'a> {
    filter: &'a Filter,
    view: &'a View,
    /// A message must have one term of each group.
    groups: Vec<Arc<[u32]>>,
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
        let mut waiting = if search.is_done() { Vec::new() } else { self.tops(last)? };
        while let Some(block) = waiting.pop().filter(|_| !search.is_done()) {
            let Some(members) = self.candidates(&block, search)? else { continue };
            let step = if block.is_summary() { block.size / PARTS } else { 1 };
            let numbers = members.offsets().map(|offset| block.first + step * i64::from(offset));
            let numbers = numbers.filter(|&number| number <= last);
            if block.is_summary() {
                for first in numbers {
                    let missing = || StoreError::new("the journal's index lacks a block");
                    waiting.push(self.block_at(first, step)?.ok_or_else(missing)?);
                }
            } else {
                self.check(search, numbers.rev())?;
            }
        }
        Ok(())
    }

    /// Most blocks have none, and finding that out allocates no list of members.
    fn candidates(&mut self, block: &Block, search: &Search<'_>) -> Stored<Option<Members>> {
        let (size, mut members) = (block.members(), None::<Members>);
        if block.times_within(search.filter).next().is_none() {
            return Ok(None);
        }
        for group in &search.groups {
            let (mut having, mask) = (None, block.buckets() - 1);
            for ours in group.chunk_by(|one, other| one & mask == other & mask) {
                let wanted =
                    |term: u32| ours.binary_search_by_key(&term.reverse_bits(), |it| it.reverse_bits()).is_ok();
                self.with_bucket(block, ours[0] & mask, |terms| Members::add_terms(&mut having, size, terms, wanted))?;
            }
            members = having.and_then(|having| having.common_with(members));
            if members.is_none() {
                return Ok(None);
            }
        }
        let mut timely = Members::none(size);
        for place in block.times_within(search.filter) {
            if block.is_summary() {
                timely.add(place as u16);
            } else {
                timely.add_range((place * SMALL) as usize..((place + 1) * SMALL) as usize);
            }
        }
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
            let most = if *search.view == View::All { wanted } else { usize::MAX };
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
        let first = blocks.iter().find_map(|block| Some(block.first + block.times_within(filter).next()? * SMALL));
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
            .find_map(|block| Some(block.first + (block.times_within(&older).last()? + 1) * SMALL - 1))
            .unwrap_or_default())
    }
}

/// In an order in which those of one bucket stand together, however many buckets a block has.
fn group_of(terms: impl IntoIterator<Item = u32>) -> Arc<[u32]> {
    let mut terms: Vec<_> = terms.into_iter().collect();
    terms.sort_unstable_by_key(|term| term.reverse_bits());
    terms.into()
}

impl<'a> Search<'a> {
    fn new(view: &'a View, filter: &'a Filter, wanted: usize) -> Self {
        let mut groups: Vec<_> = filter.texts().map(|(column, value)| group_of([term(column, value)])).collect();
        groups.extend(filter.in_dialogue.then(|| group_of([term(DIALOGUE, "")])));
        if let View::Of(circle) = view {
            let terms = || group_of(circle.members.iter().map(|member| term(VIEWERS, member.as_str())));
            groups.push(Arc::clone(circle.terms.get_or_init(terms)));
        }

        let mut conditions: Conditions<'_> = filter.conditions(&[&0_i64, &0_i64, &0_i64]);
        conditions.add_numbered("m.seq >= ?1 AND m.seq <= ?2");
        let statement = format!(
            "SELECT m.seq, m.caller, m.owner, m.audience FROM messages m {} ORDER BY m.seq DESC LIMIT ?3",
            conditions.clause()
        );
        Self { filter, view, groups, statement, found: Vec::new(), wanted }
    }

    fn is_done(&self) -> bool {
        self.found.len() >= self.wanted
    }

    fn sees(&self, viewers: &[Value<'_>]) -> bool {
        *self.view == View::All
            || viewers.iter().any(|it| matches!(it, Value::Text(it) if self.view.includes_stored(it)))
    }
}
