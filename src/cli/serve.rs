//! `fairway serve`

use super::{Common, Exit, process};
use crate::config::Config;

pub async fn run(common: &Common) -> anyhow::Result<Exit> {
    let config = Config::load(&common.config)?;
    let (_log, stop) = (process::start_log("info", common.json), process::stop_signal()?);
    let running = crate::http::start(config).await?;
    say!("listening on {}", running.url);
    stop.await;
    tracing::info!("stopping");
    running.stop().await;
    Ok(Exit::Fine)
}
