//! SOAP on the wire. `tests/partners` has the same features used by real toolkits.

mod contract;
mod mtom;
mod pushes;
mod route;

use crate::support::xml::SOAP_NAMESPACE;
use crate::support::*;

const ROUTE: &str = "/ssn/soap";

/// What tells the two versions apart.
struct Soap {
    namespace: &'static str,
    media_type: &'static str,
    /// The element that holds a Fault's code, and the one that holds its text.
    fault_parts: [&'static str; 2],
    /// The codes that blame the sender and the receiver.
    sender: &'static str,
    receiver: &'static str,
    /// The HTTP status of a Fault that blames the sender.
    sender_status: u16,
}

const SOAP_11: Soap = Soap {
    namespace: SOAP_NAMESPACE,
    media_type: "text/xml",
    fault_parts: ["faultcode", "faultstring"],
    sender: "Client",
    receiver: "Server",
    sender_status: 500,
};
const SOAP_12: Soap = Soap {
    namespace: "http://www.w3.org/2003/05/soap-envelope",
    media_type: "application/soap+xml",
    fault_parts: ["Value", "Text"],
    sender: "Sender",
    receiver: "Receiver",
    sender_status: 400,
};

impl Soap {
    fn envelope(&self, headers: &str, body: &str) -> String {
        let namespace = self.namespace;
        format!(
            r#"<e:Envelope xmlns:e="{namespace}"><e:Header>{headers}</e:Header><e:Body>{body}</e:Body></e:Envelope>"#
        )
    }

    #[track_caller]
    fn post(&self, caller: Caller, body: &str) -> Answer {
        caller.header("Content-Type", self.media_type).post(ROUTE, body)
    }

    #[track_caller]
    fn send(&self, hub: &Hub, message: &Message) -> Answer {
        self.post(hub.caller(&message.caller), &self.envelope("", &message.xml()))
    }

    #[track_caller]
    fn envelope_of(&self, answer: &Answer) -> Xml {
        let xml = Xml(answer.text());
        assert_eq!(xml.namespace("Envelope").unwrap(), self.namespace);
        let content_type = format!("{}; charset=utf-8", self.media_type);
        assert_eq!(answer.header("content-type"), Some(content_type.as_str()));
        xml
    }

    /// The receipt of an answer with HTTP 200, whose verdict is that rule's refusal or an acceptance.
    #[track_caller]
    fn verdict(&self, answer: &Answer, rule: Option<&str>) -> Xml {
        self.envelope_of(answer.has_status(200));
        assert_eq!(answer.header("fairway-rule"), rule, "{}", answer.text());
        let receipt = answer.receipt();
        receipt.assert_valid();
        assert_eq!(receipt.header("SSNRefId"), answer.id());
        assert_eq!(receipt.header("StatusCode") == "OK", rule.is_none());
        receipt
    }

    #[track_caller]
    fn fault(&self, answer: &Answer, status: u16, code: &str, words: &[&str]) -> Xml {
        let xml = self.envelope_of(answer.has_status(status));
        let [code_part, text_part] = self.fault_parts;
        let written = xml.text(code_part);
        let (prefix, name) = written.split_once(':').unwrap();
        assert_eq!(name, code);
        assert_eq!(xml.resolve(code_part, prefix).unwrap(), self.namespace);
        assert!(xml.text(text_part).starts_with(answer.header("fairway-rule").unwrap()));
        assert_names(&xml.text(text_part), words);
        xml
    }
}
