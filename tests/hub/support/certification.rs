//! The token of a certification.

use super::*;

pub const TESTER: &str = "SSN-TEST";

pub struct Run {
    pub test_id: String,
    pub token: String,
    pub caller: Caller,
}

impl Hub {
    #[track_caller]
    pub fn certification(&self, issuer: &str, authority: &str, query: &str) -> Run {
        let path = format!("/api/v1/authorities/{authority}/certifications{query}");
        let issued = self.caller(issuer).post(&path, "").json();
        let token = issued["token"].as_str().unwrap();
        Run {
            test_id: issued["test_id"].as_str().unwrap().to_owned(),
            token: token.to_owned(),
            caller: self.stranger().token(token),
        }
    }
}

impl Run {
    /// Posts the message with the run's TestId.
    #[track_caller]
    pub fn post(&self, message: Message) -> Answer {
        self.caller.submit(message.set("TestId", &self.test_id).xml())
    }

    #[track_caller]
    pub fn as_tester(&self, message: Message) -> Answer {
        self.post(message.by(TESTER, TESTER))
    }

    pub fn get(&self, path: &str) -> Answer {
        self.caller.get(&format!("/api/v1/{path}"))
    }

    /// One field of each item in a list.
    #[track_caller]
    pub fn list(&self, path: &str, field: &str) -> Vec<String> {
        column(&self.get(path).json()["items"], field)
    }
}
