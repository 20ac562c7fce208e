//! `fairway receive`

use std::path::PathBuf;

use serde_json::json;

use super::remote::Remote;
use super::{Common, Exit, process};
use crate::engine::load_trust;
use crate::harness::one_line;
use crate::harness::receive::{Event, Received, Receiver};

#[derive(clap::Args)]
pub struct Args {
    /// Write each message here, as ID.xml
    #[arg(long, value_name = "DIR", requires = "url")]
    out: PathBuf,
    /// Keep waiting for more, until SIGTERM or Ctrl-C
    #[arg(long)]
    follow: bool,
    /// Take only ECMS messages that these roots or pinned certificates vouch for; may be repeated
    #[arg(long, value_name = "PEM")]
    trust: Vec<PathBuf>,
    /// Empty the mailbox of this holder in --tokens
    #[arg(long = "as", value_name = "HOLDER", requires = "tokens")]
    holder: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(args: Args, common: &Common) -> anyhow::Result<Exit> {
    let client = args.remote.required_client()?;
    let client = match (&args.holder, &client.tokens().holders().collect::<Vec<_>>()[..]) {
        (Some(holder), _) => client.acting_as(holder)?,
        (None, [only]) => client.calling_as(only),
        (None, several @ [_, ..]) if !client.has_credential() => {
            anyhow::bail!(
                "say whose mailbox to empty: --as takes one of {}",
                one_line(several.join("; "))
            )
        }
        (None, _) => client.clone(),
    };
    let trust = (!args.trust.is_empty())
        .then(|| load_trust(&args.trust, &[]))
        .transpose()?;
    let receiver = Receiver {
        client,
        folder: args.out,
        trust,
        follow: args.follow,
    };

    let (mut received, mut refused, mut results) = (0, 0, Vec::new());
    let tell = |event| match event {
        Event::HubAway(error) => eprintln!("warning: {}; trying on", one_line(error)),
        Event::Message(message) => {
            *(if message.cause.is_none() {
                &mut received
            } else {
                &mut refused
            }) += 1;
            match (common.json, args.follow) {
                (true, true) => say!("{}", one_line(json!(message))),
                (true, false) => results.push(message),
                (false, _) => say!("{}", one_line(line_of(&message))),
            }
        }
    };
    let ended = receiver.run(process::stop_signal()?, tell).await;
    match (common.json, args.follow) {
        _ if ended.is_err() && received + refused == 0 => {}
        (true, true) => {}
        (true, false) => say!(
            "{}",
            one_line(json!({ "received": received, "refused": refused, "results": results }))
        ),
        (false, _) => say!("{received} received, {refused} refused"),
    }
    ended.map(|()| if refused == 0 { Exit::Fine } else { Exit::Refused })
}

fn line_of(
    Received {
        id,
        message,
        file,
        cause,
    }: &Received,
) -> String {
    let message = message.as_deref().unwrap_or("(no XML)");
    match cause {
        Some(cause) => format!("{id}: {message} is not trusted, and stays in the mailbox: {cause}"),
        None => format!("{}: {message}", file.as_deref().unwrap_or_default()),
    }
}
