//! `fairway evidence prove`

use std::sync::Arc;
use std::time::Duration;

use serde_json::json;

use super::keys::signer_of;
use crate::cli::remote::Remote;
use crate::cli::{Common, Exit};
use crate::config::Config;
use crate::engine::{Reader, unless_gone};
use crate::harness::{Client, is_not_found, is_temporary, one_line};
use crate::model::MessageId;
use crate::model::evidence::Proof;

/// A hub seals a new message within a second, and answers 503 until then.
const MOST_RETRIES: usize = 4;
const PAUSE_BEFORE_RETRY: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Args {
    /// The message's id, as in Fairway-Id
    id: MessageId,
    #[command(flatten)]
    remote: Remote,
    /// Whose token of --tokens to use
    #[arg(long = "as", value_name = "HOLDER", requires = "tokens", default_value = "operator")]
    holder: String,
}

/// The proof, or why there is none.
type Found = Result<Proof, String>;

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let found = match args.remote.client()? {
        Some(client) => from_hub(&client.acting_as(&args.holder)?, args.id).await?,
        None => from_store(common, args.id).await?,
    };
    match &found {
        Ok(proof) => say!("{}", serde_json::to_string(proof)?),
        Err(cause) if common.json => say!("{}", json!({ "found": false, "cause": cause })),
        Err(cause) => eprintln!("{}", one_line(cause)),
    }
    Ok(Exit::fine_if(found.is_ok()))
}

async fn from_store(common: &Common, id: MessageId) -> anyhow::Result<Found> {
    let signer = signer_of(&Config::load(&common.config)?.evidence)?;
    let store = common.existing_store()?;
    // A hub that was killed may have left the message unsealed.
    store.seal().await?;
    let reader = Reader::of_operator(&store, Arc::new(store.current_directory().await?));
    let proof = unless_gone(reader.proof(id, &signer).await)?;
    Ok(proof.ok_or_else(|| format!("the journal has no message {id}; one that was pruned can no longer be proved")))
}

async fn from_hub(client: &Client, id: MessageId) -> anyhow::Result<Found> {
    let mut retries = 0;
    loop {
        match client.get(&format!("/api/v1/messages/{id}/proof")).await {
            Ok(proof) => return Ok(Ok(proof)),
            Err(error) if is_not_found(&error) => return Ok(Err(error.to_string())),
            Err(error) if is_temporary(&error) && retries < MOST_RETRIES => retries += 1,
            Err(error) => return Err(error),
        }
        tokio::time::sleep(PAUSE_BEFORE_RETRY).await;
    }
}
