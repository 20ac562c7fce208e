//! `fairway load`

use std::time::Duration;

use serde_json::json;

use super::process::stop_signal;
use super::remote::Remote;
use super::{Common, Exit};
use crate::harness::load::{self, Schedule, Senders, Tally};
use crate::harness::one_line;

const RATES: std::ops::RangeInclusive<f64> = 0.01..=100_000.0;
const LONGEST_RUN: Duration = Duration::from_secs(30 * 24 * 3600);

#[derive(clap::Args)]
pub struct Args {
    /// Posts a second
    #[arg(long, value_name = "N", value_parser = rate, requires_all = ["url", "tokens"])]
    rate: f64,
    /// How long to post, such as 30s or 10m
    #[arg(long = "for", value_name = "TIME", value_parser = duration)]
    duration: Duration,
    /// Ask no questions, so that the hub delivers no answer to any Requester URL
    #[arg(long)]
    no_questions: bool,
    #[command(flatten)]
    remote: Remote,
}

fn rate(text: &str) -> Result<f64, String> {
    let rate = text.parse().ok().filter(|rate| RATES.contains(rate));
    rate.ok_or_else(|| format!("write a number from {} to {}", RATES.start(), RATES.end()))
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let duration = humantime::parse_duration(text).ok();
    let fitting = duration.filter(|duration| !duration.is_zero() && *duration <= LONGEST_RUN);
    fitting.ok_or("write a time with its unit, such as 30s or 10m, of at most 30 days")
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let senders = Senders::find(&args.remote.required_client()?, !args.no_questions).await?;
    for cause in &senders.left_out {
        eprintln!("warning: {cause}");
    }
    let schedule = Schedule {
        per_second: args.rate,
        duration: args.duration,
    };
    let posts = schedule.posts();
    eprintln!("posting {posts} messages with TestId {}", senders.test_id);
    let show_progress = |elapsed: Duration, tally: &Tally| {
        let (seconds, due, under_way) = (elapsed.as_secs(), tally.due, tally.under_way());
        eprintln!(
            "{seconds} s: {due} of {posts} due, {under_way} under way, {}",
            counts(tally)
        );
    };
    let tally = load::run(&senders, &schedule, stop_signal()?, show_progress).await?;

    if common.json {
        print_json(&tally, &senders.test_id);
    } else {
        print_text(&tally);
    }
    Ok(Exit::fine_if(tally.accepted == tally.due))
}

fn counts(tally: &Tally) -> String {
    let refused = tally.refused.total();
    let failed = tally.failed.total();
    format!("{} accepted, {refused} refused, {failed} failed", tally.accepted)
}

fn print_text(tally: &Tally) {
    say!("{}", counts(tally));
    for (outcome, causes) in [("refused", &tally.refused), ("failed", &tally.failed)] {
        for (cause, count) in &causes.0 {
            say!("{count:>8}  {outcome}: {}", one_line(cause));
        }
    }
    if let [Some(p50), Some(p90), Some(p99), Some(max)] = [50, 90, 99, 100].map(|it| tally.percentile(it)) {
        say!("latency from when a post was due: p50 {p50} ms, p90 {p90} ms, p99 {p99} ms, max {max} ms");
    }
}

fn print_json(tally: &Tally, test_id: &str) {
    let report = json!({
        "accepted": tally.accepted,
        "refused": tally.refused.total(),
        "failed": tally.failed.total(),
        "p50_ms": tally.percentile(50),
        "p90_ms": tally.percentile(90),
        "p99_ms": tally.percentile(99),
        "max_ms": tally.percentile(100),
        "refusals": tally.refused,
        "failures": tally.failed,
        "test_id": test_id,
    });
    say!("{report}");
}
