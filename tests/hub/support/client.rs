//! Calling a hub, and what every answer has to be.

use reqwest::blocking::{Client, ClientBuilder, RequestBuilder};
use reqwest::header::HeaderMap;

use super::{TIMEOUT, Value, Xml, assert_names};

/// A client that trusts no root until it is given one.
pub fn client() -> ClientBuilder {
    Client::builder().no_proxy().tls_certs_only([]).timeout(TIMEOUT)
}

/// Somebody who calls one hub.
#[derive(Clone)]
pub struct Caller {
    pub client: Client,
    pub base: String,
    pub headers: Vec<(&'static str, String)>,
}

impl Caller {
    pub fn header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.push((name, value.to_owned()));
        self
    }

    pub fn token(self, token: &str) -> Self {
        self.header("Authorization", &format!("Bearer {token}"))
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Answer {
        self.send(self.client.get(format!("{}{path}", self.base)))
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: impl Into<Vec<u8>>) -> Answer {
        let body = body.into();
        let answer = self.post_unchecked(path, body.clone());
        if let Some(rule) = answer
            .header("fairway-rule")
            .filter(|_| ![429, 503].contains(&answer.status))
        {
            self.assert_check_agrees(path, body, rule);
        }
        answer
    }

    /// Posts without putting a refusal to `check`, whose verdict may differ while others post.
    #[track_caller]
    pub fn post_unchecked(&self, path: &str, body: impl Into<Vec<u8>>) -> Answer {
        self.send(self.client.post(format!("{}{path}", self.base)).body(body.into()))
    }

    /// Every refusal in every test is also put to `check`, which must name the same rule.
    #[track_caller]
    fn assert_check_agrees(&self, path: &str, body: Vec<u8>, rule: &str) {
        let mut caller = self.clone();
        if path == "/ecms" {
            caller.headers.retain(|(name, _)| *name != "Authorization");
            caller = caller.token(&super::token_of(super::OPERATOR));
        }
        let url = format!("{}/api/v1/check?route={}", self.base, path.replacen('?', "&", 1));
        let checked = caller.send(self.client.post(url).body(body));
        match checked.status {
            401 => assert_eq!(rule, "credential"),
            403 => assert_names(&checked.text(), &["switched off"]),
            _ => assert_eq!(checked.json()["rule"], rule, "check and the hub disagree"),
        }
    }

    /// Posts a SafeSeaNet message. Whatever the verdict, the answer must be a valid receipt.
    #[track_caller]
    pub fn submit(&self, body: impl Into<Vec<u8>>) -> Answer {
        self.post("/ssn", body).with_valid_receipt()
    }

    #[track_caller]
    fn send(&self, request: RequestBuilder) -> Answer {
        let request = self
            .headers
            .iter()
            .fold(request, |request, (name, value)| request.header(*name, value));
        let response = request.send().unwrap();
        let status = response.status().as_u16();
        let headers = response.headers().clone();
        Answer {
            status,
            headers,
            body: response.bytes().unwrap().to_vec(),
        }
    }
}

pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Answer {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn has_status(&self, status: u16) -> &Self {
        assert_eq!(self.status, status, "{}", self.text());
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.has_status(200).body).unwrap()
    }

    /// An RFC 9457 problem document with this status.
    #[track_caller]
    pub fn problem(&self, status: u16) {
        assert_names(
            self.has_status(status).header("content-type").unwrap(),
            &["application/problem+json"],
        );
        assert_eq!(serde_json::from_slice::<Value>(&self.body).unwrap()["status"], status);
    }

    #[track_caller]
    pub fn id(&self) -> String {
        self.header("fairway-id")
            .unwrap_or_else(|| panic!("no Fairway-Id: {} {}", self.status, self.text()))
            .to_owned()
    }

    /// The receipt, out of its SOAP envelope if it has one.
    #[track_caller]
    pub fn receipt(&self) -> Xml {
        let xml = Xml(String::from_utf8(self.body.clone()).unwrap());
        if xml.root() == "Envelope" {
            xml.cut("SSN_Receipt")
        } else {
            xml
        }
    }

    #[track_caller]
    pub fn with_valid_receipt(self) -> Self {
        let id = self.id();
        uuid::Uuid::parse_str(&id).unwrap();
        assert_eq!(
            self.header("content-length"),
            Some(self.body.len().to_string().as_str())
        );
        let receipt = self.receipt();
        assert_eq!(receipt.root(), "SSN_Receipt");
        assert_eq!(receipt.header("SSNRefId"), id);
        assert_eq!(receipt.header("SentAt").len(), 19);
        receipt.assert_valid();
        self
    }

    #[track_caller]
    fn acceptance(&self, replay: Option<&str>) -> String {
        self.has_status(202).receipt().assert_header(&[("StatusCode", "OK")]);
        assert_eq!(
            (self.header("fairway-rule"), self.header("fairway-replay")),
            (None, replay)
        );
        self.id()
    }

    /// The id of a message that was accepted as new.
    #[track_caller]
    pub fn accepted(&self) -> String {
        self.acceptance(None)
    }

    /// The id of the message that this one repeats.
    #[track_caller]
    pub fn replayed(&self) -> String {
        self.acceptance(Some("true"))
    }

    /// The id of a message that `rule` refused, with a `StatusMessage` that has each of `words`.
    #[track_caller]
    pub fn refused(&self, rule: &str, words: &[&str]) -> String {
        let (status, code) = match rule {
            "credential" => (401, "AccessDenied"),
            "too-large" => (413, "InvalidFormat"),
            "not-xml" | "unknown-message" | "schema" => (400, "InvalidFormat"),
            "outside-certification"
            | "sender-mismatch"
            | "sender-inactive"
            | "originator-unknown"
            | "originator-inactive"
            | "not-a-parent"
            | "may-not-dispatch"
            | "no-permission"
            | "not-the-provider" => (403, "AccessDenied"),
            "reference-reused" | "already-answered" | "call-other-ship" | "call-arrived" => (409, "InvalidFormat"),
            "call-times" => (422, "InvalidFormat"),
            "no-requester-url" => (422, "NotAvailable"),
            "unknown-request" | "unknown-notification" | "unknown-recipient" => (422, "NotFound"),
            "too-late" => (410, "Timeout"),
            _ => panic!(
                "if {rule} is a new rule, add its HTTP status and StatusCode to `refused` in {}",
                file!()
            ),
        };
        assert_eq!(
            self.header("fairway-rule"),
            Some(rule),
            "expected {words:?}: {}",
            self.text()
        );
        let receipt = self.has_status(status).receipt();
        receipt.assert_header(&[("StatusCode", code)]);
        let message = receipt.header("StatusMessage");
        assert!(message.starts_with(&format!("{rule}:")), "{message}");
        assert_names(&message, words);
        self.id()
    }
}
