//! `fairway mock --application` plays an instruction's whole life.

use super::*;
use crate::support::instructions::*;

/// A hub whose application is the mock. The test carries each delivery from the mailbox to it.
struct Desk {
    hub: Hub,
    application: Mock,
}

impl Desk {
    fn start() -> Self {
        let hub = ecms().directory(Directory::with_sese_027).start();
        let application = Self::mock(&hub, "0s");
        Self { hub, application }
    }

    fn mock(hub: &Hub, settle_after: &str) -> Mock {
        let token = token_of(APPLICATION);
        Mock::unchecked(&[
            "--application",
            "--url",
            hub.url(),
            "--token",
            &token,
            "--settle-after",
            settle_after,
        ])
    }

    /// Gives the message's id. It is delivered twice, as it may be in real life.
    fn send(&self, message: &Business) -> String {
        let id = self.hub.instruct(&message.signed()).acked();
        let delivery = self.hub.caller(APPLICATION).take();
        let to_mock = Caller {
            base: self.application.url(""),
            ..self.hub.stranger()
        };
        to_mock.post("/", delivery.body.clone()).has_status(200);
        to_mock.post("/", delivery.body).has_status(200);
        id
    }

    /// Waits until the instruction has this many messages, and checks its status then.
    #[track_caller]
    fn expect(&self, id: &str, messages: usize, status: &str) -> Value {
        let instruction = eventually("the mock's answers", || {
            let instruction = self.hub.instruction(id);
            (column(&instruction["history"], "id").len() >= messages).then_some(instruction)
        });
        assert_eq!(instruction["status"], status, "{instruction:#}");
        assert_eq!(column(&instruction["history"], "id").len(), messages);
        instruction
    }

    /// Gives how many messages the mock has sent.
    fn play_every_ending(&mut self) -> usize {
        for (tx_id, messages, status) in [
            ("A &amp; &lt;B&gt; é", 3, "settled"),
            ("1-MOCK-PART", 3, "partly-settled"),
            ("1-MOCK-REJECT", 2, "rejected"),
            ("1-MOCK-FAIL", 3, "failing"),
        ] {
            self.expect(&self.send(&settlement(tx_id)), messages, status);
        }
        for (tx_id, before, messages, after, reason) in [
            ("2-MOCK-HOLD", "pending", 6, "cancelled", "CANI"),
            ("2-MOCK-DENY", "pending", 5, "pending", "DPRG"),
            ("TOO-LATE", "settled", 5, "settled", "DSET"),
        ] {
            let id = self.send(&settlement(tx_id));
            self.expect(&id, 3, before);
            self.send(&cancellation(tx_id));
            let history = &self.expect(&id, messages, after)["history"];
            assert_eq!(history[4]["message"], "sese.027.001.09");
            assert_names(history[4]["reason"].as_str().unwrap(), &[reason]);
        }

        self.application = Self::mock(&self.hub, "1h");
        let id = self.send(&settlement("IN-TIME"));
        self.expect(&id, 2, "accepted");
        self.send(&cancellation("IN-TIME"));
        self.expect(&id, 5, "cancelled");
        self.hub.journal("outcome=sent").len()
    }
}

#[test]
fn the_mock_plays_every_ending_and_grants_or_denies_a_cancellation() {
    let mut desk = Desk::start();
    let sent = desk.play_every_ending();
    assert_eq!(desk.hub.journal("outcome=refused"), [""; 0]);
    let answers: Vec<Xml> = (0..sent).map(|_| desk.hub.caller(BACK_OFFICE).take().xml()).collect();
    let partial = answers.iter().find(|answer| answer.has("RmngToBeSttldQty")).unwrap();
    assert_eq!(
        ["SttldQty", "RmngToBeSttldQty", "ISIN"].map(|name| partial.text(name).trim().to_owned()),
        ["500000", "500001.50", ISIN]
    );
}

mod real_data {
    use super::*;

    #[test]
    #[ignore = "needs FAIRWAY_DATA and xmllint"]
    fn what_the_mock_writes_is_valid_by_the_official_schemas() {
        let mut desk = Desk::start();
        let mut validated = Vec::new();
        for _ in 0..desk.play_every_ending() {
            let answer = desk.hub.caller(BACK_OFFICE).take().xml();
            let name = answer.text("MsgDefIdr");
            // The folder has no schema for sese.027.
            if !name.starts_with("sese.027") {
                let schema = data(&format!("iso20022/xsd/{name}.xsd"));
                answer.cut("Document").assert_valid_by(schema.to_str().unwrap());
                validated.push(name);
            }
        }
        assert_names(&validated.concat(), &["sese.024", "sese.025"]);
    }
}
