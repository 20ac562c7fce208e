//! `fairway report`

use std::sync::Arc;

use anyhow::{anyhow, bail};
use chrono::SecondsFormat;

use super::remote::Remote;
use super::{Common, Exit};
use crate::clock::Clock;
use crate::console::escape_formula;
use crate::engine::{Reader, Report, ReportQuery, StateReport};
use crate::harness::{Client, one_line};
use crate::model::{Month, ReportPeriod, Time, parse_time};

#[derive(clap::Args)]
pub struct Args {
    /// A month in UTC, such as 2026-12 [default: this month]
    #[arg(long, value_name = "YYYY-MM", conflicts_with_all = ["since", "until"])]
    month: Option<Month>,
    /// From this date or time on
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<Time>,
    /// Up to this date or time, which is not included
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<Time>,
    /// Count the traffic with this TestId, in place of live traffic
    #[arg(long, value_name = "ID", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    test_id: Option<String>,
    /// Print CSV, with one line for each state
    #[arg(long)]
    csv: bool,
    /// Ask with this holder's token from --tokens [default: the operator's]
    #[arg(long = "as", value_name = "HOLDER", requires_all = ["tokens", "url"])]
    holder: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

/// A column's name in CSV, its heading in the table, and its value. A value that is unknown is empty.
type Column = (&'static str, &'static str, fn(&StateReport) -> String);

const COLUMNS: [Column; 18] = [
    ("state", "state", |it| it.state.clone()),
    ("accepted", "accepted", |it| it.accepted.to_string()),
    ("refused", "refused", |it| it.refused.to_string()),
    ("warnings", "warnings", |it| it.warnings.to_string()),
    ("asked", "asked", |it| it.asked.to_string()),
    ("answered", "answered", |it| it.answered.to_string()),
    ("timed_out", "timed out", |it| it.timed_out.to_string()),
    ("not_available", "not available", |it| it.not_available.to_string()),
    ("answer_seconds_p50", "p50 s", |it| decimal(it.answer_seconds.p50)),
    ("answer_seconds_p95", "p95 s", |it| decimal(it.answer_seconds.p95)),
    ("availability", "availability", |it| decimal(it.availability)),
    ("longest_outage_seconds", "longest outage s", |it| {
        decimal(it.longest_outage_seconds)
    }),
    ("ata_reported", "ATA reported", |it| it.ata.reported.to_string()),
    ("ata_late", "late", |it| it.ata.late.to_string()),
    ("ata_missing", "missing", |it| it.ata.missing.to_string()),
    ("atd_reported", "ATD reported", |it| it.atd.reported.to_string()),
    ("atd_late", "late", |it| it.atd.late.to_string()),
    ("atd_missing", "missing", |it| it.atd.missing.to_string()),
];

/// The columns are printed as three tables, each after that of the state, so that they fit a terminal.
const TABLES: [std::ops::Range<usize>; 3] = [1..8, 8..12, 12..18];

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    if args.csv && common.json {
        bail!("give either --csv or --json");
    }
    let asked = ReportPeriod {
        month: args.month,
        since: args.since,
        until: args.until,
    };
    let query = ReportQuery {
        period: asked.resolve(Clock::system().now()).map_err(|cause| anyhow!(cause))?,
        test_id: args.test_id.clone(),
    };
    let report = match args.remote.client()? {
        Some(client) => login(args, &client)?.get(&path_of(&query)).await?,
        None => {
            let store = common.existing_store()?;
            let directory = Arc::new(store.current_directory().await?);
            Reader::of_operator(&store, directory).report(&query).await?
        }
    };
    if common.json {
        say!("{}", one_line(serde_json::json!(report)));
    } else if args.csv {
        say!("{}", to_csv(&report)?.trim_end());
    } else {
        print(&report, &query);
    }
    Ok(Exit::Fine)
}

fn login(args: &Args, client: &Client) -> anyhow::Result<Client> {
    match &args.holder {
        Some(holder) => client.acting_as(holder),
        None => Ok(client.calling_as("operator")),
    }
}

/// The ends of the period that are not open, by their parameters' names, and the TestId.
fn parameters_of(query: &ReportQuery) -> Vec<(&'static str, String)> {
    let mut parameters = Vec::new();
    for (name, time) in [("since", query.period.start), ("until", query.period.end)] {
        if ![Time::MIN_UTC, Time::MAX_UTC].contains(&time) {
            parameters.push((name, time.to_rfc3339_opts(SecondsFormat::AutoSi, true)));
        }
    }
    parameters.extend(query.test_id.clone().map(|id| ("test_id", id)));
    parameters
}

fn path_of(query: &ReportQuery) -> String {
    let parameters = url::form_urlencoded::Serializer::new(String::new())
        .extend_pairs(parameters_of(query))
        .finish();
    format!("/api/v1/report?{parameters}")
}

/// At most six decimals. An availability is rounded down, so that only a state without any outage shows 1.
fn decimal(value: Option<f64>) -> String {
    let Some(value) = value else { return String::new() };
    let millionths = (value * 1e9).round() / 1e3;
    (millionths.floor() / 1e6).to_string()
}

fn rules_of(state: &StateReport) -> String {
    let counts = state
        .refused_by_rule
        .iter()
        .map(|(rule, count)| format!("{rule}={count}"));
    counts.collect::<Vec<_>>().join(" ")
}

fn to_csv(report: &Report) -> anyhow::Result<String> {
    let mut out = csv::Writer::from_writer(Vec::new());
    out.write_record(COLUMNS.iter().map(|(name, ..)| *name).chain(["refused_by_rule"]))?;
    for state in &report.states {
        let cells = COLUMNS.iter().map(|(.., value)| value(state)).chain([rules_of(state)]);
        out.write_record(cells.map(|cell| escape_formula(&one_line(cell))))?;
    }
    Ok(String::from_utf8(out.into_inner()?)?)
}

fn print(report: &Report, query: &ReportQuery) {
    let scope: Vec<String> = parameters_of(query)
        .iter()
        .map(|(name, value)| format!("{name} {value}"))
        .collect();
    say!("Report {}", one_line(scope.join(", ")));
    if report.states.is_empty() {
        say!("There is no state within your view.");
        return;
    }
    for columns in TABLES {
        say!("");
        print_table(&[&COLUMNS[..1], &COLUMNS[columns]].concat(), &report.states);
    }
    let with_refusals: Vec<_> = report.states.iter().filter(|state| state.refused > 0).collect();
    if !with_refusals.is_empty() {
        say!("\nRefused by rule");
    }
    for state in with_refusals {
        say!("{}", one_line(format!("{}  {}", state.state, rules_of(state))));
    }
}

fn print_table(columns: &[Column], states: &[StateReport]) {
    let mut lines = vec![String::new(); 1 + states.len()];
    for (place, (_, heading, value)) in columns.iter().enumerate() {
        let or_dash = |cell: String| {
            if cell.is_empty() {
                "-".to_owned()
            } else {
                one_line(cell)
            }
        };
        let mut cells = vec![(*heading).to_owned()];
        cells.extend(states.iter().map(value).map(or_dash));
        let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or_default();
        for (line, cell) in lines.iter_mut().zip(cells) {
            *line += &match place {
                0 => format!("{cell:<width$}"),
                _ => format!("  {cell:>width$}"),
            };
        }
    }
    for line in lines {
        say!("{line}");
    }
}
