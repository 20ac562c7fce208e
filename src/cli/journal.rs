//! `fairway journal export`

use std::io::{BufWriter, ErrorKind};

use super::{Common, Exit};
use crate::config::Config;
use crate::engine::load_directory;
use crate::harness::export::export;
use crate::model::{Clock, Time, parse_time};
use crate::store::{Filter, IfAbsent, Store};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the journal as JSON Lines, oldest first, for `replay`
    Export {
        /// From this time on; a request needs its notification, so start early enough
        #[arg(long, value_name = "TIME", value_parser = time_or_age)]
        since: Option<Time>,
        /// Before this time
        #[arg(long, value_name = "TIME", value_parser = time_or_age)]
        until: Option<Time>,
        /// Only this dispatcher's messages
        #[arg(long, value_name = "ID")]
        sender: Option<String>,
    },
}

/// A time, or how long ago it was, such as `7d`.
pub fn time_or_age(text: &str) -> Result<Time, String> {
    let ago = |age| Clock::system().now().checked_sub_signed(chrono::TimeDelta::from_std(age).ok()?);
    let age = humantime::parse_duration(text).ok().and_then(ago);
    age.map_or_else(|| parse_time(text).map_err(|cause| format!("{cause}, or an age like 7d")), Ok)
}

pub async fn run(command: Command, common: &Common) -> anyhow::Result<Exit> {
    let store = Store::open(&Config::load(&common.config)?.store.url, Clock::system(), IfAbsent::Fail)?;
    match command {
        Command::Export { since, until, sender } => {
            let directory =
                store.read(|tx| tx.current_revision().and_then(|current| load_directory(tx, current))).await?;
            let filter =
                Filter { since, until, sender: sender.map(|name| directory.spelling(&name)), ..Filter::default() };
            match export(&store, filter, &mut BufWriter::with_capacity(1 << 16, std::io::stdout())).await {
                Ok(count) => eprintln!("exported {count} messages"),
                Err(error)
                    if error.downcast_ref().is_some_and(|it: &std::io::Error| it.kind() == ErrorKind::BrokenPipe) => {}
                Err(error) => return Err(error),
            }
            Ok(Exit::Fine)
        }
    }
}
