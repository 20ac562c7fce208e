//! The SafeSeaNet examples: a notification through a single point of contact, and a four-leg dialogue.

use anyhow::{Context, bail, ensure};

use super::{Demo, Report, ReportLine, next_message};
use crate::engine::DialogueDocument;
use crate::family::ssn;
use crate::harness::label::claims_of;
use crate::harness::mock::ReceivedPost;
use crate::harness::scaffold::{HAZMAT_NOTIFICATION, HAZMAT_REQUEST, NOTIFICATION};
use crate::model::{Item, MessageId};

/// The name, `Sender` and `From` that a message is expected to have.
#[derive(Clone, Copy)]
pub(super) struct Names {
    pub message: &'static str,
    pub sender: &'static str,
    pub from: &'static str,
}

impl Names {
    pub const fn new(message: &'static str, sender: &'static str, from: &'static str) -> Self {
        Self { message, sender, from }
    }
}

impl Demo {
    pub(super) async fn play_maritime(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "Spain's single point of contact notifies for the port of Barcelona",
        });
        self.post_sample(
            "",
            NOTIFICATION,
            Names::new("MS2SSN_Port_Not", "NCAESMAD1", "PORESBCN01"),
            report,
        )
        .await?;

        self.play_dialogue(report).await
    }

    async fn play_dialogue(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "A Spanish coastal station asks about dangerous goods that Hamburg has notified",
        });
        let names = Names::new("MS2SSN_Hazmat_Not", "NCADEBON1", "PORDEHAM01");
        self.post_sample("", HAZMAT_NOTIFICATION, names, report).await?;

        let names = Names::new("MS2SSN_Hazmat_Req", "NCAESMAD1", "CSTESTR02");
        let id = self.post_sample("leg 1", HAZMAT_REQUEST, names, report).await?;

        let question = next_message(&mut self.germany).await?;
        let names = Names::new("SSN2MS_Hazmat_Req", "SSN", "CSTESTR02");
        report(arrived("leg 2", &question, names, "/provider")?);

        // Leg 3 is certain to be in the journal only once leg 4 has arrived.
        let answer = next_message(&mut self.spain).await?;
        let path = format!("/api/v1/dialogues/{id}");
        let dialogue: DialogueDocument = self.calling_as("NCAESMAD1").get(&path).await?;
        let response = dialogue.messages.get(2).context("the dialogue has no third leg")?;
        let names = Names::new("MS2SSN_Hazmat_Res", "NCADEBON1", "PORDEHAM01");
        report(journalled("leg 3", &response.item, names)?);

        let names = Names::new("SSN2MS_Hazmat_Res", "SSN", "PORDEHAM01");
        report(arrived("leg 4", &answer, names, "/requester")?);
        Ok(())
    }

    pub(super) async fn post_sample(
        &self,
        step: &'static str,
        file: &str,
        names: Names,
        report: Report<'_>,
    ) -> anyhow::Result<MessageId> {
        let message = std::fs::read(self.made.folder.join(file))?;
        self.post_expecting(None, step, message, names, report).await
    }

    /// Posts a message, and fails unless `rule` refuses it. Without a rule, the message must be accepted.
    pub(super) async fn post_expecting(
        &self,
        rule: Option<&str>,
        step: &'static str,
        message: Vec<u8>,
        names: Names,
        report: Report<'_>,
    ) -> anyhow::Result<MessageId> {
        let client = self.calling_as(names.sender);
        let posted = client.post(ssn::ROUTE, message).await?;
        let id = match posted.id {
            Some(id) if posted.rule.as_deref() == rule => id,
            _ => bail!("{}: {}", names.message, posted.body),
        };
        let item = client.get(&format!("/api/v1/messages/{id}")).await?;
        report(journalled(step, &item, names)?);
        Ok(id)
    }
}

fn journalled(step: &'static str, item: &Item, expected: Names) -> anyhow::Result<ReportLine> {
    let found = [item.message.clone(), item.sender.clone(), item.from.clone()];
    let result = format!("{} by {}", item.outcome, item.rule.as_deref().unwrap_or("the hub"));
    line(step, found, expected, result)
}

pub(super) fn arrived(
    step: &'static str,
    post: &ReceivedPost,
    expected: Names,
    path: &str,
) -> anyhow::Result<ReportLine> {
    let claims = claims_of(&post.body).context("the hub sent no XML")?;
    ensure!(post.path == path, "{step} went to {}, not {path}", post.path);
    let result = format!("posted to {} at {}", claims.to.unwrap_or_default(), post.path);
    line(step, [claims.name, claims.sender, claims.from], expected, result)
}

fn line(step: &'static str, found: [Option<String>; 3], expected: Names, result: String) -> anyhow::Result<ReportLine> {
    let found = found.map(Option::unwrap_or_default);
    let expected = [expected.message, expected.sender, expected.from];
    ensure!(
        found == expected,
        "the message, Sender and From are {found:?}, not {expected:?}"
    );
    let [message, sender, from] = found;
    Ok(ReportLine::Message {
        step,
        message,
        sender,
        from,
        result,
    })
}
