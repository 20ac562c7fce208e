//! The forms that report a call, and the one that withdraws a notification.

use super::port_calls::*;
use crate::support::*;

const ETA: &str = "ETAToPortOfCall";
const ETD: &str = "ETDFromPortOfCall";
const BERTH: &str = "PositionInPortOfCall";

fn call(hub: &Hub, id: &str) -> Value {
    hub.api(&format!("calls/{id}"))
}

#[test]
fn a_notice_shows_all_its_slips_at_once_and_journals_none() {
    let hub = hub_with_ports();
    expect_call(&hub, "TAKEN", "");
    let harbour = hub.person("harbour");
    assert_eq!(harbour.get("/notify?type=PortPlus").leads_to(), "/calls/new");
    let form = harbour.open("/calls/new");
    let slips = [
        ("IMONumber", "12"),
        (ETA, "2020-01-02 10:00"),
        (ETD, "2020-01-02 09:00"),
        ("LastPort", "Atlantis"),
        ("POBVoyageTowardsPortOfCall", "many"),
        ("ShipCallId", "TAKEN"),
    ];
    let faulty = ["IMONumber", ETD, "LastPort", "POBVoyageTowardsPortOfCall", "ShipCallId"];
    assert_eq!(faulty_fields(&form.send(&slips)), faulty);
    assert_eq!(
        faulty_fields(&form.send(&[("PortOfCall", "")])),
        ["IMONumber", "PortOfCall", ETA]
    );
    assert_eq!(hub.journal("").len(), 1);

    let typed = [
        ("IMONumber", "imo 9074720"),
        (ETA, "2020-1-2 10:00"),
        ("NextPort", "barcelona"),
    ];
    let page = harbour.follow(&form.send(&typed));
    assert_names(
        &page,
        &["IMO 9074720 at Hamburg", "for Barcelona", "ETA 2020-01-02 10:00"],
    );
    assert_names(section(&page, "history"), &["wrong check digit"]);
}

#[test]
fn a_stale_form_undoes_nobodys_update() {
    let hub = hub_with_ports();
    let id = expect_call(&hub, "A", DANGEROUS);
    let harbour = hub.person("harbour");
    let path = format!("/calls/change?id={id}");
    let stale = harbour.open(&path);
    assert_names(&stale.send(&[]).has_status(422).text(), &["nothing differs"]);
    assert_eq!(faulty_fields(&stale.send(&[(ETA, "")])), [ETA]);

    let moved = call_of("A", "DEBRV", r#"ETAToPortOfCall="2020-01-02T08:00:00Z""#, "");
    hub.post(&moved.set("SentAt", "2020-01-01T11:00:00Z")).accepted();
    stale.send(&[(BERTH, "Quay 4")]).has_status(303);
    let now = call(&hub, &id);
    assert_eq!(
        [&now["port"], &now["eta"], &now["berth"]],
        ["DEBRV", "2020-01-02T08:00:00Z", "Quay 4"]
    );
    assert_eq!(now["history"][2]["changes"], json!({ "berth": "Quay 4" }));
    assert_eq!(now["stated_by"]["hazmat_on_arrival"], id);

    // The same field was changed by both, so the person must look first.
    let refused = stale.send(&[(ETA, "2020-01-02 09:00")]);
    assert_eq!(faulty_fields(&refused), [ETA]);
    assert_names(&refused.text(), &["has become “2020-01-02 08:00 UTC”"]);
    harbour.form_on(&path, &refused.text()).send(&[]).has_status(303);
    let now = call(&hub, &id);
    assert_eq!([&now["port"], &now["eta"]], ["DEBRV", "2020-01-02T09:00:00Z"]);
}

#[test]
fn a_stale_form_neither_revives_a_call_nor_cancels_one_that_has_arrived() {
    let hub = hub_with_ports();
    let id = expect_call(&hub, "A", "");
    let harbour = hub.person("harbour");
    let open = |form: &str| harbour.open(&format!("/calls/{form}?id={id}"));
    let change = open("change");
    let late_cancellation = open("cancel");
    open("cancel").send(&[]).has_status(303);
    assert_names(
        &change.send(&[(BERTH, "Quay 4")]).has_status(422).text(),
        &["cancelled meanwhile"],
    );
    assert_eq!(call(&hub, &id)["state"], "cancelled");
    open("change").send(&[]).has_status(303);
    assert_eq!(call(&hub, &id)["state"], "expected");

    let too_early = open("arrival").send(&[("ATAPortOfCall", "2999-01-01 00:00")]);
    assert_eq!(faulty_fields(&too_early), ["ATAPortOfCall"]);
    open("arrival").send(&[]).has_status(303);
    assert_names(
        &late_cancellation.send(&[]).has_status(422).text(),
        &["Nothing was sent", "Arrived (ATA)"],
    );
    assert_eq!(call(&hub, &id)["state"], "in-port");
    assert_eq!(hub.journal("outcome=refused"), [""; 0]);
}

#[test]
fn only_the_calls_own_state_reports_it_and_four_eyes_apply() {
    let hub = hub_with_ports();
    let id = expect_call(&hub, "A", "");
    let cancel = format!("/calls/cancel?id={id}");
    for (person, status) in [
        ("visitor", 403),
        ("officer", 403),
        ("finn", 404),
        ("trader", 403),
        (OPERATOR, 403),
    ] {
        hub.person(person).get(&cancel).has_status(status);
        hub.person(person).post(&cancel, &[]).has_status(status);
    }
    hub.person("finn").get("/calls/new").has_status(403);

    assert!(hub.person("trainee").open(&cancel).send(&[]).waits());
    assert_eq!(call(&hub, &id)["state"], "expected");
    let harbour = hub.person("harbour");
    assert_names(&harbour.read("/approvals"), &["ZZCAN", r#"value="approve""#]);
    let arrival = hub.person("neighbour").open(&format!("/calls/arrival?id={id}"));
    arrival.send(&[]).has_status(303);
    let approvals = harbour.read("/approvals");
    assert_names(&approvals, &["would now be refused as call-arrived"]);
    assert!(!approvals.contains(r#"value="approve""#));
}

#[test]
fn a_notification_is_withdrawn_on_its_page_with_a_reason() {
    let hub = hub_with_ports();
    let id = hub.post(&call_of("A", "DEHAM", "", "").set("TestId", "T1")).accepted();
    let message = format!("/messages/{id}");
    let withdraw = format!("/withdraw?id={id}");
    assert!(!hub.person("visitor").read(&message).contains(&withdraw));
    hub.person("neighbour")
        .post(&withdraw, &[("Reason", "No")])
        .has_status(404);
    let harbour = hub.person("harbour");
    assert_names(
        &harbour.read(&message),
        &[&withdraw, &format!("/calls/{id}"), "has no ETA"],
    );

    let form = harbour.open(&withdraw);
    assert_eq!(faulty_fields(&form.send(&[])), ["Reason"]);
    let page = harbour.follow(&form.send(&[("Reason", "Wrong <ship>")]));
    assert_names(&page, &["Withdrawn", "a message of PORDEHAM01"]);
    assert!(!page.contains(&withdraw));
    harbour.get(&format!("/calls/{id}")).has_status(404);
    assert_names(&harbour.read("/messages"), &[">withdrawn<", "EXAMPLE", "DEHAM"]);

    let withdrawal = hub.api(&format!("messages/{id}"))["withdrawn_by"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(!harbour.read(&format!("/messages/{withdrawal}")).contains("/withdraw?"));
    assert!(!harbour.read("/notify").contains("type=Withdrawal"));
}
