//! `fairway demo`

use super::log::Log;
use super::{Common, Exit, process};
use crate::config::StoreUrl;
use crate::harness::demo::Demo;

#[derive(clap::Args)]
pub struct Args {
    /// End after the examples, with status 1 if one went wrong
    #[arg(long)]
    exit: bool,
    /// Use this folder, and keep it
    #[arg(long, value_name = "DIR")]
    dir: Option<std::path::PathBuf>,
    /// Use this empty PostgreSQL database in place of a SQLite file
    #[arg(long, value_name = "URL")]
    store: Option<String>,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    // The examples cause warnings on purpose, and the report tells of those.
    let (_log, stop) = (Log::start("error", common.json), process::stop_signal()?);
    let store = args
        .store
        .as_deref()
        .map(|url| StoreUrl::parse(url, ".".as_ref()))
        .transpose();
    let store = store.map_err(|cause| anyhow::anyhow!("--store {cause}"))?;
    let mut demo = Demo::start(args.dir.as_deref(), store).await?;
    let json = common.json;
    let played = demo
        .play(&|line| {
            if json {
                say!("{}", serde_json::json!(line))
            } else {
                say!("{line}")
            }
        })
        .await;
    let played = match played {
        Ok(()) if !args.exit => demo.give_passwords().await,
        other => other.map(|()| Vec::new()),
    };
    match &played {
        Err(error) => eprintln!("error: an example went wrong: {error:#}"),
        Ok(_) if args.exit => {}
        Ok(sign_ins) => {
            let invitation = demo.invitation(sign_ins);
            if json {
                say!(
                    "{}",
                    serde_json::json!({ "invitation": invitation, "console": demo.console(), "sign_ins": sign_ins })
                )
            } else {
                say!("\n{invitation}")
            }
            stop.await;
        }
    }
    demo.stop().await;
    Ok(if played.is_ok() { Exit::Fine } else { Exit::Refused })
}
