//! `fairway trace`

use std::sync::Arc;

use serde_json::json;

use super::common::author;
use super::remote::Remote;
use super::{Common, Exit};
use crate::engine::Reader;
use crate::harness::trace::{Trace, TraceQuery, TraceSource};
use crate::harness::{Client, is_denied, one_line};
use crate::model::MessageId;

#[derive(clap::Args)]
pub struct Args {
    /// The id of a dialogue (its SSNRefId), of an incident or of a message
    #[arg(required_unless_present = "imo", conflicts_with = "imo")]
    id: Option<MessageId>,
    /// The latest dialogue and incident about this ship
    #[arg(long, value_name = "N", value_parser = imo_number)]
    imo: Option<String>,
    /// Ask with this holder's token from --tokens
    #[arg(long = "as", value_name = "HOLDER", requires_all = ["tokens", "url"])]
    holder: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

fn imo_number(text: &str) -> Result<String, &'static str> {
    let digits = text.trim().to_uppercase().trim_start_matches("IMO").trim().to_owned();
    let fits = digits.len() == 7 && digits.bytes().all(|byte| byte.is_ascii_digit());
    if fits {
        Ok(digits)
    } else {
        Err("an IMO number has 7 digits")
    }
}

pub async fn run(args: Args, common: &Common) -> anyhow::Result<Exit> {
    let wanted = match args.id {
        Some(id) => TraceQuery::Id(id),
        None => TraceQuery::Ship(args.imo.clone().unwrap_or_default()),
    };
    let found = match args.remote.client()? {
        Some(client) => first_to_see(logins(&args, &client)?, &wanted).await?,
        None => {
            let store = common.existing_store()?;
            let reader = Reader::of_operator(&store, Arc::new(store.current_directory().await?));
            let reader = reader.for_command(&author(), "fairway trace", "");
            TraceSource::Store(Box::new(reader)).trace(&wanted).await?
        }
    };
    let Some(trace) = found else {
        let cause = match wanted {
            TraceQuery::Id(id) => {
                format!("there is no dialogue or message {id} within your view, nor such an incident")
            }
            TraceQuery::Ship(imo) => format!("there is no dialogue about IMO {imo} within your view, nor an incident"),
        };
        if common.json {
            say!("{}", json!({ "found": false, "cause": cause }));
        } else {
            say!("{cause}");
        }
        return Ok(Exit::Refused);
    };
    if common.json {
        say!("{}", one_line(trace.to_json()));
    } else {
        for line in trace.lines() {
            say!("{}", one_line(line));
        }
    }
    Ok(Exit::Fine)
}

/// Lists the logins to try: the one that `--as` names, or else each one with a token, the operator's first.
fn logins(args: &Args, client: &Client) -> anyhow::Result<Vec<TraceSource<'static>>> {
    if let Some(caller) = &args.holder {
        return Ok(vec![TraceSource::Hub(client.acting_as(caller)?)]);
    }
    let mut callers: Vec<_> = client.tokens().callers().collect();
    if callers.is_empty() {
        return Ok(vec![TraceSource::Hub(client.clone())]);
    }
    callers.sort_by_key(|caller| !caller.eq_ignore_ascii_case("operator"));
    let sources = callers
        .into_iter()
        .map(|caller| TraceSource::Hub(client.calling_as(caller)));
    Ok(sources.collect())
}

/// Asks each source until one finds the trace. A rejected token is an error only if the hub rejects every token.
async fn first_to_see(sources: Vec<TraceSource<'_>>, wanted: &TraceQuery) -> anyhow::Result<Option<Trace>> {
    let mut denial = None;
    let mut answered = false;
    for source in sources {
        match source.trace(wanted).await {
            Ok(Some(trace)) => return Ok(Some(trace)),
            Ok(None) => answered = true,
            Err(error) if is_denied(&error) => denial = Some(error),
            Err(error) => return Err(error),
        }
    }
    match denial {
        Some(error) if !answered => Err(error),
        _ => Ok(None),
    }
}
