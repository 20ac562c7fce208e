//! Replay into a scratch store, as the recorded callers and at the recorded times. Nothing is delivered.

use std::sync::Arc;

use anyhow::{Context, ensure};
use chrono::TimeDelta;
use tempfile::TempDir;

use super::Played;
use super::sent::is_acknowledgement;
use crate::clock::ManualClock;
use crate::config::{Config, StoreUrl};
use crate::directory::Directory;
use crate::engine::{Hub, Reader, Workload, unless_gone};
use crate::family::Arrival;
use crate::harness::export::Recorded;
use crate::model::{Direction, Item, Raw, Time};
use crate::store::{Filter, Purpose};

/// The scratch hub has no sealer, so the replay seals after this many messages.
/// Otherwise it would get slower and slower, because each request reads all notifications that are not sealed yet.
const SEAL_EVERY: usize = 512;

pub struct Offline {
    hub: Arc<Hub>,
    clock: ManualClock,
    directory: Option<Arc<Directory>>,
    /// Whether `--directory` was given, so that the export's own directories are ignored.
    is_fixed: bool,
    played: usize,
    _folder: TempDir,
}

impl Offline {
    pub async fn new(mut config: Config, directory: Option<Directory>) -> anyhow::Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("fairway-replay-")
            .tempdir()
            .context("cannot make a scratch folder")?;
        config.store.url = StoreUrl::Sqlite(folder.path().join("replay.db"));
        let clock = ManualClock::at(Time::default());
        let hub = Hub::open(config, clock.clock(), Purpose::Scratch).await?;
        let directory = directory.map(|directory| Arc::new(directory.with_application(&hub.context)));
        Ok(Self {
            hub,
            clock,
            is_fixed: directory.is_some(),
            directory,
            played: 0,
            _folder: folder,
        })
    }

    pub(super) fn use_directory(&mut self, revision: u64, toml: &str) -> Result<(), String> {
        if self.is_fixed {
            return Ok(());
        }
        let directory = Directory::stored(revision, toml).map_err(|faults| {
            let first = faults.first().map(ToString::to_string).unwrap_or_default();
            format!("its directory is faulty: {first}")
        })?;
        self.directory = Some(Arc::new(directory.with_application(&self.hub.context)));
        Ok(())
    }

    /// The scratch hub has no background tasks, so this does what the recorded hub's did when it wrote the message.
    pub(super) async fn follow(&mut self, item: &Item) -> anyhow::Result<()> {
        if is_acknowledgement(item) {
            self.pass_alert_deadlines().await
        } else if item.message.as_deref() == Some("SSN2MS_Alert_Not") {
            self.remind_families().await
        } else {
            self.give_up_on_provider(item).await
        }
    }

    /// The scratch store has no directory, so the reminders get the replay's.
    async fn remind_families(&self) -> anyhow::Result<()> {
        if let Some(directory) = &self.directory {
            self.hub.remind_families_with(directory).await?;
        }
        Ok(())
    }

    /// Nothing is delivered here, so only its deadline brings a report's acknowledgement.
    async fn pass_alert_deadlines(&self) -> anyhow::Result<()> {
        self.remind_families().await?;
        let now = self.hub.clock.now();
        let wait = TimeDelta::from_std(self.hub.config.ssn.alert_deadline)?;
        self.clock.set(now.checked_add_signed(wait).unwrap_or(now));
        let reminded = self.remind_families().await;
        self.clock.set(now);
        reminded
    }

    /// If the recorded hub gave up on a provider before the deadline, this one does too.
    async fn give_up_on_provider(&self, item: &Item) -> anyhow::Result<()> {
        // A response whose originator is the hub itself shows that no provider's answer was passed on.
        let is_hubs_own_response = item.status.is_some() && item.from == item.sender;
        if !is_hubs_own_response {
            return Ok(());
        }
        let Some(id) = item.dialogue else { return Ok(()) };
        let Some(directory) = self.directory.clone() else {
            return Ok(());
        };
        self.hub.discard_question(id, directory, "replay".into()).await?;
        Ok(())
    }

    /// Visits each message that the scratch hub has written.
    pub(super) async fn visit_sent(
        &self,
        mut visit: impl FnMut(Item, &[u8]) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.remind_families().await?;
        let mut journal = self.hub.store.scan(Filter {
            direction: Some(Direction::Out),
            ..Filter::default()
        });
        while let Some(entry) = journal.next().await? {
            visit(entry.item, &entry.raw.bytes)?;
        }
        Ok(())
    }

    pub(super) async fn play(&mut self, recorded: &Recorded, route: &str, raw: Raw) -> anyhow::Result<Played> {
        let directory = self
            .directory
            .clone()
            .context("the export has no directory before its first message; name one with --directory")?;
        let Some((ingress, query)) = self.hub.families.ingress(route) else {
            return Ok(Played::Skipped(
                "its family is off; name a configuration with [ecms] by -c".into(),
            ));
        };
        self.clock.set(recorded.item.received_at);
        let unread = ingress.refuse_size(raw.bytes.len());
        // The message keeps its recorded id, so that a response finds its request unchanged.
        let arrival = Arrival {
            unread,
            ..Arrival::again(&recorded.item, recorded.principal().as_ref(), query, raw, directory)
        };
        let answer = self.hub.post(&ingress, arrival, Workload::of_command()).await;
        if answer.status == 503 {
            let reader = Reader::of_operator(&self.hub.store, self.hub.directory());
            let earlier = unless_gone(reader.message(recorded.item.id).await)?;
            ensure!(earlier.is_some(), "the scratch store cannot commit; is the disk full?");
            return Ok(Played::Skipped("it stands in the export twice".into()));
        }
        // Without its reminders, an incident's reports would wait to be sent until there are so many that the next
        // one is turned away.
        if recorded.item.message.as_deref() == Some("MS2SSN_Alert_Not") {
            self.remind_families().await?;
        }
        self.played += 1;
        if self.played.is_multiple_of(SEAL_EVERY) {
            self.hub.store.seal().await?;
        }
        let (rule, detail) = answer.refused.unzip();
        Ok(Played::Judged {
            rule,
            detail: detail.unwrap_or_default(),
        })
    }
}
