//! The traffic of one connection. Statements whose result nobody needs are pipelined, and every wait has a limit.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{BoxFuture, join};
use futures_util::{FutureExt, TryStreamExt};
use tokio::runtime::Runtime;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Error, SimpleQueryMessage, SimpleQueryRow};

use super::errors::leaves_connection_usable;
use super::hosts::{HostInUse, HostList};
use super::values::{read_row, typed};
use crate::model::{StoreError, StoreResult};
use crate::store::sql::{Cell, Param, Visitor};

/// Once this much is queued, the connection waits for the answers, so that one timeout never has to cover much work.
const MOST_PIPELINED: usize = 256;
const MOST_PIPELINED_BYTES: usize = 4 << 20;

pub struct Wire {
    /// Drives the connection, on the thread that waits for it. It is None once the connection is lost.
    runtime: Option<Runtime>,
    client: Arc<Client>,
    host_in_use: HostInUse,
    pipelined: Vec<BoxFuture<'static, Result<u64, Error>>>,
    pipelined_bytes: usize,
    /// How long the server may take over one answer before the connection counts as lost.
    pub timeout: Duration,
}

impl Wire {
    pub fn connect(hosts: &Arc<HostList>, timeout: Duration) -> StoreResult<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(StoreError::unavailable)?;
        match runtime.block_on(hosts.connect()) {
            Ok((client, host_in_use)) => Ok(Self {
                runtime: Some(runtime),
                client: Arc::new(client),
                host_in_use,
                pipelined: Vec::new(),
                pipelined_bytes: 0,
                timeout,
            }),
            Err(error) => {
                // Dropping it would wait for a name server that does not answer.
                runtime.shutdown_background();
                Err(error)
            }
        }
    }

    pub fn is_open(&self) -> bool {
        self.runtime.is_some()
    }

    pub fn is_usable(&self) -> bool {
        self.is_open() && self.host_in_use.is_current()
    }

    /// Closes the connection, and has the hub's other connections look for a better server too.
    pub fn leave_server(&mut self) {
        self.host_in_use.leave();
        self.close();
    }

    fn close(&mut self) {
        self.pipelined.clear();
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }

    /// Queues a statement. It leaves with the next one that is waited for.
    pub fn send(&mut self, statement: &str, params: Vec<Cell>) -> StoreResult<()> {
        if self.pipelined.len() >= MOST_PIPELINED || self.pipelined_bytes >= MOST_PIPELINED_BYTES {
            self.wait(async { Ok(()) })?;
        }
        self.pipelined_bytes += params.iter().map(|param| param.value().size()).sum::<usize>();
        let client = Arc::clone(&self.client);
        let statement = with_dollars(statement);
        let params: Vec<(Cell, Type)> = params.into_iter().map(typed).collect();
        let mut sent = async move {
            let borrowed: Vec<(&(dyn ToSql + Sync), Type)> =
                params.iter().map(|(cell, kind)| (cell as _, kind.clone())).collect();
            client.execute_typed(&statement, &borrowed).await
        }
        .boxed();
        // The first poll queues the request, which fixes its place in the order.
        match (&mut sent).now_or_never() {
            Some(result) => self.close_if_fatal(result).map(drop),
            None => {
                self.pipelined.push(sent);
                Ok(())
            }
        }
    }

    /// Runs statements that have no parameters, and gives the last row of their results.
    pub fn script(&mut self, script: &str) -> StoreResult<Option<SimpleQueryRow>> {
        let client = Arc::clone(&self.client);
        let messages = self.wait(client.simple_query(script))?;
        Ok(messages.into_iter().rev().find_map(|message| match message {
            SimpleQueryMessage::Row(row) => Some(row),
            _ => None,
        }))
    }

    pub fn visit(&mut self, statement: &str, params: Vec<Cell>, visitor: &mut Visitor<'_>) -> StoreResult<()> {
        let client = Arc::clone(&self.client);
        let statement = with_dollars(statement);
        let request = client.query_typed_raw(&statement, params.into_iter().map(typed));
        let mut rows = pin!(self.wait(request)?);
        loop {
            let next = match rows.try_next().now_or_never() {
                Some(arrived) => self.close_if_fatal(arrived)?,
                None => self.wait(rows.try_next())?,
            };
            match next {
                Some(row) => visitor(&read_row(&row)?)?,
                None => return Ok(()),
            }
        }
    }

    /// Forgets the results of the queued statements, for a transaction that is to be rolled back.
    pub fn discard_results(&mut self) {
        self.pipelined.clear();
    }

    /// Sends the request behind the queued statements, and waits for them all. The first failure is the cause.
    fn wait<T>(&mut self, request: impl Future<Output = Result<T, Error>>) -> StoreResult<T> {
        let pipelined = std::mem::take(&mut self.pipelined);
        self.pipelined_bytes = 0;
        let earlier = async {
            for statement in pipelined {
                statement.await?;
            }
            Ok(())
        };
        let timeout = self.timeout;
        let runtime = self
            .runtime
            .as_ref()
            .ok_or_else(|| StoreError::unavailable("the connection is lost"))?;
        let answers = runtime.block_on(async { tokio::time::timeout(timeout, join(earlier, request)).await });
        let Ok((earlier, result)) = answers else {
            self.leave_server();
            return Err(StoreError::unavailable(format!(
                "the database gave no answer within {timeout:?}"
            )));
        };
        self.close_if_fatal(earlier.and(result))
    }

    /// Passes the result on, and closes the connection if the error has left it unusable.
    fn close_if_fatal<T>(&mut self, result: Result<T, Error>) -> StoreResult<T> {
        if result.as_ref().is_err_and(|error| !leaves_connection_usable(error)) {
            self.close();
        }
        Ok(result?)
    }
}

impl Drop for Wire {
    fn drop(&mut self) {
        self.close();
    }
}

fn with_dollars(statement: &str) -> String {
    statement.replace('?', "$")
}
