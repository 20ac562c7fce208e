//! The bounded pool of connections that read.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::Semaphore;

use super::connection::LazyConnection;
use crate::model::{StoreError, StoreResult};
use crate::store::sql::Backend;
use crate::store::{Timeouts, Tx};

pub struct Readers {
    backend: Arc<dyn Backend>,
    pub connections: usize,
    /// There is a permit for each connection that may be open. They are handed out in the order of asking.
    permits: Arc<Semaphore>,
    idle: Arc<Mutex<Vec<LazyConnection>>>,
    pub reads: AtomicU64,
}

impl Readers {
    pub fn new(backend: &Arc<dyn Backend>, connections: usize) -> Self {
        Self {
            backend: Arc::clone(backend),
            connections,
            permits: Arc::new(Semaphore::new(connections)),
            idle: Arc::default(),
            reads: AtomicU64::new(0),
        }
    }

    pub async fn read<T: Send + 'static>(
        &self,
        timeouts: Timeouts,
        work: impl FnOnce(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        self.reads.fetch_add(1, Ordering::Relaxed);
        self.lend(timeouts, move |connection| connection.read(timeouts.answer, work))
            .await
    }

    /// Runs `work` with a connection, on a thread that may block.
    pub async fn lend<T: Send + 'static>(
        &self,
        timeouts: Timeouts,
        work: impl FnOnce(&mut LazyConnection) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        let lent = async {
            let permit = Arc::clone(&self.permits)
                .acquire_owned()
                .await
                .map_err(StoreError::internal)?;
            let idle = Arc::clone(&self.idle);
            let reused = idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
            let mut connection = reused.unwrap_or_else(|| LazyConnection::new(&self.backend));
            let task = tokio::task::spawn_blocking(move || {
                let result = work(&mut connection);
                idle.lock().unwrap_or_else(PoisonError::into_inner).push(connection);
                // The permit stays with the connection, also when the caller has stopped waiting.
                drop(permit);
                result
            });
            task.await.map_err(StoreError::internal)?
        };
        match tokio::time::timeout(timeouts.work, lent).await {
            Ok(result) => result,
            Err(_) => Err(StoreError::unavailable(format!(
                "a read did not end within {:?}",
                timeouts.work
            ))),
        }
    }
}
