//! `fairway journal export`, `verify`, `prune` and `erase`

use std::io::{BufWriter, ErrorKind};
use std::sync::Arc;

use super::common::author;
use super::input::time_or_age;
use super::{Common, Exit, removal};
use crate::engine::Reader;
use crate::harness::export;
use crate::model::Time;
use crate::store::{Filter, Store};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the journal as JSON Lines, oldest first, for `replay`
    #[command(after_help = examples!["fairway journal export --since 7d > traffic.jsonl"])]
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
    /// Follow the hash chain and the tree: name the first entry that was changed or removed, and print the head
    #[command(after_help = examples!["fairway journal verify"])]
    Verify {
        /// A head that an earlier run printed, which must still be in the chain
        #[arg(long, value_name = "HEAD", value_parser = head)]
        expect: Option<[u8; 32]>,
    },
    /// Delete old messages, but none that a delivery, an open dialogue or a record still needs
    #[command(after_help = examples![
        "fairway journal prune --before 365d --message MS2SSN_Ship_Not",
        "fairway journal prune --before 30d --outcome refused --dry-run",
    ])]
    Prune(removal::PruneArgs),
    /// Remove one message's content and its copies, and merge its record again without it
    #[command(after_help = examples![
        "fairway journal erase 019b7760-7a30-7c41-9d0e-5f1c2a6b8e34 --reason 'erasure request 17'",
    ])]
    Erase(removal::EraseArgs),
}

fn head(text: &str) -> Result<[u8; 32], &'static str> {
    hex::FromHex::from_hex(text.trim()).map_err(|_| "a head is 64 hexadecimal digits")
}

pub async fn run(command: Command, common: &Common) -> anyhow::Result<Exit> {
    match command {
        Command::Verify { expect } => verify(&common.existing_store()?, expect, common).await,
        Command::Prune(args) => removal::prune(args, common).await,
        Command::Erase(args) => removal::erase(args, common).await,
        Command::Export { since, until, sender } => {
            let store = common.existing_store()?;
            let directory = store.current_directory().await?;
            let filter = Filter {
                since,
                until,
                sender: sender.map(|name| directory.spelling(&name)),
                ..Filter::default()
            };
            let reader = Reader::of_operator(&store, Arc::new(directory));
            let reader = reader.for_command(&author(), "fairway journal export", &flags_of(&filter));
            reader.record_export(filter.clone()).await?;
            print_export(&store, filter).await
        }
    }
}

/// An export's filters as flags, with each age turned into a time.
fn flags_of(filter: &Filter) -> String {
    let flags = [
        filter.since.map(|time| format!("--since {}", time.to_rfc3339())),
        filter.until.map(|time| format!("--until {}", time.to_rfc3339())),
        filter.sender.as_ref().map(|name| format!("--sender {name}")),
    ];
    flags.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

async fn print_export(store: &Store, filter: Filter) -> anyhow::Result<Exit> {
    let mut out = BufWriter::with_capacity(1 << 16, std::io::stdout());
    match export::export(store, filter, &mut out).await {
        Ok(count) => eprintln!("exported {count} messages"),
        // A reader such as `head` closes the pipe when it has all that it wants.
        Err(error) if is_broken_pipe(&error) => {}
        Err(error) => return Err(error),
    }
    Ok(Exit::Fine)
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let io_error = error.downcast_ref::<std::io::Error>();
    io_error.is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}

async fn verify(store: &Store, expected: Option<[u8; 32]>, common: &Common) -> anyhow::Result<Exit> {
    let found = store.verify(expected).await?;
    if common.json {
        let mut report = serde_json::json!(found);
        report["valid"] = found.fault.is_none().into();
        say!("{report}");
    } else {
        match &found.fault {
            Some(fault) => say!("the chain is broken: {fault}"),
            None => say!(
                "the chain holds: {} entries, {} pruned, {} not yet sealed",
                found.entries,
                found.pruned,
                found.unsealed
            ),
        }
        let label = if found.fault.is_some() {
            "last good head"
        } else {
            "head"
        };
        say!("{label} {}", found.head.as_deref().unwrap_or("none"));
    }
    Ok(Exit::fine_if(found.fault.is_none()))
}
