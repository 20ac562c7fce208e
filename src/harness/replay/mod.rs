//! Posts an export's inbound messages again, in order, and compares each outcome with the record.

mod junit;
mod lines;
mod offline;
mod online;

use std::io::Read;

use serde::Serialize;

pub use junit::Junit;
pub use offline::Offline;
pub use online::Online;

use self::lines::Lines;
use super::export::{Line, Recorded};
use crate::engine::Difference;
use crate::model::{Direction, Item, Raw};

pub enum Stage {
    Online(Online),
    Offline(Offline),
}

/// What became of one message.
enum Played {
    /// The rule that refused it, if one did, and the refusal's words.
    Judged(Option<String>, String),
    Skipped(String),
}

pub enum Event<'a> {
    Same(&'a Item),
    Different(&'a Item, &'a Difference, &'a str),
    Skipped(&'a Item, &'a str),
    Unreadable { line: usize, cause: &'a str },
}

#[derive(Default, Serialize)]
pub struct Counts {
    pub same: usize,
    pub different: usize,
    /// Unreadable lines are among them.
    pub skipped: usize,
    pub unreadable: usize,
}

/// Fails, and plays no further, if the hub gives no answer.
pub async fn replay(
    export: impl Read,
    stage: &mut Stage,
    counts: &mut Counts,
    mut report: impl FnMut(Event<'_>) -> std::io::Result<()>,
) -> anyhow::Result<()> {
    let mut lines = Lines::new(export)?;
    while let Some((line, read)) = lines.next()? {
        let played = match read {
            Ok(Line::Directory { revision, toml }) => stage.use_directory(revision, &toml).map(|()| None),
            Ok(Line::Message(recorded)) if recorded.item.direction == Direction::Out => {
                stage.follow(&recorded.item).await?;
                Ok(None)
            }
            Ok(Line::Message(mut recorded)) => match recorded.take_raw() {
                Ok(raw) => Ok(Some((stage.play(&recorded, raw).await?, recorded.item))),
                Err(error) => Err(format!("{error:#}")),
            },
            Err(cause) => Err(cause),
        };
        match played {
            Ok(None) => {}
            Ok(Some((Played::Judged(rule, words), item))) => match Difference::of(&item, rule.as_deref()) {
                None => {
                    counts.same += 1;
                    report(Event::Same(&item))?;
                }
                Some(difference) => {
                    counts.different += 1;
                    report(Event::Different(&item, &difference, &words))?;
                }
            },
            Ok(Some((Played::Skipped(why), item))) => {
                counts.skipped += 1;
                report(Event::Skipped(&item, &why))?;
            }
            Err(cause) => {
                (counts.skipped, counts.unreadable) = (counts.skipped + 1, counts.unreadable + 1);
                report(Event::Unreadable { line, cause: &cause })?;
            }
        }
    }
    Ok(())
}

impl Stage {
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
        let route = match &recorded.route {
            _ if recorded.cut_short => return Ok(Played::Skipped("the journal holds only its beginning".into())),
            None => {
                return Ok(Played::Skipped(
                    "it came in a file inside an NSP's envelope, which is not kept".into(),
                ));
            }
            Some(route) => route,
        };
        match self {
            Self::Online(online) => online.play(recorded, route, raw).await,
            Self::Offline(offline) => offline.play(recorded, route, raw).await,
        }
    }
}
