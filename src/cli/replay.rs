//! `fairway replay`

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, bail};

use super::input::open_input;
use super::remote::Remote;
use super::{Common, Exit};
use crate::family::ssn::parse_test_id;
use crate::harness::one_line;
use crate::harness::replay::{Counts, Event, Junit, Offline, Online, Stage, replay};

/// After so many, further skipped messages and unreadable lines are only counted.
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
}

pub async fn run(args: Args, common: &Common) -> anyhow::Result<Exit> {
    let (name, export) = (args.file.display(), open_input(&args.file)?);
    let mut stage = match args.remote.client()? {
        Some(client) => Stage::Online(Online::new(client, args.test_id)),
        None => {
            let config = common.config_or_default()?;
            let named = args
                .directory
                .map(|file| super::directory::parse(&file, &config, common)?.context("the directory has faults"));
            Stage::Offline(Offline::new(config, named.transpose()?.map(|parsed| parsed.directory)).await?)
        }
    };
    let create = |path: &PathBuf| {
        File::create(path)
            .and_then(Junit::new)
            .with_context(|| format!("cannot write {}", path.display()))
    };
    let mut junit = args.junit.as_ref().map(create).transpose()?;

    // The differences are printed as they come, since there may be millions.
    let (mut counts, mut out, mut printed, mut named) = (Counts::default(), BufWriter::new(std::io::stdout()), 0, 0);
    if common.json {
        write!(out, r#"{{"differences":["#)?;
    }
    let report = |event: Event<'_>| {
        junit.as_mut().map_or(Ok(()), |junit| junit.add(&event))?;
        named += usize::from(matches!(event, Event::Skipped(..) | Event::Unreadable { .. }));
        match event {
            Event::Different(_, difference, _) if common.json => {
                printed += 1;
                write!(
                    out,
                    "{}{}",
                    if printed > 1 { "," } else { "" },
                    serde_json::json!(difference)
                )?;
            }
            Event::Different(_, difference, words) => writeln!(out, "{difference}\n    {}", one_line(words))?,
            Event::Skipped(item, why) if named <= MOST_NAMED => eprintln!("skipped {}: {why}", item.id),
            Event::Unreadable { line, cause } if named <= MOST_NAMED => {
                eprintln!("error: {name}, line {line}: {}", one_line(cause))
            }
            _ => {}
        }
        Ok(())
    };
    let played = replay(export, &mut stage, &mut counts, report).await;

    let Counts {
        same,
        different,
        skipped,
        unreadable,
    } = counts;
    if common.json {
        writeln!(
            out,
            r#"],"same":{same},"different":{different},"skipped":{skipped},"unreadable":{unreadable}}}"#
        )?;
    } else {
        writeln!(out, "{same} same, {different} different, {skipped} skipped")?;
    }
    out.flush()?;
    let broke_off = played.as_ref().err().map(|error| format!("{error:#}"));
    junit
        .map_or(Ok(()), |junit| junit.finish(&counts, broke_off.as_deref()))
        .context("cannot write the JUnit report")?;
    played?;
    // No error, since a quiet period exports as an empty file too.
    if same + different + skipped == 0 {
        eprintln!("warning: {name} holds no message, so nothing was compared");
    }
    match (different, unreadable) {
        (0, 0) => Ok(Exit::Fine),
        (0, _) => bail!("{name} has {unreadable} unreadable lines"),
        _ => Ok(Exit::Refused),
    }
}
