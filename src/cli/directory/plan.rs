//! `fairway directory plan`

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::json;

use crate::cli::input::time_or_age;
use crate::cli::{Common, Exit, directory_file};
use crate::clock::Clock;
use crate::config::Config;
use crate::directory::changes;
use crate::engine::{Difference, Hub};
use crate::model::Time;
use crate::store::Purpose;

/// The text report lists this many messages of each group. With `--json` all are listed.
const MOST_LISTED: usize = 20;

#[derive(clap::Args)]
pub struct Args {
    /// The directory that you mean to apply
    file: PathBuf,
    /// Judge the messages from this time on, or of this age
    #[arg(long, value_name = "TIME", default_value = "7d", value_parser = time_or_age)]
    since: Time,
}

/// What the messages of one group have in common. The order of the fields is the order of the report.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GroupKey {
    from: Option<String>,
    now: String,
    was: String,
}

/// Messages from one originator whose verdict would change in the same way.
#[derive(Default)]
struct DifferenceGroup {
    count: usize,
    listed: Vec<Difference>,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let config = Config::load(&common.config)?;
    let Some(mut parsed) = directory_file::parse(&args.file, &config, common)? else {
        return Ok(Exit::Refused);
    };
    let hub = Hub::open(config, Clock::system(), Purpose::Use).await?;
    let current = hub.directory();
    if let Some(base) = parsed.based_on
        && base != current.revision()
    {
        eprintln!(
            "warning: the file is based on revision {base}, but the current one is {}",
            current.revision()
        );
    }
    directory_file::warn_of_consequences(&args.file, &mut parsed, &hub.store).await?;
    let changes = changes(&current, &parsed.directory);

    let mut groups = BTreeMap::<GroupKey, DifferenceGroup>::new();
    let gather = |difference: Difference| {
        let key = GroupKey {
            from: difference.from.clone(),
            now: difference.now.clone(),
            was: difference.was.clone(),
        };
        let group = groups.entry(key).or_default();
        group.count += 1;
        if common.json || group.listed.len() < MOST_LISTED {
            group.listed.push(difference);
        }
    };
    let judged = hub.what_if(parsed.directory, args.since, gather).await?;

    if common.json {
        let differences: Vec<_> = groups.values().flat_map(|group| &group.listed).collect();
        say!(
            "{}",
            json!({ "changes": changes, "differences": differences, "judged": judged, "warnings": parsed.warnings })
        );
    } else {
        let plural = if changes.len() == 1 { "" } else { "s" };
        say!("{} change{plural} to revision {}", changes.len(), current.revision());
        for change in &changes {
            say!("  {change}");
        }
        let different: usize = groups.values().map(|group| group.count).sum();
        say!(
            "\n{different} of {judged} messages since {} would be judged differently",
            args.since.format("%FT%TZ")
        );
        for (key, group) in &groups {
            print_group(key, group);
        }
    }
    Ok(Exit::fine_if(groups.is_empty()))
}

fn print_group(key: &GroupKey, group: &DifferenceGroup) {
    let from = key.from.as_deref().unwrap_or("-").escape_debug();
    say!("\n  {from}: {} were {}, and would be {}", group.count, key.was, key.now);
    for difference in &group.listed {
        say!("    {difference}");
    }
    if group.count > group.listed.len() {
        say!("    and {} more", group.count - group.listed.len());
    }
}
