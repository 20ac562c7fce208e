//! `fairway replay`

use std::fs::File;
use std::io::{BufWriter, Stdout, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use super::input::open_input;
use super::remote::Remote;
use super::{Common, Exit, directory_file};
use crate::family::ssn::parse_test_id;
use crate::harness::one_line;
use crate::harness::replay::{Junit, Offline, Online, Outbound, ReplayCounts, ReplayEvent, ReplayTarget, replay};

/// Only this many skipped messages and unreadable lines are named. Further ones are only counted.
const MOST_NAMED: usize = 100;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("stage").required(true).args(["url", "offline"]))]
pub struct Args {
    /// What `journal export` printed; - reads standard input
    file: PathBuf,
    /// Write a JUnit report
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    remote: Remote,
    /// Put this TestId on every SafeSeaNet message, and skip the others
    #[arg(long, value_name = "ID", value_parser = parse_test_id, conflicts_with = "offline")]
    test_id: Option<String>,
    /// Use a scratch store, as the recorded callers and at the recorded times
    #[arg(long)]
    offline: bool,
    /// Judge by this directory file, not the recorded one
    #[arg(long, value_name = "FILE", conflicts_with = "url")]
    directory: Option<PathBuf>,
    /// Also compare what the hub sends: name, recipient, status and content
    #[arg(long)]
    compare_outbound: bool,
}

pub async fn run(args: Args, common: &Common) -> anyhow::Result<Exit> {
    let export = open_input(&args.file)?;
    let mut target = open_target(&args, common).await?;
    let mut junit = args.junit.as_deref().map(create_junit).transpose()?;

    let outbound = args.compare_outbound.then(|| Outbound::new(args.test_id.is_some()));
    let outbound = outbound.transpose()?;

    let mut counts = ReplayCounts::default();
    let mut printer = Printer::begin(&args.file, common.json)?;
    let report = |event: ReplayEvent<'_>| {
        if let Some(junit) = &mut junit {
            junit.add(&event)?;
        }
        printer.print(event)
    };
    let played = replay(export, &mut target, outbound, &mut counts, report).await;

    // Both reports are completed even if the replay broke off.
    printer.finish(&counts)?;
    if let Some(junit) = junit {
        let broke_off = played.as_ref().err().map(|error| format!("{error:#}"));
        junit
            .finish(&counts, broke_off.as_deref())
            .context("cannot write the JUnit report")?;
    }
    played?;

    let name = args.file.display();
    // An empty file is no error, because the export of a quiet period is empty too.
    if counts.same + counts.different + counts.skipped == 0 {
        eprintln!("warning: {name} holds no message, so nothing was compared");
    }
    if counts.different > 0 {
        return Ok(Exit::Refused);
    }
    if counts.unreadable > 0 {
        bail!("{name} has {} unreadable lines", counts.unreadable);
    }
    Ok(Exit::Fine)
}

async fn open_target(args: &Args, common: &Common) -> anyhow::Result<ReplayTarget> {
    if let Some(client) = args.remote.client()? {
        let online = Online::new(client, args.test_id.clone(), args.compare_outbound)?;
        return Ok(ReplayTarget::Online(online));
    }
    let config = common.config_or_default()?;
    let directory = match &args.directory {
        Some(file) => {
            let parsed = directory_file::parse(file, &config, common)?.context("the directory has faults")?;
            Some(parsed.directory)
        }
        None => None,
    };
    Ok(ReplayTarget::Offline(Offline::new(config, directory).await?))
}

fn create_junit(path: &Path) -> anyhow::Result<Junit> {
    File::create(path)
        .and_then(Junit::new)
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Prints each difference as it is found, because there may be millions. So it writes the JSON around them by hand.
struct Printer<'a> {
    out: BufWriter<Stdout>,
    export: &'a Path,
    json: bool,
    has_printed_difference: bool,
    /// The number of skipped messages and unreadable lines so far.
    skipped: usize,
}

impl<'a> Printer<'a> {
    fn begin(export: &'a Path, json: bool) -> std::io::Result<Self> {
        let mut out = BufWriter::new(std::io::stdout());
        if json {
            write!(out, r#"{{"differences":["#)?;
        }
        Ok(Self {
            out,
            export,
            json,
            has_printed_difference: false,
            skipped: 0,
        })
    }

    fn print(&mut self, event: ReplayEvent<'_>) -> std::io::Result<()> {
        match event {
            ReplayEvent::Same(_) => {}
            ReplayEvent::Different { difference, .. } if self.json => {
                let separator = if self.has_printed_difference { "," } else { "" };
                self.has_printed_difference = true;
                write!(self.out, "{separator}{}", serde_json::json!(difference))?;
            }
            ReplayEvent::Different { difference, detail, .. } => {
                writeln!(self.out, "{difference}\n    {}", one_line(detail))?;
            }
            ReplayEvent::Skipped(item, why) => {
                self.skipped += 1;
                if self.skipped <= MOST_NAMED {
                    eprintln!("skipped {}: {why}", item.id);
                }
            }
            ReplayEvent::Unreadable { line, cause } => {
                self.skipped += 1;
                if self.skipped <= MOST_NAMED {
                    eprintln!("error: {}, line {line}: {}", self.export.display(), one_line(cause));
                }
            }
        }
        Ok(())
    }

    fn finish(mut self, counts: &ReplayCounts) -> std::io::Result<()> {
        let ReplayCounts {
            same,
            different,
            skipped,
            unreadable,
        } = counts;
        if self.json {
            writeln!(
                self.out,
                r#"],"same":{same},"different":{different},"skipped":{skipped},"unreadable":{unreadable}}}"#
            )?;
        } else {
            writeln!(self.out, "{same} same, {different} different, {skipped} skipped")?;
        }
        self.out.flush()
    }
}
