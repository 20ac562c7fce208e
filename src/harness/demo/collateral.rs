//! The ECMS examples: an instruction through a provider and an NSP, each business rule's refusal, and a status back.

use anyhow::{Context, ensure};
use uuid::Uuid;

use super::{Demo, Report, ReportLine, next_message};
use crate::clock::Clock;
use crate::engine::{load_signer, load_trust};
use crate::family::ecms::{NewHeader, OUTSIDE_ROUTE, Wrapping, envelop, sign_messages, signers_of, with_header};
use crate::harness::mock::ReceivedPost;
use crate::harness::scaffold::{INSTRUCTION, NCB, PARTY, PROVIDER, USER};
use crate::model::{Bic, Item};
use crate::xml::{Limits, Tree};

/// How an instruction differs from the good one.
struct Variation {
    parent: &'static str,
    user: &'static str,
    account: &'static str,
}

const GOOD: Variation = Variation {
    parent: NCB,
    user: USER,
    account: "ASSET-A-1",
};

/// An instruction that one business rule must refuse.
struct RefusalExample {
    rule: &'static str,
    why: &'static str,
    variation: Variation,
}

const REFUSALS: [RefusalExample; 4] = [
    RefusalExample {
        rule: "INTF007",
        why: "the party is not under that central bank",
        variation: Variation {
            parent: "NCBBFRPPXXX",
            ..GOOD
        },
    },
    RefusalExample {
        rule: "INTF002",
        why: "the user is not linked to the signer",
        variation: Variation { user: "AdminA", ..GOOD },
    },
    RefusalExample {
        rule: "AARR001",
        why: "the user has no role for sese.023",
        variation: Variation {
            user: "A2AUserReporting",
            ..GOOD
        },
    },
    RefusalExample {
        rule: "AARR002",
        why: "the account is another party's",
        variation: Variation {
            account: "ASSET-D-1",
            ..GOOD
        },
    },
];

impl Demo {
    pub(super) async fn play_collateral(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        self.play_instruction(report).await?;
        // The status advice is reported last, but it reaches the provider before the refusals do.
        let advice = next_message(&mut self.provider).await?;
        self.play_refusals(report).await?;
        self.play_status_advice(&advice, report).await
    }

    async fn play_instruction(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "Counterparty A signs an instruction, which Provider B sends through NSP C",
        });
        let accepted = self.instruct(&GOOD).await?;
        ensure!(
            accepted.rule.is_none(),
            "the instruction was refused as {:?}",
            accepted.rule
        );
        report(line("in", &accepted, "accepted by the hub".into()));
        let passed_on = next_message(&mut self.application).await?;
        let signer = self.signer_of(&passed_on.body)?;
        let result = format!("posted to the application, signed by {signer}");
        report(line("on", &accepted, result));
        Ok(())
    }

    async fn play_refusals(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        report(ReportLine::Example {
            example: "Each business rule refuses one, and Provider B gets a signed admi.007",
        });
        for RefusalExample { rule, why, variation } in REFUSALS {
            let refused = self.instruct(&variation).await?;
            ensure!(
                refused.rule.as_deref() == Some(rule),
                "the rule is {:?}, not {rule}",
                refused.rule
            );
            let receipt = next_message(&mut self.provider).await?;
            self.signer_of(&receipt.body)?;
            ensure!(
                String::from_utf8_lossy(&receipt.body).contains(rule),
                "the admi.007 does not name {rule}"
            );
            report(line("in", &refused, format!("refused by {rule}: {why}")));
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
        report(line("out", &sent, format!("posted to {to}, signed by {signer}")));
        Ok(())
    }

    /// Signs the sample instruction, posts it in an NSP's envelope, and returns its journal item.
    async fn instruct(&self, variation: &Variation) -> anyhow::Result<Item> {
        let folder = &self.made.folder;
        let signer = |name: &str| {
            load_signer(
                &folder.join(format!("keys/{name}.pem")),
                &folder.join(format!("keys/{name}.key")),
            )
        };
        let bic = |text: &str| text.parse::<Bic>().map_err(anyhow::Error::msg);
        let text = std::fs::read_to_string(folder.join(INSTRUCTION))?.replace(GOOD.account, variation.account);
        let reference = Uuid::now_v7().simple().to_string();
        let header = NewHeader {
            from: &bic(PARTY)?,
            user: Some(variation.user),
            from_parent: Some(&bic(variation.parent)?),
            to: &self.made.config.ecms.as_ref().context("the ECMS family is off")?.bic,
            to_parent: None,
            reference: &reference,
            created: Clock::system().now(),
        };
        let wrapping = Wrapping {
            message_id: &reference,
            technical_sender: PROVIDER,
            destination: None,
            channel: None,
        };
        let bank = signer("bank")?;
        let nsp = signer("nsp")?;
        let document = Tree::parse(&text, Limits::NONE)?;
        let message = with_header(&header, document.root()?).map_err(anyhow::Error::msg)?;
        let signed = sign_messages(&message, &bank).map_err(anyhow::Error::msg)?;
        let envelope = envelop(&signed, &wrapping, &nsp).map_err(anyhow::Error::msg)?;
        let posted = self.client.post(OUTSIDE_ROUTE, envelope).await?;
        let id = posted.id.context("the answer has no id")?;
        self.calling_as(PROVIDER).get(&format!("/api/v1/messages/{id}")).await
    }

    fn signer_of(&self, message: &[u8]) -> anyhow::Result<String> {
        let trust = load_trust(&[self.made.folder.join("keys/ca.pem")], &[])?;
        let signers = signers_of(message, &trust, Clock::system().now()).map_err(anyhow::Error::msg)?;
        Ok(signers.iter().map(ToString::to_string).collect())
    }
}

fn line(step: &'static str, item: &Item, result: String) -> ReportLine {
    ReportLine::Message {
        step,
        message: item.message.clone().unwrap_or_default(),
        sender: item.sender.clone().unwrap_or_default(),
        from: item.from.clone().unwrap_or_default(),
        result,
    }
}
