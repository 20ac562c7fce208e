//! A spill that two neighbours receive and a third fails to take, and an incident that is closed again.

use anyhow::{Context, ensure};

use super::calls::compose;
use super::maritime::{Names, arrived};
use super::{Demo, Report, ReportLine, next_message, on_any_port};
use crate::clock::Clock;
use crate::directory::{Credential, new_token};
use crate::family::ssn::HUB;
use crate::family::ssn::incidents::{IncidentDocument, IncidentStatus};
use crate::harness::label::{AlertResult, alert_results, claims_of};
use crate::harness::mock::{Behaviour, Mock, ReceivedPost};
use crate::model::MessageId;

const NEIGHBOURS: &str = include_str!("../../../data/demo/neighbours.toml");
const FRANCE: &str = "NCAFRPAR1";
const GERMANY: &str = "NCADEBON1";
const PORTUGAL: &str = "NCAPTLIS1";
const FROM_TARIFA: Names = Names::new("MS2SSN_Alert_Not", "NCAESMAD1", "CSTESTR02");
const PATH: &str = "/alerts";
/// France, its coastal station and Italy.
const SERVED_BY_WORKING_MOCK: usize = 3;

pub(super) struct Neighbours {
    working: Mock,
    /// Portugal's system, which rejects every message.
    broken: Mock,
    token_of_france: String,
}

impl Neighbours {
    pub fn start() -> anyhow::Result<Self> {
        let rejects = Behaviour {
            status: Some(400),
            ..Behaviour::default()
        };
        Ok(Self {
            working: Mock::bind(&on_any_port())?.start(Behaviour::default())?,
            broken: Mock::bind(&on_any_port())?.start(rejects)?,
            token_of_france: new_token(),
        })
    }

    /// Their entries for the directory.
    pub fn entries(&self) -> String {
        let credential = Credential::of_token(&self.token_of_france).to_string();
        NEIGHBOURS
            .replace("{working}", &self.working.url)
            .replace("{broken}", &self.broken.url)
            .replace("{NCAFRPAR1}", &credential)
    }
}

impl Demo {
    pub(super) async fn play_incidents(
        &mut self,
        mut neighbours: Neighbours,
        report: Report<'_>,
    ) -> anyhow::Result<()> {
        let spill = self.play_spill(&mut neighbours, report).await?;
        self.play_acknowledgement(spill, &neighbours, report).await?;
        self.play_closed_incident(report).await
    }

    async fn play_spill(&mut self, neighbours: &mut Neighbours, report: Report<'_>) -> anyhow::Result<MessageId> {
        report(ReportLine::Example {
            example: "The coastal station reports a spill to France, Portugal and the states on the ship's route",
        });
        let now = Clock::system().now();
        let body = format!(
            r#"<Notification>
  <VesselIdentification IMONumber="4013445" ShipName="BALTIC HERON"/>
  <Incident Type="POLREP" Description="Fuel oil in the ship's wake, 3 miles long" IncidentID="ES-17"/>
  <Position Latitude="24420000" Longitude="1140000" Timestamp="{}"/>
  <Distribution AlongRoute="true"><Recipient Country="FR"/><Recipient Country="PT"/></Distribution>
  <ContactDetails Phone="+34 956 000 000"/>
</Notification>"#,
            now.format("%FT%T")
        );
        let message = compose(FROM_TARIFA, "spill", now, &body);
        let id = self.post_expecting(None, "", message, FROM_TARIFA, report).await?;

        let mut copies = vec![
            next_message(&mut self.spain).await?,
            next_message(&mut neighbours.broken).await?,
        ];
        for _ in 0..SERVED_BY_WORKING_MOCK {
            copies.push(next_message(&mut neighbours.working).await?);
        }
        // They arrive in any order.
        copies.sort_by_key(|copy| claims_of(&copy.body).and_then(|claims| claims.to));
        for copy in &copies {
            report(arrived(
                "",
                copy,
                Names::new("SSN2MS_Alert_Not", HUB, FROM_TARIFA.from),
                PATH,
            )?);
        }

        let answer = next_message(&mut self.spain).await?;
        report(arrived("", &answer, Names::new("SSN2MS_Alert_Ack", HUB, HUB), PATH)?);
        report(whom_to_telephone(&answer)?);
        Ok(id)
    }

    async fn play_acknowledgement(
        &self,
        spill: MessageId,
        neighbours: &Neighbours,
        report: Report<'_>,
    ) -> anyhow::Result<()> {
        let path = format!("/api/v1/incidents/{spill}");
        let france = self.client.with_token(&neighbours.token_of_france);
        let posted = france.post(&format!("{path}/ack"), "").await?;
        ensure!(
            posted.status == 204,
            "France cannot acknowledge: {}",
            posted.explanation()
        );

        let incident: IncidentDocument = self.calling_as(FROM_TARIFA.from).get(&path).await?;
        let waiting = incident.recipients.iter().filter(|it| it.acknowledged_at.is_none());
        let waiting: Vec<&str> = waiting.map(|it| it.authority.as_str()).collect();
        ensure!(!waiting.contains(&FRANCE), "France's acknowledgement was not noted");
        report(ReportLine::Note {
            note: format!(
                "A person at {FRANCE} acknowledges it. Still to do so: {}",
                waiting.join(", ")
            ),
        });
        Ok(())
    }

    async fn play_closed_incident(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        let steps = self.play_scenario("containers.toml", report).await?;
        let id = steps.first().context("the scenario has no step")?.item.id;
        let path = format!("/api/v1/incidents/{id}");
        let incident: IncidentDocument = self.calling_as(GERMANY).get(&path).await?;
        ensure!(
            incident.item.status == IncidentStatus::Closed,
            "the incident is {}",
            incident.item.status
        );
        Ok(())
    }
}

fn whom_to_telephone(answer: &ReceivedPost) -> anyhow::Result<ReportLine> {
    let results = alert_results(&answer.body);
    let missed: Vec<&AlertResult> = results.iter().filter(|it| it.result != "Delivered").collect();
    let [failed] = missed[..] else {
        anyhow::bail!("{} recipients lack the report, not one", missed.len());
    };
    ensure!(failed.authority == PORTUGAL, "{} lacks the report", failed.authority);
    Ok(ReportLine::Note {
        note: format!(
            "It says that {} have the report. {PORTUGAL} has rejected it, so the station telephones: {}",
            results.len() - 1,
            failed.contact.as_deref().unwrap_or_default()
        ),
    })
}
