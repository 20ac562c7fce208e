//! The ECMS examples: an instruction through a provider and an NSP, each business rule's refusal, a status back,
//! and instructions that end in each way.

use std::time::Duration;

use anyhow::{Context, ensure};

use super::scenarios::{PlayedStep, verdict_on};
use super::{Demo, Report, ReportLine, TIMEOUT, next_message};
use crate::clock::Clock;
use crate::directory::InstructionStatus;
use crate::engine::load_trust;
use crate::family::ecms::signers_of;
use crate::family::ecms::tracking::InstructionItem;
use crate::harness::mock::ReceivedPost;
use crate::harness::scaffold::PROVIDER;
use crate::model::Item;

const LOOK_AGAIN_AFTER: Duration = Duration::from_millis(20);

/// Where the mock application leaves each instruction.
const ENDINGS: [(&str, InstructionStatus); 7] = [
    ("MOBILISE-1", InstructionStatus::Settled),
    ("BOND-1-MOCK-REJECT", InstructionStatus::Rejected),
    ("BOND-2-MOCK-FAIL", InstructionStatus::Failing),
    ("BOND-3-MOCK-PART", InstructionStatus::PartlySettled),
    ("BOND-4-MOCK-HOLD", InstructionStatus::Pending),
    ("BOND-5-MOCK-HOLD", InstructionStatus::Cancelled),
    ("BOND-6-MOCK-DENY", InstructionStatus::Pending),
];

impl Demo {
    pub(super) async fn play_collateral(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        self.play_instruction(report).await?;
        // The status advice is reported last, but it reaches the provider before the refusals do.
        let advice = next_message(&mut self.provider).await?;
        self.play_refusals(report).await?;
        self.play_status_advice(&advice, report).await?;
        self.run_scenario("mobilisations.toml", report).await?;
        self.run_scenario("cancellations.toml", report).await.map(drop)
    }

    /// It comes last, since the application takes a while to settle.
    pub(super) async fn report_statuses(&self, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "The hub has followed each instruction through the messages that passed",
        });
        for (tx_id, status) in ENDINGS {
            let waited = tokio::time::timeout(TIMEOUT, self.wait_for_status(tx_id, status)).await;
            let instruction = waited.with_context(|| format!("{tx_id} did not become {status}"))??;
            let reason = instruction.reason.map(|reason| format!(" ({reason})"));
            report(ReportLine::Note {
                note: format!("{tx_id:<18} {status}{}", reason.unwrap_or_default()),
            });
        }
        Ok(())
    }

    async fn wait_for_status(&self, tx_id: &str, status: InstructionStatus) -> anyhow::Result<InstructionItem> {
        let provider = self.calling_as(PROVIDER);
        let path = format!("/api/v1/instructions?tx_id={tx_id}&status={status}");
        loop {
            let page: serde_json::Value = provider.get(&path).await?;
            if let Some(item) = page["items"].get(0) {
                return Ok(serde_json::from_value(item.clone())?);
            }
            tokio::time::sleep(LOOK_AGAIN_AFTER).await;
        }
    }

    /// The first instruction may settle at any moment, so its confirmation is passed over.
    async fn next_receipt(&mut self) -> anyhow::Result<ReceivedPost> {
        loop {
            let post = next_message(&mut self.provider).await?;
            if String::from_utf8_lossy(&post.body).contains("admi.007") {
                return Ok(post);
            }
        }
    }

    async fn play_instruction(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        for PlayedStep { item, .. } in self.run_scenario("instruction.toml", report).await? {
            report(ReportLine::of_item("in", &item, verdict_on(&item)));
            let passed_on = next_message(&mut self.application).await?;
            let signer = self.signer_of(&passed_on.body)?;
            let result = format!("posted to the application, signed by {signer}");
            report(ReportLine::of_item("on", &item, result));
        }
        Ok(())
    }

    async fn play_refusals(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        for PlayedStep { name, item } in self.run_scenario("refused-instructions.toml", report).await? {
            let rule = item.rule.as_deref().context("the instruction was accepted")?;
            let receipt = self.next_receipt().await?;
            self.signer_of(&receipt.body)?;
            ensure!(
                String::from_utf8_lossy(&receipt.body).contains(rule),
                "the admi.007 does not name {rule}"
            );
            report(ReportLine::of_item("in", &item, format!("refused by {rule}: {name}")));
        }
        Ok(())
    }

    async fn play_status_advice(&self, advice: &ReceivedPost, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "The application's status for the first instruction goes back to the subscriber",
        });
        let page: serde_json::Value = self
            .calling_as(PROVIDER)
            .get("/api/v1/messages?message=sese.024.001.12")
            .await?;
        let sent: Item = serde_json::from_value(page["items"][0].clone()).context("no sese.024 is in the journal")?;
        let to = sent.to.as_deref().unwrap_or_default();
        let signer = self.signer_of(&advice.body)?;
        report(ReportLine::of_item(
            "out",
            &sent,
            format!("posted to {to}, signed by {signer}"),
        ));
        Ok(())
    }

    fn signer_of(&self, message: &[u8]) -> anyhow::Result<String> {
        let trust = load_trust(&[self.made.folder.join("keys/ca.pem")], &[])?;
        let signers = signers_of(message, &trust, Clock::system().now()).map_err(anyhow::Error::msg)?;
        Ok(signers.iter().map(ToString::to_string).collect())
    }
}
