//! SafeSeaNet messages as a Member State writes them.

use std::sync::atomic::{AtomicU32, Ordering};

use super::directory::{COAST, GERMANY, HAMBURG, SPAIN};
use super::xml::SSN_NAMESPACE;

pub const TYPES: [&str; 5] = ["Port", "Ship", "Hazmat", "Security", "Alert"];
pub const IMO: &str = "9074729";
pub const VESSEL: &str = r#"IMONumber="9074729" MMSINumber="211000001" ShipName="EXAMPLE""#;

/// Each new message has an `MSRefId` of its own. A clone keeps it.
#[derive(Clone)]
pub struct Message {
    name: String,
    header: Vec<(&'static str, String)>,
    from: Option<String>,
    body: String,
    /// Whose token the message is posted with.
    pub caller: String,
}

/// A notification that Germany sends for Hamburg.
pub fn notification(kind: &str) -> Message {
    let particulars = match kind {
        "Port" => r#"<VoyageInformation PortOfCall="DEHAM" ETA="2020-01-02T06:00:00" TotalPersonsOnBoard="21"/>"#,
        "Ship" => r#"<Position Latitude="32124000" Longitude="-5982000" Timestamp="2020-01-01T09:58:00"/>"#,
        "Hazmat" => r#"<HazmatSummary IMOHazardClass="3"/>"#,
        "Security" => r#"<SecuritySummary SecurityLevel="2"/>"#,
        "Alert" => r#"<Incident Type="POLREP" Description="Oil sheen astern"/>"#,
        _ => "",
    };
    let body = format!("<Notification><VesselIdentification {VESSEL}/>{particulars}</Notification>");
    Message::new(format!("MS2SSN_{kind}_Not"), body).by(GERMANY, HAMBURG)
}

/// A request that Spain sends for its coastal station.
pub fn request(kind: &str) -> Message {
    Message::new(
        format!("MS2SSN_{kind}_Req"),
        format!(r#"<SearchCriteria IMONumber="{IMO}"/>"#),
    )
    .by(SPAIN, COAST)
}

/// A response that Germany sends for Hamburg.
pub fn response(kind: &str, dialogue: &str) -> Message {
    let body = format!("<VesselIdentification {VESSEL}/><Details><Cargo>Paint</Cargo></Details>");
    let message = Message::new(format!("MS2SSN_{kind}_Res"), body).by(GERMANY, HAMBURG);
    message.set("SSNRefId", dialogue).set("StatusCode", "OK")
}

impl Message {
    fn new(name: String, body: String) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(1);
        Self {
            name,
            header: Vec::new(),
            from: None,
            body,
            caller: String::new(),
        }
        .set("Version", "1.6")
        .set("MSRefId", &format!("ref-{}", COUNT.fetch_add(1, Ordering::Relaxed)))
        .set("SentAt", "2020-01-01T10:00:00")
        .set("To", "SSN")
    }

    pub fn by(mut self, sender: &str, from: &str) -> Self {
        self.from = Some(from.to_owned());
        self.posted_by(sender).set("Sender", sender)
    }

    pub fn posted_by(mut self, caller: &str) -> Self {
        self.caller = caller.to_owned();
        self
    }

    /// Sets a `Header` attribute. The value is XML, so it is not escaped.
    pub fn set(self, name: &'static str, value: &str) -> Self {
        let mut message = self.unset(name);
        message.header.push((name, value.to_owned()));
        message
    }

    pub fn unset(mut self, name: &str) -> Self {
        self.header.retain(|(other, _)| *other != name);
        self
    }

    /// Replaces all that follows `OriginatorDetails`.
    pub fn body(mut self, body: &str) -> Self {
        self.body = body.to_owned();
        self
    }

    /// Replaces a piece of the body, which must be there.
    #[track_caller]
    pub fn edit(self, old: &str, new: &str) -> Self {
        assert!(self.body.contains(old), "no {old} in {}", self.body);
        let body = self.body.replace(old, new);
        self.body(&body)
    }

    pub fn vessel(self, attributes: &str) -> Self {
        self.edit(VESSEL, attributes)
    }

    pub fn search(self, attributes: &str) -> Self {
        self.body(&format!("<SearchCriteria {attributes}/>"))
    }

    pub fn legacy(mut self) -> Self {
        let from = self.from.take().unwrap();
        self.unset("Sender").set("From", &from)
    }

    pub fn reference(&self) -> &str {
        &self.header.iter().find(|(name, _)| *name == "MSRefId").unwrap().1
    }

    /// `Header` is on line 2, `OriginatorDetails` on line 4 and the rest of the body on line 5.
    pub fn xml(&self) -> String {
        let Self { name, body, .. } = self;
        let header: String = self
            .header
            .iter()
            .map(|(name, value)| format!(r#" {name}="{value}""#))
            .collect();
        let originator = self
            .from
            .as_ref()
            .map(|from| format!(r#"<OriginatorDetails From="{from}"/>"#));
        let originator = originator.unwrap_or_default();
        format!(
            "<{name} xmlns=\"{SSN_NAMESPACE}\">\n<Header{header}/>\n<Body>\n{originator}\n{body}\n</Body>\n</{name}>"
        )
    }
}

/// Gives every element of a plain message the prefix `s`.
pub fn prefixed(xml: &str) -> String {
    xml.replace('<', "<s:")
        .replace("<s:/", "</s:")
        .replace("xmlns=", "xmlns:s=")
}
