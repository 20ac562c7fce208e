//! The log on standard error. A thread of its own writes it, so a reader that stalls costs lines and never an answer.

use std::io::{BufWriter, IsTerminal};

use tracing_appender::non_blocking::{ErrorCounter, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::EnvFilter;

/// When this many lines wait to be written, further ones are dropped and counted.
const MOST_WAITING_LINES: usize = 16_384;

/// Keeps the log running. Dropping it waits up to a second for the last lines to be written.
pub struct Log {
    dropped: ErrorCounter,
    _writer: WorkerGuard,
}

impl Log {
    /// `RUST_LOG` overrides the level.
    pub fn start(level: &str, json: bool) -> Self {
        let builder = NonBlockingBuilder::default()
            .lossy(true)
            .buffered_lines_limit(MOST_WAITING_LINES);
        let (lines, writer) = builder.thread_name("log").finish(BufWriter::new(std::io::stderr()));
        let dropped = lines.error_counter();
        // The verifier would repeat each certificate's fault, in the names of its own types.
        let by_default = format!("warn,rustls_platform_verifier=off,fairway={level}");
        let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new(by_default));
        let log = tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_writer(lines)
            .with_target(false);
        if json {
            log.json().flatten_event(true).init();
        } else {
            log.with_ansi(std::io::stderr().is_terminal()).init();
        }
        Self {
            dropped,
            _writer: writer,
        }
    }

    pub fn dropped_lines(&self) -> u64 {
        self.dropped.dropped_lines() as u64
    }
}
