//! What goes wrong on an ordinary day: a faulty message, an unknown ship, a rejected delivery and a silent provider.

use anyhow::{Context, ensure};

use super::maritime::Names;
use super::{Demo, Report, ReportLine, layout_of, next_message};
use crate::clock::Clock;
use crate::engine::DialogueDocument;
use crate::family::ssn::{HUB, Header, write_message};
use crate::harness::label::claims_of;
use crate::harness::mock::ReceivedPost;

const FINLAND: &str = "NCAFIHEL1";
const SPAIN: &str = "NCAESMAD1";
const SHIP: &str = r#"IMONumber="9074729""#;

impl Demo {
    pub(super) async fn play_failures(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        self.play_faulty_notification(report).await?;
        self.play_unknown_ship(report).await?;
        self.play_silent_provider(report).await
    }

    async fn play_faulty_notification(&self, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "A notification lacks its port of call",
        });
        let content = format!(
            r#"<Notification><VesselIdentification {SHIP}/><VoyageInformation LastPort="DEHAM"/></Notification>"#
        );
        let names = Names::new("MS2SSN_Port_Not", SPAIN, "PORESBCN01");
        self.post(names, &content, Some("schema"), report).await
    }

    async fn play_unknown_ship(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "Finland, in the legacy layout, asks about an unknown ship and rejects the answer",
        });
        let unknown = r#"<SearchCriteria IMONumber="9176187"/>"#;
        let names = Names::new("MS2SSN_Port_Req", FINLAND, FINLAND);
        self.post(names, unknown, None, report).await?;
        let rejected = next_message(&mut self.finland).await?;
        report(self.ending(&rejected, FINLAND).await?);
        Ok(())
    }

    async fn play_silent_provider(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "The coastal station asks about a position, and Finland lets the deadline pass",
        });
        let now = Clock::system().now().format("%FT%T");
        let position = format!(r#"<Position Latitude="36060000" Longitude="14970000" Timestamp="{now}"/>"#);
        let content =
            format!(r#"<Notification><VesselIdentification {SHIP} ShipName="EXAMPLE"/>{position}</Notification>"#);
        let names = Names::new("MS2SSN_Ship_Not", FINLAND, FINLAND);
        self.post(names, &content, None, report).await?;
        let names = Names::new("MS2SSN_Ship_Req", SPAIN, "CSTESTR02");
        self.post(names, &format!("<SearchCriteria {SHIP}/>"), None, report)
            .await?;
        let answer = next_message(&mut self.spain).await?;
        report(self.ending(&answer, SPAIN).await?);
        Ok(())
    }

    async fn post(&self, names: Names, content: &str, rule: Option<&str>, report: Report<'_>) -> anyhow::Result<()> {
        let reference = format!("demo-{}", names.message);
        let timeout = if names.message.ends_with("_Req") { Some(2) } else { None };
        let header = Header {
            layout: layout_of(names.sender),
            timeout,
            ..Header::new(&reference, Clock::system().now(), names.sender, HUB)
        };
        let message = write_message(names.message, &header, names.from, content);
        self.post_expecting(rule, "", message.into(), names, report).await?;
        Ok(())
    }

    /// Checks a leg 4 that the hub wrote because no provider answered, and returns its line of the report.
    async fn ending(&self, post: &ReceivedPost, asker: &str) -> anyhow::Result<ReportLine> {
        let claims = claims_of(&post.body).context("the hub sent no XML")?;
        let id = claims.dialogue.context("leg 4 has no SSNRefId")?;
        let dialogue: DialogueDocument = self.calling_as(asker).get(&format!("/api/v1/dialogues/{id}")).await?;
        let status = dialogue.status.unwrap_or_default();
        ensure!(
            post.path == "/requester" && status != "OK",
            "{status} went to {}",
            post.path
        );
        let fate = if post.status == 200 {
            "takes it"
        } else {
            "rejects it, so the delivery is dead"
        };
        let result = format!("StatusCode={status}; {} {fate}", dialogue.requester);
        Ok(ReportLine::Message {
            step: "leg 4",
            message: claims.name.unwrap_or_default(),
            sender: HUB.into(),
            from: HUB.into(),
            result,
        })
    }
}
