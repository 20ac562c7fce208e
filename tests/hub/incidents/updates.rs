//! Which report stands, and who hears of it.

use super::{NONE, accept_with_warning};
use crate::support::calls::*;
use crate::support::incidents::*;
use crate::support::*;

#[test]
fn an_update_goes_to_all_and_a_late_report_only_adds_recipients() {
    let hub = alerting_hub().start();
    let first = hub.accept(&report("A").naming(&["FI"]));
    let update = hub.accept(&report("A").sent(12).describing("More").naming(&["DE"]));
    let late = report("A").sent(11).describing("Stale").naming(&["FI", BARCELONA]);
    let late = accept_with_warning(&hub, &late, &["not distributed"]);

    hub.take_alert(FINLAND, &first);
    assert_eq!(hub.take_results(&first), ["NCAFIHEL1 Delivered"]);
    hub.take_alert(FINLAND, &update);
    hub.take_alert(GERMANY, &update);
    assert_eq!(
        hub.take_results(&update),
        ["NCADEBON1 Delivered", "NCAFIHEL1 Delivered"]
    );
    assert_eq!(hub.take_alert(BARCELONA, &update).incident("Description"), "More");
    assert_eq!(hub.take_results(&late), ["PORESBCN01 Delivered"]);
    assert_eq!(hub.count_alerts(), 4);

    let incident = hub.incident("A");
    assert_fields(&incident, json!({"description": "More", "reported_at": hour(12)}));
    assert_eq!(column(&incident["history"], "id"), [first, late, update]);
}

#[test]
fn the_recipients_hear_of_a_status_that_a_late_report_decides() {
    let hub = alerting_hub().start();
    let standing = hub.accept(&report("A").sent(12).naming(&["FI"]));
    assert_eq!(hub.take_alert(FINLAND, &standing).incident("Status"), "Open");
    accept_with_warning(&hub, &report("A").sent(11).with_status("Closed"), &["not distributed"]);
    assert_eq!(hub.take_alert(FINLAND, &standing).incident("Status"), "Closed");
}

#[test]
fn a_colleague_may_close_it_and_an_omitted_status_changes_nothing() {
    let hub = alerting_hub().start();
    let first = hub.accept(&report("A").naming(&["FI", BARCELONA]));
    hub.take_alert(FINLAND, &first);
    hub.take_alert(BARCELONA, &first);
    for (update, sent, listed) in [
        (report("A").sent(11).with_status("Closed"), "Closed", "closed"),
        (report("A").sent(12), "Closed", "closed"),
        (report("A").sent(13).with_status("Open"), "Open", "open"),
    ] {
        let id = hub.accept(&update.by(SPAIN, BARCELONA));
        assert_eq!(hub.take_alert(FINLAND, &id).incident("Status"), sent);
        assert_fields(&hub.incident("A"), json!({"status": listed, "from": BARCELONA}));
    }
    // Barcelona is a recipient, and gets no copy of its own reports.
    assert_eq!(hub.count_alerts(), 5);
}

#[test]
fn a_withdrawal_sends_what_stands_then() {
    let hub = alerting_hub().start();
    let reports = [10, 11, 12].map(|hour| {
        let id = hub.accept(&report("A").sent(hour).describing(&format!("At {hour}")).naming(&["FI"]));
        hub.take_alert(FINLAND, &id);
        hub.take_results(&id);
        id
    });
    let withdraw = |id: &str| hub.accept(&withdrawal(id).by(SPAIN, SPAIN));
    let copy = hub.journal("message=SSN2MS_Alert_Not").remove(0);
    hub.post(&withdrawal(&copy).by(SPAIN, SPAIN))
        .refused("unknown-notification", &[]);

    withdraw(&reports[1]);
    assert_eq!(hub.count_alerts(), 3);

    withdraw(&reports[2]);
    assert_eq!(hub.take_alert(FINLAND, &reports[0]).incident("Status"), "Open");
    assert_fields(&hub.incident("A"), json!({"status": "open", "description": "At 10"}));

    withdraw(&reports[0]);
    withdraw(&reports[0]);
    let last = hub.take_alert(FINLAND, &reports[0]);
    assert_eq!(last.incident("Status"), "Withdrawn");
    assert_eq!(last.incident("Description"), "At 10");
    assert_eq!(hub.incident("A")["status"], "withdrawn");
    assert_eq!(column(&hub.api("incidents?status=open")["items"], "id"), NONE);
    assert_eq!(hub.count_alerts(), 5);

    // A new report revives it. Its acknowledgement is the next one, so the withdrawals have caused none.
    let revival = hub.accept(&report("A").sent(9));
    assert_eq!(hub.take_alert(FINLAND, &revival).incident("Status"), "Open");
    hub.take_results(&revival);
    hub.assert_sound();
}
