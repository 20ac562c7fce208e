//! The mock as the ECMS's business application, which acknowledges each settlement instruction.

use anyhow::{Context, ensure};

use crate::family::ecms::{Business, DEP, OUTBOUND_ROUTE};
use crate::harness::Client;
use crate::xml::{self, Limits, Tree, Writer};

pub struct MockApplication {
    pub client: Client,
}

impl MockApplication {
    /// Posts a sese.024 for a sese.023, and ignores any other message.
    pub(super) async fn answer(&self, body: &[u8]) -> anyhow::Result<()> {
        let Some((query, advice)) = advice_for(body) else {
            return Ok(());
        };
        let posted = self
            .client
            .post(&format!("{OUTBOUND_ROUTE}?{query}"), advice)
            .await
            .context("cannot send a sese.024")?;
        ensure!(posted.status == 202, "a sese.024 was refused: {}", posted.explanation());
        Ok(())
    }
}

/// Returns the query string and the body of the sese.024 that acknowledges a sese.023.
fn advice_for(body: &[u8]) -> Option<(String, String)> {
    let text = xml::decode(body, None).ok()?;
    let tree = Tree::parse(&text, Limits::NONE).ok()?;
    let instruction = tree.root().ok().filter(|root| root.is(DEP, "Instruction"))?;
    let message = Business::find(&[instruction])
        .ok()
        .filter(|message| message.name.starts_with("sese.023"))?;
    let transaction = message
        .document
        .children()
        .flat_map(|top| top.children())
        .find(|element| element.name() == "TxId")?
        .text();

    let mut out = Writer::document();
    out.open("Document")
        .attribute("xmlns", "urn:iso:std:iso:20022:tech:xsd:sese.024.001.12")
        .open("SctiesSttlmTxStsAdvc");
    out.open("TxId").leaf("AcctOwnrTxId", &transaction).close();
    out.open("PrcgSts").open("AckdAccptd").leaf("NoSpcfdRsn", "NORE");

    let party = instruction.attribute("Party")?;
    let parent = instruction.attribute("Parent")?;
    // The reference is the instruction's id, so that the hub sees a repeat if the instruction is delivered twice.
    let reference = instruction.attribute("Id")?.replace('-', "");
    let mut query = url::form_urlencoded::Serializer::new(String::new());
    query.append_pair("party", &format!("{parent}/{party}"));
    query.append_pair("reference", &reference);
    Some((query.finish(), out.finish()))
}
