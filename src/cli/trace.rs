//! `fairway trace`

use std::sync::Arc;

use serde_json::json;

use super::remote::Remote;
use super::{Common, Exit};
use crate::engine::Reader;
use crate::harness::trace::{Source, Trace, Wanted};
use crate::harness::{Client, is_denied, one_line};
use crate::model::MessageId;

#[derive(clap::Args)]
pub struct Args {
    /// The id of a dialogue (its SSNRefId) or of a message
    #[arg(required_unless_present = "imo", conflicts_with = "imo")]
    id: Option<MessageId>,
    /// The latest dialogue about this ship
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
    fits.then_some(digits).ok_or("an IMO number has 7 digits")
}

pub async fn run(args: Args, common: &Common) -> anyhow::Result<Exit> {
    let wanted = args
        .id
        .map_or_else(|| Wanted::Ship(args.imo.clone().unwrap_or_default()), Wanted::Id);
    let found = match args.remote.client()? {
        Some(client) => first_to_see(logins(&args, &client)?, &wanted).await?,
        None => {
            let store = common.existing_store()?;
            let reader = Reader::of_operator(&store, Arc::new(store.current_directory().await?));
            Source::Store(reader).trace(&wanted).await?
        }
    };
    let Some(trace) = found else {
        let cause = match wanted {
            Wanted::Id(id) => format!("there is no dialogue or message {id} within your view"),
            Wanted::Ship(imo) => format!("there is no dialogue about IMO {imo} within your view"),
        };
        say!(
            "{}",
            if common.json {
                json!({ "found": false, "cause": cause }).to_string()
            } else {
                cause
            }
        );
        return Ok(Exit::Refused);
    };
    match &trace {
        Trace::Dialogue(dialogue, _) if common.json => say!("{}", one_line(json!(dialogue))),
        Trace::Message(message) if common.json => say!("{}", one_line(json!(message))),
        _ => trace.lines().into_iter().for_each(|line| say!("{}", one_line(line))),
    }
    Ok(Exit::Fine)
}

/// The hub as each caller for whom there is a token, the operator first.
fn logins(args: &Args, client: &Client) -> anyhow::Result<Vec<Source<'static>>> {
    let mut holders: Vec<_> = client.tokens().holders().collect();
    holders.sort_by_key(|holder| !holder.eq_ignore_ascii_case("operator"));
    Ok(match &args.holder {
        Some(holder) => vec![Source::Hub(client.acting_as(holder)?)],
        None if holders.is_empty() => vec![Source::Hub(client.clone())],
        None => holders
            .into_iter()
            .map(|holder| Source::Hub(client.calling_as(holder)))
            .collect(),
    })
}

/// A token that the hub does not take is an error only if it takes none.
async fn first_to_see(sources: Vec<Source<'_>>, wanted: &Wanted) -> anyhow::Result<Option<Trace>> {
    let (mut denial, mut answered) = (None, false);
    for source in sources {
        match source.trace(wanted).await {
            Ok(None) => answered = true,
            Err(error) if is_denied(&error) => denial = Some(error),
            ended => return ended,
        }
    }
    denial.filter(|_| !answered).map_or(Ok(None), Err)
}
