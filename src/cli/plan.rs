//! `fairway directory plan`

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::json;

use super::input::time_or_age;
use super::{Common, Exit};
use crate::clock::Clock;
use crate::config::Config;
use crate::directory::changes;
use crate::engine::{Difference, Hub};
use crate::model::Time;
use crate::store::Purpose;

/// Of each group, so many are listed; `--json` has all.
const LISTED: usize = 20;

#[derive(clap::Args)]
pub struct Args {
    /// The directory that you mean to apply
    file: PathBuf,
    /// Judge the messages from this time on, or of this age
    #[arg(long, value_name = "TIME", default_value = "7d", value_parser = time_or_age)]
    since: Time,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let config = Config::load(&common.config)?;
    let Some(mut parsed) = super::directory::parse(&args.file, &config, common)? else {
        return Ok(Exit::Refused);
    };
    let hub = Hub::open(config, Clock::system(), Purpose::Use).await?;
    let current = hub.directory();
    if let Some(base) = parsed.based_on.filter(|&base| base != current.revision()) {
        eprintln!(
            "warning: the file is based on revision {base}, but the current one is {}",
            current.revision()
        );
    }
    super::directory::warn_of_consequences(&args.file, &mut parsed, &hub.store).await?;
    let changes = changes(&current, &parsed.directory);

    let mut groups = BTreeMap::<_, (usize, Vec<Difference>)>::new();
    let gather = |difference: Difference| {
        let (count, listed) = groups
            .entry((difference.from.clone(), difference.now.clone(), difference.was.clone()))
            .or_default();
        *count += 1;
        if common.json || listed.len() < LISTED {
            listed.push(difference);
        }
    };
    let judged = hub.what_if(parsed.directory, args.since, gather).await?;

    if common.json {
        let differences: Vec<_> = groups.values().flat_map(|(_, listed)| listed).collect();
        say!(
            "{}",
            json!({ "changes": changes, "differences": differences, "judged": judged, "warnings": parsed.warnings })
        );
    } else {
        let plural = if changes.len() == 1 { "" } else { "s" };
        say!("{} change{plural} to revision {}", changes.len(), current.revision());
        changes.iter().for_each(|change| say!("  {change}"));
        let different: usize = groups.values().map(|(count, _)| count).sum();
        say!(
            "\n{different} of {judged} messages since {} would be judged differently",
            args.since.format("%FT%TZ")
        );
        for ((from, now, was), (count, listed)) in &groups {
            say!(
                "\n  {}: {count} were {was}, and would be {now}",
                from.as_deref().unwrap_or("-").escape_debug()
            );
            listed.iter().for_each(|difference| say!("    {difference}"));
            if *count > listed.len() {
                say!("    and {} more", count - listed.len());
            }
        }
    }
    Ok(if groups.is_empty() { Exit::Fine } else { Exit::Refused })
}
