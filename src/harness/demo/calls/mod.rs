//! A day in six ports: their calls, a notice that is withdrawn, and a duty officer's questions.

mod day;

use std::collections::BTreeMap;

use anyhow::bail;
use serde::Deserialize;

use self::day::{Day, Event, Notification};
use super::maritime::Names;
use super::{Demo, Report, ReportLine, layout_of};
use crate::clock::Clock;
use crate::family::ssn::{self, HUB, Header, write_message};
use crate::harness::client::Page;
use crate::harness::scaffold::CALL_NOTIFICATION;
use crate::model::Time;

const PORT_PLUS: &str = "MS2SSN_PortPlus_Not";
const COASTAL_STATION: &str = "CSTESTR02";

/// The ship whose messages the report shows one by one.
const TRAVELLER: &str = "BALTIC HERON";

#[derive(Deserialize)]
struct CallItem {
    state: String,
}

impl Demo {
    pub(super) async fn play_calls(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        let day = Day::built_in()?;
        self.play_day(&day, report).await?;
        for file in [
            "withdrawal.toml",
            "who-is-due.toml",
            "details.toml",
            "waiting-request.toml",
        ] {
            self.play_scenario(file, report).await?;
        }
        Ok(())
    }

    async fn play_day(&self, day: &Day, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "Six ports report their calls. One ship sails from Rauma by Bremerhaven to Barcelona",
        });
        let notifications = day.notifications(Clock::system().now())?;
        for (number, notification) in notifications.iter().enumerate() {
            let names = reporter_of(notification.port);
            let message = compose(
                names,
                &format!("call-{number}"),
                notification.sent_at,
                &notification.body,
            );
            let posted = self.calling_as(names.sender).post(ssn::ROUTE, message).await?;
            if posted.status != 202 || !posted.warnings().is_empty() {
                bail!("a call of {}: {}", notification.ship.name, posted.explanation());
            }
            if notification.ship.name == TRAVELLER {
                report(accepted(notification, names));
            }
        }
        self.post_sample("", CALL_NOTIFICATION, reporter_of("ESBCN"), report)
            .await?;
        report(self.count_calls().await?);
        Ok(())
    }

    async fn count_calls(&self) -> anyhow::Result<ReportLine> {
        let page: Page<CallItem> = self.calling_as(COASTAL_STATION).get("/api/v1/calls?limit=100").await?;
        let mut counts = BTreeMap::<&str, usize>::new();
        for call in &page.items {
            *counts.entry(&call.state).or_default() += 1;
        }
        let counts: Vec<_> = counts.iter().map(|(state, count)| format!("{count} {state}")).collect();
        Ok(ReportLine::Note {
            note: format!("The hub now has {} calls: {}", page.items.len(), counts.join(", ")),
        })
    }
}

/// Who posts a port's notifications, and in whose name. Germany answers for Hamburg's itself, and Finland for all its ports'.
fn reporter_of(port: &str) -> Names {
    match port {
        "ESBCN" => Names::new(PORT_PLUS, "NCAESMAD1", "PORESBCN01"),
        "ESVLC" => Names::new(PORT_PLUS, "NCAESMAD1", "PORESVLC01"),
        "DEHAM" => Names::new(PORT_PLUS, "NCADEBON1", "NCADEBON1"),
        "DEBRV" => Names::new(PORT_PLUS, "NCADEBON1", "PORDEBRV01"),
        _ => Names::new(PORT_PLUS, "NCAFIHEL1", "NCAFIHEL1"),
    }
}

pub(super) fn compose(names: Names, reference: &str, sent_at: Time, body: &str) -> Vec<u8> {
    let header = Header {
        layout: layout_of(names.sender),
        ..Header::new(reference, sent_at, names.sender, HUB)
    };
    write_message(names.message, &header, names.from, body).into()
}

fn accepted(notification: &Notification<'_>, names: Names) -> ReportLine {
    let event = match notification.event {
        Event::Notice => "first notice",
        Event::NewEta => "new ETA",
        Event::Cancellation => "cancellation",
        Event::Arrival => "arrival",
        Event::Departure => "departure",
    };
    ReportLine::Message {
        step: "",
        message: names.message.into(),
        sender: names.sender.into(),
        from: names.from.into(),
        result: format!("accepted: {}, {event}", notification.port),
    }
}
