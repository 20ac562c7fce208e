//! Withdrawing a notification of one of the ordinary types.

use crate::support::calls::withdrawal;
use crate::support::*;

const NO_SUCH_ID: &str = "01a2aa65-eab2-745e-802e-29cad6055bf1";

/// The originator that a request is passed to, or null if the hub finds no notification.
#[track_caller]
fn provider(net: &Network, request: &Message) -> Value {
    let dialogue = net.accept(request);
    net.hub.api(&format!("dialogues/{dialogue}"))["provider"].clone()
}

fn withdrawn_by(hub: &Hub, id: &str) -> Value {
    hub.api(&format!("messages/{id}"))["withdrawn_by"].clone()
}

#[test]
fn the_notification_before_decides_again_for_every_type() {
    let net = Network::start();
    for kind in TYPES {
        let first = net.accept(&notification(kind).by(GERMANY, BREMERHAVEN));
        let second = net.accept(&notification(kind));
        assert_eq!(provider(&net, &request(kind)), HAMBURG, "{kind}");

        let by = net.accept(&withdrawal(&second));
        assert_eq!(withdrawn_by(&net.hub, &second), by);
        assert_eq!(withdrawn_by(&net.hub, &first), Value::Null);
        assert_eq!(provider(&net, &request(kind)), BREMERHAVEN, "{kind}");

        net.accept(&withdrawal(&first).by(GERMANY, BREMERHAVEN));
        assert_eq!(net.ask(&request(kind)).header("StatusCode"), "NotFound", "{kind}");
    }
    net.hub.run(&["store", "reindex"]).exits(0);
    assert_eq!(provider(&net, &request("Port")), Value::Null);
    net.hub.run(&["store", "check"]).exits(0);
}

#[test]
fn each_number_and_each_test_has_its_own_notification_before() {
    let net = Network::start();
    let port = |from, vessel| notification("Port").by(GERMANY, from).vessel(vessel);
    net.accept(&port(BREMERHAVEN, r#"IMONumber="9074729""#));
    net.accept(&port(PILOTS, r#"MMSINumber="211000001""#));
    net.accept(&port(GERMANY, VESSEL).set("TestId", "trial"));
    let wrong = net.accept(&notification("Port"));
    net.accept(&withdrawal(&wrong));

    assert_eq!(provider(&net, &request("Port")), BREMERHAVEN);
    let by_mmsi = request("Port").search(r#"MMSINumber="211000001""#);
    assert_eq!(provider(&net, &by_mmsi), PILOTS);
    assert_eq!(provider(&net, &request("Port").set("TestId", "trial")), GERMANY);
}

#[test]
fn it_needs_no_permission_and_the_first_withdrawal_stays() {
    let mut hub = Hub::start();
    let wrong = notification("Hazmat");
    let id = hub.post(&wrong).accepted();
    hub.change(|directory| directory.with(GERMANY, "permissions", json!([])));

    let from_above = withdrawal(&id).by(GERMANY, GERMANY);
    let first = hub.post(&from_above).accepted();
    assert_eq!(hub.post(&from_above).replayed(), first);
    hub.post(&withdrawal(&id).by(HAMBURG, HAMBURG)).accepted();
    assert_eq!(hub.post(&wrong).replayed(), id);
    assert_eq!(withdrawn_by(&hub, &id), first);
    assert_names(&hub.run(&["trace", &id]).exits(0).stdout, &["withdrawn", &first]);
    hub.run(&["journal", "verify"]).exits(0);
}

#[test]
fn anything_but_an_own_notification_is_unknown() {
    let net = Network::start();
    let live = net.accept(&notification("Port"));
    let test = net.accept(&notification("Port").set("TestId", "trial"));
    let invalid = notification("Port").edit("DEHAM", "nowhere");
    let refused = net.hub.post(&invalid).refused("schema", &[]);
    let asked = net.open(&request("Port"));
    let answered = net.accept(&response("Port", &asked));
    let withdrawn = net.accept(&withdrawal(&net.accept(&notification("Ship"))));

    for wrong in [
        withdrawal(NO_SUCH_ID),
        withdrawal("ref-1"),
        withdrawal(&live).by(GERMANY, BREMERHAVEN),
        withdrawal(&live).by(GERMANY, PILOTS),
        withdrawal(&live).by(SPAIN, SPAIN),
        withdrawal(&live).set("TestId", "trial"),
        withdrawal(&test),
        withdrawal(&test).set("TestId", "other"),
        withdrawal(&refused),
        withdrawal(&asked).by(SPAIN, COAST),
        withdrawal(&answered),
        withdrawal(&withdrawn),
    ] {
        net.hub.post(&wrong).refused("unknown-notification", &[]);
    }
    let in_another_name = withdrawal(&live).by(SPAIN, HAMBURG);
    net.hub.post(&in_another_name).refused("not-a-parent", &[]);
    for id in [&live, &test, &refused, &asked, &answered, &withdrawn] {
        assert_eq!(withdrawn_by(&net.hub, id), Value::Null);
    }
    net.accept(&withdrawal(&test).set("TestId", "trial"));
}

#[test]
fn of_many_withdrawals_at_once_one_is_the_first() {
    let net = Network::start();
    net.accept(&notification("Port").by(GERMANY, BREMERHAVEN));
    let id = net.accept(&notification("Port"));
    let other_hub = (!net.hub.is_on_sqlite()).then(|| Hub::builder().start_on(&net.hub.store_url));
    let hubs = [&net.hub, other_hub.as_ref().unwrap_or(&net.hub)];

    let withdrawals = at_once(8, |index| hubs[index % 2].post(&withdrawal(&id)).accepted());
    let first = withdrawn_by(&net.hub, &id);
    assert!(withdrawals.iter().any(|withdrawal| first == *withdrawal));
    for hub in hubs {
        let dialogue = hub.post(&request("Port")).accepted();
        assert_eq!(hub.api(&format!("dialogues/{dialogue}"))["provider"], BREMERHAVEN);
    }
}

#[test]
fn pruning_the_withdrawal_does_not_revive_the_notification() {
    let net = Network::start();
    let id = net.accept(&notification("Port"));
    let by = net.accept(&withdrawal(&id));
    let prune = [
        "journal",
        "prune",
        "--before",
        "2999-01-01",
        "--message",
        "MS2SSN_Withdrawal_Not",
    ];
    net.hub.run(&prune).exits(0);
    assert_eq!(net.hub.journal(""), [id.as_str()]);
    assert_eq!(withdrawn_by(&net.hub, &id), by);
    assert_eq!(provider(&net, &request("Port")), Value::Null);
    net.hub.run(&["store", "check"]).exits(0);
}
