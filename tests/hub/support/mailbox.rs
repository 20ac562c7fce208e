//! Fetching from the mailbox.

use super::{Answer, Caller};

impl Caller {
    /// The next delivery, which must come.
    #[track_caller]
    pub fn fetch(&self) -> Answer {
        let answer = self.get("/mailbox?wait=15");
        answer.has_status(200);
        answer
    }

    #[track_caller]
    pub fn acknowledge(&self, fetched: &Answer) -> u16 {
        self.post(&format!("/mailbox/{}/ack", fetched.key()), "").status
    }

    /// Fetches and acknowledges.
    #[track_caller]
    pub fn take(&self) -> Answer {
        let answer = self.fetch();
        assert_eq!(self.acknowledge(&answer), 204);
        answer
    }

    #[track_caller]
    pub fn assert_no_mail(&self) {
        self.get("/mailbox").has_status(204);
    }
}

impl Answer {
    #[track_caller]
    pub fn key(&self) -> &str {
        self.header("idempotency-key").expect("an Idempotency-Key")
    }
}
