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
use crate::harness::send::{SendOutcome, Sender, Sent, files_at};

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
    let files = list_files(&args.paths);

    // The progress bar is drawn only on a terminal, so it never gets into redirected output.
    let bar = ProgressBar::new(files.len() as u64);
    let mut sending = stream::iter(&files)
        .map(|file| sender.send(file))
        .buffered(args.jobs.into());
    let mut results = Vec::new();
    while let Some(sent) = sending.next().await {
        if !common.json {
            for line in lines_of(&sent) {
                bar.suspend(|| say!("{}", one_line(line)));
            }
        }
        bar.inc(1);
        results.push(sent);
    }
    bar.finish_and_clear();
    if let Some(cause) = sender.outage() {
        eprintln!("error: {}", one_line(cause));
    }

    print_totals(&results, common);
    let all_accepted = results.iter().all(|sent| sent.outcome == SendOutcome::Accepted);
    Ok(Exit::fine_if(all_accepted))
}

fn list_files(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in paths {
        let found = files_at(path);
        if found.is_empty() {
            eprintln!("warning: {} holds no .xml file", path.display());
        }
        files.extend(found);
    }
    files
}

fn print_totals(results: &[Sent], common: &Common) {
    let count = |outcome| results.iter().filter(|sent| sent.outcome == outcome).count();
    let accepted = count(SendOutcome::Accepted);
    let refused = count(SendOutcome::Refused);
    let failed = count(SendOutcome::Failed);
    if common.json {
        let totals = json!({ "accepted": accepted, "refused": refused, "failed": failed, "results": results });
        say!("{}", one_line(totals));
    } else {
        say!("{accepted} accepted, {refused} refused, {failed} failed");
        for (rule, count) in by_rule(results) {
            say!("{count:>6}  {}", one_line(rule));
        }
    }
}

fn lines_of(sent: &Sent) -> Vec<String> {
    let warning = |warning| format!("{}: warning: {warning}", sent.file);
    let warnings = sent.warnings.iter().map(warning);
    // It has a line of its own, since scripts read the id from the end of the first one.
    let repeat = sent
        .replay
        .then(|| format!("{}: the hub had it already, so this repeat had no effect", sent.file));
    outcome_line(sent).into_iter().chain(repeat).chain(warnings).collect()
}

/// Returns `None` for a file that failed in an outage, because the outage is reported once for all of them.
fn outcome_line(sent: &Sent) -> Option<String> {
    let file = &sent.file;
    let detail = sent.detail.as_deref().unwrap_or_default();
    match sent.outcome {
        SendOutcome::Accepted => match sent.id {
            Some(id) => Some(format!("{file}: accepted as {id}")),
            None => Some(format!("{file}: accepted")),
        },
        SendOutcome::Refused => Some(format!("{file}: refused: {detail}")),
        SendOutcome::Failed if sent.in_outage => None,
        SendOutcome::Failed => Some(format!("{file}: failed: {detail}")),
    }
}

/// Counts the refusals of each rule, and puts the commonest rule first.
fn by_rule(results: &[Sent]) -> Vec<(&str, usize)> {
    let mut counts = BTreeMap::new();
    for rule in results.iter().filter_map(|sent| sent.rule.as_deref()) {
        *counts.entry(rule).or_default() += 1;
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    counts
}
