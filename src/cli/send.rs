//! `fairway send`

use std::collections::BTreeMap;
use std::path::PathBuf;

use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;
use serde_json::json;

use super::remote::Remote;
use super::{Common, Exit};
use crate::family::ssn::parse_test_id;
use crate::harness::one_line;
use crate::harness::send::{Fate, Sender, Sent, files_at};

#[derive(clap::Args)]
pub struct Args {
    /// Files, and folders whose .xml files go in name order
    #[arg(value_name = "PATH", required = true, requires = "url")]
    paths: Vec<PathBuf>,
    /// Post so many at once; above 1 they may arrive in another order
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    jobs: u16,
    /// Put this TestId on each SafeSeaNet message; ECMS messages are then not sent
    #[arg(long, value_name = "ID", value_parser = parse_test_id)]
    test_id: Option<String>,
    /// Send everything with this holder's token from --tokens
    #[arg(long = "as", value_name = "HOLDER", requires = "tokens")]
    holder: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(args: Args, common: &Common) -> anyhow::Result<Exit> {
    let sender = Sender::new(args.remote.required_client()?, args.holder, args.test_id)?;
    let mut files = Vec::new();
    for path in &args.paths {
        let found = files_at(path);
        if found.is_empty() {
            eprintln!("warning: {} holds no .xml file", path.display());
        }
        files.extend(found);
    }

    // It draws itself only on a terminal.
    let bar = ProgressBar::new(files.len() as u64);
    let mut sending = stream::iter(&files)
        .map(|file| sender.send(file))
        .buffered(args.jobs.into());
    let mut results = Vec::new();
    while let Some(sent) = sending.next().await {
        if let Some(line) = line_of(&sent).filter(|_| !common.json) {
            bar.suspend(|| say!("{}", one_line(line)));
        }
        bar.inc(1);
        results.push(sent);
    }
    bar.finish_and_clear();
    if let Some(cause) = sender.outage() {
        eprintln!("error: {}", one_line(cause));
    }

    let count = |fate| results.iter().filter(|sent| sent.outcome == fate).count();
    let [accepted, refused, failed] = [Fate::Accepted, Fate::Refused, Fate::Failed].map(count);
    if common.json {
        say!(
            "{}",
            one_line(json!({ "accepted": accepted, "refused": refused, "failed": failed, "results": results }))
        );
    } else {
        say!("{accepted} accepted, {refused} refused, {failed} failed");
        by_rule(&results)
            .into_iter()
            .for_each(|(rule, count)| say!("{count:>6}  {}", one_line(rule)));
    }
    Ok(if accepted == results.len() {
        Exit::Fine
    } else {
        Exit::Refused
    })
}

fn line_of(sent: &Sent) -> Option<String> {
    let (file, detail) = (&sent.file, sent.detail.as_deref().unwrap_or_default());
    match sent.outcome {
        Fate::Accepted => Some(format!(
            "{file}: accepted{}",
            sent.id.map(|id| format!(" as {id}")).unwrap_or_default()
        )),
        Fate::Refused => Some(format!("{file}: refused: {detail}")),
        Fate::Failed if sent.in_outage => None,
        Fate::Failed => Some(format!("{file}: failed: {detail}")),
    }
}

/// The commonest first.
fn by_rule(results: &[Sent]) -> Vec<(&str, usize)> {
    let mut counts = BTreeMap::new();
    results
        .iter()
        .filter_map(|sent| sent.rule.as_deref())
        .for_each(|rule| *counts.entry(rule).or_default() += 1);
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    counts
}
