//! The mock as a Member State that answers the hub's requests.

use anyhow::{Context, ensure};

use crate::clock::Clock;
use crate::directory::Layout;
use crate::family::ssn::{self, Claims, HUB, Header, write_message};
use crate::harness::Client;
use crate::harness::label::claims_of;
use crate::xml::{self, Carry, Limits, Tree, Writer};

pub struct MockProvider {
    client: Client,
    sender: String,
    details: String,
}

impl MockProvider {
    /// `details` goes into every answer. It may be a whole `Details` element, or only the content for one.
    pub fn new(client: Client, sender: String, details: Option<&[u8]>) -> Result<Self, xml::NotXml> {
        let text = xml::decode(details.unwrap_or(b"<Note>Answered by fairway mock</Note>"), None)?;
        let mut out = Writer::default();
        if text.trim_start().starts_with('<') {
            let mut tree = Tree::parse(&text, Limits::NONE)?;
            tree.assume_default_namespace(ssn::NAMESPACE);
            if !tree.root().is_ok_and(|root| root.is(ssn::NAMESPACE, "Details")) {
                out.open("Details");
            }
            for root in tree.roots() {
                out.markup(&root.copy(Carry::Meaning, ssn::NAMESPACE));
            }
        } else {
            out.open("Details").text(text.trim());
        }
        Ok(Self {
            client,
            sender,
            details: out.finish(),
        })
    }

    /// Posts leg 3 for a leg 2, and ignores any other message.
    pub(super) async fn answer(&self, body: &[u8]) -> anyhow::Result<()> {
        let Some(Claims {
            name: Some(name),
            to: Some(asked),
            dialogue: Some(id),
            test_id,
            layout,
            ..
        }) = claims_of(body)
        else {
            return Ok(());
        };
        let Some(kind) = name.strip_prefix("SSN2MS_").and_then(|rest| rest.strip_suffix("_Req")) else {
            return Ok(());
        };
        // A repeated leg 2 gets the same reference, so that the hub sees a repeat and not a second answer.
        let reference = format!("re-{}", id.as_uuid().simple());
        let header = Header {
            test_id: test_id.as_deref(),
            hub_reference: Some(id.request()),
            status: Some("OK"),
            layout: layout.unwrap_or(Layout::Sender),
            ..Header::new(&reference, Clock::system().now(), &self.sender, HUB)
        };
        let response = write_message(&format!("MS2SSN_{kind}_Res"), &header, &asked, &self.details);
        let posted = self
            .client
            .post(ssn::ROUTE, response)
            .await
            .with_context(|| format!("cannot answer {id}"))?;
        ensure!(
            posted.status == 202,
            "the answer to {id} was refused: {}",
            posted.explanation()
        );
        Ok(())
    }
}
