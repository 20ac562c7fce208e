//! How far a database goes to clear its files of rows that were deleted or changed, and what it cannot reach.

use std::fmt;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cleaning {
    /// Only what is quick, and what the database would not do by itself in time.
    Routine,
    /// All that can be done beside a running hub.
    Prompt,
    /// Writes the files anew, however long that holds up a hub.
    Complete,
}

/// A place that may still hold text which was removed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remnant {
    /// Somebody is still reading an older state of a SQLite file.
    Log,
    /// The unused parts of a SQLite file's pages. The text says why the file was not written anew.
    Fragments(String),
    /// A copy of a SQLite file that was made before a migration.
    UpgradeCopy(PathBuf),
}

impl fmt::Display for Remnant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Log => f.write_str(
                "the store's files still hold what was removed, because a backup or another program is reading them; \
                 run this command again when that has ended",
            ),
            Self::Fragments(cause) => write!(
                f,
                "the store's file was not written anew ({cause}), so a fragment of what was removed may be left in an \
                 unused part of it; `fairway store compact` rules that out"
            ),
            Self::UpgradeCopy(path) => write!(
                f,
                "{} is a copy of the store from before an upgrade, and keeps all that it had then; delete it once you \
                 no longer need to go back",
                path.display()
            ),
        }
    }
}
