//! A file that keeps some room on the store's disk, because deleting rows has to write to the log first.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// Enough to copy a full log into the database, and then to log some steps of a pruning.
const MOST_BYTES: u64 = 32 << 20;

pub struct Reserve(PathBuf);

impl Reserve {
    pub fn of(store: &Path) -> Self {
        let store = store.canonicalize().unwrap_or_else(|_| store.to_owned());
        Self(store.with_extension("reserve-for-pruning"))
    }

    /// Frees the reserved space. Gives false if there was none.
    pub fn release(&self) -> bool {
        std::fs::remove_file(&self.0).is_ok()
    }

    /// Takes the room if the disk can spare it. Without it the hub works just as well, until the disk is full.
    pub fn restore(&self) {
        let Ok(file) = File::create_new(&self.0) else { return };
        if allocate(&file).is_err() {
            self.release();
        }
    }
}

/// Reserves the space, but no more than a quarter of what is free on the disk.
#[cfg(unix)]
fn allocate(file: &File) -> io::Result<()> {
    use rustix::process::{Resource, getrlimit};

    let disk = rustix::fs::fstatvfs(file)?;
    let free = disk.f_bavail.saturating_mul(disk.f_frsize);
    // Asking for more than the limit on a file's size would end the process with a signal.
    let largest_file = getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX);
    let bytes = MOST_BYTES.min(free / 4).min(largest_file);
    rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, bytes)?;
    Ok(())
}

#[cfg(not(unix))]
fn allocate(file: &File) -> io::Result<()> {
    file.set_len(MOST_BYTES)
}
