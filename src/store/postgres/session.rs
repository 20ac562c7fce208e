//! One connection. Statements whose result nobody needs are pipelined, so a batch costs few round trips.

use std::collections::HashMap;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use futures_util::{FutureExt, TryStreamExt};
use tokio::runtime::Runtime;
use tokio_postgres::types::ToSql;
use tokio_postgres::{Client, SimpleQueryMessage, Statement};

use super::Server;
use super::rows::Rows;
use super::values::{bound, read_row};
use crate::model::{StoreError, Stored, Time};
use crate::store::MIGRATIONS;
use crate::store::sql::{Dialect, Params, Sql, Value};

/// How long the server may be silent before the connection counts as lost.
const PATIENCE: Duration = Duration::from_secs(20);
const MOST_PIPELINED: usize = 256;
const MOST_PREPARED: usize = 256;

/// An acceptance must be on disk whatever the server's default is. Every statement is written for an index, and a
/// plan made while a table was still empty would otherwise go on scanning it.
const SETTINGS: &str = "
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off';
    SET enable_seqscan = off; SET jit = off; SET client_min_messages = error";

const CLOCK: &str = "SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint, version FROM fairway_version";

/// A hub that freezes in its turn loses the lock after the timeout.
const TAKE_TURN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '10s';
    LOCK TABLE fairway_version IN EXCLUSIVE MODE";

static DIALECT: Dialect =
    Dialect { members_of_first: "SELECT json_array_elements_text(?1::text::json)", indexes_claims: true };

pub struct Session {
    /// Drives the connection, on the thread that waits for it. None once the connection is lost.
    runtime: Option<Runtime>,
    client: Arc<Client>,
    prepared: HashMap<String, Statement>,
    appended: Vec<Rows>,
    pipelined: Vec<BoxFuture<'static, Result<u64, tokio_postgres::Error>>>,
    /// The server's time when the transaction began, and that moment here.
    began: (Time, Instant),
    patience: Duration,
}

impl Session {
    pub(super) fn connect(server: &Server) -> Stored<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(StoreError::new)?;
        let connecting =
            runtime.block_on(async { tokio::time::timeout(PATIENCE, server.config.connect(server.tls.clone())).await });
        let (client, connection) = connecting.map_err(|_| silent())??;
        runtime.spawn(connection);
        let (runtime, client, began) = (Some(runtime), Arc::new(client), (Time::UNIX_EPOCH, Instant::now()));
        let mut session = Self {
            runtime,
            client,
            prepared: HashMap::new(),
            appended: Vec::new(),
            pipelined: Vec::new(),
            began,
            patience: PATIENCE,
        };
        session.batch(SETTINGS).map(|()| session)
    }

    pub(super) fn patiently(mut self) -> Self {
        self.patience = Duration::from_secs(24 * 3600);
        self
    }

    pub(super) fn batch(&mut self, statements: &str) -> Stored<()> {
        let client = Arc::clone(&self.client);
        self.wait(client.batch_execute(statements))
    }

    /// Sends the request behind those in the pipeline, and waits for them all. The first failure is the cause.
    fn wait<T>(&mut self, request: impl Future<Output = Result<T, tokio_postgres::Error>>) -> Stored<T> {
        let (pipelined, patience) = (std::mem::take(&mut self.pipelined), self.patience);
        let earlier = async {
            for statement in pipelined {
                statement.await?;
            }
            Ok(())
        };
        let all = async { tokio::time::timeout(patience, futures_util::future::join(earlier, request)).await };
        match self.runtime.as_ref().ok_or_else(silent)?.block_on(all) {
            Ok((earlier, result)) => Ok(earlier.and(result)?),
            Err(_) => {
                self.close();
                Err(silent())
            }
        }
    }

    fn close(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }

    fn prepare(&mut self, statement: &str) -> Stored<Statement> {
        if let Some(prepared) = self.prepared.get(statement) {
            return Ok(prepared.clone());
        }
        if self.prepared.len() == MOST_PREPARED {
            self.prepared.clear();
        }
        let client = Arc::clone(&self.client);
        let prepared = self.wait(client.prepare(&statement.replace('?', "$")))?;
        self.prepared.insert(statement.to_owned(), prepared.clone());
        Ok(prepared)
    }

    fn begin(&mut self, how: &str) -> Stored<()> {
        let client = Arc::clone(&self.client);
        let messages = self.wait(client.simple_query(&format!("{how}; {CLOCK}")))?;
        let row = messages.iter().find_map(|it| if let SimpleQueryMessage::Row(row) = it { Some(row) } else { None });
        let number = |column: usize| row?.try_get(column).ok()??.parse::<i64>().ok();
        if number(1) != Some(MIGRATIONS.len() as i64) {
            return Err(StoreError::new("a newer release has migrated the store; upgrade this hub"));
        }
        let now = number(0)
            .and_then(Time::from_timestamp_micros)
            .ok_or_else(|| StoreError::new("the server told no time"))?;
        self.began = (now, Instant::now());
        Ok(())
    }

    fn send<P: ToSql + Send + Sync + 'static>(&mut self, statement: Statement, params: Vec<P>) -> Stored<()> {
        if self.pipelined.len() >= MOST_PIPELINED {
            self.wait(async { Ok(()) })?;
        }
        let client = Arc::clone(&self.client);
        let mut sent = async move { client.execute_raw(&statement, params).await }.boxed();
        // The first poll queues the request, which fixes its place in the order.
        match (&mut sent).now_or_never() {
            Some(result) => result.map(drop)?,
            None => self.pipelined.push(sent),
        }
        Ok(())
    }

    fn send_appended(&mut self) -> Stored<()> {
        for rows in std::mem::take(&mut self.appended) {
            let plain = self.prepare(rows.insert)?;
            if rows.is_one() {
                self.send(plain, rows.columns.into_iter().flatten().collect())?;
            } else {
                let together = self.prepare(&rows.insert_all(plain.params()))?;
                self.send(together, rows.columns)?;
            }
        }
        Ok(())
    }
}

fn silent() -> StoreError {
    StoreError::new("the database does not answer")
}

impl Drop for Session {
    fn drop(&mut self) {
        self.close();
    }
}

impl Sql for Session {
    fn dialect(&self) -> &'static Dialect {
        &DIALECT
    }

    fn begin_read(&mut self) -> Stored<()> {
        self.begin("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
    }

    fn begin_write(&mut self) -> Stored<()> {
        self.begin(TAKE_TURN)
    }

    fn now(&self) -> Time {
        self.began.0 + Duration::from_micros(self.began.1.elapsed().as_micros() as u64)
    }

    /// The server answers the `COMMIT` of a failed transaction as a success, but the failure comes first.
    fn commit(&mut self) -> Stored<()> {
        self.send_appended()?;
        self.batch("COMMIT")
    }

    fn rollback(&mut self) -> Stored<()> {
        self.appended.clear();
        self.pipelined.clear();
        self.batch("ROLLBACK")
    }

    fn run(&mut self, statement: &str, params: Params<'_>) -> Stored<()> {
        self.send_appended()?;
        let statement = self.prepare(statement)?;
        self.send(statement, bound(params))
    }

    fn append(&mut self, insert: &'static str, params: Params<'_>) -> Stored<()> {
        let place = self.appended.iter().position(|rows| rows.insert == insert).unwrap_or_else(|| {
            self.appended.push(Rows::new(insert));
            self.appended.len() - 1
        });
        self.appended[place].add(bound(params));
        if self.appended[place].is_full() { self.send_appended() } else { Ok(()) }
    }

    fn visit(
        &mut self,
        statement: &str,
        params: Params<'_>,
        see: &mut dyn FnMut(&[Value<'_>]) -> Stored<()>,
    ) -> Stored<()> {
        self.send_appended()?;
        let (client, statement) = (Arc::clone(&self.client), self.prepare(statement)?);
        let mut rows = pin!(self.wait(client.query_raw(&statement, bound(params)))?);
        while let Some(row) =
            rows.try_next().now_or_never().map_or_else(|| self.wait(rows.try_next()), |row| Ok(row?))?
        {
            see(&read_row(&row)?)?;
        }
        Ok(())
    }
}
