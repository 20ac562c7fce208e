//! Copies the log into the database on a thread of its own.
//!
//! SQLite would otherwise do it inside the commit that finds the log long, and every post would wait for that.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;
use std::time::Duration;

use rusqlite::Connection;

use crate::model::{StoreError, StoreResult};

const PAGES_WORTH_COPYING: i64 = 512;

/// The log is used from its start again only once all of it is copied, which a thread beside a busy writer never
/// achieves. So at this many pages the writer copies the rest itself. It is more than a message of 10 MiB has.
pub const PAGES_AT_WHICH_THE_WRITER_COPIES: i64 = 2048;

/// A pruning logs each page that it overwrites with zeros, and must get by with little room on a full disk.
pub const PAGES_AT_WHICH_A_COMMAND_COPIES: i64 = 512;

const PAUSE_BETWEEN_LOOKS: Duration = Duration::from_millis(20);

pub struct Checkpointer {
    commits: Option<SyncSender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl Checkpointer {
    pub fn start(connection: Connection) -> StoreResult<Self> {
        let (commits, committed) = sync_channel(1);
        let builder = std::thread::Builder::new().name("store-checkpoints".into());
        let thread = builder
            .spawn(move || run(&connection, &committed))
            .map_err(StoreError::internal)?;
        Ok(Self {
            commits: Some(commits),
            thread: Some(thread),
        })
    }

    pub fn note_commit(&self) {
        if let Some(commits) = &self.commits {
            // If the channel is full, the thread will look anyway.
            let _ = commits.try_send(());
        }
    }
}

impl Drop for Checkpointer {
    /// Waits for the thread's connection to close, since the last one that does empties the log.
    fn drop(&mut self) {
        self.commits = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

fn run(connection: &Connection, committed: &Receiver<()>) {
    while committed.recv().is_ok() {
        // After a failure the writer copies the log when it is long, and reports the cause if that fails too.
        let _ = copy_if_worthwhile(connection);
        std::thread::sleep(PAUSE_BETWEEN_LOOKS);
    }
}

fn copy_if_worthwhile(connection: &Connection) -> rusqlite::Result<()> {
    // `NOOP` copies nothing, and gives the pages in the log and how many of them are copied.
    let uncopied_pages = |mode| {
        let statement = format!("PRAGMA wal_checkpoint({mode})");
        connection.query_row(&statement, [], |row| Ok(row.get::<_, i64>(1)? - row.get::<_, i64>(2)?))
    };
    if uncopied_pages("NOOP")? >= PAGES_WORTH_COPYING {
        uncopied_pages("PASSIVE")?;
        // The second takes the little that was written during the first, so that the log can begin anew.
        uncopied_pages("PASSIVE")?;
    }
    Ok(())
}
