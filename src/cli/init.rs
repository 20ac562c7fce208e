//! `fairway init`

use std::path::PathBuf;

use serde_json::json;

use super::common::author;
use super::{Common, Exit};
use crate::harness::quoted;
use crate::harness::scaffold::{self, Plan};

#[derive(clap::Args)]
pub struct Args {
    /// The folder to make or fill; nothing in it is overwritten
    dir: PathBuf,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let mock = "http://127.0.0.1:9000";
    let plan = Plan {
        listen: "127.0.0.1:8080",
        spain: mock,
        germany: mock,
        finland: mock,
        application: "pull",
        provider: "pull",
        locations: None,
    };
    let made = scaffold::make(&args.dir, &plan, None, author()).await?;
    let folder = quoted(&args.dir);
    let url = format!("http://{}", plan.listen);
    let serve = format!("cd {folder} && fairway serve");
    let notify = format!("{}; {}", made.export_token("NCAESMAD1"), made.curl(&url, "$TOKEN"));
    let instruct = format!(
        "{}; {}",
        made.export_token(scaffold::PROVIDER),
        made.sign_and_curl(&url, "$TOKEN")
    );
    if common.json {
        say!(
            "{}",
            json!({ "folder": made.folder, "next": [serve, notify, instruct] })
        );
    } else {
        say!(
            "Made {folder} with a configuration, a directory (applied), tokens, test keys, samples and scenarios. Next:"
        );
        say!("\n  {serve}\n\nIn another terminal, a SafeSeaNet notification:\n\n  {notify}");
        say!("\nAnd a signed ECMS instruction:\n\n  {instruct}");
        say!("\nThe scenarios run on a scratch hub of their own:\n\n  cd {folder} && fairway test scenarios");
        say!("\nTo sign in at {url}/console, give a [[user]] of directory.toml a password:");
        say!("\n  cd {folder} && fairway passwd operator");
    }
    Ok(Exit::Fine)
}
