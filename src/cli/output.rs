//! A command's result on standard output.

use std::io::{ErrorKind, Write};
use std::sync::OnceLock;

static FIRST_FAILURE: OnceLock<std::io::Error> = OnceLock::new();

/// Prints a line of the result. Unlike `println!`, it never panics.
macro_rules! say {
    ($($argument:tt)*) => { $crate::cli::output::write_line(format_args!($($argument)*)) };
}

pub fn write_line(line: std::fmt::Arguments<'_>) {
    let written = writeln!(std::io::stdout(), "{line}");
    // A closed pipe is no failure: a reader such as `head` closes it when it has all that it wants.
    if let Err(error) = written
        && error.kind() != ErrorKind::BrokenPipe
    {
        FIRST_FAILURE.get_or_init(|| error);
    }
}

/// Fails if any line could not be written, so that an export cut short by a full disk does not pass for a whole one.
pub fn all_written() -> anyhow::Result<()> {
    match FIRST_FAILURE.get() {
        Some(error) => anyhow::bail!("cannot write the result: {error}"),
        None => Ok(()),
    }
}
