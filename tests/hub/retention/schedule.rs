//! `[retention]`, by which the hub prunes by itself.

use super::*;

/// Any message is older than this by the hub's next pass.
const AT_ONCE: &str = "1ms";

#[track_caller]
fn await_no_trace(hub: &Hub, words: &[&str]) {
    eventually("the words to leave the store", || {
        found_in_store(hub, words).is_empty().then_some(())
    });
}

#[test]
fn each_rule_takes_its_own_messages_and_a_named_one_overrides_the_default() {
    let hub = mailbox_hub()
        .set("retention.default", AT_ONCE)
        .set("retention.test", AT_ONCE)
        .set("retention.refused", "30d")
        .set(
            "retention.messages",
            json!({"MS2SSN_Ship_Not": "30y", "sese.023": "10y"}),
        )
        .start();
    let refused = hub.post(&notification("Port").by(FINLAND, HAMBURG));
    let refused = refused.refused("not-a-parent", &[]);
    let ship = hub.accept(&notification("Ship"));
    hub.accept(&named(notification("Ship"), "QUIXOTE").set("TestId", "T1"));
    hub.accept(&named(port_plus("CALL-1"), "ZANZIBAR"));
    hub.accept(&request("Port"));
    let undelivered = hub.journal("direction=out").remove(0);

    await_no_trace(&hub, &["QUIXOTE", "ZANZIBAR"]);
    let wanted = [undelivered.as_str(), &ship, &refused];
    eventually("the request to go", || (hub.journal("") == wanted).then_some(()));
    assert_eq!(hub.calls(""), [""; 0]);
    hub.caller(SPAIN).take();
    eventually("the answer to go", || (hub.journal("") == wanted[1..]).then_some(()));
    assert_eq!(hub.api("events?kind=pruning")["items"][0]["actor"], "retention");
    hub.assert_sound();
}

#[test]
fn bodies_go_while_items_and_records_stay_until_an_erasure() {
    let hub = mailbox_hub().set("retention.bodies", AT_ONCE).start();
    let update = hub.accept(&named(port_plus("CALL-1"), "ZANZIBAR"));
    let plain = named(notification("Port"), "QUIXOTE");
    let id = hub.accept(&plain);

    await_no_trace(&hub, &["QUIXOTE"]);
    assert_eq!([&id, &update].map(|id| status_of_raw(&hub, id)), [410, 410]);
    assert_eq!(hub.journal(""), [id.as_str(), &update]);
    assert_eq!(hub.post(&plain).replayed(), id);
    hub.run(&["store", "reindex"]).exits(0);
    assert_names(&hub.call("CALL-1").to_string(), &["ZANZIBAR"]);

    assert_eq!(erase(&hub, &update)["records"], 1);
    assert_no_trace(&hub, &["ZANZIBAR"]);
    hub.assert_sound();
    json_of(&hub, &["journal", "prune", "--before", FAR_FUTURE]);
    hub.assert_sound();
}

#[test]
fn the_schedule_warns_that_a_large_file_is_not_written_anew() {
    let hub = mailbox_hub().on_sqlite().set("retention.default", AT_ONCE).start();
    hub.sql("CREATE TABLE filler AS SELECT zeroblob(9000000)");
    hub.accept(&notification("Port"));
    eventually("the warning", || {
        hub.log().contains("`fairway store compact`").then_some(())
    });
}

#[test]
fn a_wrong_rule_stops_the_start() {
    for (key, value, words) in [
        (
            "messages",
            json!({"MS2SSN_Shp_Not": "60d"}),
            ["MS2SSN_Shp_Not", "did you mean MS2SSN_Ship_Not"],
        ),
        (
            "messages",
            json!({"MS2SSN_PortPlus_Req": "60d"}),
            ["MS2SSN_PortPlus_Req", "unknown message"],
        ),
        ("messages", json!({"sese": {"023": "60d"}}), ["`sese`", "in quotes"]),
        ("default", json!("5"), ["`default`", "with its unit"]),
        ("default", json!("6m"), ["`default`", "months or minutes"]),
        ("bodies", json!("0s"), ["`bodies`", "between"]),
    ] {
        let hub = Hub::builder()
            .on_sqlite()
            .set(&format!("retention.{key}"), value)
            .prepare();
        let stopped = hub.run(&["serve"]).exits(2);
        assert_names(&stopped.stderr, &[words[0], words[1], "line "]);
    }
}
