//! Two systems are down: Sweden's as planned, and Denmark's without a word.

use std::time::Duration;

use anyhow::{Context, ensure};
use chrono::TimeDelta;

use super::{Demo, Report, ReportLine, TIMEOUT, on_any_port};
use crate::engine::Reader;
use crate::harness::mock::{Behaviour, Mock};
use crate::model::Time;
use crate::store::ProbePeriod;

const ENTRIES: &str = include_str!("../../../data/demo/maintenance.toml");
const SWEDEN: &str = "NCASESTO1";
const DENMARK: &str = "NCADKCPH1";

/// Stands for the systems of both Sweden and Denmark.
pub(super) struct SystemsDown(Mock);

impl SystemsDown {
    pub fn start() -> anyhow::Result<Self> {
        let unavailable = Behaviour {
            status: Some(503),
            ..Behaviour::default()
        };
        Ok(Self(Mock::bind(&on_any_port())?.start(unavailable)?))
    }

    /// Their entries for the directory, with the planned downtimes.
    pub fn entries(&self, now: Time) -> String {
        let mut entries = ENTRIES.replace("{down}", &self.0.url);
        for (name, hours) in [
            ("{now}", 0),
            ("{in_six_hours}", 6),
            ("{next_week}", 168),
            ("{next_week_later}", 172),
        ] {
            let time = now + TimeDelta::hours(hours);
            entries = entries.replace(name, &time.format("%FT%H:00:00Z").to_string());
        }
        entries
    }
}

impl Demo {
    pub(super) async fn play_availability(&self, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "Two systems are down, and only one of them as planned",
        });
        let hub = self.hub.hub();
        let now = hub.clock.now();
        let directory = hub.directory();
        let sweden = directory.authority(SWEDEN).context("the directory has no Sweden")?;
        let downtime = directory
            .downtime_of(&sweden.principal, now)
            .context("Sweden has no downtime")?;
        report(ReportLine::Note {
            note: format!("{SWEDEN} is in {downtime}. It is not probed, and its deliveries wait."),
        });
        let outage = tokio::time::timeout(TIMEOUT, self.first_outage()).await;
        let outage = outage.context("no probe found an outage")??;
        ensure!(
            outage.target.recipient.key() == DENMARK,
            "{} is down",
            outage.target.recipient
        );
        let cause = outage.result.cause.unwrap_or_default();
        report(ReportLine::Note {
            note: format!("A probe finds {DENMARK} down: {cause}. The Overview shows both."),
        });
        Ok(())
    }

    async fn first_outage(&self) -> anyhow::Result<ProbePeriod> {
        let hub = self.hub.hub();
        let reader = Reader::of_operator(&hub.store, hub.directory());
        loop {
            let states = reader
                .present_states(hub.config.delivery.longest_gap_between_probes())
                .await?;
            if let Some(outage) = states.into_iter().find(|state| !state.result.is_up()) {
                return Ok(outage);
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }
}
