//! `fairway backup`

use anyhow::{Context, bail};

use super::{Common, Exit, process};
use crate::clock::Clock;
use crate::config::{Config, StoreUrl};
use crate::store::{Purpose, Store};

#[derive(clap::Args)]
pub struct Args {
    /// A new SQLite file, or the postgres:// URL of an empty database
    #[arg(value_name = "FILE")]
    target: String,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let from = Config::load(&common.config)?.store;
    let to = match StoreUrl::parse(&args.target, ".".as_ref()) {
        Ok(url) => url,
        // A mistyped URL must not be used as a file name, because printing that name would show its password.
        Err(cause) if args.target.contains("://") || args.target.starts_with("sqlite:") => {
            bail!("the copy's URL {cause}")
        }
        Err(_) => StoreUrl::Sqlite(args.target.clone().into()),
    };
    let store = Store::open(&from, Clock::system(), Purpose::Use)?;
    let stop = process::stop_signal()?;
    tokio::select! {
        copied = store.back_up(&from.url, &to) => copied.with_context(|| format!("cannot copy the store to {to}"))?,
        // Dropping the unfinished backup removes the partial copy.
        () = stop => bail!("the backup was interrupted, and left no copy"),
    }
    if common.json {
        say!("{}", serde_json::json!({ "store": to.to_string() }));
    } else if matches!(to, StoreUrl::Sqlite(_)) {
        say!("copied the store; to use the copy, set store.url to {to}");
    } else {
        // The URL is shown without its password and its parameters, such as `sslmode`.
        say!("copied the store to {to}; to use the copy, set store.url to the whole URL that you gave");
    }
    Ok(Exit::Fine)
}
