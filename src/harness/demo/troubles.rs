//! What goes wrong on an ordinary day: a faulty message, an unknown ship, a rejected delivery and a silent provider.

use anyhow::{Context, ensure};

use super::maritime::Names;
use super::{Demo, Line, Report, next_message};
use crate::clock::Clock;
use crate::directory::Layout;
use crate::engine::DialogueDocument;
use crate::family::ssn::{HUB, Header, write_message};
use crate::harness::label::heading_of;
use crate::harness::mock::Taken;

const FINLAND: &str = "NCAFIHEL1";
const SPAIN: &str = "NCAESMAD1";
const SHIP: &str = r#"IMONumber="9074729""#;

impl Demo {
    pub(super) async fn play_troubles(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        report(Line::Example {
            example: "A notification lacks its port of call",
        });
        let content = format!(
            r#"<Notification><VesselIdentification {SHIP}/><VoyageInformation LastPort="DEHAM"/></Notification>"#
        );
        self.post(
            ["MS2SSN_Port_Not", SPAIN, "PORESBCN01"],
            &content,
            Some("schema"),
            report,
        )
        .await?;

        report(Line::Example {
            example: "Finland, in the legacy layout, asks about an unknown ship and rejects the answer",
        });
        let unknown = r#"<SearchCriteria IMONumber="9176187"/>"#;
        self.post(["MS2SSN_Port_Req", FINLAND, FINLAND], unknown, None, report)
            .await?;
        let rejected = next_message(&mut self.finland).await?;
        report(self.ending(&rejected, FINLAND).await?);

        report(Line::Example {
            example: "The coastal station asks about a position, and Finland lets the deadline pass",
        });
        let now = Clock::system().now().format("%FT%T");
        let position = format!(r#"<Position Latitude="36060000" Longitude="14970000" Timestamp="{now}"/>"#);
        let content =
            format!(r#"<Notification><VesselIdentification {SHIP} ShipName="EXAMPLE"/>{position}</Notification>"#);
        self.post(["MS2SSN_Ship_Not", FINLAND, FINLAND], &content, None, report)
            .await?;
        self.post(
            ["MS2SSN_Ship_Req", SPAIN, "CSTESTR02"],
            &format!("<SearchCriteria {SHIP}/>"),
            None,
            report,
        )
        .await?;
        let answer = next_message(&mut self.spain).await?;
        report(self.ending(&answer, SPAIN).await?);
        Ok(())
    }

    async fn post(&self, names: Names, content: &str, rule: Option<&str>, report: Report<'_>) -> anyhow::Result<()> {
        let ([name, sender, from], reference) = (names, format!("demo-{}", names[0]));
        let layout = if sender == FINLAND {
            Layout::Legacy
        } else {
            Layout::Sender
        };
        let timeout = name.ends_with("_Req").then_some(2);
        let header = Header {
            layout,
            timeout,
            ..Header::new(&reference, Clock::system().now(), sender, HUB)
        };
        let message = write_message(name, &header, from, content);
        self.post_expecting(rule, "", message.into(), names, report)
            .await
            .map(drop)
    }

    /// The line for a leg 4 that the hub wrote.
    async fn ending(&self, taken: &Taken, asker: &str) -> anyhow::Result<Line> {
        let heading = heading_of(&taken.body).context("the hub sent no XML")?;
        let id = heading.dialogue.context("leg 4 has no SSNRefId")?;
        let dialogue: DialogueDocument = self.calling_as(asker).get(&format!("/api/v1/dialogues/{id}")).await?;
        let status = dialogue.status.unwrap_or_default();
        ensure!(
            taken.path == "/requester" && status != "OK",
            "{status} went to {}",
            taken.path
        );
        let fate = if taken.status == 200 {
            "takes it"
        } else {
            "rejects it, so the delivery is dead"
        };
        let result = format!("StatusCode={status}; {} {fate}", dialogue.requester);
        Ok(Line::Message {
            step: "leg 4",
            message: heading.name.unwrap_or_default(),
            sender: HUB.into(),
            from: HUB.into(),
            result,
        })
    }
}
