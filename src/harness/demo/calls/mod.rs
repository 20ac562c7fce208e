//! A day in six ports: their calls, a notice that is withdrawn, and a duty officer's questions.

mod day;

use std::collections::BTreeMap;

use anyhow::{Context, bail, ensure};
use serde::Deserialize;

use self::day::{Day, Event, Notification, Ship};
use super::maritime::{Names, arrived};
use super::{Demo, Report, ReportLine, layout_of, next_message};
use crate::clock::Clock;
use crate::family::ssn::{self, HUB, Header, write_message};
use crate::harness::mock::ReceivedPost;
use crate::harness::scaffold::{CALL_NOTIFICATION, CALL_REQUEST};
use crate::model::Time;

const PORT_PLUS: &str = "MS2SSN_PortPlus_Not";
const QUESTION: Names = Names::new("MS2SSN_ShipCall_Req", "NCAESMAD1", "CSTESTR02");
/// The most that the hub allows by default, so that a person has time to find the request.
const SECONDS_TO_ANSWER: u64 = 3600;

/// The ship whose messages the report shows one by one.
const TRAVELLER: &str = "BALTIC HERON";
const IN_BREMERHAVEN: &str = "WESER GANNET";
const IN_VALENCIA: &str = "TURIA SPIRIT";

#[derive(Deserialize)]
struct CallPage {
    items: Vec<CallItem>,
}

#[derive(Deserialize)]
struct CallItem {
    state: String,
}

impl Demo {
    pub(super) async fn play_calls(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        let day = Day::built_in()?;
        self.play_day(&day, report).await?;
        self.play_withdrawal(day.ship(IN_VALENCIA)?, report).await?;
        self.play_question(report).await?;
        self.play_details(day.ship(IN_BREMERHAVEN)?, report).await?;
        self.play_waiting_request(day.ship(IN_VALENCIA)?, report).await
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
        let page: CallPage = self.calling_as(QUESTION.from).get("/api/v1/calls?limit=100").await?;
        let mut counts = BTreeMap::<&str, usize>::new();
        for call in &page.items {
            *counts.entry(&call.state).or_default() += 1;
        }
        let counts: Vec<_> = counts.iter().map(|(state, count)| format!("{count} {state}")).collect();
        Ok(ReportLine::Note {
            note: format!("The hub now has {} calls: {}", page.items.len(), counts.join(", ")),
        })
    }

    async fn play_withdrawal(&self, ship: &Ship, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "Barcelona notifies a call for the wrong ship, and withdraws it",
        });
        let now = Clock::system().now();
        let names = reporter_of("ESBCN");
        let body = format!(
            r#"<NotificationStatus UpdateStatus="N"/>
<Notification>
  <VesselIdentification IMONumber="{}" ShipName="{}"/>
  <VoyageInformation ShipCallId="ESBCN-1099" PortOfCall="ESBCN" ETAToPortOfCall="{}"/>
</Notification>"#,
            ship.imo,
            ship.name,
            now.format("%FT23:30:00Z")
        );
        let mistake = compose(names, "wrong-ship", now, &body);
        let id = self.post_expecting(None, "", mistake, names, report).await?;

        let names = Names::new("MS2SSN_Withdrawal_Not", names.sender, names.from);
        let body = format!(r#"<Withdrawal SSNRefId="{id}" Reason="Wrong ship"/>"#);
        let withdrawal = compose(names, "withdrawal", now, &body);
        self.post_expecting(None, "", withdrawal, names, report).await?;
        Ok(())
    }

    async fn play_question(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "The coastal station asks who is due in Barcelona, and the hub answers from its records",
        });
        self.post_sample("leg 1", CALL_REQUEST, QUESTION, report).await?;
        let answer = next_message(&mut self.spain).await?;
        must_hold(&answer, TRAVELLER)?;
        let names = Names::new("SSN2MS_ShipCall_Res", HUB, HUB);
        report(arrived("leg 4", &answer, names, "/requester")?);
        Ok(())
    }

    async fn play_details(&mut self, ship: &Ship, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "It asks for the details of the dangerous goods on a ship in Bremerhaven",
        });
        self.ask_for_hazmat_details(ship, report).await?;
        let question = next_message(&mut self.germany).await?;
        let names = Names::new("SSN2MS_ShipCall_Req", HUB, QUESTION.from);
        report(arrived("leg 2", &question, names, "/provider")?);

        let answer = next_message(&mut self.spain).await?;
        must_hold(&answer, "<Details")?;
        let names = Names::new("SSN2MS_ShipCall_Res", HUB, "PORDEBRV01");
        report(arrived("leg 4", &answer, names, "/requester")?);
        Ok(())
    }

    async fn play_waiting_request(&self, ship: &Ship, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "It asks the same of Valencia, which has no system. The request waits an hour for a person there",
        });
        self.ask_for_hazmat_details(ship, report).await
    }

    async fn ask_for_hazmat_details(&self, ship: &Ship, report: Report<'_>) -> anyhow::Result<()> {
        let body = format!(
            r#"<RequiredResponseCriteria>
  <ShipCallResp GetDetails="GetActiveHazmatForSelectedShip" GetHazmat="HazmatDetails"/>
  <SearchCriteria><ShipIdentificationCriteria IMONumber="{}"/></SearchCriteria>
</RequiredResponseCriteria>"#,
            ship.imo
        );
        let request = compose(QUESTION, &format!("details-{}", ship.imo), Clock::system().now(), &body);
        self.post_expecting(None, "leg 1", request, QUESTION, report).await?;
        Ok(())
    }
}

/// Who posts a port's notifications, and in whose name. Finland's ports are not in the directory.
fn reporter_of(port: &str) -> Names {
    match port {
        "ESBCN" => Names::new(PORT_PLUS, "NCAESMAD1", "PORESBCN01"),
        "ESVLC" => Names::new(PORT_PLUS, "NCAESMAD1", "PORESVLC01"),
        "DEHAM" => Names::new(PORT_PLUS, "NCADEBON1", "PORDEHAM01"),
        "DEBRV" => Names::new(PORT_PLUS, "NCADEBON1", "PORDEBRV01"),
        _ => Names::new(PORT_PLUS, "NCAFIHEL1", "NCAFIHEL1"),
    }
}

pub(super) fn compose(names: Names, reference: &str, sent_at: Time, body: &str) -> Vec<u8> {
    let header = Header {
        layout: layout_of(names.sender),
        timeout: (names.message == QUESTION.message).then_some(SECONDS_TO_ANSWER),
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

fn must_hold(answer: &ReceivedPost, text: &str) -> anyhow::Result<()> {
    let body = std::str::from_utf8(&answer.body).context("the hub sent no UTF-8")?;
    ensure!(body.contains(text), "the answer lacks {text}: {body}");
    Ok(())
}
