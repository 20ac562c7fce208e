//! `fairway demo`

use serde_json::json;

use super::log::Log;
use super::{Common, Exit, process};
use crate::config::StoreUrl;
use crate::harness::demo::{Demo, ReportLine, SignIns};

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
    // Only errors are logged, because the examples cause warnings on purpose and the report describes those.
    let _log = Log::start("error", common.json);
    let stop = process::stop_signal()?;
    let store = args.store.as_deref().map(parse_store_url).transpose()?;
    let mut demo = Demo::start(args.dir.as_deref(), store).await?;
    let played = play(&mut demo, args, common, stop).await;
    if let Err(error) = &played {
        eprintln!("error: an example went wrong: {error:#}");
    }
    demo.stop().await;
    Ok(Exit::fine_if(played.is_ok()))
}

fn parse_store_url(url: &str) -> anyhow::Result<StoreUrl> {
    StoreUrl::parse(url, ".".as_ref()).map_err(|cause| anyhow::anyhow!("--store {cause}"))
}

/// Plays the examples. Without `--exit`, it then invites the user to try the hub and waits for `stop`.
async fn play(demo: &mut Demo, args: &Args, common: &Common, stop: impl Future<Output = ()>) -> anyhow::Result<()> {
    let print_line = |line: ReportLine| {
        if common.json {
            say!("{}", json!(line));
        } else {
            say!("{line}");
        }
    };
    demo.play(&print_line).await?;
    if args.exit {
        return Ok(());
    }
    let sign_ins = demo.give_passwords().await?;
    print_invitation(demo, &sign_ins, common);
    stop.await;
    Ok(())
}

fn print_invitation(demo: &Demo, sign_ins: &SignIns, common: &Common) {
    let invitation = demo.invitation(sign_ins);
    if common.json {
        let report = json!({
            "invitation": invitation,
            "console": demo.console(),
            "sign_ins": sign_ins.sign_ins,
            "more_sign_ins": sign_ins.more_sign_ins,
        });
        say!("{report}");
    } else {
        say!("\n{invitation}");
    }
}
