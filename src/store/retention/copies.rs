//! Finds the messages that hold the text of another.

use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::TimeDelta;

use crate::model::{CopyPlace, CopySearch, DialogueId, Item, StoreResult, View};
use crate::store::sql::List;
use crate::store::{Cursor, Filter, ROWS_IN_A_STEP, Store, Tx};

/// A later message may bear an earlier time, since the clocks of hubs differ.
const GREATEST_CLOCK_ERROR: TimeDelta = TimeDelta::hours(1);

/// A message that is to be erased, and how its copies are found.
pub(super) struct Original {
    pub number: i64,
    pub item: Item,
    /// The length of its body.
    pub size: usize,
    pub subjects: Vec<String>,
    pub searches: Vec<CopySearch>,
}

impl Original {
    fn filter(&self, search: &CopySearch) -> Filter {
        let received_at = self.item.received_at;
        let of_place = match search.place {
            CopyPlace::InDialogue(dialogue) => Filter {
                dialogue: Some(dialogue),
                ..Filter::default()
            },
            CopyPlace::SamePost => Filter {
                since: Some(received_at),
                until: received_at.checked_add_signed(TimeDelta::microseconds(1)),
                ..Filter::default()
            },
            CopyPlace::Later => Filter {
                since: received_at.checked_sub_signed(GREATEST_CLOCK_ERROR),
                ..Filter::of_traffic(self.item.test_id.as_deref())
            },
        };
        Filter {
            message: Some(search.message.clone()),
            from: search.from.clone(),
            reference: search.reference.clone(),
            ..of_place
        }
    }
}

impl Store {
    /// The number and the size of each copy that still has its content.
    pub(super) async fn copies_of(&self, original: &Arc<Original>) -> StoreResult<Vec<(i64, usize)>> {
        let id = original.item.id;
        // If the hub has answered a request by itself, it may have quoted the notification.
        let answers = "SELECT m.seq, length(m.body) FROM dialogues g JOIN messages m ON m.dialogue = g.id
            WHERE g.notification = ?1 AND g.by_provider = 0
            AND m.outcome = 'sent' AND m.status IS NOT NULL AND m.erased_at IS NULL";
        let quoting = self.read_slowly(move |tx| tx.all(answers, &[&id], |row| Ok((row.take()?, row.take()?))));
        let mut copies: BTreeMap<i64, usize> = quoting.await?.into_iter().collect();

        for search in &original.searches {
            let mut cursor = None;
            loop {
                let original = Arc::clone(original);
                let search = search.clone();
                let page = self.read_slowly(move |tx| tx.next_copies(&original, &search, cursor));
                let Some(page) = page.await? else { break };
                copies.extend(page.copies);
                cursor = Some(page.next);
            }
        }
        copies.remove(&original.number);
        Ok(copies.into_iter().collect())
    }
}

struct PageOfCopies {
    copies: Vec<(i64, usize)>,
    next: Cursor,
}

impl Tx<'_> {
    fn next_copies(
        &mut self,
        original: &Original,
        search: &CopySearch,
        cursor: Option<Cursor>,
    ) -> StoreResult<Option<PageOfCopies>> {
        let mut found = self.search_numbers(&View::All, &original.filter(search), cursor, ROWS_IN_A_STEP)?;
        if matches!(search.place, CopyPlace::Later) {
            found.retain(|&number| number > original.number);
        }
        let Some(&lowest) = found.last() else { return Ok(None) };
        let statement = "SELECT seq, body, inflated_size FROM messages
                         WHERE seq = ANY(?1) AND outcome <> 'refused' AND erased_at IS NULL";
        let mut copies = Vec::new();
        self.for_each(statement, &[&List::of(&found)], |row| {
            let number = row.take()?;
            let body = row.take_message_bytes()?.unwrap_or_default();
            let occurs = |text: &String| memchr::memmem::find(&body, text.as_bytes()).is_some();
            if search.containing.iter().all(occurs) {
                copies.push((number, body.len()));
            }
            Ok(())
        })?;
        Ok(Some(PageOfCopies {
            copies,
            next: Cursor(lowest),
        }))
    }

    /// An open dialogue whose answer will be a copy, because its memo already holds what marks one.
    pub(super) fn dialogue_about_to_copy(&mut self, original: &Original) -> StoreResult<Option<DialogueId>> {
        let as_in_json = |text: &String| {
            let quoted = serde_json::json!(text).to_string();
            quoted[1..quoted.len() - 1].to_owned()
        };
        let mut found = None;
        for search in &original.searches {
            if !matches!(search.place, CopyPlace::Later) || search.containing.is_empty() {
                continue;
            }
            let marks: Vec<String> = search.containing.iter().map(as_in_json).collect();
            self.for_each("SELECT id, memo FROM dialogues WHERE status IS NULL", &[], |row| {
                let id = row.take()?;
                let memo: &str = row.take().unwrap_or_default();
                if marks.iter().all(|mark| memo.contains(mark)) {
                    found = Some(id);
                }
                Ok(())
            })?;
        }
        Ok(found)
    }
}
