//! The message that a form's fields stand for.

use std::collections::HashMap;

use super::ship_call::{CRITERIA, DETAILS, QUESTION, RESPONSE};
use super::typed::for_schema;
use crate::console::form::Form;
use crate::console::parts::{Attribute, BodyPart, DISTRIBUTION, TEST_ID, TIMEOUT};
use crate::directory::Authority;
use crate::family::ssn::{HUB, Header, write_message};
use crate::model::Time;
use crate::xml::Writer;

/// The field of a body that is typed as XML.
pub const BODY: &str = "body";

/// Which message a person is writing.
pub struct Template<'v> {
    pub authority: &'v Authority,
    pub is_request: bool,
    pub is_ship_call: bool,
    pub kind: &'v str,
    /// None if the body is typed as XML, as that of an operator's type is.
    pub parts: Option<&'static [BodyPart]>,
}

impl Template<'_> {
    pub fn header_fields(&self) -> &'static [Attribute] {
        if self.is_request {
            &[TIMEOUT, TEST_ID]
        } else {
            &[TEST_ID]
        }
    }

    pub fn fields(&self) -> impl Iterator<Item = &'static Attribute> + use<> {
        let body_fields = self.parts.unwrap_or_default().iter().flat_map(|part| part.fields);
        body_fields.chain(self.header_fields())
    }
}

/// Somebody whom an alert names.
pub enum Recipient {
    Country(String),
    Authority(String),
}

/// A form's values as the schema wants them. The form itself keeps them as they were typed.
pub struct Draft<'v> {
    pub template: &'v Template<'v>,
    /// The value of each field that is filled in.
    pub values: HashMap<&'static str, String>,
    pub recipients: Vec<Recipient>,
    typed_body: String,
    reference: String,
    sent_at: Time,
}

impl<'v> Draft<'v> {
    pub fn of(template: &'v Template<'v>, form: &Form, sent_at: Time) -> Self {
        let mut values = HashMap::new();
        for field in template.fields() {
            if let Some(typed) = form.given(field.name) {
                values.insert(field.name, for_schema(field.input, &typed));
            }
        }
        Self {
            template,
            values,
            recipients: Vec::new(),
            typed_body: form.raw(BODY).trim_end().to_owned(),
            reference: form.get("reference").to_owned(),
            sent_at,
        }
    }

    pub fn value(&self, field: &Attribute) -> Option<&str> {
        self.values.get(field.name).map(String::as_str)
    }

    /// Whether the message will have this part.
    pub fn has(&self, part: &BodyPart) -> bool {
        let has_recipients = part.element == DISTRIBUTION.element && !self.recipients.is_empty();
        part.is_needed || has_recipients || part.fields.iter().any(|field| self.value(field).is_some())
    }

    pub fn write(&self) -> String {
        match self.template.parts {
            Some(_) if self.template.is_ship_call => self.write_around(&self.ship_call_body()),
            Some(parts) => self.write_around(&self.body_of(parts)),
            None => self.write_around(&self.typed_body),
        }
    }

    /// How many lines the hub writes above a body that is typed as XML.
    pub fn lines_above_body(&self) -> usize {
        let marker = "<Marker/>";
        let message = self.write_around(marker);
        message.lines().take_while(|line| !line.contains(marker)).count()
    }

    fn body_of(&self, parts: &[BodyPart]) -> String {
        let mut out = Writer::default();
        if !self.template.is_request {
            out.open("Notification");
        }
        self.write_parts(parts, &mut out);
        out.finish().replace('\n', "\n    ")
    }

    fn ship_call_body(&self) -> String {
        let question = self.value(&QUESTION).unwrap_or_default();
        let mut out = Writer::default();
        out.open("RequiredResponseCriteria").open(RESPONSE);
        match DETAILS.iter().find(|details| details.value == question) {
            Some(details) => out
                .attribute(QUESTION.name, details.get_details)
                .attribute(details.attribute, details.value),
            None => out.attribute(QUESTION.name, question),
        };
        out.close().open("SearchCriteria");
        self.write_parts(CRITERIA, &mut out);
        out.finish()
    }

    fn write_parts(&self, parts: &[BodyPart], out: &mut Writer) {
        for part in parts.iter().filter(|part| self.has(part)) {
            out.open(part.element);
            for field in part.fields {
                out.optional(field.name, self.value(field));
            }
            if part.element == DISTRIBUTION.element {
                self.write_recipients(out);
            }
            out.close();
        }
    }

    fn write_recipients(&self, out: &mut Writer) {
        for recipient in &self.recipients {
            out.open("Recipient");
            match recipient {
                Recipient::Country(code) => out.attribute("Country", code),
                Recipient::Authority(id) => out.attribute("Authority", id),
            };
            out.close();
        }
    }

    fn write_around(&self, body: &str) -> String {
        let id = &self.template.authority.id;
        let header = Header {
            test_id: self.value(&TEST_ID),
            timeout: self.value(&TIMEOUT).and_then(|seconds| seconds.parse().ok()),
            ..Header::new(&self.reference, self.sent_at, id, HUB)
        };
        let ending = if self.template.is_request { "Req" } else { "Not" };
        let name = format!("MS2SSN_{}_{ending}", self.template.kind);
        write_message(&name, &header, id, body)
    }
}
