//! `fairway demo`

use super::log::Log;
use super::{Common, Exit, process};
use crate::harness::demo::Demo;

#[derive(clap::Args)]
pub struct Args {
    /// End after the examples, with status 1 if one went wrong
    #[arg(long)]
    exit: bool,
    /// Use this folder, and keep it
    #[arg(long, value_name = "DIR")]
    dir: Option<std::path::PathBuf>,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    // The examples cause warnings on purpose, and the report tells of those.
    let (_log, stop) = (Log::start("error", common.json)?, process::stop_signal()?);
    let mut demo = Demo::start(args.dir.as_deref()).await?;
    let json = common.json;
    let played = demo.play(&|line| if json { say!("{}", serde_json::json!(line)) } else { say!("{line}") }).await;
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
