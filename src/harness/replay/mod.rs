//! Posts an export's inbound messages again, in order, and compares each outcome with the record.

mod junit;
pub mod lines;
mod new_ids;
mod offline;
mod on_disk;
mod online;
mod outbound;
mod outbox;
mod sent;

use std::io::Read;
use std::time::Duration;

use serde::Serialize;

pub use junit::Junit;
pub use offline::Offline;
pub use online::Online;
pub use outbound::Outbound;

use self::lines::{Lines, NumberedLine};
use super::export::{Line, Recorded};
use crate::engine::Difference;
use crate::model::{Direction, Item, Raw};

/// A running hub sends some messages in the background, so one that is missing is looked for a few times more.
const LOOKS_FOR_MISSING: usize = 12;
const BETWEEN_LOOKS: Duration = Duration::from_millis(250);

const ERASED: &str = "its content has been removed";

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

/// Fails, and plays no further, if the hub gives no answer. With `outbound`, what the hub sends is compared too.
pub async fn replay(
    export: impl Read,
    target: &mut ReplayTarget,
    mut outbound: Option<Outbound>,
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
            Ok(Line::Message(mut recorded)) if recorded.item.direction == Direction::Out => {
                target.follow(&recorded.item).await?;
                let Some(outbound) = &mut outbound else { continue };
                if let Some(why) = target.reason_not_to_expect(&recorded.item).await {
                    count_and_report(ReplayEvent::Skipped(&recorded.item, why))?;
                    outbound.excuse(&recorded.item)?;
                    continue;
                }
                match recorded.take_raw() {
                    Ok(raw) => outbound.expect(recorded.item, &raw.bytes, &mut count_and_report)?,
                    Err(error) => {
                        let cause = format!("{error:#}");
                        count_and_report(ReplayEvent::Unreadable { line, cause: &cause })?;
                    }
                }
            }
            Ok(Line::Message(mut recorded)) => match recorded.take_raw() {
                Ok(raw) => {
                    let played = target.play(&recorded, raw).await?;
                    if let (Some(outbound), Played::Judged { .. }) = (&mut outbound, &played) {
                        outbound.note_played(&recorded.item)?;
                    }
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
    if let Some(mut outbound) = outbound {
        target.gather_sent(&mut outbound, &mut count_and_report).await?;
        let is_online = matches!(target, ReplayTarget::Online(_));
        outbound.finish(is_online, &mut count_and_report)?;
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

    async fn reason_not_to_expect(&self, sent: &Item) -> Option<&'static str> {
        if sent.erased_at.is_some() {
            Some(ERASED)
        } else if self.can_wait_for(sent).await {
            None
        } else {
            Some("it came at a deadline that is too far off to wait for")
        }
    }

    /// Whether this hub gets to the point at which the recorded one sent the message.
    async fn can_wait_for(&self, sent: &Item) -> bool {
        match self {
            Self::Online(online) => online.wait_for_timeout(sent).await,
            Self::Offline(_) => true,
        }
    }

    /// Shows `outbound` each message that this hub has sent.
    async fn gather_sent(
        &mut self,
        outbound: &mut Outbound,
        mut report: impl FnMut(ReplayEvent<'_>) -> std::io::Result<()>,
    ) -> anyhow::Result<()> {
        match self {
            Self::Offline(offline) => {
                offline
                    .visit_sent(|item, body| outbound.observe(item, body, &mut report))
                    .await
            }
            Self::Online(online) => {
                for _ in 0..LOOKS_FOR_MISSING {
                    tokio::time::sleep(BETWEEN_LOOKS).await;
                    online
                        .visit_sent(|item, body| outbound.observe(item, body, &mut report))
                        .await?;
                    if !outbound.lacks_some() {
                        break;
                    }
                }
                Ok(())
            }
        }
    }

    async fn play(&mut self, recorded: &Recorded, raw: Raw) -> anyhow::Result<Played> {
        if recorded.item.erased_at.is_some() {
            return Ok(Played::Skipped(ERASED.into()));
        }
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
