//! Many recipients, and many callers at once.

use std::collections::BTreeMap;
use std::fs;

use crate::support::calls::*;
use crate::support::incidents::*;
use crate::support::postgres::Cluster;
use crate::support::*;

#[test]
fn each_of_500_recipients_gets_a_report_and_its_update_in_order() {
    // The other tests check such copies against the schema, and a thousand runs of xmllint are slow.
    let stations = Mock::unchecked(&[]);
    let add_station = |directory: Directory, number| {
        let station = json!({
            "id": format!("CSTFI{number:04}"), "role": "CST", "location": "FIHEL", "parent": FINLAND, "alerts": ["*"],
        });
        directory.add("authority", station)
    };
    let hub = alerting_hub()
        .directory(|it| {
            (1..500)
                .fold(it, add_station)
                .with(FINLAND, "alert_url", stations.url("/"))
        })
        .start();
    let first = hub.accept(&report("A").naming(&["FI"]));
    let update = hub.accept(&report("A").sent(11));
    let reports = [first, update];

    // A slow machine gets the usual time for each hundred.
    for count in (100..1000).step_by(100) {
        stations.wait_for(count);
    }
    let mut received = BTreeMap::<String, Vec<String>>::new();
    for posted in stations.wait_for(1000) {
        let of_station = received.entry(posted.xml.header("To")).or_default();
        of_station.push(posted.xml.header("SSNRefId"));
    }
    assert_eq!(received.len(), 500);
    assert!(
        received.values().all(|of_station| *of_station == reports),
        "{received:?}"
    );

    let mut acknowledged = [(); 2].map(|()| {
        let ack = Xml(hub.caller(COAST).take().text());
        ack.assert_valid();
        assert_eq!(ack.each("Recipient", "Result"), ["Delivered"; 500]);
        ack.header("SSNRefId")
    });
    acknowledged.sort();
    assert_eq!(acknowledged, reports);
    // Only the two deadlines are left.
    let is_idle = || (hub.number("SELECT count(*) FROM reminders") == 2).then_some(());
    eventually("the reminders of all deliveries", is_idle);
    assert_eq!(hub.journal("message=SSN2MS_Alert_Ack").len(), 2);
    hub.assert_sound();
}

#[test]
#[ignore = "needs PostgreSQL's server"]
fn calls_and_reports_of_one_ship_meet_at_two_hubs_without_a_deadlock() {
    const SHIPS: u32 = 24;
    let cluster = Cluster::new();
    let url = cluster.start();
    let hub = alerting_hub().set("store.url", url.as_str()).start();
    let hubs = [&hub, &alerting_hub().start_on(&url)];
    let post_at_once = |messages: &[Message]| {
        at_once(messages.len(), |index| hubs[index % 2].accept(&messages[index]));
    };
    for number in 0..SHIPS {
        let imo = ship(number);
        let mmsi = format!(r#"MMSINumber="2110001{number:02}""#);
        let both = format!("{imo} {mmsi}");
        let id = number.to_string();
        hub.accept(&port_plus(&format!("left-{id}")).vessel(&both).ata(1).atd(2));
        // Each names the ship in another way, so none names all the locks that it needs.
        let named = [&imo, &mmsi, &both];
        let numbers = |shift: usize| named[(number as usize + shift) % 3].as_str();
        post_at_once(&[
            report(&id).along_route().vessel(numbers(0)),
            port_plus(&id).eta(20).vessel(numbers(1)),
        ]);
        assert_eq!(hub.recipients(&id), ["NCADEBON1 route"]);
        let update = report(&id).sent(11);
        post_at_once(&[
            update.edit(&format!("<VesselIdentification {VESSEL}/>"), ""),
            at_rauma(&id).eta(40).vessel(numbers(2)),
        ]);
        assert_eq!(hub.recipients(&id), ["NCADEBON1 route", "NCAFIHEL1 route"]);
    }
    let log = fs::read_to_string(cluster.folder().join("server.log")).unwrap();
    assert!(!log.contains("deadlock"), "{log}");
    hub.assert_sound();
}
