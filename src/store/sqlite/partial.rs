//! A copy of a store that gets its name only once it is whole and on disk.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags};
use tempfile::TempDir;

use super::{BUSY_TIMEOUT, create_private};
use crate::model::{StoreError, StoreResult};

const PREFIX: &str = ".fairway-partial-";
const LOCK: &str = "lock";

/// A copy that is being written. It lies in a hidden folder beside its destination, with whatever SQLite adds to it.
/// Dropping it removes that folder.
pub struct PartialFile {
    folder: TempDir,
    destination: PathBuf,
    /// Tells other copies that this one is still being written.
    _locked: File,
}

impl PartialFile {
    /// Also removes what earlier copies that were killed have left there.
    pub fn begin(destination: &Path) -> StoreResult<Self> {
        if destination.symlink_metadata().is_ok() {
            return Err(StoreError::unavailable("it exists, and a backup never overwrites"));
        }
        Self::create(destination).map_err(StoreError::unavailable)
    }

    fn create(destination: &Path) -> io::Result<Self> {
        let destination = std::path::absolute(destination)?;
        let parent = destination.parent().unwrap_or(&destination);
        remove_abandoned(parent);
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir_in(parent)?;
        let locked = File::create(folder.path().join(LOCK))?;
        locked.lock()?;
        let file = Self {
            folder,
            destination,
            _locked: locked,
        };
        create_private(&file.path())?;
        Ok(file)
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("copy")
    }

    /// Every connection to it must be closed by now.
    pub fn finish(self) -> StoreResult<()> {
        self.move_to_destination().map_err(StoreError::unavailable)
    }

    fn move_to_destination(&self) -> io::Result<()> {
        File::options().write(true).open(self.path())?.sync_all()?;
        tempfile::TempPath::try_from_path(self.path())?.persist_noclobber(&self.destination)?;
        match self.destination.parent() {
            Some(parent) if cfg!(unix) => File::open(parent)?.sync_all(),
            _ => Ok(()),
        }
    }
}

/// Removes the partial copies that killed processes have left in the folder.
/// What cannot be removed is left for the next time, and stops no copy.
pub fn remove_abandoned(folder: &Path) {
    let Ok(entries) = folder.read_dir() else { return };
    for entry in entries.flatten() {
        if !entry.file_name().to_string_lossy().starts_with(PREFIX) {
            continue;
        }
        let path = entry.path();
        if is_being_written(&path) {
            continue;
        }
        let removed = fs::remove_dir_all(&path);
        if removed.is_err() {
            // Release 0.1 left plain files.
            let _ = fs::remove_file(&path);
        }
    }
}

/// The process that writes a partial copy holds the lock in its folder, until it ends in whatever way.
fn is_being_written(folder: &Path) -> bool {
    match File::open(folder.join(LOCK)) {
        Ok(lock) => lock.try_lock().is_err(),
        Err(_) => false,
    }
}

/// Makes a consistent copy of a SQLite database. `to` must be an empty file.
pub fn copy_file(from: &Path, to: &Path) -> StoreResult<()> {
    let source = Connection::open_with_flags(from, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    source.busy_timeout(BUSY_TIMEOUT)?;
    source.execute("VACUUM INTO ?1", [to.to_string_lossy()])?;
    Ok(())
}
