//! `fairway serve`

use super::log::Log;
use super::{Common, Exit, memory, process};
use crate::clock::Clock;
use crate::config::{Config, stop_prompting};
use crate::server::{self, Mode};

const TIDY_EVERY: std::time::Duration = std::time::Duration::from_secs(10);

#[derive(clap::Args)]
pub struct Args {
    /// For a restored copy: serve the journal, but accept, send and time out nothing
    #[arg(long)]
    hold: bool,
}

pub async fn run(args: Args, common: &Common) -> anyhow::Result<Exit> {
    let config = Config::load(&common.config)?;
    let log = Log::start("info", common.json);
    let mut hangups = process::Hangups::catch()?;
    process::survive_file_size_limit()?;
    let mode = if args.hold { Mode::Held } else { Mode::Live };
    let running = server::start(mode, config, Clock::system()).await?;
    stop_prompting();
    // Signals are caught only from here on, so that they end a long migration at once. A migration can be resumed.
    let mut stop = std::pin::pin!(process::stop_signal()?);
    say!("listening on {}", running.url);
    let mut tidying = tokio::time::interval(TIDY_EVERY);
    loop {
        tokio::select! {
            () = &mut stop => break,
            _ = tidying.tick() => {
                memory::return_free_memory();
                running.hub().metrics.note_dropped_log_lines(log.dropped_lines());
            }
            () = hangups.next() => match running.reload() {
                Ok(()) => tracing::info!("reloaded the certificates, keys and CRLs"),
                Err(error) => tracing::error!(error = format!("{error:#}"), "the reload failed; all the old keys stay in use"),
            },
        }
    }
    tracing::info!("stopping");
    running.stop().await;
    Ok(Exit::Fine)
}
