//! `fairway evidence verify`

use std::path::PathBuf;

use chrono::SecondsFormat;
use serde_json::json;

use super::keys::read_verifier_key;
use crate::cli::input::read_input;
use crate::cli::{Common, Exit};
use crate::harness::one_line;
use crate::model::evidence::{Proof, Proven, VerifierKey};
use crate::model::{cut, decode_text};

#[derive(clap::Args)]
pub struct Args {
    /// The proof's file; - reads standard input
    proof: PathBuf,
    /// A file with the hub's verifier key, as GET /evidence/key gives it
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// Also check that the proof is of these very bytes
    #[arg(long, value_name = "FILE")]
    message: Option<PathBuf>,
}

pub fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let key = read_verifier_key(&args.key)?;
    let proof = read_input(&args.proof)?;
    let message = args.message.as_deref().map(read_input).transpose()?;
    let checked = check(&proof, &key, message.as_deref());
    match &checked {
        Ok(proven) if common.json => print_json(proven, message.is_some()),
        Ok(proven) => print_text(proven, message.is_some()),
        Err(cause) if common.json => say!("{}", json!({ "valid": false, "cause": cause })),
        Err(cause) => say!("the proof does not hold: {}", one_line(cause)),
    }
    Ok(Exit::fine_if(checked.is_ok()))
}

fn check(proof: &[u8], key: &VerifierKey, message: Option<&[u8]>) -> Result<Proven, String> {
    let unreadable = |cause: String| format!("the file is cut short, or is no proof: {}", cut(&cause, 200));
    let text = decode_text(proof).map_err(unreadable)?;
    let proof: Proof = serde_json::from_str(&text).map_err(|cause| unreadable(cause.to_string()))?;
    let proven = proof.verify(key)?;
    if let Some(message) = message {
        proven.check_bytes(message)?;
    }
    Ok(proven)
}

fn print_json(proven: &Proven, is_compared: bool) {
    let mut report = json!(proven.facts);
    report["valid"] = true.into();
    report["cut_short"] = proven.facts.cut_short.into();
    report["message_compared"] = is_compared.into();
    report["origin"] = proven.checkpoint.origin.as_str().into();
    report["index"] = proven.index.into();
    report["tree_size"] = proven.checkpoint.tree.size.into();
    say!("{report}");
}

fn print_text(proven: &Proven, is_compared: bool) {
    let Proven {
        facts,
        index,
        checkpoint,
    } = proven;
    say!(
        "the proof holds: {} has signed a tree of {} leaves, in which leaf {index} is this message",
        one_line(&checkpoint.origin),
        checkpoint.tree.size
    );
    let lines = [
        ("id", Some(facts.id.to_string())),
        ("name", facts.name.clone()),
        ("sender", facts.sender.clone()),
        ("originator", facts.originator.clone()),
        ("time", Some(facts.time.to_rfc3339_opts(SecondsFormat::AutoSi, true))),
        ("outcome", Some(facts.outcome.clone())),
        ("rule", facts.rule.clone()),
        ("sha256", Some(hex::encode(facts.sha256))),
        ("bytes", Some(facts.size.to_string())),
    ];
    for (label, value) in lines {
        if let Some(value) = value {
            say!("  {label:<10}  {}", one_line(value));
        }
    }
    if facts.rule.is_some() {
        say!("the name, sender and originator are those that the message claimed");
    }
    if facts.cut_short {
        say!(
            "the message was cut short: the proof covers only its first {} bytes",
            facts.size
        );
    }
    match (is_compared, facts.cut_short) {
        (true, false) => say!("the file of --message has these very bytes"),
        (true, true) => say!("the file of --message begins with these very bytes"),
        (false, _) => say!("no bytes were compared; --message FILE does that"),
    }
}
