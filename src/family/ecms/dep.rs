//! Fairway's own transport format: an outside NSP's envelope, and the answers `Ack` and `Nack`.

use chrono::SecondsFormat;

use super::rule::EcmsRule;
use crate::family::misdirected::if_safeseanet;
use crate::model::{Answer, DecidedEntry, Dn, Effect, Entry, MessageId, Refusal, Time, Verdict, XML, cut};
use crate::xml::signature::{self, Signed, Trust, Verified};
use crate::xml::{Element, Writer};

pub const NAMESPACE: &str = "urn:fairway:dep:1";
pub const DESTINATION: &str = "ECMS";
pub const MSG: &str = "MSG";
pub const FILE: &str = "FILE";
pub const LARGEST_MSG: usize = 32 * 1024;

/// Chooses `MSG` for a message that fits that channel, and `FILE` for anything else.
pub fn channel_for(bytes: usize, is_file: bool) -> &'static str {
    if is_file || bytes > LARGEST_MSG { FILE } else { MSG }
}

pub struct Envelope<'t> {
    root: Element<'t>,
    pub message_id: String,
    pub technical_sender: Dn,
    pub destination: String,
    pub channel: String,
    pub payload: Vec<Element<'t>>,
}

impl<'t> Envelope<'t> {
    /// Applies the rule `envelope`.
    pub fn read(tops: &[Element<'t>]) -> Result<Self, Refusal> {
        let fault = |cause: String| Refusal::new(EcmsRule::Envelope, cause);
        let root = match *tops {
            [root] if root.is(NAMESPACE, "Request") => root,
            _ => {
                if let Some(advice) = if_safeseanet(tops) {
                    return Err(fault(advice));
                }
                let found = cut(tops.last().map_or("", |top| top.name()), 40);
                return Err(fault(format!(
                    "the root is {found}, not a Request in {NAMESPACE}; post a business message without an envelope to /nsp/ecms"
                )));
            }
        };
        let header = only_child(root, "Header")?;
        let payload = only_child(root, "Payload")?;
        let expected = |child: &Element<'t>| [header, payload].contains(child) || is_signature(child);
        if let Some(stray) = root.children().find(|child| !expected(child)) {
            let cause = format!(
                "Request holds {} beside Header, Payload and Signature",
                cut(stray.name(), 40)
            );
            return Err(fault(cause).at_line(stray.line()));
        }
        let message_id = field(header, "MessageId")?;
        let sender = field(header, "TechnicalSender")?;
        if !(1..=100).contains(&message_id.chars().count()) {
            return Err(fault(format!(
                "MessageId has {} characters; it must have 1 to 100",
                message_id.chars().count()
            )));
        }
        let technical_sender =
            Dn::parse(&sender).map_err(|cause| fault(format!("TechnicalSender is no DN: {cause}")))?;
        let payload = payload.children().collect();
        Ok(Self {
            root,
            message_id,
            technical_sender,
            destination: field(header, "Destination")?,
            channel: field(header, "Channel")?,
            payload,
        })
    }

    /// Applies the rule `nsp-signature`.
    pub fn verify(&self, trust: &Trust, now: Time) -> Result<Verified, Refusal> {
        let mut signatures = self.root.children().filter(is_signature);
        let verified = match (signatures.next(), signatures.next()) {
            (Some(only), None) => Signed::Enveloped { root: self.root }.verify(only, trust, now),
            (None, _) => Err("it is missing: the Request holds no Signature".into()),
            _ => Err("the Request holds two signatures".into()),
        };
        verified.map_err(|cause| Refusal::new(EcmsRule::NspSignature, cause))
    }
}

fn only_child<'t>(parent: Element<'t>, name: &str) -> Result<Element<'t>, Refusal> {
    let mut found = parent.children().filter(|child| child.is(NAMESPACE, name));
    if let (Some(only), None) = (found.next(), found.next()) {
        return Ok(only);
    }
    let detail = format!("{} must hold one {name}", parent.name());
    Err(Refusal::new(EcmsRule::Envelope, detail).at_line(parent.line()))
}

fn field(header: Element<'_>, name: &str) -> Result<String, Refusal> {
    Ok(only_child(header, name)?.text().trim().to_owned())
}

fn is_signature(element: &Element<'_>) -> bool {
    element.is(signature::NAMESPACE, "Signature")
}

/// The header of a new envelope.
pub struct Wrapping<'a> {
    pub message_id: &'a str,
    pub technical_sender: &'a str,
    pub destination: Option<&'a str>,
    /// If it is None, the channel is `MSG` where that fits and `FILE` otherwise.
    pub channel: Option<&'a str>,
}

impl Wrapping<'_> {
    pub(super) fn write(&self, channel: &str, payload: &str) -> String {
        let mut out = start("Request");
        out.open("dep:Header");
        out.leaf("dep:MessageId", self.message_id);
        out.leaf("dep:TechnicalSender", self.technical_sender);
        out.leaf("dep:Destination", self.destination.unwrap_or(DESTINATION));
        out.leaf("dep:Channel", channel);
        out.close().open("dep:Payload").markup(payload).finish() + "\n"
    }
}

pub fn start(name: &str) -> Writer {
    let mut out = Writer::document();
    out.open(&format!("dep:{name}")).attribute("xmlns:dep", NAMESPACE);
    out
}

pub fn stamp(out: &mut Writer, id: MessageId, at: Time) -> &mut Writer {
    out.attribute("Id", &id.to_string())
        .attribute("ReceivedAt", &at.to_rfc3339_opts(SecondsFormat::Micros, true))
}

/// Writes an `Ack`. For a file, it has one `Result` element for each message's reference and answer.
pub fn ack<'a>(id: MessageId, at: Time, results: impl IntoIterator<Item = (&'a str, &'a Answer)>) -> Answer {
    let mut out = start("Ack");
    stamp(&mut out, id, at);
    for (reference, answer) in results {
        out.open("dep:Result")
            .attribute("Id", &answer.id.to_string())
            .attribute("Reference", reference);
        let outcome = if answer.refused.is_some() {
            "refused"
        } else {
            "accepted"
        };
        out.attribute("Outcome", outcome);
        out.optional("Rule", answer.rule()).close();
    }
    acknowledging(id, out)
}

/// Writes an `Ack` with one `Warning` element for each warning.
pub fn ack_with_warnings(id: MessageId, at: Time, warnings: &[String]) -> Answer {
    let mut out = start("Ack");
    stamp(&mut out, id, at);
    for warning in warnings {
        out.leaf("dep:Warning", warning);
    }
    acknowledging(id, out)
}

fn acknowledging(id: MessageId, mut out: Writer) -> Answer {
    Answer {
        status: 202,
        id,
        refused: None,
        replay: false,
        content_type: XML,
        body: out.finish() + "\n",
    }
}

pub fn nack(id: MessageId, refusal: &Refusal) -> Answer {
    Answer::refusing(id, refusal, XML, nack_text(id, refusal.rule.name, &refusal.detail))
}

pub fn nack_text(id: MessageId, rule: &str, detail: &str) -> String {
    let mut out = start("Nack");
    out.attribute("Id", &id.to_string())
        .attribute("Rule", rule)
        .attribute("Detail", detail);
    out.finish() + "\n"
}

/// Refuses a message with a `Nack`, and journals it if there is an entry and the rule is one that is journalled.
pub fn refuse_with_nack(id: MessageId, entry: Option<Entry>, refusal: &Refusal) -> Verdict {
    let mut effects = Vec::new();
    if let Some(entry) = entry
        && refusal.rule.is_journalled
    {
        effects.push(Effect::Journal(DecidedEntry::refused(entry, refusal)));
    }
    Verdict {
        answer: nack(id, refusal),
        effects,
    }
}
