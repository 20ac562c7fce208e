//! The probes of a running hub. `src/server/tests/availability.rs` takes them through a day.

use super::*;
use crate::console::people::staffed;

fn state_of_spain(hub: &Hub, wanted: u8) {
    let series = format!(r#"fairway_recipient_up{{recipient="{SPAIN}",kind="requester"}} {wanted}"#);
    eventually(&series, || {
        hub.stranger().get("/metrics").text().contains(&series).then_some(())
    });
}

#[test]
fn an_outage_is_shown_and_its_end_makes_the_waiting_deliveries_due() {
    let recipient = Recipient::answering(503);
    let hub = staffed()
        .set("delivery.probe_every", "100ms")
        .set("delivery.retry", ["1h"])
        .directory(|it| it.with(SPAIN, "requester_url", recipient.url("/")))
        .start();
    let dialogue = hub.post(&request("Port")).accepted();
    hub.delivery(&dialogue, "Res", attempted(1));
    state_of_spain(&hub, 0);
    assert_names(&hub.person(OPERATOR).read(""), &[">down<", "HTTP 503"]);
    let of_spain = hub.person("keeper").read("");
    assert!(
        of_spain.contains(">down<") && !of_spain.contains("HTTP 503"),
        "{of_spain}"
    );
    assert!(!hub.person("foreigner").read("").contains(">down<"));

    recipient.answer(200, &[], b"");
    assert_fields(
        &hub.delivery(&dialogue, "Res", in_state("delivered")),
        json!({"attempts": 2}),
    );
    state_of_spain(&hub, 1);
    let probes = recipient.count("OPTIONS");
    eventually("more probes", || {
        (recipient.count("OPTIONS") > probes + 1).then_some(())
    });
    assert_eq!(hub.number("SELECT count(*) FROM probe_periods"), 2);
    assert_eq!(hub.log().matches("a recipient is down").count(), 1);
}

#[test]
fn a_url_is_probed_once_however_many_authorities_and_hubs_share_it() {
    let recipient = Recipient::answering(200);
    let with_probes = || Hub::builder().set("delivery.probe_every", "1h");
    let mut hub = with_probes().start();
    // Only PostgreSQL lets two hubs run at once.
    let _second = (!hub.is_on_sqlite()).then(|| with_probes().start_on(&hub.store_url));
    let shared = recipient.url("/shared");
    hub.change(|it| {
        it.with(SPAIN, "requester_url", &*shared)
            .with(GERMANY, "alert_url", &*shared)
    });
    state_of_spain(&hub, 1);

    hub.crash_and_restart();
    hub.change(|it| it.with(RAUMA, "provider_url", recipient.url("/new")));
    eventually("the new URL's probe", || {
        (hub.number("SELECT count(*) FROM probe_periods") == 3).then_some(())
    });
    assert_eq!(
        [recipient.count("OPTIONS /shared"), recipient.count("OPTIONS /new")],
        [1, 1]
    );
}
