//! Fetching deliveries instead of taking connections, in both families.

use std::collections::HashSet;

use crate::support::connection::Connection;
use crate::support::ecms::*;
use crate::support::hub::Builder;
use crate::support::iso::*;
use crate::support::*;

/// The coastal station uses the mailbox. A request that matches no notification puts a leg 4 there at once.
fn pulling() -> Builder {
    Hub::builder().directory(|directory| directory.with(COAST, "requester_url", "pull"))
}

fn ask(hub: &Hub) -> String {
    hub.post(&request("Port")).accepted()
}

#[test]
fn a_whole_dialogue_runs_without_a_connection_from_the_hub() {
    let hub = pulling()
        .directory(|directory| directory.with(GERMANY, "provider_url", "pull"))
        .start();
    hub.post(&notification("Hazmat")).accepted();
    let dialogue = hub.post(&request("Hazmat")).accepted();
    let leg_2 = hub.caller(GERMANY).take();
    assert_eq!(leg_2.header("content-type"), Some("application/xml; charset=utf-8"));
    leg_2.xml().assert_header(&[("SSNRefId", &dialogue)]);
    hub.post(&response("Hazmat", &dialogue)).accepted();
    let leg_4 = hub.caller(COAST).take();
    leg_4.xml().assert_valid();
    leg_4
        .xml()
        .assert_header(&[("SSNRefId", &dialogue), ("StatusCode", "OK")]);
    assert_eq!(hub.delivery(&dialogue, "Res", in_state("delivered"))["id"], leg_4.key());
}

#[test]
fn only_the_recipient_and_its_dispatcher_fetch_and_acknowledge() {
    let hub = pulling().start();
    let dialogues = [ask(&hub), ask(&hub)];
    hub.stranger().get("/mailbox").problem(401);
    hub.caller(COAST).get("/mailbox?wait=soon").problem(400);
    for other in [BARCELONA, GERMANY] {
        hub.caller(other).assert_no_mail();
    }
    for (caller, dialogue) in [COAST, SPAIN].into_iter().zip(dialogues) {
        let fetched = hub.caller(caller).fetch();
        assert_eq!(fetched.xml().header("SSNRefId"), dialogue);
        let acknowledgements =
            [BARCELONA, OPERATOR, caller, caller].map(|caller| hub.caller(caller).acknowledge(&fetched));
        assert_eq!(acknowledgements, [404, 404, 204, 204]);
    }
    hub.caller(COAST).assert_no_mail();
    for id in ["nonsense", &uuid::Uuid::new_v4().to_string()] {
        hub.caller(COAST).post(&format!("/mailbox/{id}/ack"), "").problem(404);
    }
}

#[test]
fn an_authority_that_may_not_dispatch_gets_only_its_own() {
    let hub = pulling()
        .directory(|directory| directory.with(SPAIN, "permissions", ["request:*"]))
        .start();
    hub.post(&request("Port").by(COAST, COAST)).accepted();
    hub.caller(SPAIN).assert_no_mail();
    assert_eq!(hub.caller(SPAIN).acknowledge(&hub.caller(COAST).fetch()), 404);
}

#[test]
fn what_is_pushed_is_not_offered_until_the_url_becomes_pull() {
    let closed = ClosedPort::reserve();
    let mut hub = Hub::builder()
        .directory(|directory| directory.with(COAST, "requester_url", closed.url()))
        .start();
    let dialogue = ask(&hub);
    let pending = hub.delivery(&dialogue, "Res", attempted(1));
    hub.caller(COAST).assert_no_mail();
    hub.caller(COAST)
        .post(&format!("/mailbox/{}/ack", pending["id"].as_str().unwrap()), "")
        .problem(404);
    hub.change(|directory| directory.with(COAST, "requester_url", "pull"));
    assert_eq!(pending["id"], hub.caller(COAST).take().key());

    let dialogue = ask(&hub);
    let mock = Mock::start(&[]);
    hub.change(|directory| directory.with(COAST, "requester_url", mock.url("/")));
    mock.wait(&dialogue);
}

#[test]
fn what_is_not_acknowledged_is_offered_again_and_uses_up_no_retry() {
    let mut hub = pulling()
        .set("delivery.timeout", "100ms")
        .set("delivery.retry", ["10ms"])
        .start();
    let dialogue = ask(&hub);
    let first = hub.caller(COAST).fetch();
    hub.crash_and_restart();
    for _ in 0..3 {
        let again = hub.caller(COAST).fetch();
        assert_eq!((again.key(), &again.body), (first.key(), &first.body));
    }
    assert_eq!(hub.caller(COAST).acknowledge(&first), 204);
    hub.delivery(&dialogue, "Res", in_state("delivered"));
}

#[test]
fn waiting_callers_are_woken_and_each_gets_another() {
    let hub = pulling().start();
    let keys = at_once(5, |thread| match thread {
        0 => (0..4).map(|_| ask(&hub)).collect(),
        _ => hub.caller(COAST).fetch().key().to_owned(),
    });
    assert_eq!(HashSet::<&String>::from_iter(&keys[1..]).len(), 4);
    hub.caller(COAST).get("/mailbox?wait=1").has_status(204);
}

#[test]
fn a_token_that_is_replaced_during_a_wait_gets_nothing() {
    let mut hub = pulling().start();
    let authorization = format!("Authorization: Bearer {}", token_of(COAST));
    let mut waiting = Connection::request(&hub, "GET", "/mailbox?wait=15", &authorization);
    hub.change(|directory| directory.with(COAST, "credentials", [credential_of("the new holder")]));
    let dialogue = ask(&hub);
    waiting.answer().problem(401);
    assert_eq!(hub.caller("the new holder").take().xml().header("SSNRefId"), dialogue);
}

#[test]
fn a_fetched_instruction_holds_its_line_and_no_other() {
    let hub = ecms().start();
    let of_b = mobilisation_of(ACCOUNT_B).party(PARTY_B, NCB).user(MANAGER_B);
    let messages = [mobilisation(), mobilisation(), of_b];
    assert_eq!(hub.judge(&messages), ["accepted"; 3]);
    hub.caller(PROVIDER).assert_no_mail();
    let application = hub.caller(APPLICATION);
    let first = application.fetch();
    let other = application.fetch();
    application.assert_no_mail();
    assert_eq!(hub.caller(PROVIDER).acknowledge(&first), 404);
    assert_eq!(application.acknowledge(&first), 204);
    let references = [first, application.fetch(), other].map(|fetched| fetched.xml().text("BizMsgIdr"));
    assert_eq!(references, messages.map(|message| message.reference));
}
