//! A command's result on standard output.

use std::io::{ErrorKind, Write};
use std::sync::OnceLock;

static FIRST_FAILURE: OnceLock<std::io::Error> = OnceLock::new();

/// Prints a line of the result. Unlike `println!`, it never panics.
macro_rules! say {
    ($($argument:tt)*) => { $crate::cli::output::write_line(format_args!($($argument)*)) };
}

pub fn write_line(line: std::fmt::Arguments<'_>) {
    // A reader that has gone, as `head` does, has all that it wants.
    if let Err(error) = writeln!(std::io::stdout(), "{line}")
        && error.kind() != ErrorKind::BrokenPipe
    {
        FIRST_FAILURE.get_or_init(|| error);
    }
}

/// An export that a full disk cut short must not pass for a whole one.
pub fn all_written() -> anyhow::Result<()> {
    FIRST_FAILURE
        .get()
        .map_or(Ok(()), |error| anyhow::bail!("cannot write the result: {error}"))
}
