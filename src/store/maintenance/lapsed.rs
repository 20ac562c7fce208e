//! Deletes the rows that count only for a while, such as sessions that have expired.

use bytes::Bytes;
use chrono::TimeDelta;

use crate::model::StoreResult;
use crate::store::outbox::probes::PROBES_KEPT_FOR;
use crate::store::people::FAILURES_COUNT_FOR;
use crate::store::people::approvals::APPROVALS_KEPT_FOR;
use crate::store::people::submissions::SUBMISSIONS_KEPT_FOR;
use crate::store::sql::List;
use crate::store::transaction::connection::COMMITS_KEPT_FOR;
use crate::store::{Store, Tx};

const MOST_LAPSED_AT_ONCE: usize = 100_000;

/// A table whose rows count only for a while after the time in one of their columns.
#[derive(Clone, Copy)]
struct Lapsing {
    table: &'static str,
    key: &'static str,
    time: &'static str,
    kept_for: TimeDelta,
}

const LAPSING: [Lapsing; 8] = [
    Lapsing {
        table: "commits",
        key: "id",
        time: "written_at",
        kept_for: TimeDelta::seconds(COMMITS_KEPT_FOR.as_secs().cast_signed()),
    },
    Lapsing {
        table: "probes",
        key: "url",
        time: "probed_at",
        kept_for: PROBES_KEPT_FOR,
    },
    Lapsing {
        table: "probe_periods",
        key: "id",
        time: "ended_at",
        kept_for: PROBES_KEPT_FOR,
    },
    Lapsing {
        table: "sessions",
        key: "digest",
        time: "expires_at",
        kept_for: TimeDelta::zero(),
    },
    Lapsing {
        table: "certifications",
        key: "digest",
        time: "expires_at",
        kept_for: TimeDelta::zero(),
    },
    Lapsing {
        table: "approvals",
        key: "id",
        time: "requested_at",
        kept_for: APPROVALS_KEPT_FOR,
    },
    Lapsing {
        table: "submissions",
        key: "digest",
        time: "submitted_at",
        kept_for: SUBMISSIONS_KEPT_FOR,
    },
    Lapsing {
        table: "sign_in_failures",
        key: "name",
        time: "last_at",
        kept_for: FAILURES_COUNT_FOR,
    },
];

impl Store {
    /// Deletes the rows that count only for a while.
    pub async fn forget_lapsed(&self) -> StoreResult<()> {
        for lapsing in LAPSING {
            let keys = self.read(move |tx| tx.lapsed_keys(lapsing)).await?;
            self.change_in_steps(&keys, move |tx, keys| tx.delete_lapsed(lapsing, keys))
                .await?;
        }
        Ok(())
    }
}

impl Tx<'_> {
    fn lapsed_keys(&mut self, lapsing: Lapsing) -> StoreResult<Vec<Bytes>> {
        let Lapsing {
            table,
            key,
            time,
            kept_for,
        } = lapsing;
        let statement = format!("SELECT {key} FROM {table} WHERE {time} < ?1 LIMIT {MOST_LAPSED_AT_ONCE}");
        let lapsed_before = self.now - kept_for;
        self.all(&statement, &[&lapsed_before], |row| row.take())
    }

    /// Skips the rows that another transaction has locked, so that it never waits. A later run deletes those.
    fn delete_lapsed(&mut self, lapsing: Lapsing, keys: &[Bytes]) -> StoreResult<()> {
        let Lapsing {
            table,
            key,
            time,
            kept_for,
        } = lapsing;
        // `+ 0` keeps the planner on the index of the keys.
        let statement = format!(
            "DELETE FROM {table} WHERE {key} IN
             (SELECT {key} FROM {table} WHERE {key} = ANY(?1) AND {time} + 0 < ?2 FOR UPDATE SKIP LOCKED)"
        );
        let lapsed_before = self.now - kept_for;
        self.execute(&statement, &[&List::of(keys), &lapsed_before])
    }
}
