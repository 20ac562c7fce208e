//! `fairway ping`

use super::remote::Remote;
use super::{Common, Exit};
use crate::clock::Clock;
use crate::config::Config;
use crate::delivery::{Courier, PingReport, PingResult};
use crate::harness::ping::{self, Whom};
use crate::harness::{Client, one_line};

#[derive(clap::Args)]
pub struct Args {
    /// The authorities whose URLs are tested
    #[arg(value_name = "AUTHORITY", required_unless_present = "all", conflicts_with = "all")]
    authorities: Vec<String>,
    /// Every active authority; with --url, those that the caller answers for
    #[arg(long)]
    all: bool,
    /// Ask with this holder's token from --tokens [default: the operator's, or else the first AUTHORITY's]
    #[arg(long = "as", value_name = "HOLDER", requires_all = ["tokens", "url"])]
    holder: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let whom = if args.all {
        Whom::All
    } else {
        Whom::Named(args.authorities.clone())
    };
    let results = match args.remote.client()? {
        Some(client) => ping::through_hub(&whom, &login(args, &client)?).await?,
        None => {
            let courier = Courier::new(&Config::load(&common.config)?.delivery, Clock::system())?;
            let directory = common.existing_store()?.current_directory().await?;
            ping::from_here(&whom, &directory, &courier).await?
        }
    };
    let all_are_up = results.iter().all(|result| result.ok);
    if common.json {
        say!("{}", one_line(serde_json::json!(PingReport { results })));
    } else {
        print(&results);
    }
    Ok(Exit::fine_if(all_are_up))
}

fn login(args: &Args, client: &Client) -> anyhow::Result<Client> {
    client.answering_for(args.holder.as_deref(), args.authorities.iter().map(String::as_str))
}

fn print(results: &[PingResult]) {
    if results.is_empty() {
        say!("There is no URL to test: each is \"pull\" or not set.");
        return;
    }
    for result in results {
        let PingResult {
            authority, kind, url, ..
        } = result;
        let state = if result.ok { "up" } else { "DOWN" };
        let line = format!("{state:<4}  {authority:<11} {kind:<9} {url}: {}", result.details());
        say!("{}", one_line(line));
    }
    let down = results.iter().filter(|result| !result.ok).count();
    say!("{} up, {down} down", results.len() - down);
}
