//! A connection that is opened when it is needed and again when it is lost, and that runs whole transactions.

use std::sync::Arc;
use std::time::{Duration, Instant};

use uuid::Uuid;

use super::signals::Announcements;
use crate::model::{StoreError, StoreErrorKind, StoreResult, Time};
use crate::store::Tx;
use crate::store::sql::{Access, Backend, Sql};

/// How long the database is asked about a commit whose reply was lost, and how often.
const TIME_TO_ASK: Duration = Duration::from_secs(3);
const PAUSE_BETWEEN_QUESTIONS: Duration = Duration::from_millis(100);

/// How long a row of `commits` is kept. After half of this time, a missing row no longer proves that its
/// transaction failed.
pub const COMMITS_KEPT_FOR: Duration = Duration::from_secs(120);

pub struct LazyConnection {
    backend: Arc<dyn Backend>,
    sql: Option<Box<dyn Sql>>,
}

impl LazyConnection {
    pub fn new(backend: &Arc<dyn Backend>) -> Self {
        Self {
            backend: Arc::clone(backend),
            sql: None,
        }
    }

    pub fn sql(&mut self) -> StoreResult<&mut dyn Sql> {
        let previous = self.sql.take();
        // A connection that is no longer usable is closed before its successor is opened.
        let usable = previous.filter(|sql| sql.is_usable());
        let sql = match usable {
            Some(sql) => sql,
            None => self.backend.connect()?,
        };
        Ok(&mut **self.sql.insert(sql))
    }

    /// Ends whatever transaction is open by closing the connection.
    pub fn close(&mut self) {
        self.sql = None;
    }

    /// Runs `work` on one snapshot.
    pub fn read<T>(&mut self, timeout: Duration, work: impl FnOnce(&mut Tx<'_>) -> StoreResult<T>) -> StoreResult<T> {
        let (sql, now) = self.begin(Access::Read, timeout)?;
        let result = work(&mut Tx::new(sql, Access::Read, now));
        sql.rollback();
        result
    }

    /// Runs `work` and commits it. After a `Conflict` it is certain that nothing was committed.
    pub fn write<T>(
        &mut self,
        access: Access,
        timeout: Duration,
        work: impl FnOnce(&mut Tx<'_>) -> StoreResult<T>,
    ) -> StoreResult<(T, Announcements)> {
        // The reply of a server can get lost, so the transaction stores an id by which it can be found afterwards.
        let needs_commit_id = self.backend.is_remote() && access == Access::Write;
        let commit_id = needs_commit_id.then(Uuid::now_v7);
        let (sql, now) = self.begin(access, timeout)?;
        let mut tx = Tx::new(sql, access, now);
        let result = tx.run_and_finish(work, commit_id);
        let announcements = std::mem::take(&mut tx.announcements);
        let value = roll_back_on_error(sql, result)?;

        let sent_at = Instant::now();
        match (sql.commit(), commit_id) {
            (Ok(()), _) => {}
            (Err(lost), Some(id)) if lost.kind == StoreErrorKind::OutcomeUnknown => {
                self.find_outcome(id, sent_at, timeout, lost)?;
            }
            (Err(error), _) => {
                sql.rollback();
                return Err(error);
            }
        }
        Ok((value, announcements))
    }

    fn begin(&mut self, access: Access, timeout: Duration) -> StoreResult<(&mut dyn Sql, Time)> {
        let was_open = self.sql.as_ref().is_some_and(|sql| sql.is_usable());
        let sql = self.sql()?;
        let mut begun = sql.begin(access, timeout);
        // A connection that lay idle may have died with its server, which says nothing about a new one.
        if begun.is_err() && was_open && !sql.is_usable() {
            begun = self.sql()?.begin(access, timeout);
        }
        let now = begun?;
        // This avoids `Self::sql`, which could replace the connection on which the transaction has begun.
        let sql = self
            .sql
            .as_mut()
            .ok_or_else(|| StoreError::internal("the connection is gone"))?;
        Ok((&mut **sql, now))
    }

    /// Succeeds if the commit whose reply was lost took effect. Fails with a `Conflict`, so that the work is tried
    /// again, if it certainly did not. Fails with `lost` if the database cannot tell in time.
    fn find_outcome(&mut self, id: Uuid, sent_at: Instant, timeout: Duration, lost: StoreError) -> StoreResult<()> {
        let give_up_at = Instant::now() + TIME_TO_ASK;
        while Instant::now() < give_up_at {
            match self.was_committed(id, timeout) {
                Ok(true) => return Ok(()),
                Ok(false) if sent_at.elapsed() < COMMITS_KEPT_FOR / 2 => return Err(StoreError::conflict(lost)),
                Ok(false) => break,
                Err(_) => std::thread::sleep(PAUSE_BETWEEN_QUESTIONS),
            }
        }
        Err(lost)
    }

    /// Asks about a transaction by trying to insert its id into `commits`. If that transaction is still open, the
    /// insert waits for it. If it reaches the server only later, it finds its id taken and fails.
    ///
    /// The id is a row and not the server's transaction number, since a promoted standby may use that number again.
    /// The question always writes, so its own commit also waits until a synchronous standby has the earlier one.
    fn was_committed(&mut self, id: Uuid, timeout: Duration) -> StoreResult<bool> {
        let (sql, now) = self.begin(Access::Write, timeout)?;
        let statement = "INSERT INTO commits (id, written_at, took_effect) VALUES (?1, ?2, 0)
                         ON CONFLICT (id) DO UPDATE SET written_at = excluded.written_at RETURNING took_effect";
        let found = Tx::new(sql, Access::Write, now).number(statement, &[&id, &now]);
        let took_effect = roll_back_on_error(sql, found)?;
        let committed = sql.commit();
        roll_back_on_error(sql, committed)?;
        Ok(took_effect == Some(1))
    }
}

fn roll_back_on_error<T>(sql: &mut dyn Sql, result: StoreResult<T>) -> StoreResult<T> {
    if result.is_err() {
        sql.rollback();
    }
    result
}

impl Tx<'_> {
    /// Does all that comes before the commit: the work, its effects that are still unwritten, and the commit's id.
    fn run_and_finish<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> StoreResult<T>,
        commit_id: Option<Uuid>,
    ) -> StoreResult<T> {
        let value = work(self)?;
        self.write_effects()?;
        if let Some(id) = commit_id {
            let now = self.now;
            self.execute(
                "INSERT INTO commits (id, written_at, took_effect) VALUES (?1, ?2, 1)",
                &[&id, &now],
            )?;
        }
        Ok(value)
    }
}
