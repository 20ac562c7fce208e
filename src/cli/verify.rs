//! `fairway verify`

use std::path::PathBuf;

use serde_json::json;

use super::input::read_input;
use super::{Common, Exit};
use crate::clock::Clock;
use crate::engine::load_trust;
use crate::family::ecms::signers_of;
use crate::model::{Time, parse_time};

#[derive(clap::Args)]
pub struct Args {
    /// A business message, a file of them, or an envelope; - reads standard input
    file: PathBuf,
    /// Roots, or pinned certificates; may be repeated
    #[arg(long, value_name = "FILE", required = true)]
    trust: Vec<PathBuf>,
    /// A list of revoked certificates; may be repeated
    #[arg(long, value_name = "FILE")]
    crl: Vec<PathBuf>,
    /// Refuse a signer whose issuer has no current CRL
    #[arg(long)]
    require_fresh_crls: bool,
    /// Judge the certificates as at this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    at: Option<Time>,
}

pub fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let mut trust = load_trust(&args.trust, &args.crl)?;
    if args.require_fresh_crls {
        trust.require_fresh_crls();
    }
    let bytes = read_input(&args.file)?;
    let at = args.at.unwrap_or_else(|| Clock::system().now());
    for warning in trust.warnings().into_iter().chain(trust.expired_crls(at)) {
        eprintln!("warning: {warning}");
    }
    let signers = signers_of(&bytes, &trust, at);
    let signers = signers.map(|signers| signers.iter().map(ToString::to_string).collect::<Vec<_>>());
    match &signers {
        Ok(signers) if common.json => {
            say!(
                "{}",
                json!({ "valid": true, "signer": signers.first(), "signers": signers })
            )
        }
        Err(cause) if common.json => say!("{}", json!({ "valid": false, "cause": cause })),
        Ok(signers) => say!("{}", signers.join("\n")),
        Err(cause) => say!("{cause}"),
    }
    Ok(Exit::fine_if(signers.is_ok()))
}
