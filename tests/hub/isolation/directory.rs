//! A change of the directory says what it does to stored messages and deliveries.

use super::*;
use crate::console::browser::{Browser, value};

/// What `check`, `plan` and `apply` each write to standard error about the directory.
fn warnings(hub: &Hub, directory: &Directory) -> [String; 3] {
    hub.write("next.toml", &directory.to_toml());
    ["check", "plan", "apply"].map(|command| hub.run(&["directory", command, "next.toml"]).stderr)
}

#[test]
fn an_id_that_comes_back_under_another_state_gets_a_warning() {
    let hub = Hub::start();
    let removed = Directory::standard().without(RAUMA);
    for (directory, is_warned_of) in [
        (removed.clone(), false),
        (Directory::standard(), false),
        (removed, false),
        (Directory::standard().with(RAUMA, "parent", SPAIN), true),
    ] {
        for said in warnings(&hub, &directory) {
            assert_eq!(said.contains("warning"), is_warned_of, "{said}");
            if is_warned_of {
                assert_names(&said, &[RAUMA, FINLAND, SPAIN, "old holder's messages"]);
            }
        }
    }
}

#[test]
fn switching_a_recipient_off_and_on_says_what_becomes_of_its_deliveries() {
    let on = Directory::standard().with(GERMANY, "requester_url", "pull");
    let hub = Hub::builder().directory(|_| on.clone()).start();
    (0..2).for_each(|_| request_unknown_ship(&hub, BREMERHAVEN));

    let operator = Browser::sign_in(&hub, OPERATOR);
    let path = format!("/authorities/entry?id={BREMERHAVEN}");
    let review = operator.post(
        &path,
        &[
            ("seen", &value(&operator.read(&path), "seen")),
            ("step", "review-removal"),
        ],
    );
    assert_names(
        &review.has_status(200).text(),
        &["pending for it (2) would be dead", "planned downtime"],
    );

    for said in warnings(&hub, &on.clone().with(BREMERHAVEN, "active", false)) {
        assert_names(
            &said,
            &[BREMERHAVEN, "pending for it (2) would be dead", "planned downtime"],
        );
    }
    eventually("both to be dead", || {
        (column(&hub.api("deliveries")["items"], "state") == ["dead"; 2]).then_some(())
    });
    for said in warnings(&hub, &on) {
        assert_names(&said, &[BREMERHAVEN, "dead deliveries (2) stay dead"]);
    }
}

#[test]
fn a_hierarchy_deeper_than_32_gets_one_warning() {
    let hub = Hub::builder().prepare();
    for (depth, count) in [(32, 0), (33, 1), (200, 1)] {
        let below_the_one_before =
            |directory: Directory, number| directory.with(&port(number), "parent", port(number - 1));
        let chain = (1..depth - 1).fold(with_ports(Directory::standard(), depth - 1), below_the_one_before);
        hub.write("next.toml", &chain.to_toml());
        let said = hub.run(&["directory", "check", "next.toml"]).exits(0).stderr;
        assert_eq!(said.matches("deeper than 32").count(), count, "{said}");
    }
}
