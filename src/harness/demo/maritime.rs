//! Posts and checks SafeSeaNet messages, for the examples that no scenario file can express.

use anyhow::{Context, bail, ensure};

use super::scenarios::verdict_on;
use super::{Demo, Report, ReportLine};
use crate::family::ssn;
use crate::harness::label::claims_of;
use crate::harness::mock::ReceivedPost;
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
    line(step, found, expected, verdict_on(item))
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
