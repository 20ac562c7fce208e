//! The log on standard error. A thread of its own writes many lines at a time.

use std::io::{IsTerminal, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tracing_subscriber::EnvFilter;

/// Past this, lines are dropped: a reader that stalls costs log lines, never the hub's answers.
const MOST_WAITING: usize = 4 << 20;
/// Lets lines gather, since waking the thread costs more than a line does.
const PAUSE: Duration = Duration::from_millis(10);
const PATIENCE_AT_THE_END: Duration = Duration::from_secs(1);

/// Dropping it waits for the last lines.
pub struct Log(Arc<Lines>);

#[derive(Default)]
struct Lines {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    waiting: Vec<u8>,
    is_writing: bool,
}

impl Log {
    /// `RUST_LOG` overrides the level.
    pub fn start(level: &str, json: bool) -> std::io::Result<Self> {
        let lines = Arc::new(Lines::default());
        let theirs = Arc::clone(&lines);
        std::thread::Builder::new().name("log".into()).spawn(move || theirs.keep_writing())?;
        let filter =
            EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new(format!("warn,fairway={level}")));
        let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(Arc::clone(&lines)).with_target(false);
        if json {
            log.json().flatten_event(true).init();
        } else {
            log.with_ansi(std::io::stderr().is_terminal()).init();
        }
        Ok(Self(lines))
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let is_busy = |state: &mut State| state.is_writing || !state.waiting.is_empty();
        drop(self.0.changed.wait_timeout_while(self.0.state(), PATIENCE_AT_THE_END, is_busy));
    }
}

impl Lines {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn keep_writing(&self) {
        let mut taken = Vec::new();
        loop {
            let woken = self.changed.wait_while(self.state(), |state| state.waiting.is_empty());
            let mut state = woken.unwrap_or_else(PoisonError::into_inner);
            std::mem::swap(&mut state.waiting, &mut taken);
            state.is_writing = true;
            drop(state);
            // There is nowhere left to tell of a failure.
            let _ = std::io::stderr().write_all(&taken);
            taken.clear();
            self.state().is_writing = false;
            self.changed.notify_all();
            std::thread::sleep(PAUSE);
        }
    }
}

/// The subscriber gives each line whole.
impl Write for &Lines {
    fn write(&mut self, line: &[u8]) -> std::io::Result<usize> {
        let mut state = self.state();
        if state.waiting.is_empty() {
            self.changed.notify_all();
        }
        if state.waiting.len() < MOST_WAITING {
            state.waiting.extend_from_slice(line);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
