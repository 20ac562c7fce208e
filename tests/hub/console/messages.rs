//! What people send, see and export.

use super::people::*;
use crate::support::ecms::*;
use crate::support::iso::{business, mobilisation, nest};
use crate::support::*;

#[test]
fn a_role_opens_the_messages_of_its_area_and_data_scope() {
    let more = |it: Directory| {
        let it = it.set(
            "user",
            MANAGER,
            "roles",
            ["a2a-marketable-assets", "a2a-cash-collateral", "a2a-marginal-lending"],
        );
        let reader = |it: Directory, (id, of): (&str, &str)| it.person(id, of, &format!("u2a-{id}:read-only"));
        let it = [
            ("cash-collateral", PARTY_A),
            ("standing-facilities", PARTY_A),
            ("credit-line", PARTY_A),
        ]
        .into_iter()
        .fold(it, reader);
        it.person("central", NCB, "u2a-marketable-assets:read-only")
    };
    let hub = staffed().directory(more).start();
    let payment = |code: &str, side: &str| {
        let block = nest("PmtTpInf/LclInstrm/Prtry", code) + &nest(&format!("{side}/FinInstnId/BICFI"), PARTY_A);
        business("pacs.009.001.08", &nest("CdtTrfTxInf", &block))
    };
    let limit = business("camt.011.001.07", &nest("LmtDtls/LmtId/Cur/AcctId/Othr/Id", ACCOUNT_A));
    let sent = [mobilisation(), payment("CASH", "Dbtr"), payment("MLOR", "Cdtr"), limit];
    assert_eq!(hub.judge(&sent), ["accepted"; 4]);
    for (id, expected) in [
        ("auditor", &[0][..]),
        ("central", &[0]),
        ("cash-collateral", &[1, 3]),
        ("standing-facilities", &[2]),
        ("credit-line", &[3]),
        ("banker", &[]),
        ("clerk", &[]),
        ("rival", &[]),
        ("officer", &[]),
    ] {
        let listed = column(
            &hub.caller(id).get("/api/v1/messages?direction=in").json()["items"],
            "reference",
        );
        let page = hub.person(id).read("/messages.csv");
        for (index, message) in sent.iter().enumerate() {
            let seen = [
                listed.contains(&message.reference),
                page.contains(&format!("\"{}\"", message.reference)),
            ];
            assert_eq!(seen, [expected.contains(&index); 2], "{id} and {}", message.definition);
        }
    }
}

#[test]
fn a_person_instructs_only_within_an_area_and_a_repeat_has_one_effect() {
    let hub = staffed().start();
    let message = mobilisation();
    let submit = |id, role| {
        hub.person(id).post(
            "/instruct",
            &[("role", role), ("reference", "R-1"), ("document", &message.document)],
        )
    };
    for (id, role) in [
        ("officer", "ssn-web"),
        ("banker", "u2a-party-administrator"),
        ("clerk", ASSETS),
    ] {
        submit(id, role).has_status(403);
    }
    assert_eq!(hub.journal(""), [""; 0]);
    assert_names(&submit("clerk", "u2a-statements").has_status(422).text(), &["AARR001"]);
    assert_eq!(submit("trader", ASSETS).leads_to(), submit("trader", ASSETS).leads_to());
    hub.caller(APPLICATION).take();
    hub.caller(APPLICATION).assert_no_mail();
}

#[test]
fn a_web_request_needs_no_requester_url_and_its_answer_is_shown_not_posted() {
    let hub = staffed()
        .directory(|it| it.with(GERMANY, "provider_url", "pull"))
        .start();
    hub.post(&notification("Hazmat")).accepted();
    hub.post(&request("Hazmat")).refused("no-requester-url", &[]);
    let officer = hub.person("officer");
    let page = officer
        .post(
            "/request",
            &[("type", "Hazmat"), ("reference", "web-1"), ("IMONumber", IMO)],
        )
        .leads_to();
    let dialogue = page.strip_prefix("/dialogues/").unwrap();
    let item = hub.api(&format!("messages/{dialogue}"));
    assert_fields(
        &item,
        json!({ "sender": COAST, "from": COAST, "outcome": "accepted", "caller": "officer" }),
    );

    hub.caller(GERMANY).take();
    hub.post(&response("Hazmat", dialogue)).accepted();
    assert_names(&officer.read(&page), &["Paint"]);
    assert_fields(
        &hub.legs_out(dialogue, "Res")[0],
        json!({ "status": "OK", "deliveries": [] }),
    );
}

#[test]
fn whom_to_call_is_the_side_that_fails() {
    const SPANISH_CONTACT: &str = "Duty desk +34 900 000 000";
    let closed = ClosedPort::reserve();
    let mock = Mock::start(&[]);
    let mut hub = staffed()
        .directory(|it| {
            let it = it
                .with(SPAIN, "contact", SPANISH_CONTACT)
                .with(SPAIN, "requester_url", closed.url());
            it.with(GERMANY, "provider_url", "pull")
        })
        .start();
    let officer = hub.person("officer");
    let named = |dialogue: &str| {
        let page = officer.read(&format!("/dialogues/{dialogue}"));
        let call = page
            .split_once("Whom to call")
            .unwrap()
            .1
            .split_once("</div>")
            .unwrap()
            .0;
        [GERMAN_CONTACT, SPANISH_CONTACT].map(|contact| call.contains(contact))
    };
    hub.post(&notification("Hazmat")).accepted();
    let answered = hub.post(&request("Hazmat")).accepted();
    assert_eq!(named(&answered), [true, false]);
    hub.post(&response("Hazmat", &answered)).accepted();
    hub.delivery(&answered, "Res", attempted(1));
    assert_eq!(named(&answered), [false, true]);

    hub.change(|it| it.with(GERMANY, "provider_url", Value::Null));
    let unanswered = hub.post(&request("Hazmat")).accepted();
    hub.delivery(&unanswered, "Res", attempted(1));
    assert_eq!(named(&unanswered), [true, true]);

    hub.change(|it| it.with(SPAIN, "requester_url", mock.url("/")));
    hub.delivery(&unanswered, "Res", in_state("delivered"));
    assert_eq!(named(&unanswered), [true, false]);
}

#[test]
fn no_exported_cell_starts_a_formula() {
    let hub = staffed().start();
    let references = ["=1+1", "+1", "-1", "@SUM(A1)", "＝1", "plain;=1,=2"];
    for reference in references {
        hub.post(&notification("Port").set("MSRefId", reference)).accepted();
    }
    let operator = hub.person(OPERATOR);
    let export = operator.read("/messages.csv");
    let mut reader = csv::Reader::from_reader(export.as_bytes());
    let at = reader
        .headers()
        .unwrap()
        .iter()
        .position(|name| name == "reference")
        .unwrap();
    let cells: Vec<_> = reader.records().map(|row| row.unwrap()[at].to_owned()).collect();
    assert_eq!(cells, ["plain;=1,=2", "'＝1", "'@SUM(A1)", "'-1", "'+1", "'=1+1"]);
    assert_eq!(operator.read("/messages.csv?reference=-1").lines().count(), 2);
    operator.get("/messages.csv?since=never").has_status(400);
}
