//! Duplicate keys, stored in the order of their arrival.
//!
//! PostgreSQL finds them by a unique index. SQLite would write a whole page of such an index for nearly every message,
//! so there the newest keys' hashes wait in memory, and a sweep moves them to `claim_hashes` in order, many to a page.
//! A connection that lacks them reads them from the rows that no sweep has passed, so a crash loses nothing.

use std::collections::{BTreeSet, HashSet};

use super::Tx;
use super::sql::{Row, Value};
use crate::model::{Claim, StoreError, Stored, sha256};

/// A sweep lasts for about twice as many keys.
pub(super) const HASHES_IN_MEMORY: usize = 16_384;
const HASHES_IN_A_STEP: usize = 256;

const COLUMNS: &str = "message, claimed_at, content, exact, answer";

/// What one transaction has learnt.
#[derive(Default)]
pub(super) struct Known {
    last: Option<i64>,
    free: HashSet<String>,
}

/// The keys up to number `last` that `claim_hashes` may lack.
pub(super) struct Unswept {
    hashes: BTreeSet<(i64, i64)>,
    last: i64,
    swept: Swept,
}

/// `claim_hashes` has every key up to number `wholly`, and those up to `partly` whose hash is below `reached`.
#[derive(Clone, Copy, Default)]
struct Swept {
    wholly: i64,
    partly: i64,
    reached: i64,
}

impl Swept {
    fn up_to(last: i64) -> Self {
        Self { wholly: last, partly: last, reached: 0 }
    }
}

/// 47 bits, which SQLite stores in six bytes. Nobody can make many keys with one hash.
fn hash_of(key: &str) -> i64 {
    sha256(key.as_bytes())[..6].iter().fold(0, |hash, byte| hash << 8 | i64::from(*byte)) >> 1
}

impl Tx<'_> {
    pub(super) fn find_claim(&mut self, key: &str) -> Stored<Option<Claim>> {
        if self.turn.claims.free.contains(key) {
            return Ok(None);
        }
        let read = |row: &mut Row| {
            let (message, at, content, exact) = (row.take()?, row.take()?, row.take()?, row.take()?);
            Ok(Claim { key: key.to_owned(), message, at, content, exact, answer: row.take()? })
        };
        let mut found = None;
        if self.sql.dialect().indexes_claims {
            found = self.first(&format!("SELECT {COLUMNS} FROM claims WHERE claim = ?1"), &[&key], read)?;
        } else {
            for seq in self.claims_with(hash_of(key))? {
                let statement = format!("SELECT {COLUMNS} FROM claims WHERE seq = ?1 AND claim = ?2");
                found = found.or(self.first(&statement, &[&seq, &key], read)?);
            }
        }
        if found.is_none() {
            self.turn.claims.free.insert(key.to_owned());
        }
        Ok(found)
    }

    /// Looks for many keys in one round trip, which saves [`Self::find_claim`] one for each that is free.
    pub(super) fn foresee_claims(&mut self, keys: &[&str]) -> Stored<()> {
        if keys.len() < 2 {
            return Ok(());
        }
        let members = self.sql.dialect().members_of_first;
        let statement = format!("SELECT claim FROM claims WHERE claim = ANY (ARRAY({members}))");
        let taken = self.all(&statement, &[&serde_json::json!(keys).to_string()], Row::take::<String>)?;
        self.turn.claims.free.extend(keys.iter().map(|key| (*key).to_owned()).filter(|key| !taken.contains(key)));
        Ok(())
    }

    /// Fails if the key is taken.
    pub(super) fn add_claim(&mut self, claim: &Claim) -> Stored<()> {
        let Claim { key, message, at, content, exact, answer } = claim;
        if self.find_claim(key)?.is_some() {
            return Err(StoreError::new(format!("the duplicate key of message {message} is taken")));
        }
        let (seq, hash) = (self.last_claim()? + 1, hash_of(key));
        self.sql.append(
            "INSERT INTO claims (seq, hash, claim, message, claimed_at, content, exact, answer)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)",
            &[&seq, &hash, key, message, at, content, exact, answer],
        )?;
        if !self.sql.dialect().indexes_claims {
            let unswept = self.unswept()?;
            unswept.hashes.insert((hash, seq));
            unswept.last = seq;
            if unswept.hashes.len() > HASHES_IN_MEMORY {
                self.sweep()?;
            }
        }
        self.turn.claims.last = Some(seq);
        self.turn.claims.free.remove(key);
        Ok(())
    }

    fn last_claim(&mut self) -> Stored<i64> {
        if self.turn.claims.last.is_none() {
            self.turn.claims.last = self.first("SELECT coalesce(max(seq), 0) FROM claims", &[], Row::take)?;
        }
        Ok(self.turn.claims.last.unwrap_or_default())
    }

    fn claims_with(&mut self, hash: i64) -> Stored<Vec<i64>> {
        let mut numbers = self.all("SELECT seq FROM claim_hashes WHERE hash = ?1", &[&hash], Row::take)?;
        numbers.extend(self.unswept()?.hashes.range((hash, 0)..(hash + 1, 0)).map(|(_, seq)| *seq));
        Ok(numbers)
    }

    /// With the keys that other connections have added.
    fn unswept(&mut self) -> Stored<&mut Unswept> {
        let last = self.last_claim()?;
        let mut unswept = match self.memory.unswept.take() {
            Some(unswept) => unswept,
            None => self.swept().map(|swept| Unswept { hashes: BTreeSet::new(), last: swept.wholly, swept })?,
        };
        if unswept.last < last {
            let mut added = Vec::new();
            let statement = "SELECT hash, seq FROM claims WHERE seq > ?1 AND (seq > ?2 OR hash >= ?3)";
            self.sql.visit(statement, &[&unswept.last, &unswept.swept.partly, &unswept.swept.reached], &mut |row| {
                let [Value::Integer(hash), Value::Integer(seq)] = *row else { return Ok(()) };
                added.push((hash, seq));
                Ok(())
            })?;
            unswept.hashes.append(&mut added.into_iter().collect());
            unswept.last = last;
        }
        Ok(self.memory.unswept.insert(unswept))
    }

    fn sweep(&mut self) -> Stored<()> {
        let Some(Unswept { hashes, last, swept }) = &mut self.memory.unswept else { return Ok(()) };
        let step: Vec<_> = hashes.extract_if((swept.reached, 0).., |_| true).take(HASHES_IN_A_STEP).collect();
        for (hash, seq) in &step {
            self.sql
                .run("INSERT INTO claim_hashes (hash, seq) VALUES (?1, ?2) ON CONFLICT DO NOTHING", &[hash, seq])?;
        }
        let partly = if swept.reached == 0 { *last } else { swept.partly };
        let further = match step.get(HASHES_IN_A_STEP - 1) {
            Some(&(reached, _)) => Swept { partly, reached, ..*swept },
            None => Swept::up_to(partly),
        };
        *swept = further;
        self.set_swept(further)
    }

    /// For a copy of a store that had no need of the hashes.
    pub(super) fn sweep_all_claims(&mut self) -> Stored<()> {
        if self.sql.dialect().indexes_claims {
            return Ok(());
        }
        let (swept, last) = (self.swept()?, self.last_claim()?);
        self.sql.run(
            "INSERT INTO claim_hashes SELECT hash, seq FROM claims WHERE seq > ?1 ORDER BY 1 ON CONFLICT DO NOTHING",
            &[&swept.wholly],
        )?;
        self.set_swept(Swept::up_to(last))
    }

    fn swept(&mut self) -> Stored<Swept> {
        let read = |row: &mut Row| Ok(Swept { wholly: row.take()?, partly: row.take()?, reached: row.take()? });
        Ok(self.first("SELECT wholly, partly, reached FROM swept", &[], read)?.unwrap_or_default())
    }

    fn set_swept(&mut self, Swept { wholly, partly, reached }: Swept) -> Stored<()> {
        self.sql.run("DELETE FROM swept", &[])?;
        self.sql.run("INSERT INTO swept (wholly, partly, reached) VALUES (?1, ?2, ?3)", &[&wholly, &partly, &reached])
    }
}
