//! The latest message on each subject.
//!
//! A message's row names its subjects. Keeping the table `latest` current in each commit would rewrite a page of it
//! for nearly every message, so it is brought up to date in large, ordered steps. A look-up adds what came since.

use std::collections::HashMap;

use super::journal::{ENTRY, read_entry};
use super::sql::{Row, Value};
use super::{Store, Tx};
use crate::model::{Entry, Stored};

const MESSAGES_IN_A_STEP: i64 = 16_384;
const SUBJECTS_IN_A_TURN: usize = 1000;

/// Separates a row's subjects. XML cannot hold it.
pub(super) const BETWEEN_SUBJECTS: &str = "\u{1E}";

/// A message's time for its subjects, and its number, which decides between equal times.
type Rank = (i64, i64);

/// The latest on each subject among the messages with numbers after `after`, up to `last`.
#[derive(Default)]
pub(super) struct Recent {
    after: i64,
    last: i64,
    ranks: HashMap<Box<str>, Rank>,
}

impl Store {
    /// Takes a step whenever one is due or, with `wholly`, until nothing is left.
    pub async fn fold_subjects(&self, wholly: bool) -> Stored<()> {
        let next = move |tx: &mut Tx<'_>| {
            let (after, last) = (tx.folded()?, tx.last_number()?);
            let mut recent = Recent { after, last: after, ..Recent::default() };
            let is_due = last - after >= if wholly { 1 } else { MESSAGES_IN_A_STEP };
            is_due.then(|| tx.extend(&mut recent, last.min(after + MESSAGES_IN_A_STEP)).map(|()| recent)).transpose()
        };
        while let Some(Recent { last, ranks, .. }) = self.read(next).await? {
            let mut ranks: Vec<_> = ranks.into_iter().collect();
            ranks.sort_unstable();
            while !ranks.is_empty() {
                let turn = ranks.split_off(ranks.len().saturating_sub(SUBJECTS_IN_A_TURN));
                self.write(move |tx| turn.iter().try_for_each(|(subject, rank)| tx.raise(subject, rank))).await?;
            }
            self.write(move |tx| tx.set_folded(last)).await?;
        }
        Ok(())
    }
}

impl Tx<'_> {
    /// The number of the last message that `latest` accounts for.
    pub(super) fn folded(&mut self) -> Stored<i64> {
        Ok(self.first("SELECT last_message FROM folded", &[], Row::take)?.unwrap_or_default())
    }

    fn set_folded(&mut self, last: i64) -> Stored<()> {
        let last = last.max(self.folded()?);
        self.sql.run("DELETE FROM folded", &[])?;
        self.sql.run("INSERT INTO folded (last_message) VALUES (?1)", &[&last])
    }

    fn raise(&mut self, subject: &str, (as_of, seq): &Rank) -> Stored<()> {
        self.sql.run(
            "INSERT INTO latest (subject, as_of, seq) VALUES (?1, ?2, ?3) ON CONFLICT (subject)
             DO UPDATE SET as_of = excluded.as_of, seq = excluded.seq WHERE (excluded.as_of, excluded.seq) > (latest.as_of, latest.seq)",
            &[&subject, as_of, seq],
        )
    }

    fn extend(&mut self, recent: &mut Recent, last: i64) -> Stored<()> {
        let statement =
            "SELECT seq, as_of, subjects FROM messages WHERE seq > ?1 AND seq <= ?2 AND subjects IS NOT NULL";
        let after = std::mem::replace(&mut recent.last, last);
        self.sql.visit(statement, &[&after, &last], &mut |row| {
            let [Value::Integer(seq), Value::Integer(as_of), Value::Text(subjects)] = *row else { return Ok(()) };
            for subject in subjects.split(BETWEEN_SUBJECTS) {
                match recent.ranks.get_mut(subject) {
                    Some(rank) => *rank = (as_of, seq).max(*rank),
                    None => _ = recent.ranks.insert(subject.into(), (as_of, seq)),
                }
            }
            Ok(())
        })
    }

    pub(super) fn latest_on(&mut self, subject: &str) -> Stored<Option<Entry>> {
        let (after, last) = (self.folded()?, self.last_number()?);
        let kept = self.memory.recent.take().filter(|recent| recent.after == after);
        let mut recent = kept.unwrap_or(Recent { after, last: after, ..Recent::default() });
        self.extend(&mut recent, last)?;
        let since = self.memory.recent.insert(recent).ranks.get(subject).copied();
        let folded = self.first("SELECT as_of, seq FROM latest WHERE subject = ?1", &[&subject], |row| {
            Ok((row.take()?, row.take()?))
        })?;
        let Some((_, seq)) = since.max(folded) else { return Ok(None) };
        self.first(&format!("SELECT {ENTRY} FROM messages m WHERE seq = ?1"), &[&seq], read_entry)
    }
}
