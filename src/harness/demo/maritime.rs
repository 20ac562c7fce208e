//! The SafeSeaNet examples: a notification through a single point of contact, and a four-leg dialogue.

use anyhow::{Context, ensure};

use super::{Demo, Line, Report, next_message};
use crate::family::ssn;
use crate::harness::label::heading_of;
use crate::harness::mock::Taken;
use crate::harness::scaffold::{HAZMAT_NOTIFICATION, HAZMAT_REQUEST, NOTIFICATION};
use crate::model::{Item, MessageId};

/// A message's name, `Sender` and `From`.
pub(super) type Names = [&'static str; 3];

impl Demo {
    pub(super) async fn play_maritime(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        report(Line::Example {
            example: "Spain's single point of contact notifies for the port of Barcelona",
        });
        self.post_sample("", NOTIFICATION, ["MS2SSN_Port_Not", "NCAESMAD1", "PORESBCN01"], report)
            .await?;

        report(Line::Example {
            example: "A Spanish coastal station asks about dangerous goods that Hamburg has notified",
        });
        self.post_sample(
            "",
            HAZMAT_NOTIFICATION,
            ["MS2SSN_Hazmat_Not", "NCADEBON1", "PORDEHAM01"],
            report,
        )
        .await?;
        let id = self
            .post_sample(
                "leg 1",
                HAZMAT_REQUEST,
                ["MS2SSN_Hazmat_Req", "NCAESMAD1", "CSTESTR02"],
                report,
            )
            .await?;
        let question = next_message(&mut self.germany).await?;
        report(arrived(
            "leg 2",
            &question,
            ["SSN2MS_Hazmat_Req", "SSN", "CSTESTR02"],
            "/provider",
        )?);
        let answer = next_message(&mut self.spain).await?;
        let path = format!("/api/v1/dialogues/{id}");
        let dialogue: crate::engine::DialogueDocument = self.calling_as("NCAESMAD1").get(&path).await?;
        let response = dialogue.messages.get(2).context("the dialogue has no third leg")?;
        report(journalled(
            "leg 3",
            &response.item,
            ["MS2SSN_Hazmat_Res", "NCADEBON1", "PORDEHAM01"],
        )?);
        report(arrived(
            "leg 4",
            &answer,
            ["SSN2MS_Hazmat_Res", "SSN", "PORDEHAM01"],
            "/requester",
        )?);
        Ok(())
    }

    async fn post_sample(
        &self,
        step: &'static str,
        file: &str,
        names: Names,
        report: Report<'_>,
    ) -> anyhow::Result<MessageId> {
        self.post_expecting(None, step, std::fs::read(self.made.folder.join(file))?, names, report)
            .await
    }

    /// Fails unless it is refused by this rule or, without one, accepted.
    pub(super) async fn post_expecting(
        &self,
        rule: Option<&str>,
        step: &'static str,
        message: Vec<u8>,
        names: Names,
        report: Report<'_>,
    ) -> anyhow::Result<MessageId> {
        let [name, sender, _] = names;
        let client = self.calling_as(sender);
        let posted = client.post(ssn::ROUTE, message).await?;
        let id = posted
            .id
            .filter(|_| posted.rule.as_deref() == rule)
            .with_context(|| format!("{name}: {}", posted.body))?;
        report(journalled(
            step,
            &client.get(&format!("/api/v1/messages/{id}")).await?,
            names,
        )?);
        Ok(id)
    }
}

fn journalled(step: &'static str, item: &Item, expected: Names) -> anyhow::Result<Line> {
    let found = [item.message.clone(), item.sender.clone(), item.from.clone()];
    line(
        step,
        found,
        expected,
        format!("{} by {}", item.outcome, item.rule.as_deref().unwrap_or("the hub")),
    )
}

fn arrived(step: &'static str, taken: &Taken, expected: Names, path: &str) -> anyhow::Result<Line> {
    let heading = heading_of(&taken.body).context("the hub sent no XML")?;
    ensure!(taken.path == path, "{step} went to {}, not {path}", taken.path);
    let result = format!("posted to {} at {}", heading.to.unwrap_or_default(), taken.path);
    line(step, [heading.name, heading.sender, heading.from], expected, result)
}

fn line(step: &'static str, found: [Option<String>; 3], expected: Names, result: String) -> anyhow::Result<Line> {
    let found = found.map(Option::unwrap_or_default);
    ensure!(
        found == expected,
        "the message, Sender and From are {found:?}, not {expected:?}"
    );
    let [message, sender, from] = found;
    Ok(Line::Message {
        step,
        message,
        sender,
        from,
        result,
    })
}
