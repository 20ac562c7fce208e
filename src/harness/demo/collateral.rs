//! The ECMS examples: an instruction through a provider and an NSP, each business rule's refusal, and a status back.

use anyhow::{Context, ensure};
use uuid::Uuid;

use super::{Demo, Line, Report, next_message};
use crate::clock::Clock;
use crate::engine::{load_signer, load_trust};
use crate::family::ecms::{NewHeader, OUTSIDE_DOOR, Wrapping, envelop, sign_messages, signers_of, with_header};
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

const REFUSALS: [(&str, &str, Variation); 4] = [
    (
        "INTF007",
        "the party is not under that central bank",
        Variation {
            parent: "NCBBFRPPXXX",
            ..GOOD
        },
    ),
    (
        "INTF002",
        "the user is not linked to the signer",
        Variation { user: "AdminA", ..GOOD },
    ),
    (
        "AARR001",
        "the user has no role for sese.023",
        Variation {
            user: "A2AUserReporting",
            ..GOOD
        },
    ),
    (
        "AARR002",
        "the account is another party's",
        Variation {
            account: "ASSET-D-1",
            ..GOOD
        },
    ),
];

impl Demo {
    pub(super) async fn play_collateral(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        report(Line::Example {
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
        report(line(
            "on",
            &accepted,
            format!(
                "posted to the application, signed by {}",
                self.signer_of(&passed_on.body)?
            ),
        ));
        let advice = next_message(&mut self.provider).await?;

        report(Line::Example {
            example: "Each business rule refuses one, and Provider B gets a signed admi.007",
        });
        for (rule, why, variation) in REFUSALS {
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

        report(Line::Example {
            example: "The application's status for the first instruction goes back to the subscriber",
        });
        let page: serde_json::Value = self
            .calling_as(PROVIDER)
            .get("/api/v1/messages?message=sese.024.001.12")
            .await?;
        let sent: Item = serde_json::from_value(page["items"][0].clone()).context("no sese.024 is in the journal")?;
        let to = sent.to.as_deref().unwrap_or_default();
        report(line(
            "out",
            &sent,
            format!("posted to {to}, signed by {}", self.signer_of(&advice.body)?),
        ));
        Ok(())
    }

    /// Gives the instruction's journal item.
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
        let (bank, nsp) = (signer("bank")?, signer("nsp")?);
        let envelope = with_header(&header, Tree::parse(&text, Limits::NONE)?.root()?)
            .and_then(|message| sign_messages(&message, &bank))
            .and_then(|signed| envelop(&signed, &wrapping, &nsp));
        let posted = self
            .client
            .post(OUTSIDE_DOOR, envelope.map_err(anyhow::Error::msg)?)
            .await?;
        self.calling_as(PROVIDER)
            .get(&format!(
                "/api/v1/messages/{}",
                posted.id.context("the answer has no id")?
            ))
            .await
    }

    fn signer_of(&self, message: &[u8]) -> anyhow::Result<String> {
        let trust = load_trust(&[self.made.folder.join("keys/ca.pem")], &[])?;
        let signers = signers_of(message, &trust, Clock::system().now()).map_err(anyhow::Error::msg)?;
        Ok(signers.iter().map(ToString::to_string).collect())
    }
}

fn line(step: &'static str, item: &Item, result: String) -> Line {
    let [message, sender, from] =
        [&item.message, &item.sender, &item.from].map(|name| name.clone().unwrap_or_default());
    Line::Message {
        step,
        message,
        sender,
        from,
        result,
    }
}
