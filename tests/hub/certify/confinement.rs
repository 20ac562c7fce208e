//! Nothing that a certification's token posts reaches another state, even one that uses the same TestId.

use crate::support::calls::*;
use crate::support::incidents::{alerting_hub, report};
use crate::support::*;

const OUTSIDE: &str = "outside-certification";

fn same(message: Message) -> Message {
    message.set("TestId", "SAME")
}

#[test]
fn the_tester_asks_the_authoritys_provider_and_reads_the_answer_in_the_journal() {
    let hub = pulling_hub().start();
    let run = hub.certification(GERMANY, GERMANY, "?test_id=SAME");
    run.post(notification("Hazmat")).accepted();
    let dialogue = run.as_tester(request("Hazmat")).accepted();
    assert_eq!(hub.next_leg(GERMANY, &dialogue).originator(), "SSN-TEST");
    hub.accept(&same(response("Hazmat", &dialogue)));

    let story = run.get(&format!("dialogues/{dialogue}")).json();
    assert_fields(&story, json!({"status": "OK", "requester": "SSN-TEST"}));
    assert_eq!(story["messages"][3]["deliveries"], json!([]));
    hub.assert_sound();
}

#[test]
fn no_dialogue_leads_outside() {
    let hub = pulling_hub()
        .directory(|it| it.with(GERMANY, "call_details", true))
        .start();
    let earlier = hub.accept(&same(notification("Port")));
    let run = hub.certification(OPERATOR, HAMBURG, "?test_id=SAME");
    run.as_tester(request("Port")).refused(OUTSIDE, &["older"]);
    run.post(withdrawal(&earlier).by(HAMBURG, HAMBURG))
        .refused(OUTSIDE, &["older"]);

    hub.accept(&same(notification("Ship").by(SPAIN, COAST)));
    hub.accept(&same(notification("Security").by(GERMANY, BREMERHAVEN)));
    let other_run = hub.certification(OPERATOR, FINLAND, "?test_id=SAME");
    other_run.as_tester(notification("Alert")).accepted();
    for kind in ["Ship", "Security", "Alert"] {
        run.as_tester(request(kind)).refused(OUTSIDE, &[HAMBURG]);
        run.post(request(kind).by(HAMBURG, HAMBURG)).refused(OUTSIDE, &[]);
    }

    hub.accept(&same(at_rauma("A").eta(1)));
    let question = run.as_tester(port_question("ExpectedShipCallsAtEUPort", "FIRAU"));
    let answer = run.get(&format!("dialogues/{}", question.accepted())).json();
    assert_eq!(answer["status"], "NotFound");
    hub.accept(&same(port_plus("B").by(GERMANY, BREMERHAVEN).ata(1).security("SL2")));
    let details = ship_question("GetActiveSecurityForSelectedShip", r#"IMONumber="9074729""#).with_details("Security");
    run.as_tester(details).refused(OUTSIDE, &[]);
    for state in [SPAIN, GERMANY, FINLAND] {
        hub.caller(state).assert_no_mail();
    }
    let seen_by_spain = hub.caller(SPAIN).get("/api/v1/messages?outcome=refused").json();
    assert_eq!(seen_by_spain["items"], json!([]));

    hub.accept(&same(notification("Hazmat")));
    let of_spain = hub.accept(&same(request("Hazmat")));
    run.post(response("Hazmat", &of_spain).by(HAMBURG, HAMBURG))
        .refused(OUTSIDE, &[]);
    assert_eq!(hub.api(&format!("dialogues/{of_spain}"))["state"], "open");
}

#[test]
fn two_runs_with_one_test_id_share_no_reference_and_withdraw_nothing_of_each_other() {
    let hub = Hub::start();
    let german = hub.certification(GERMANY, GERMANY, "?test_id=SAME");
    let spanish = hub.certification(SPAIN, SPAIN, "?test_id=SAME");
    let message = notification("Port");
    let first = german.as_tester(message.clone()).accepted();
    assert_eq!(german.as_tester(message.clone()).replayed(), first);
    spanish.as_tester(message).accepted();
    spanish
        .as_tester(withdrawal(&first))
        .refused("unknown-notification", &[]);
    german.as_tester(withdrawal(&first)).accepted();
}

#[test]
fn no_incident_leads_outside_now_or_later() {
    let hub = alerting_hub()
        .directory(|it| it.with(FINLAND, "test_alerts", true))
        .start();
    let run = hub.certification(GERMANY, GERMANY, "?test_id=SAME");
    for outsider in ["FI", SPAIN] {
        run.as_tester(report("A").naming(&[GERMANY, outsider]))
            .refused(OUTSIDE, &[]);
    }
    let id = run.as_tester(report("A").naming(&["DE"]).along_route()).accepted();
    assert_eq!(hub.take_alert(GERMANY, &id).originator(), "SSN-TEST");

    run.post(port_plus("A").voyage(r#"NextPort="FIRAU""#))
        .refused(OUTSIDE, &[]);
    hub.accept(&same(at_rauma("B")));
    let recipients = run.get(&format!("incidents/{id}")).json()["recipients"].clone();
    assert_eq!(column(&recipients, "authority"), [GERMANY]);
    run.as_tester(report("B").along_route()).refused(OUTSIDE, &[]);

    let of_the_state = report("C").by(GERMANY, HAMBURG);
    let sent_abroad = hub.accept(&same(of_the_state.clone().naming(&[SPAIN])));
    run.post(of_the_state.set("MSRefId", "update")).refused(OUTSIDE, &[]);
    run.post(withdrawal(&sent_abroad)).refused(OUTSIDE, &[]);

    let other_ship = ship(1);
    hub.accept(&same(report("D").vessel(&other_ship).along_route()));
    run.post(port_plus("C").vessel(&other_ship)).refused(OUTSIDE, &[]);
    hub.caller(FINLAND).assert_no_mail();
    assert_eq!(hub.count_alerts(), 1);
}

#[test]
fn only_a_delivered_leg_2_of_the_run_is_repeated_and_only_once() {
    let hub = pulling_hub().start();
    let run = hub.certification(GERMANY, GERMANY, "?test_id=SAME");
    let repeat = |caller: &Caller, key: &str| caller.post(&format!("/api/v1/deliveries/{key}/repeat"), "");
    hub.accept(&notification("Ship"));
    hub.accept(&request("Ship"));
    let live = hub.caller(GERMANY).take();
    repeat(&run.caller, live.key()).problem(404);
    repeat(&hub.caller(OPERATOR), live.key()).problem(403);

    hub.accept(&same(notification("Port").by(SPAIN, COAST)));
    hub.accept(&same(request("Port").by(GERMANY, HAMBURG)));
    repeat(&run.caller, hub.caller(SPAIN).take().key()).problem(403);

    run.post(notification("Ship")).accepted();
    run.as_tester(request("Ship")).accepted();
    let first = hub.caller(GERMANY).take();
    repeat(&run.caller, first.key()).has_status(204);
    let second = hub.caller(GERMANY).take();
    assert_eq!((first.key(), &first.body), (second.key(), &second.body));
    repeat(&run.caller, first.key()).problem(409);
    hub.assert_sound();
}
