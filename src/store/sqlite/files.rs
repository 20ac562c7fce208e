//! Makes sure that one hub has the store's files, and that they are still the ones that it opened.
//!
//! Nothing here may open the database's own files: closing any descriptor of a file drops SQLite's locks on it.

use std::fs::{File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rusqlite::Connection;

use crate::model::{StoreError, StoreResult};

/// Held by the hub that serves a store. The system frees it when the process ends, however it ends.
pub struct HubLock {
    _locked: File,
}

impl HubLock {
    pub fn take(store: &Path) -> StoreResult<Self> {
        let path = store.with_added_extension("lock");
        let failed = |error| StoreError::unavailable(format!("cannot lock {}: {error}", path.display()));
        let mut file = File::options()
            .create(true)
            .truncate(false)
            .write(true)
            .open(&path)
            .map_err(failed)?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::Error(error)) => return Err(failed(error)),
            Err(TryLockError::WouldBlock) => {
                let holder = std::fs::read_to_string(&path).unwrap_or_default();
                return Err(StoreError::unavailable(format!(
                    "another hub is serving it already (process {}); a SQLite store takes one hub, so stop that one, \
                     or use PostgreSQL for several",
                    holder.trim()
                )));
            }
        }
        // The process id only helps a person, so a full disk does not stop the start.
        if file.set_len(0).is_ok() {
            let _ = writeln!(file, "{}", std::process::id());
        }
        Ok(Self { _locked: file })
    }
}

/// The device and the inode, where the system has them.
type Identity = (u64, u64);

fn identity_of(path: &Path) -> Option<Identity> {
    let metadata = path.metadata().ok()?;
    #[cfg(unix)]
    return Some((
        std::os::unix::fs::MetadataExt::dev(&metadata),
        std::os::unix::fs::MetadataExt::ino(&metadata),
    ));
    #[cfg(not(unix))]
    metadata.is_file().then_some((0, 0))
}

pub struct Files {
    /// The database, its log, and the log's index.
    paths: [PathBuf; 3],
    identities: [Option<Identity>; 3],
    /// SQLite deletes the log when the last connection closes, so this one stays open.
    anchor: Mutex<Connection>,
}

impl Files {
    pub fn watch(store: &Path, anchor: Connection) -> StoreResult<Self> {
        // The first read opens the log.
        anchor.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
        let paths = ["", "-wal", "-shm"].map(|suffix| {
            let mut name = store.as_os_str().to_owned();
            name.push(suffix);
            PathBuf::from(name)
        });
        let identities = paths.each_ref().map(|path| identity_of(path));
        Ok(Self {
            paths,
            identities,
            anchor: Mutex::new(anchor),
        })
    }

    pub fn log_path(&self) -> &Path {
        &self.paths[1]
    }

    /// Fails if a file was deleted or replaced. The system lets writes to it succeed, and they would all be lost.
    pub fn check(&self) -> StoreResult<()> {
        for (path, identity) in self.paths.iter().zip(self.identities) {
            if identity.is_some() && identity_of(path) != identity {
                self.save_log();
                return Err(StoreError::unavailable(format!(
                    "{} was deleted or replaced while the store was open; put it back, or start the hub again",
                    path.display()
                )));
            }
        }
        Ok(())
    }

    /// The open descriptors would go on writing, but whoever took the permission away wants the file left alone.
    pub fn check_writable(&self) -> StoreResult<()> {
        let path = &self.paths[0];
        if path.metadata().is_ok_and(|metadata| metadata.permissions().readonly()) {
            return Err(StoreError::unavailable(format!("{} is read-only", path.display())));
        }
        Ok(())
    }

    /// A deleted log can still be read through the open descriptor, so what it holds is copied into the database.
    fn save_log(&self) {
        let anchor = self.anchor.lock().unwrap_or_else(PoisonError::into_inner);
        // If a reader holds some of it back, the next check copies the rest.
        let _ = anchor.pragma(None, "wal_checkpoint", "PASSIVE", |_| Ok(()));
    }
}
