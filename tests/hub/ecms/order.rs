//! A party's instructions, and an address's notifications, go one at a time and in order.

use super::*;

fn three_instructions(hub: &Hub) -> Vec<String> {
    let xml = BANK.sign(&file((0..3).map(|_| mobilisation().xml())));
    hub.instruct(&xml).xml().each("Result", "Id")
}

#[test]
fn a_failing_instruction_holds_back_the_later_ones() {
    let application = Mock::unchecked(&["--fail-first", "2"]);
    let hub = ecms().set("ecms.application_url", application.url("/in")).start();
    let ids = three_instructions(&hub);
    let seen: Vec<_> = application
        .wait_for(5)
        .iter()
        .map(|posted| instruction_id(&posted.xml))
        .collect();
    assert_eq!(seen, [0, 0, 0, 1, 2].map(|index| ids[index].clone()));
    hub.caller(APPLICATION).assert_no_mail();
}

#[test]
fn a_party_waits_for_its_own_instructions_only() {
    let application = Mock::unchecked(&["--hang"]);
    let hub = ecms().set("ecms.application_url", application.url("/in")).start();
    let first = three_instructions(&hub).remove(0);
    application.wait_for(1);
    let of_b = hub
        .instruct(&mobilisation_of(ACCOUNT_B).party(PARTY_B, NCB).user(MANAGER_B).signed())
        .acked();
    let seen: Vec<_> = application
        .wait_for(2)
        .iter()
        .map(|posted| instruction_id(&posted.xml))
        .collect();
    assert_eq!(seen, [first, of_b]);
}

#[test]
fn a_dead_instruction_frees_the_line_and_is_resent_singly_with_a_warning() {
    let application = Mock::unchecked(&["--fail-first", "1", "--status", "422"]);
    let hub = ecms().set("ecms.application_url", application.url("/in")).start();
    let ids = three_instructions(&hub);
    let count = |state| {
        hub.api(&format!("deliveries?state={state}"))["items"]
            .as_array()
            .unwrap()
            .len()
    };
    eventually("the later two", || (count("delivered") == 2).then_some(()));
    let resend = |path: &str| {
        hub.caller(OPERATOR)
            .post(&format!("/api/v1/deliveries/{path}"), "")
            .status
    };
    assert_eq!((resend("resend?recipient=application"), count("dead")), (202, 1));

    let dead = column(&hub.api("deliveries?state=dead")["items"], "id").remove(0);
    assert_eq!(resend(&format!("{dead}/resend")), 202);
    let seen = application.wait_for(4);
    assert_eq!(instruction_id(&seen[3].xml), ids[0]);
    let warnings: Vec<_> = seen
        .iter()
        .map(|posted| posted.headers["fairway-out-of-order"].as_str())
        .collect();
    assert_eq!(warnings, [None, None, None, Some("true")]);
}

#[test]
fn notifications_keep_their_order_through_an_outage_and_a_crash() {
    let closed = ClosedPort::reserve();
    let office = Mock::unchecked(&["--fail-first", "1"]);
    let builder = ecms().set("delivery.timeout", "2s");
    let mut hub = builder
        .directory(|directory| directory.set("address", BACK_OFFICE, "url", closed.url()))
        .start();
    for reference in ["1", "2", "3", "4"] {
        hub.outbound(&format!("{NCB}/{PARTY_A}"), reference, &status_advice("TX"))
            .acked();
    }
    hub.crash_and_restart();
    hub.change(|directory| directory.set("address", BACK_OFFICE, "url", office.url("/in")));
    let seen: Vec<_> = office
        .wait_for(5)
        .iter()
        .map(|posted| posted.xml.text("BizMsgIdr"))
        .collect();
    assert_eq!(seen, ["1", "1", "2", "3", "4"]);
}
