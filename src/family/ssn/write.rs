//! Writes SafeSeaNet messages and receipts, in either layout.

use chrono::SecondsFormat;
use uuid::Uuid;

use super::rule::SsnRule;
use super::{Claims, HUB, NAMESPACE, VERSION, soap};
use crate::directory::Layout;
use crate::model::{Answer, CommonRule, Item, MessageId, Refusal, Rule, Time, cut};
use crate::xml::Writer;

pub const UNKNOWN: &str = "UNKNOWN";

const LONGEST_STATUS_MESSAGE: usize = 255;

pub struct Header<'a> {
    pub version: &'a str,
    pub test_id: Option<&'a str>,
    pub reference: &'a str,
    pub hub_reference: Option<MessageId>,
    pub sent_at: Time,
    pub sender: &'a str,
    pub to: &'a str,
    pub timeout: Option<u64>,
    pub status: Option<&'a str>,
    pub status_message: Option<&'a str>,
    pub layout: Layout,
}

impl<'a> Header<'a> {
    pub fn new(reference: &'a str, sent_at: Time, sender: &'a str, to: &'a str) -> Self {
        Self {
            version: VERSION,
            test_id: None,
            reference,
            hub_reference: None,
            sent_at,
            sender,
            to,
            timeout: None,
            status: None,
            status_message: None,
            layout: Layout::Sender,
        }
    }

    /// Fills the journal item of a message that the hub writes with this header.
    pub(super) fn describe(&self, name: &str, from: &str, item: &mut Item) {
        item.message = Some(name.to_owned());
        item.sender = Some(self.sender.to_owned());
        item.from = Some(from.to_owned());
        item.to = Some(self.to.to_owned());
        item.reference = Some(self.reference.to_owned());
        item.status = self.status.map(str::to_owned);
        item.test_id = self.test_id.map(str::to_owned);
    }

    fn write(&self, out: &mut Writer, from: &str) {
        out.open("Header")
            .attribute("Version", self.version)
            .optional("TestId", self.test_id);
        out.attribute("MSRefId", self.reference);
        if let Some(id) = self.hub_reference {
            out.attribute(
                "SSNRefId",
                id.as_uuid().hyphenated().encode_lower(&mut Uuid::encode_buffer()),
            );
        }
        let sent_at = self.sent_at.to_rfc3339_opts(SecondsFormat::Secs, true);
        out.attribute("SentAt", sent_at.trim_end_matches('Z'));
        match self.layout {
            Layout::Sender => out.attribute("Sender", self.sender),
            Layout::Legacy => out.attribute("From", from),
        };
        out.attribute("To", self.to);
        let timeout = self.timeout.map(|seconds| seconds.to_string());
        out.optional("TimeoutValue", timeout.as_deref());
        out.optional("StatusCode", self.status);
        let status_message = self.status_message.map(|text| cut(text, LONGEST_STATUS_MESSAGE));
        out.optional("StatusMessage", status_message.as_deref());
        out.close();
    }
}

/// `body` is the XML that follows `OriginatorDetails`.
pub fn write_message(name: &str, header: &Header<'_>, from: &str, body: &str) -> String {
    let mut out = Writer::document();
    out.open(name).attribute("xmlns", NAMESPACE);
    header.write(&mut out, from);
    out.open("Body");
    if header.layout == Layout::Sender {
        out.open("OriginatorDetails").attribute("From", from).close();
    }
    out.markup(body).finish() + "\n"
}

pub struct Receipt<'a> {
    /// What the message that the receipt answers says about itself.
    pub claims: &'a Claims,
    pub to: &'a str,
    pub layout: Layout,
    pub form: &'a soap::AnswerForm,
}

impl Receipt<'_> {
    pub fn accept(&self, id: MessageId, at: Time, status_message: Option<&str>) -> Answer {
        self.answer(id, at, 202, "OK", status_message)
    }

    pub fn refuse(&self, id: MessageId, at: Time, refusal: &Refusal) -> Answer {
        if let Some(fault) = self.form.fault(id, refusal) {
            return fault;
        }
        let code = status_code_of(refusal.rule);
        let status_message = refusal.in_brief(": ", LONGEST_STATUS_MESSAGE);
        let answer = self.answer(id, at, refusal.rule.status, code, Some(&status_message));
        Answer {
            status: answer.status,
            ..Answer::refusing(id, refusal, answer.content_type, answer.body)
        }
    }

    fn answer(&self, id: MessageId, at: Time, status: u16, code: &str, status_message: Option<&str>) -> Answer {
        let header = Header {
            version: self.claims.version.as_deref().unwrap_or(VERSION),
            test_id: self.claims.valid_test_id(),
            hub_reference: Some(id),
            status: Some(code),
            status_message,
            layout: self.layout,
            ..Header::new(self.claims.valid_reference().unwrap_or(UNKNOWN), at, HUB, self.to)
        };
        let mut out = self.form.begin_receipt(id, self.claims.name.as_deref());
        out.open("SSN_Receipt").attribute("xmlns", NAMESPACE);
        header.write(&mut out, HUB);
        Answer {
            status: self.form.status(status),
            id,
            refused: None,
            replay: false,
            content_type: self.form.content_type(),
            body: out.finish() + "\n",
        }
    }
}

/// The `StatusMessage` of a receipt that accepts with these warnings. Those that do not fit are counted.
pub fn status_message_of(warnings: &[String]) -> Option<String> {
    let with_the_first = |shown: usize| {
        let mut parts: Vec<String> = warnings[..shown]
            .iter()
            .map(|text| format!("warning: {text}"))
            .collect();
        if shown < warnings.len() {
            parts.push(format!("warning: {} more in the journal", warnings.len() - shown));
        }
        parts.join("; ")
    };
    let fits = |text: &String| text.chars().count() <= LONGEST_STATUS_MESSAGE;
    let mut shortest_first = (1..=warnings.len()).map(with_the_first);
    // A first warning that is too long by itself is cut when the header is written.
    let shortest = shortest_first.next()?;
    Some(shortest_first.rfind(fits).unwrap_or(shortest))
}

/// The `StatusCode` of a receipt that refuses a message.
fn status_code_of(rule: Rule) -> &'static str {
    if let Ok(own) = SsnRule::try_from(rule) {
        return own.status_code();
    }
    // The rules that all families share.
    match rule.status {
        _ if rule.is(CommonRule::StoreEncoding) => "ServerError",
        401 | 403 => "AccessDenied",
        408 => "Timeout",
        429 => "NotAvailable",
        500.. => "ServerError",
        _ => "InvalidFormat",
    }
}
