//! The mock as a Member State that answers the hub's requests.

use anyhow::{Context, ensure};

use super::details;
use crate::clock::Clock;
use crate::directory::{Layout, TESTER};
use crate::family::ssn::{self, Claims, HUB, Header, message_in, write_message};
use crate::harness::Client;
use crate::model::DialogueId;
use crate::xml::{self, Carry, Limits, Tree, Writer};

const PLAIN_DETAILS: &str = "<Details><Note>Answered by fairway mock</Note></Details>";

/// The ship about which `certify` asks to see whether a provider says `NotFound`. It is the only one that the mock lacks.
pub const UNKNOWN_SHIP: &str = "9999993";

pub struct MockProvider {
    client: Client,
    sender: String,
    /// The user's own `Details` element.
    details: Option<String>,
}

impl MockProvider {
    /// `details` goes into every answer. It may be a whole `Details` element, or only the content for one.
    pub fn new(client: Client, sender: String, details: Option<&[u8]>) -> Result<Self, xml::NotXml> {
        Ok(Self {
            client,
            sender,
            details: details.map(as_details).transpose()?,
        })
    }

    /// Posts leg 3 for a leg 2, and ignores any other message.
    pub(super) async fn answer(&self, body: &[u8]) -> anyhow::Result<()> {
        let Some((id, response)) = self.response_to(body) else {
            return Ok(());
        };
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

    fn response_to(&self, body: &[u8]) -> Option<(DialogueId, String)> {
        let text = xml::decode(body, None).ok()?;
        let tree = Tree::parse(&text, Limits::NONE).ok()?;
        let request = message_in(tree.root().ok()?).ok()?;
        let kind = request.name().strip_prefix("SSN2MS_")?.strip_suffix("_Req")?;
        let claims = Claims::of(request);
        let id = claims.dialogue?;
        let version = request.children().find_map(|header| header.attribute("Version"));
        // A repeated leg 2 gets the same reference, so that the hub sees a repeat and not a second answer.
        let reference = format!("re-{}", id.as_uuid().simple());
        let plain = Header::new(&reference, Clock::system().now(), &self.sender, HUB);
        let is_unknown = claims.from.as_deref() == Some(TESTER) && claims.vessel.imo.as_deref() == Some(UNKNOWN_SHIP);
        let header = Header {
            version: version.unwrap_or(plain.version),
            test_id: claims.test_id.as_deref(),
            hub_reference: Some(id.request()),
            status: Some(if is_unknown { "NotFound" } else { "OK" }),
            layout: claims.layout.unwrap_or(Layout::Sender),
            ..plain
        };
        let details = self.details.clone().or_else(|| details::of_call(request));
        let details = if is_unknown {
            ""
        } else {
            details.as_deref().unwrap_or(PLAIN_DETAILS)
        };
        let name = format!("MS2SSN_{kind}_Res");
        Some((id, write_message(&name, &header, claims.to.as_deref()?, details)))
    }
}

fn as_details(content: &[u8]) -> Result<String, xml::NotXml> {
    let text = xml::decode(content, None)?;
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
    Ok(out.finish())
}
