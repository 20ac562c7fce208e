//! `fairway init`

use std::path::PathBuf;

use serde_json::json;

use super::{Common, Exit};
use crate::harness::scaffold::{self, Plan};

#[derive(clap::Args)]
pub struct Args {
    /// The folder to make or fill; nothing in it is overwritten
    dir: PathBuf,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let plan = Plan { listen: "127.0.0.1:8080", spain: "http://127.0.0.1:9000", germany: "http://127.0.0.1:9000" };
    let made = scaffold::make(&args.dir, &plan, super::directory::author()).await?;
    let folder = scaffold::quoted(&args.dir);
    let next = [
        format!("cd {folder} && fairway serve"),
        format!(
            "export TOKEN=$(sed -n 's/^NCAESMAD1 = \"\\(.*\\)\"/\\1/p' {})",
            scaffold::quoted(&made.folder.join("tokens.toml"))
        ),
        made.curl(&format!("http://{}", plan.listen), "$TOKEN"),
    ];
    if common.json {
        say!("{}", json!({ "folder": made.folder, "next": next }));
    } else {
        say!("Made {folder} with a configuration, a directory (applied), tokens and samples. Next:\n\n  {}", next[0]);
        say!("\nand in another terminal:\n\n  {}\n  {}", next[1], next[2]);
    }
    Ok(Exit::Fine)
}
