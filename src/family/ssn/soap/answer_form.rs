//! How an answer goes back: bare or in an envelope, as a receipt or as a Fault, and with which HTTP status.

use super::{
    ADDRESSING, ADDRESSING_1_0, ADDRESSING_2004, VERSIONS, check_headers, content_type_of, foreign_envelope, headers,
    namespace_of, not_understood, parts, version_of,
};
use crate::directory::SoapVersion;
use crate::family::ssn::contract::action_of_receipt;
use crate::family::ssn::{SOAP_ROUTE, SsnRule};
use crate::family::{Arrival, misdirected};
use crate::model::{Answer, CommonRule, MessageId, Refusal, XML, cut};
use crate::xml::{Element, Writer};

/// A longer `MessageID` is not repeated.
const LONGEST_MESSAGE_ID: usize = 2048;
/// How many headers a `MustUnderstand` Fault lists.
const MOST_NOT_UNDERSTOOD: usize = 10;
/// How much of an unreadable body is searched for the namespace of its envelope.
const SEARCHED_FOR_VERSION: usize = 2048;

#[derive(Default)]
pub struct AnswerForm {
    /// Whether the post came to the route for toolkits. Only there does the hub write Faults and SOAP headers.
    is_for_toolkit: bool,
    /// None for an answer without an envelope.
    version: Option<SoapVersion>,
    related: Option<Related>,
    /// What reading the envelope has found.
    fault: Option<Fault>,
}

/// A WS-Addressing `MessageID`, and the version of WS-Addressing that it came in.
struct Related {
    namespace: &'static str,
    message_id: String,
}

enum Fault {
    VersionMismatch,
    /// With the namespace and the name of each header.
    MustUnderstand(Vec<(String, String)>),
    Sender,
    Receiver,
}

impl AnswerForm {
    /// The form for a post whose envelope has not been read, and perhaps never can be.
    pub fn expected(route: &str, arrival: &Arrival) -> Self {
        let is_for_toolkit = route == SOAP_ROUTE;
        let announced = announced_version(arrival);
        let version = if is_for_toolkit {
            let guessed = version_named_in(&arrival.raw.bytes).or(announced);
            Some(guessed.unwrap_or(SoapVersion::V11))
        } else {
            announced
        };
        Self {
            is_for_toolkit,
            version,
            ..Self::default()
        }
    }

    /// Learns from the document's root how to answer. For a toolkit, it refuses what SOAP says must be a Fault.
    pub fn read_envelope(&mut self, root: Element<'_>) -> Result<(), Refusal> {
        let version = version_of(root);
        if !self.is_for_toolkit {
            self.version = version;
            return Ok(());
        }
        if version.is_none() {
            return Err(self.refuse_root(root));
        }
        self.version = version;
        self.related = headers(root).find_map(Related::named_by);
        if let Err(refusal) = check_headers(root) {
            let name_of = |header: Element<'_>| (header.namespace().to_owned(), header.name().to_owned());
            let names = not_understood(root).take(MOST_NOT_UNDERSTOOD).map(name_of);
            self.fault = Some(Fault::MustUnderstand(names.collect()));
            return Err(refusal);
        }
        let bodies = parts(root, "Body").count();
        if bodies != 1 {
            self.fault = Some(Fault::Sender);
            let detail = format!("the Envelope has {bodies} Body elements in its namespace; it must have one");
            return Err(Refusal::new(SsnRule::UnknownMessage, detail).at_line(root.line()));
        }
        Ok(())
    }

    fn refuse_root(&mut self, root: Element<'_>) -> Refusal {
        let is_foreign_envelope = root.name() == "Envelope";
        // SOAP 1.2 calls any other root a mismatch of versions, and SOAP 1.1 only another kind of envelope.
        self.fault = if is_foreign_envelope || self.version == Some(SoapVersion::V12) {
            Some(Fault::VersionMismatch)
        } else {
            Some(Fault::Sender)
        };
        let detail = if is_foreign_envelope {
            foreign_envelope()
        } else if let Some(advice) = misdirected::if_ecms(root) {
            advice.to_owned()
        } else {
            let name = cut(root.name(), 50);
            format!("the root is {name}; put it into a SOAP Envelope, or post it as it is to /ssn")
        };
        Refusal::new(SsnRule::UnknownMessage, detail).at_line(root.line())
    }

    /// The HTTP status of a receipt whose verdict has this one.
    pub fn status(&self, of_verdict: u16) -> u16 {
        if self.is_for_toolkit { 200 } else { of_verdict }
    }

    pub fn content_type(&self) -> &'static str {
        self.version.map_or(XML, content_type_of)
    }

    /// Begins the document in which the receipt is written next. `message` is the name of what it answers.
    pub fn begin_receipt(&self, id: MessageId, message: Option<&str>) -> Writer {
        let mut out = Writer::document();
        let Some(version) = self.version else { return out };
        out.open("soap:Envelope").attribute("xmlns:soap", namespace_of(version));
        if let Some(related) = &self.related {
            out.open("soap:Header");
            related.write(&mut out, id, &action_of_receipt(message.unwrap_or_default()));
            out.close();
        }
        out.open("soap:Body");
        out
    }

    /// The Fault that takes the place of a refusing receipt, if the refusal is no verdict on a readable envelope.
    pub fn fault(&self, id: MessageId, refusal: &Refusal) -> Option<Answer> {
        let version = self.version.filter(|_| self.is_for_toolkit)?;
        let (fault, status) = match (refusal.rule.status, &self.fault) {
            (401, _) => (&Fault::Sender, 401),
            // A Fault that blames the sender would tell it not to send the same message again.
            (status @ (429 | 503), _) => (&Fault::Receiver, status),
            (_, Some(fault)) => (fault, fault.status(version)),
            _ if refusal.rule.is(CommonRule::NotXml) => (&Fault::Sender, Fault::Sender.status(version)),
            _ => return None,
        };

        let mut out = Writer::document();
        out.open("soap:Envelope").attribute("xmlns:soap", namespace_of(version));
        let explanation = fault.explaining_headers(version);
        if self.related.is_some() || !explanation.is_empty() {
            out.open("soap:Header").markup(&explanation);
            if let Some(related) = &self.related {
                related.write(&mut out, id, &related.action_of_fault());
            }
            out.close();
        }
        out.open("soap:Body");
        fault.write(&mut out, version, &format!("{}: {}", refusal.rule, refusal.detail));
        Some(Answer {
            status,
            ..Answer::refusing(id, refusal, content_type_of(version), out.finish() + "\n")
        })
    }
}

/// The version that the HTTP headers point to. MTOM names the envelope's media type in a parameter.
fn announced_version(arrival: &Arrival) -> Option<SoapVersion> {
    let content_type = arrival.content_type.to_ascii_lowercase();
    if content_type.contains("application/soap+xml") {
        return Some(SoapVersion::V12);
    }
    let is_soap = arrival.has_soap_action || content_type.contains("application/xop+xml");
    is_soap.then_some(SoapVersion::V11)
}

/// The version whose namespace comes first in the beginning of a body.
fn version_named_in(body: &[u8]) -> Option<SoapVersion> {
    let beginning = &body[..body.len().min(SEARCHED_FOR_VERSION)];
    let place_of = |version| {
        Some((
            memchr::memmem::find(beginning, namespace_of(version).as_bytes())?,
            version,
        ))
    };
    let (_, version) = VERSIONS.into_iter().filter_map(place_of).min_by_key(|(at, _)| *at)?;
    Some(version)
}

impl Related {
    fn named_by(header: Element<'_>) -> Option<Self> {
        let namespace = ADDRESSING
            .into_iter()
            .find(|namespace| header.is(namespace, "MessageID"))?;
        let text = header.text();
        let message_id = text.trim();
        (1..=LONGEST_MESSAGE_ID).contains(&message_id.len()).then(|| Self {
            namespace,
            message_id: message_id.to_owned(),
        })
    }

    fn action_of_fault(&self) -> String {
        if self.namespace == ADDRESSING_1_0 {
            format!("{ADDRESSING_1_0}/soap/fault")
        } else {
            format!("{ADDRESSING_2004}/fault")
        }
    }

    /// Adds the headers of a reply to an open `Header` element.
    fn write(&self, out: &mut Writer, id: MessageId, action: &str) {
        let mut header = |name: &str, text: &str| {
            out.open(name).attribute("xmlns:wsa", self.namespace).text(text).close();
        };
        header("wsa:Action", action);
        header("wsa:MessageID", &format!("urn:uuid:{id}"));
        header("wsa:RelatesTo", &self.message_id);
        // Only the older version requires a reply to name its destination.
        if self.namespace == ADDRESSING_2004 {
            header("wsa:To", &format!("{ADDRESSING_2004}/role/anonymous"));
        }
    }
}

impl Fault {
    /// The status that each version's HTTP binding gives it.
    fn status(&self, version: SoapVersion) -> u16 {
        match (self, version) {
            (Self::Sender, SoapVersion::V12) => 400,
            _ => 500,
        }
    }

    fn code(&self, version: SoapVersion) -> &'static str {
        match (self, version) {
            (Self::VersionMismatch, _) => "soap:VersionMismatch",
            (Self::MustUnderstand(_), _) => "soap:MustUnderstand",
            (Self::Sender, SoapVersion::V11) => "soap:Client",
            (Self::Sender, SoapVersion::V12) => "soap:Sender",
            (Self::Receiver, SoapVersion::V11) => "soap:Server",
            (Self::Receiver, SoapVersion::V12) => "soap:Receiver",
        }
    }

    /// The headers by which SOAP 1.2 says what was not understood, or which envelopes would be.
    fn explaining_headers(&self, version: SoapVersion) -> String {
        let mut out = Writer::default();
        match (self, version) {
            (Self::MustUnderstand(names), SoapVersion::V12) => {
                for (namespace, name) in names {
                    write_qname(&mut out, "soap:NotUnderstood", namespace, name);
                }
            }
            (Self::VersionMismatch, SoapVersion::V12) => {
                out.open("soap:Upgrade");
                for supported in VERSIONS.into_iter().rev() {
                    write_qname(&mut out, "soap:SupportedEnvelope", namespace_of(supported), "Envelope");
                }
            }
            _ => {}
        }
        out.finish()
    }

    fn write(&self, out: &mut Writer, version: SoapVersion, cause: &str) {
        out.open("soap:Fault");
        match version {
            SoapVersion::V11 => {
                out.leaf("faultcode", self.code(version));
                out.leaf("faultstring", cause);
            }
            SoapVersion::V12 => {
                out.open("soap:Code").leaf("soap:Value", self.code(version)).close();
                out.open("soap:Reason");
                out.open("soap:Text").attribute("xml:lang", "en").text(cause);
            }
        }
    }
}

/// Writes an empty element whose `qname` attribute names another one.
fn write_qname(out: &mut Writer, element: &str, namespace: &str, name: &str) {
    out.open(element);
    match namespace {
        "" => out.attribute("qname", name),
        // No other prefix may be bound to this namespace.
        crate::xml::XML_NAMESPACE => out.attribute("qname", &format!("xml:{name}")),
        _ => out
            .attribute("xmlns:named", namespace)
            .attribute("qname", &format!("named:{name}")),
    };
    out.close();
}
