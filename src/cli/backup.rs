//! `fairway backup`

use anyhow::{Context, bail};

use super::{Common, Exit};
use crate::config::{Config, StoreUrl};
use crate::model::Clock;
use crate::store::{IfAbsent, Store};

#[derive(clap::Args)]
pub struct Args {
    /// A new SQLite file, or the postgres:// URL of an empty database
    #[arg(value_name = "FILE")]
    target: String,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let from = Config::load(&common.config)?.store.url;
    let to = match StoreUrl::parse(&args.target, ".".as_ref()) {
        Ok(url) => url,
        // Taken for a file's name, a mistyped URL would show its password.
        Err(cause) if args.target.contains("://") || args.target.starts_with("sqlite:") => {
            bail!("the copy's URL {cause}")
        }
        Err(_) => StoreUrl::Sqlite(args.target.clone().into()),
    };
    let store = Store::open(&from, Clock::system(), IfAbsent::Fail)?;
    store.back_up(&from, &to).await.with_context(|| format!("cannot copy the store to {to}"))?;
    if common.json {
        say!("{}", serde_json::json!({ "store": to.to_string() }));
    } else {
        say!("copied the store; to use the copy, set store.url to {to}");
    }
    Ok(Exit::Fine)
}
