//! Withdrawing a message of a call.

use super::NONE;
use crate::support::calls::*;
use crate::support::*;

#[test]
fn a_call_is_merged_again_without_a_withdrawn_message_and_goes_with_its_last() {
    let hub = pulling_hub().start();
    let notice = hub.accept(&port_plus("A").eta(10).berth("North"));
    let before = hub.call("A");
    let mistake = port_plus("A").port("DEBRV").eta(11).ata(12).by(GERMANY, PILOTS);
    let arrival = hub.accept(&mistake);

    let first = hub.accept(&withdrawal(&arrival));
    assert_eq!(hub.call("A"), before);
    assert_eq!(hub.found(&port_question("ExpectedShipCallsAtEUPort", "DEHAM")), ["A"]);
    assert_eq!(hub.found(&port_question("CurrentShipCallsAtEUPort", "DEBRV")), NONE);

    // Neither a second withdrawal nor a retry of the withdrawn message changes anything.
    hub.accept(&withdrawal(&arrival));
    assert_eq!(hub.post(&mistake).replayed(), arrival);
    assert_eq!(hub.call("A"), before);
    assert_eq!(hub.api(&format!("messages/{arrival}"))["withdrawn_by"], first);

    hub.accept(&withdrawal(&notice).legacy());
    assert_eq!(hub.calls(""), NONE);
    let path = format!("/api/v1/calls/{}", before["id"].as_str().unwrap());
    hub.caller(OPERATOR).get(&path).problem(404);
    assert_eq!(hub.found(&port_question("ExpectedShipCallsAtEUPort", "DEHAM")), NONE);

    hub.accept(&port_plus("A").vessel(r#"IMONumber="9176187""#));
    assert_fields(&hub.call("A"), json!({"imo": "9176187", "mmsi": null, "berth": null}));
}

#[test]
fn only_the_originator_or_an_authority_above_it_withdraws() {
    let hub = Hub::start();
    let id = hub.accept(&port_plus("A").eta(10));
    let refused = hub.post(&port_plus("A").eta(2).etd(1)).refused("call-times", &[]);
    for stray in [
        withdrawal(&id).by(GERMANY, BREMERHAVEN),
        withdrawal(&id).by(GERMANY, PILOTS),
        withdrawal(&id).by(SPAIN, SPAIN),
        withdrawal(&id).set("TestId", "T1"),
        withdrawal(&refused),
        withdrawal("0b9f6c1e-5d0a-4a43-9a53-0c2f6f1f7a10"),
    ] {
        hub.post(&stray).refused("unknown-notification", &[]);
    }
    assert_eq!(hub.calls(""), ["A"]);

    let test = hub.accept(&port_plus("A").set("TestId", "T1"));
    hub.accept(&withdrawal(&test).by(GERMANY, GERMANY).set("TestId", "T1"));
    assert_eq!(hub.calls("test_id=T1"), NONE);
    assert_eq!(hub.calls(""), ["A"]);
}

#[test]
fn a_withdrawal_gives_the_active_block_back_to_its_former_provider() {
    let hub = pulling_hub()
        .directory(|directory| directory.with(GERMANY, "call_details", true))
        .start();
    hub.accept(&port_plus("A").eta(10).hazmat(HAZMAT_ON_ARRIVAL, "Paint"));
    let correction = port_plus("A").hazmat(HAZMAT_ON_ARRIVAL, "Resin");
    let id = hub.accept(&correction.by(GERMANY, PILOTS));
    let question = || ship_question("GetActiveHazmatForSelectedShip", r#"IMONumber="9074729""#);
    let assert_active = |goods: &str, provider: &str| {
        assert_eq!(hub.ask(&question()).each("Goods", "Name"), [goods]);
        let dialogue = hub.accept(&question().with_details("Hazmat"));
        hub.next_leg(GERMANY, &dialogue).assert_header(&[("To", provider)]);
    };
    assert_active("Resin", PILOTS);
    hub.accept(&withdrawal(&id));
    assert_active("Paint", HAMBURG);
}

#[test]
fn a_message_is_withdrawn_from_a_long_history() {
    let hub = pulling_hub().start();
    let germany = hub.caller(GERMANY);
    let goods = |number: i64| format!("{number} {}", "drum ".repeat(1000));
    let post = |number| {
        let update = port_plus("A").sent(number).eta(number);
        let xml = update.hazmat(HAZMAT_ON_ARRIVAL, &goods(number)).xml();
        germany.post("/ssn", xml).has_status(202).id()
    };
    let first = hub.accept(&port_plus("A").sent(0).berth("North"));
    let mut ids: Vec<_> = (1..=120).map(post).collect();

    hub.accept(&withdrawal(&ids.pop().unwrap()));
    assert_fields(&hub.call("A"), json!({"eta": hour(119), "berth": "North"}));
    hub.accept(&withdrawal(&first));
    let call = hub.call("A");
    assert_fields(&call, json!({"eta": hour(119), "berth": null}));
    assert_eq!(column(&call["history"], "id"), ids);
    let answer = hub.ask(&port_question("ExpectedShipCallsAtEUPort", "DEHAM"));
    assert_eq!(answer.each("Goods", "Name"), [goods(119)]);
}
