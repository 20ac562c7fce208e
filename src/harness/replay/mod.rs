//! Posts an export's inbound messages again, in order, and compares each outcome with the record.

mod junit;
mod lines;
mod new_ids;
mod offline;
mod online;

use std::io::Read;

use serde::Serialize;

pub use junit::Junit;
pub use offline::Offline;
pub use online::Online;

use self::lines::{Lines, NumberedLine};
use super::export::{Line, Recorded};
use crate::engine::Difference;
use crate::model::{Direction, Item, Raw};

/// The hub to which the messages are posted again.
#[expect(clippy::large_enum_variant, reason = "a replay has only one")]
pub enum ReplayTarget {
    Online(Online),
    Offline(Offline),
}

/// What became of one message.
enum Played {
    /// The hub judged it. `rule` is the rule that refused it, if one did, and `detail` is the hub's explanation.
    Judged {
        rule: Option<String>,
        detail: String,
    },
    Skipped(String),
}

pub enum ReplayEvent<'a> {
    Same(&'a Item),
    Different {
        item: &'a Item,
        difference: &'a Difference,
        detail: &'a str,
    },
    Skipped(&'a Item, &'a str),
    Unreadable {
        line: usize,
        cause: &'a str,
    },
}

#[derive(Default, Serialize)]
pub struct ReplayCounts {
    pub same: usize,
    pub different: usize,
    /// This count includes the unreadable lines.
    pub skipped: usize,
    pub unreadable: usize,
}

impl ReplayCounts {
    fn add(&mut self, event: &ReplayEvent<'_>) {
        match event {
            ReplayEvent::Same(_) => self.same += 1,
            ReplayEvent::Different { .. } => self.different += 1,
            ReplayEvent::Skipped(..) => self.skipped += 1,
            ReplayEvent::Unreadable { .. } => {
                self.skipped += 1;
                self.unreadable += 1;
            }
        }
    }
}

/// Fails, and plays no further, if the hub gives no answer.
pub async fn replay(
    export: impl Read,
    target: &mut ReplayTarget,
    counts: &mut ReplayCounts,
    mut report: impl FnMut(ReplayEvent<'_>) -> std::io::Result<()>,
) -> anyhow::Result<()> {
    let mut count_and_report = |event: ReplayEvent<'_>| {
        counts.add(&event);
        report(event)
    };
    let mut lines = Lines::new(export)?;
    while let Some(NumberedLine { number: line, parsed }) = lines.next()? {
        match parsed {
            Ok(Line::Directory { revision, toml }) => {
                let used = target.use_directory(revision, &toml);
                if let Err(cause) = used {
                    count_and_report(ReplayEvent::Unreadable { line, cause: &cause })?;
                }
            }
            Ok(Line::Message(recorded)) if recorded.item.direction == Direction::Out => {
                target.follow(&recorded.item).await?;
            }
            Ok(Line::Message(mut recorded)) => match recorded.take_raw() {
                Ok(raw) => {
                    let played = target.play(&recorded, raw).await?;
                    compare(&recorded.item, played, &mut count_and_report)?;
                }
                Err(error) => {
                    let cause = format!("{error:#}");
                    count_and_report(ReplayEvent::Unreadable { line, cause: &cause })?;
                }
            },
            Err(cause) => count_and_report(ReplayEvent::Unreadable { line, cause: &cause })?,
        }
    }
    Ok(())
}

/// Reports how a message fared this time, compared with its record.
fn compare(
    item: &Item,
    played: Played,
    report: impl FnOnce(ReplayEvent<'_>) -> std::io::Result<()>,
) -> std::io::Result<()> {
    match played {
        Played::Skipped(why) => report(ReplayEvent::Skipped(item, &why)),
        Played::Judged { rule, detail } => match Difference::of(item, rule.as_deref()) {
            None => report(ReplayEvent::Same(item)),
            Some(difference) => report(ReplayEvent::Different {
                item,
                difference: &difference,
                detail: &detail,
            }),
        },
    }
}

impl ReplayTarget {
    fn use_directory(&mut self, revision: u64, toml: &str) -> Result<(), String> {
        match self {
            Self::Online(_) => Ok(()),
            Self::Offline(offline) => offline.use_directory(revision, toml),
        }
    }

    /// Takes note of a message that the recorded hub wrote.
    async fn follow(&mut self, item: &Item) -> anyhow::Result<()> {
        match self {
            Self::Online(_) => Ok(()),
            Self::Offline(offline) => offline.follow(item).await,
        }
    }

    async fn play(&mut self, recorded: &Recorded, raw: Raw) -> anyhow::Result<Played> {
        if recorded.cut_short {
            return Ok(Played::Skipped("the journal holds only its beginning".into()));
        }
        let Some(route) = &recorded.route else {
            return Ok(Played::Skipped(
                "it came in a file inside an NSP's envelope, which is not kept".into(),
            ));
        };
        match self {
            Self::Online(online) => online.play(recorded, route, raw).await,
            Self::Offline(offline) => offline.play(recorded, route, raw).await,
        }
    }
}
