//! The rules of form, `unknown-message` and `schema`: a tree in, a checked message out.
//!
//! They run before the originator is proven, so it cannot see a message that was posted for it and is refused here.
//! A rule on what a valid message says belongs after `permit`, in `PendingMessage::new`.

use std::time::Duration;

use super::calls::question::Question;
use super::calls::statement::{Statement, check_spelling, wrong_fields};
use super::claims::{self, Claims, content, is_absent, value};
use super::fault::{add_new, at_element, fault, may_follow_from, no_ship_number, wrong_value};
use super::incidents::report::Report;
use super::rule::SsnRule;
use super::withdrawal::Withdrawal;
use super::{HUB, NAMESPACE, STATUS_CODES, Ssn, VERSION, soap};
use crate::directory::{Authority, Handling, Layout};
use crate::family::misdirected;
use crate::model::{DialogueId, Entry, Fault, Refusal, Time, cut, nearest, parse_xml_time};
use crate::xml::{Carry, ContentDigest, Element, Tree};

pub struct Message {
    /// The type, such as `Port`.
    pub kind: String,
    pub version: String,
    pub from: String,
    pub reference: String,
    /// The digest of its content, which a repeat must share.
    pub content: [u8; 32],
    pub form: Form,
}

pub enum Form {
    Notification {
        sent_at: Time,
    },
    /// An alert that opens or updates an incident.
    Report(Box<Report>),
    PortPlus(Statement),
    Withdrawal(Withdrawal),
    Request(Request),
    Response(Response),
}

pub struct Request {
    pub timeout: Duration,
    pub body: String,
    /// What it asks, if it is a `ShipCall` request.
    pub question: Option<Question>,
}

pub struct Response {
    pub dialogue: DialogueId,
    pub status: String,
    pub status_message: Option<String>,
    pub body: String,
}

impl Ssn {
    /// Fills in `claims` as far as the message can be read, also when it is refused.
    pub(super) fn read(
        &self,
        tree: &mut Tree<'_>,
        caller: &Authority,
        claims: &mut Claims,
        entry: &mut Entry,
    ) -> Result<Message, Refusal> {
        let checks = &mut entry.checks;
        // A header and its document may be two roots, which would otherwise be refused as two messages.
        if tree.root().is_err()
            && let Some(advice) = tree.roots().next().and_then(misdirected::if_ecms)
        {
            return Err(Refusal::new(SsnRule::UnknownMessage, advice));
        }
        let message = claims::locate(tree)?;
        *claims = Claims::of(message);
        let (kind, form) = self.identify(message)?;
        checks.pass(SsnRule::UnknownMessage, message.name());
        let handling = self.handling(kind);
        if handling.has_several_versions() {
            claims.version = version_to_repeat(message);
        }
        if handling == Handling::PortPlus {
            claims.take_ship_of_call(message);
        }

        if let Some(envelope) = message.parent().and_then(Element::parent) {
            soap::check_headers(envelope)?;
        }
        let mut faults = Vec::from_iter(self.fault_of_layout(message, claims, caller));
        if handling == Handling::PortPlus {
            faults.extend(check_spelling(message, &mut entry.item.warnings));
        }
        if let Err(more) = self.catalogue.validate(kind, message) {
            add_new(&mut faults, more);
        }
        let read = match self.extract(message, claims, kind, form) {
            Ok(read) if faults.is_empty() => read,
            Err(refusal) if faults.is_empty() && refusal.faults.is_empty() => return Err(refusal),
            outcome => {
                let of_reading = outcome.err().map(|refusal| refusal.faults).unwrap_or_default();
                return Err(with_all_faults(message, handling, faults, of_reading));
            }
        };
        let is_legacy = claims.layout == Some(Layout::Legacy);
        let evidence = if is_legacy {
            "valid, in the legacy layout"
        } else {
            "valid"
        };
        checks.pass(SsnRule::Schema, evidence);
        Ok(read)
    }

    fn handling(&self, kind: &str) -> Handling {
        Handling::of(kind, &self.settings.types)
    }

    /// Applies the rule `unknown-message`. Gives the type, and the form: `Not`, `Req` or `Res`.
    fn identify<'t>(&self, message: Element<'t>) -> Result<(&'t str, &'t str), Refusal> {
        let name = || cut(message.name(), 50);
        let parts = message
            .name()
            .strip_prefix("MS2SSN_")
            .and_then(|rest| rest.rsplit_once('_'));
        if parts.is_none()
            && let Some(advice) = misdirected::if_ecms(message)
        {
            return Err(Refusal::new(SsnRule::UnknownMessage, advice).at_line(message.line()));
        }
        let detail = match parts.filter(|(_, form)| matches!(*form, "Not" | "Req" | "Res")) {
            None if message.name() == "Envelope" => soap::foreign_envelope(),
            None => format!("the root is {}; post an MS2SSN_<Type>_Not, _Req or _Res", name()),
            Some(_) if message.namespace() != NAMESPACE => {
                format!(
                    "{} is in the namespace {:?}; it must be in {NAMESPACE}, so write xmlns=\"{NAMESPACE}\"",
                    name(),
                    cut(message.namespace(), 80)
                )
            }
            Some((kind, form)) if self.catalogue.names().any(|known| known == kind) => match form {
                "Not" if !self.handling(kind).has_notification() => {
                    format!("{kind} has no notification; report a port call by MS2SSN_PortPlus_Not")
                }
                "Req" | "Res" if !self.handling(kind).has_request() => {
                    format!("{kind} has only a notification; ask about port calls by MS2SSN_ShipCall_Req")
                }
                _ => return Ok((kind, form)),
            },
            Some((kind, _)) => {
                let known = self.catalogue.names().collect::<Vec<_>>().join(", ");
                let hint = nearest(&cut(kind, 50), self.catalogue.names()).map(|near| format!(" Did you mean {near}?"));
                format!(
                    "{} is of no known type; the types are {known}.{}",
                    name(),
                    hint.unwrap_or_default()
                )
            }
        };
        Err(Refusal::new(SsnRule::UnknownMessage, detail).at_line(message.line()))
    }

    fn fault_of_layout(&self, message: Element<'_>, claims: &Claims, caller: &Authority) -> Option<Fault> {
        // Without a header there is no layout to speak of, and the schema says so better.
        let header = message.child("Header")?;
        let found = match (claims.layout, header.attribute("Sender"), header.attribute("From")) {
            (Some(Layout::Sender), ..) => return None,
            (Some(Layout::Legacy), ..) if self.settings.accept_legacy || caller.layout == Layout::Legacy => {
                return None;
            }
            (Some(Layout::Legacy), ..) => "the legacy layout (Header/@From) is not accepted from this caller",
            (None, Some(_), Some(_)) => "Header has both Sender and From, which mixes two layouts",
            (None, Some(_), None) => "Header has Sender, but Body has no OriginatorDetails",
            (None, None, Some(_)) => "Header/@From with OriginatorDetails mixes two layouts",
            (None, None, None) => "Header has no Sender",
        };
        let from = cut(claims.from.as_deref().unwrap_or(&caller.id), 15);
        let right = format!(
            r#"<Header Sender="{}" …/><Body><OriginatorDetails From="{from}"/>…"#,
            caller.id
        );
        Some(at_element(header, format!("{found}; write {right}")))
    }

    /// An operator's schema may be laxer than the hub can be, so what the hub relies on is checked as it is read.
    fn extract(&self, message: Element<'_>, claims: &Claims, kind: &str, form: &str) -> Result<Message, Refusal> {
        let header = message
            .child("Header")
            .ok_or_else(|| fault(message, "it has no Header"))?;
        let wrong = |name: &str, form: &str| wrong_value(header, name, form);
        let reference = claims
            .valid_reference()
            .ok_or_else(|| wrong("MSRefId", "1 to 36 characters"))?;
        if claims.test_id.as_deref() != claims.valid_test_id() {
            return Err(wrong("TestId", "at most 8 characters"));
        }
        check_recipient(header)?;
        let sent_at = value(header, "SentAt").and_then(parse_xml_time);
        let sent_at = sent_at.ok_or_else(|| wrong("SentAt", "a time like 2026-12-24T10:00:00"))?;
        let from = claims
            .from
            .clone()
            .ok_or_else(|| fault(message, "it names no originator in From"))?;
        let built_in = self.catalogue.is_built_in(kind);
        let handling = self.handling(kind);
        if built_in && form != "Res" && matches!(handling, Handling::Plain | Handling::Alert) {
            require_number(message, claims)?;
        }

        let version = value(header, "Version").unwrap_or(VERSION).to_owned();
        let mut digest = digest_of_body(message, built_in);
        let form = match form {
            "Not" if handling == Handling::PortPlus => Form::PortPlus(Statement::read(message, sent_at)?),
            "Not" if handling == Handling::Withdrawal => Form::Withdrawal(Withdrawal::read(message)?),
            "Not" if handling == Handling::Alert => match Report::read(message, sent_at, &version, reference)? {
                Some(report) => Form::Report(Box::new(report)),
                None => Form::Notification { sent_at },
            },
            "Not" => Form::Notification { sent_at },
            "Req" => Form::Request(Request {
                timeout: self.timeout(header)?,
                body: copy_of_body(message),
                question: (handling == Handling::ShipCall)
                    .then(|| Question::read(message))
                    .transpose()?,
            }),
            _ => {
                let response = read_response(header, claims, copy_of_body(message))?;
                digest.value(&response.status);
                digest.value(response.status_message.as_deref().unwrap_or_default());
                Form::Response(response)
            }
        };

        Ok(Message {
            kind: kind.to_owned(),
            version,
            from,
            reference: reference.to_owned(),
            content: digest.finish(),
            form,
        })
    }

    fn timeout(&self, header: Element<'_>) -> Result<Duration, Refusal> {
        let asked = match value(header, "TimeoutValue").map(str::parse::<u64>) {
            None => self.settings.default_timeout,
            Some(Ok(seconds @ 1..)) => Duration::from_secs(seconds),
            Some(Err(error)) if *error.kind() == std::num::IntErrorKind::PosOverflow => Duration::MAX,
            Some(_) => {
                return Err(wrong_value(
                    header,
                    "TimeoutValue",
                    "a whole number of seconds, at least 1",
                ));
            }
        };
        Ok(asked.min(self.settings.max_timeout))
    }
}

/// Reading stops at its first fault. This adds those that it would have met next, and refuses for all.
fn with_all_faults(
    message: Element<'_>,
    handling: Handling,
    mut faults: Vec<Fault>,
    mut of_reading: Vec<Fault>,
) -> Refusal {
    of_reading.retain(|fault| !may_follow_from(fault, &faults, message));
    if let Some(header) = message
        .child("Header")
        .filter(|header| header.attribute("To").is_some())
        && let Err(refusal) = check_recipient(header)
    {
        add_new(&mut faults, refusal.faults);
    }
    if handling == Handling::PortPlus {
        add_new(&mut faults, wrong_fields(message));
    }
    add_new(&mut faults, of_reading);
    Refusal::of_faults(SsnRule::Schema, faults)
}

fn check_recipient(header: Element<'_>) -> Result<(), Refusal> {
    if value(header, "To").is_some_and(names_hub) {
        return Ok(());
    }
    Err(wrong_value(
        header,
        "To",
        "SSN or SafeSeaNet: the hub finds the recipient itself",
    ))
}

fn names_hub(to: &str) -> bool {
    to.eq_ignore_ascii_case(HUB) || to.eq_ignore_ascii_case("SafeSeaNet")
}

/// In a built-in type, an empty attribute outside `Details` counts as absent, so a repeat may have it or leave it out.
fn digest_of_body(message: Element<'_>, is_built_in: bool) -> ContentDigest {
    let mut digest = ContentDigest::default();
    for part in content(message) {
        let lenient = is_built_in && part.name() != "Details";
        digest.element(part, |_, attribute| {
            !(lenient && is_absent(attribute.name, attribute.value))
        });
    }
    digest
}

fn copy_of_body(message: Element<'_>) -> String {
    let parts: Vec<String> = content(message)
        .map(|part| part.copy(Carry::Meaning, NAMESPACE))
        .collect();
    parts.join("\n    ")
}

fn read_response(header: Element<'_>, claims: &Claims, body: String) -> Result<Response, Refusal> {
    let dialogue = claims
        .dialogue
        .ok_or_else(|| wrong_value(header, "SSNRefId", "the UUID of the hub's request"))?;
    let status = claims
        .status
        .clone()
        .filter(|code| STATUS_CODES.contains(&code.as_str()));
    let status =
        status.ok_or_else(|| wrong_value(header, "StatusCode", &format!("one of {}", STATUS_CODES.join(", "))))?;
    let status_message = header
        .attribute("StatusMessage")
        .filter(|text| !is_absent("StatusMessage", text));
    Ok(Response {
        dialogue,
        status,
        status_message: status_message.map(str::to_owned),
        body,
    })
}

fn require_number(message: Element<'_>, claims: &Claims) -> Result<(), Refusal> {
    let names_vessel = |element: &Element<'_>| matches!(element.name(), "VesselIdentification" | "SearchCriteria");
    match message.subtree().find(names_vessel) {
        Some(element) if !claims.vessel.is_named() => Err(no_ship_number(element)),
        _ => Ok(()),
    }
}

/// The header's version, if it is 1.6 or one of 2.0 to 5.9.
fn version_to_repeat(message: Element<'_>) -> Option<String> {
    let version = value(message.child("Header")?, "Version")?;
    let is_known = version == VERSION || matches!(version.as_bytes(), [b'2'..=b'5', b'.', b'0'..=b'9']);
    is_known.then(|| version.to_owned())
}
