//! `fairway receive`

use std::path::PathBuf;

use serde_json::json;

use super::remote::Remote;
use super::{Common, Exit, process};
use crate::engine::load_trust;
use crate::harness::receive::{ReceiveEvent, Received, Receiver};
use crate::harness::{Client, one_line};

#[derive(clap::Args)]
pub struct Args {
    /// Write each message here, as ID.xml
    #[arg(long, value_name = "DIR", requires = "url")]
    out: PathBuf,
    /// Keep waiting for more, until SIGTERM or Ctrl-C
    #[arg(long)]
    follow: bool,
    /// Take only ECMS messages that these roots or pinned certificates vouch for; may be repeated
    #[arg(long, value_name = "FILE")]
    trust: Vec<PathBuf>,
    /// Empty the mailbox of this holder in --tokens
    #[arg(long = "as", value_name = "HOLDER", requires = "tokens")]
    holder: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(args: Args, common: &Common) -> anyhow::Result<Exit> {
    let client = mailbox_client(&args)?;
    let trust = if args.trust.is_empty() {
        None
    } else {
        Some(load_trust(&args.trust, &[])?)
    };
    let receiver = Receiver {
        client,
        folder: args.out,
        trust,
        follow: args.follow,
    };

    let mut received = 0;
    let mut refused = 0;
    let mut results = Vec::new();
    let report = |event| match event {
        ReceiveEvent::Outage(error) => eprintln!("warning: {}; trying on", one_line(error)),
        ReceiveEvent::Message(message) => {
            if message.cause.is_none() {
                received += 1;
            } else {
                refused += 1;
            }
            if !common.json {
                say!("{}", one_line(line_of(&message)));
            } else if args.follow {
                say!("{}", one_line(json!(message)));
            } else {
                results.push(message);
            }
        }
    };
    let ended = receiver.run(process::stop_signal()?, report).await;

    // After an error, the totals are worth printing only if some message was handled before it.
    if ended.is_ok() || received + refused > 0 {
        if !common.json {
            say!("{received} received, {refused} refused");
        } else if !args.follow {
            let totals = json!({ "received": received, "refused": refused, "results": results });
            say!("{}", one_line(totals));
        }
    }
    ended?;
    Ok(Exit::fine_if(refused == 0))
}

/// Chooses the credential, which decides whose mailbox is emptied.
fn mailbox_client(args: &Args) -> anyhow::Result<Client> {
    let client = args.remote.required_client()?;
    if let Some(caller) = &args.holder {
        return client.acting_as(caller);
    }
    let callers: Vec<_> = client.tokens().callers().collect();
    if let [only] = callers[..] {
        return Ok(client.calling_as(only));
    }
    if callers.len() > 1 && !client.has_credential() {
        let choices = one_line(callers.join("; "));
        anyhow::bail!("say whose mailbox to empty: --as takes one of {choices}");
    }
    Ok(client)
}

fn line_of(received: &Received) -> String {
    let id = received.id;
    let message = received.message.as_deref().unwrap_or("(no XML)");
    match &received.cause {
        Some(cause) => format!("{id}: {message} is not trusted, and stays in the mailbox: {cause}"),
        None => format!("{}: {message}", received.file.as_deref().unwrap_or_default()),
    }
}
