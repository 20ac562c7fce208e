//! Incidents as a Member State reports them and hears of them.

use super::hub::Builder;
use super::*;

/// What Spain sends for its coastal station about a spill. It names no recipient.
pub fn report(incident_id: &str) -> Message {
    let body = format!(
        "<Notification><VesselIdentification {VESSEL}/>\
         <Incident Type=\"POLREP\" Description=\"Oil\" IncidentID=\"{incident_id}\"/>\
         <Distribution></Distribution></Notification>"
    );
    notification("Alert").by(SPAIN, COAST).sent(10).body(&body)
}

impl Message {
    /// Adds recipients: a name of two letters is a country, and any other is an authority.
    pub fn naming(self, names: &[&str]) -> Self {
        let element = |name: &&str| match name.len() {
            2 => format!(r#"<Recipient Country="{name}"/>"#),
            _ => format!(r#"<Recipient Authority="{name}"/>"#),
        };
        let elements: String = names.iter().map(element).collect();
        self.edit("</Distribution>", &format!("{elements}</Distribution>"))
    }

    pub fn along_route(self) -> Self {
        self.edit("<Distribution>", r#"<Distribution AlongRoute="true">"#)
    }

    pub fn describing(self, text: &str) -> Self {
        self.edit(r#"Description="Oil""#, &format!(r#"Description="{text}""#))
    }

    pub fn with_status(self, status: &str) -> Self {
        self.edit("<Incident ", &format!(r#"<Incident Status="{status}" "#))
    }
}

/// A hub at which each authority fetches alerts from its mailbox.
pub fn alerting_hub() -> Builder {
    let pull = |directory: Directory, state| directory.with(state, "alert_url", "pull");
    Hub::builder().directory(|directory| [SPAIN, GERMANY, FINLAND].into_iter().fold(directory, pull))
}

impl Hub {
    /// The only live incident with this `IncidentID`, with its recipients.
    #[track_caller]
    pub fn incident(&self, incident_id: &str) -> Value {
        let list = self.api("incidents");
        let items = list["items"].as_array().unwrap().iter();
        let found: Vec<_> = items.filter(|item| item["incident_id"] == incident_id).collect();
        assert_eq!(found.len(), 1, "{list:#}");
        self.api(&format!("incidents/{}", found[0]["id"].as_str().unwrap()))
    }

    /// Each recipient of an incident as `ID reason`, in alphabetical order.
    #[track_caller]
    pub fn recipients(&self, incident_id: &str) -> Vec<String> {
        let recipients = &self.incident(incident_id)["recipients"];
        let pairs = column(recipients, "authority")
            .into_iter()
            .zip(column(recipients, "reason"));
        let mut lines: Vec<_> = pairs.map(|(id, reason)| format!("{id} {reason}")).collect();
        lines.sort();
        lines
    }

    /// Takes the next message from an authority's mailbox. It must be valid, and be addressed to that authority.
    #[track_caller]
    fn take_mail(&self, to: &str, name: &str, report: &str) -> Xml {
        let message = Xml(self.caller(to).take().text());
        message.assert_valid();
        assert_eq!(message.root(), name, "{}", message.0);
        message.assert_header(&[("To", to), ("SSNRefId", report)]);
        message
    }

    /// Takes a recipient's copy of a report.
    #[track_caller]
    pub fn take_alert(&self, to: &str, report: &str) -> Xml {
        self.take_mail(to, "SSN2MS_Alert_Not", report)
    }

    /// Takes the coastal station's acknowledgement message for a report, and gives its results.
    #[track_caller]
    pub fn take_results(&self, report: &str) -> Vec<String> {
        self.take_mail(COAST, "SSN2MS_Alert_Ack", report).results()
    }

    /// Checks the store and the hash chain.
    #[track_caller]
    pub fn assert_sound(&self) {
        self.run(&["store", "check"]).exits(0);
        self.run(&["journal", "verify"]).exits(0);
    }

    /// How many copies of reports the hub has written.
    #[track_caller]
    pub fn count_alerts(&self) -> usize {
        self.journal("message=SSN2MS_Alert_Not").len()
    }
}

impl Xml {
    /// Each line of an `SSN2MS_Alert_Ack` as `ID Result`, in alphabetical order.
    pub fn results(&self) -> Vec<String> {
        let pairs = self
            .each("Recipient", "Authority")
            .into_iter()
            .zip(self.each("Recipient", "Result"));
        let mut lines: Vec<_> = pairs.map(|(id, result)| format!("{id} {result}")).collect();
        lines.sort();
        lines
    }

    #[track_caller]
    pub fn incident(&self, attribute: &str) -> String {
        self.attribute("Incident", attribute).unwrap()
    }
}
