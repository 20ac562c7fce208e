//! The audit trail: what counts as a reading, which other events there are, and who sees them.

use crate::console::browser::{Browser, PASSWORD};
use crate::console::people::staffed;
use crate::support::calls::{HAZMAT_ON_ARRIVAL, hours_from_now, port_plus};
use crate::support::ecms::ACCOUNT_A;
use crate::support::incidents::report;
use crate::support::*;

fn events(caller: &Caller, query: &str) -> Vec<Value> {
    let page = caller.get(&format!("/api/v1/events?{query}")).json();
    page["items"].as_array().unwrap().clone()
}

fn each(events: &[Value], field: &str) -> Vec<String> {
    column(&json!(events), field)
}

#[test]
fn each_way_to_a_messages_content_is_a_reading_and_nothing_else_is() {
    let hub = staffed()
        .directory(|it| it.with(SPAIN, "requester_url", "pull"))
        .start();
    let operator = hub.caller(OPERATOR);
    let spain = hub.caller(SPAIN);
    let officer = hub.person("officer");
    let own = notification("Port").by(SPAIN, COAST);
    let id = hub.post(&own).accepted();
    let dialogue = hub.post(&request("Security")).accepted();
    let answer = hub.legs_out(&dialogue, "Res")[0]["id"].as_str().unwrap().to_owned();
    let eta = format!(r#"ETAToPortOfCall="{}""#, hours_from_now(2));
    let goods = port_plus("A").voyage(&eta).hazmat(HAZMAT_ON_ARRIVAL, "Paint");
    let goods = hub.accept(&goods);
    let berth = hub.accept(&port_plus("A").berth("North"));
    let call = hub.call("A");
    let imo = call["imo"].as_str().unwrap();
    let call = call["id"].as_str().unwrap();
    let alert = hub.accept(&report("A").naming(&[GERMANY]));
    let incident = hub.incident("A")["id"].as_str().unwrap().to_owned();
    hub.person("trader").mobilise(ACCOUNT_A).has_status(303);
    let instructed = hub.journal("family=ecms&direction=in").remove(0);
    let instruction = column(&hub.api("instructions")["items"], "id").remove(0);

    // Gives the readings that the step has added, without any wait.
    let added_by = |step: &dyn Fn()| {
        let before = events(&operator, "kind=read&limit=1000").len();
        step();
        let mut after = events(&operator, "kind=read&limit=1000");
        after.truncate(after.len() - before);
        after
    };
    let as_operator = hub.person(OPERATOR).caller;
    let export = format!("/console/messages.csv?reference={}", own.reference());
    for (caller, path, mut messages) in [
        (&spain, format!("/api/v1/messages/{id}/raw"), vec![&id]),
        (&spain, format!("/api/v1/messages/{id}/raw"), vec![&id]),
        (&spain, format!("/api/v1/incidents/{incident}"), vec![&alert]),
        (&operator, format!("/api/v1/calls/{call}"), vec![&goods, &berth]),
        (&officer.caller, format!("/console/messages/{id}"), vec![&id]),
        (&officer.caller, format!("/console/messages/{id}/raw"), vec![&id]),
        (&officer.caller, format!("/console/messages/{answer}"), vec![&answer]),
        (&officer.caller, format!("/console/dialogues/{dialogue}"), vec![&answer]),
        (&officer.caller, format!("/console/incidents/{incident}"), vec![&alert]),
        (&officer.caller, export, vec![&id]),
        (&as_operator, format!("/console/calls/{call}"), vec![&goods, &berth]),
        (
            &operator,
            format!("/api/v1/instructions/{instruction}"),
            vec![&instructed],
        ),
        (&spain, format!("/api/v1/messages/{id}"), vec![]),
        (&spain, format!("/api/v1/dialogues/{dialogue}"), vec![]),
        (&spain, "/api/v1/messages".into(), vec![]),
        (&officer.caller, "/console/messages".into(), vec![]),
        (&officer.caller, "/console/audit".into(), vec![]),
    ] {
        let added = added_by(&|| _ = caller.get(&path).has_status(200));
        let mut read = each(&added, "message");
        read.sort();
        messages.sort();
        assert_eq!(Vec::from_iter(&read), messages, "{path}");
        for event in &added {
            let via = path.split('?').next();
            assert_fields(&event["detail"], json!({ "via": via, "address": "127.0.0.1" }));
        }
    }
    let of_ship = added_by(&|| _ = as_operator.get(&format!("/console/find?q={imo}")).has_status(200));
    assert!(each(&of_ship, "message").contains(&goods), "{of_ship:?}");
    let board = added_by(&|| _ = as_operator.get("/console/calls.csv?port=DEHAM").has_status(200));
    assert_eq!(board.len(), 1);
    assert_eq!(board[0]["message"], Value::Null);
    assert_eq!(board[0]["detail"]["selection"], "port=DEHAM");

    let exported = added_by(&|| _ = hub.run(&["journal", "export"]).exits(0));
    assert_eq!(exported.len(), hub.journal("").len());
    assert_eq!(exported[0]["detail"]["via"], "fairway journal export");

    let raw = format!("/api/v1/messages/{id}/raw");
    let nothing_shown = added_by(&|| {
        hub.caller(FINLAND).get(&raw).problem(404);
        let head = spain.client.head(format!("{}{raw}", hub.url()));
        assert_eq!(head.bearer_auth(token_of(SPAIN)).send().unwrap().status(), 200);
    });
    assert_eq!(nothing_shown, [Value::Null; 0]);

    // A page that updates itself adds no events, but its header hides no first reading.
    let refreshing = hub.person("watcher").caller.header("Fairway-Refresh", "1");
    for expected in [1, 0] {
        let added = added_by(&|| _ = refreshing.get(&format!("/console/messages/{id}")).has_status(200));
        assert_eq!(added.len(), expected);
    }

    let readers_for = |person: &str| {
        let page = hub.person(person).read(&format!("/messages/{id}"));
        page.split_once("Who has read it").unwrap().1.to_owned()
    };
    assert_names(&readers_for(OPERATOR), &["officer", "watcher", SPAIN, "127.0.0.1"]);
    let for_officer = readers_for("officer");
    assert!(for_officer.contains("officer") && !for_officer.contains("watcher"));
    hub.run(&["journal", "verify"]).exits(0);
}

#[test]
fn events_are_filtered_paged_and_shown_only_to_those_who_answer_for_the_actor() {
    let mut hub = staffed().start();
    let id = hub.post(&notification("Port").by(SPAIN, COAST)).accepted();
    let raw = format!("/api/v1/messages/{id}/raw");
    for reader in ["deputy", "officer", SPAIN, OPERATOR, "keeper"] {
        hub.caller(reader).get(&raw).has_status(200);
    }
    let actors = |hub: &Hub, caller: &str, query: &str| each(&events(&hub.caller(caller), query), "actor");
    let all = ["keeper", OPERATOR, SPAIN, "officer", "deputy"];
    assert_eq!(actors(&hub, OPERATOR, &format!("kind=read&message={id}")), all);
    assert_eq!(actors(&hub, "inspector", ""), ["keeper", "deputy"]);
    assert_eq!(actors(&hub, "officer", ""), ["officer"]);
    assert_eq!(actors(&hub, SPAIN, ""), [SPAIN]);
    assert_eq!(actors(&hub, OPERATOR, "actor=OFFICER"), ["officer"]);
    for (caller, query) in [
        ("foreigner", ""),
        ("keeper", "actor=officer"),
        ("watcher", "actor=officer"),
        (OPERATOR, "kind=sign-in"),
        (OPERATOR, "actor=%00"),
        (OPERATOR, "until=2020-01-01"),
    ] {
        assert_eq!(actors(&hub, caller, query), [""; 0], "{caller} {query}");
    }

    let operator = hub.caller(OPERATOR);
    let times = each(&events(&operator, ""), "at");
    let period = format!("since={}&until={}", times[3], times[1]);
    assert_eq!(actors(&hub, OPERATOR, &period), [SPAIN, "officer"]);
    let mut paged = Vec::new();
    let mut cursor = Some(String::new());
    while let Some(after) = cursor {
        let page = hub.api(&format!("events?limit=2&cursor={after}"));
        paged.extend(column(&page["items"], "actor"));
        cursor = page["next"].as_str().map(str::to_owned);
    }
    assert_eq!(paged, all);
    for query in ["message=7", "since=soon", "cursor=x", "actors=a"] {
        operator.get(&format!("/api/v1/events?{query}")).problem(400);
    }

    let keeper = hub.person("keeper");
    let page = keeper.read(&format!("/audit?message={id}"));
    assert_names(&page, &["deputy", "MS2SSN_Port_Not", "127.0.0.1"]);
    assert!(!page.contains("officer"));
    assert_names(&keeper.get("/audit?message=7").has_status(422).text(), &["no message"]);

    // What somebody did for one employer stays with that employer.
    hub.change(|it| it.set("user", "deputy", "authority", FINLAND));
    assert_eq!(actors(&hub, "foreigner", ""), [""; 0]);
    assert_eq!(actors(&hub, "keeper", "actor=deputy"), ["deputy"]);
}

#[test]
fn what_people_do_is_listed_with_its_kind() {
    let rejecting = Mock::start(&["--status", "400"]);
    let mut hub = staffed()
        .directory(|it| it.with(SPAIN, "requester_url", rejecting.url("/")))
        .start();
    let maker = hub.person("maker");
    let checker = Browser::sign_in(&hub, "checker");
    checker.decide(&maker.propose(), "approve").has_status(303);
    maker.decide(&maker.propose(), "cancel").has_status(303);
    let lapsing = maker.propose();
    let change = [
        ("current", PASSWORD),
        ("new", "another horse"),
        ("again", "another horse"),
    ];
    checker.post("/account", &change).has_status(303);

    let dialogue = hub.post(&request("Ship")).accepted();
    let dead = hub.delivery(&dialogue, "Res", in_state("dead"));
    let resend = format!("/api/v1/deliveries/{}/resend", dead["id"].as_str().unwrap());
    hub.caller("keeper").post(&resend, "").has_status(202);
    let message = dead["message_id"].as_str().unwrap();
    let resent = events(&hub.caller("inspector"), &format!("message={message}"));
    assert_fields(&resent[0], json!({ "kind": "resend", "actor": "keeper" }));

    hub.post(&notification("Port")).accepted();
    hub.run(&["journal", "prune", "--before", "2999-01-01"]).exits(0);
    assert!(!events(&hub.caller(OPERATOR), "kind=pruning").is_empty());
    let mistyped = hub.caller(OPERATOR).get("/api/v1/events?kind=prune");
    assert_names(&mistyped.has_status(400).text(), &["kind", "pruning"]);

    // A hub looks for lapsed actions when it starts.
    hub.sql("UPDATE approvals SET requested_at = requested_at - 90000000000 WHERE ending IS NULL");
    hub.crash_and_restart();
    let banker = hub.caller("banker");
    let lapse = eventually("the lapse", || events(&banker, "kind=lapse").pop());
    assert_eq!(lapse["detail"]["approval"], lapsing);
    assert_names(&hub.person("maker").read("/approvals"), &["lapsed at"]);

    let of = |actor: &str| each(&events(&banker, &format!("actor={actor}")), "kind");
    assert_eq!(of("maker"), ["sign-in", "lapse", "cancellation", "sign-in"]);
    assert_eq!(of("checker"), ["sign-in", "password", "approval", "sign-in"]);
    assert_eq!(events(&banker, "kind=sign-in")[0]["detail"]["address"], "127.0.0.1");
}

#[test]
fn a_large_export_is_one_event_and_a_store_that_takes_no_event_is_still_read() {
    let hub = Hub::builder().on_sqlite().start();
    let post = |_| Vec::from_iter((0..17).map(|_| hub.caller(GERMANY).post("/ssn", notification("Port").xml()).id()));
    let id = at_once(16, post).concat().remove(0);
    hub.run(&["journal", "export", "--sender", GERMANY]).exits(0);
    let recorded = events(&hub.caller(OPERATOR), "kind=read");
    assert_eq!(recorded.len(), 1);
    assert_eq!(recorded[0]["detail"]["selection"], format!("--sender {GERMANY}"));

    hub.sql("CREATE TRIGGER full BEFORE INSERT ON events BEGIN SELECT RAISE(ABORT, 'no room'); END");
    hub.caller(GERMANY)
        .get(&format!("/api/v1/messages/{id}/raw"))
        .has_status(200);
    let is_logged = |line: &str| line.contains("audit trail") && line.contains(&id) && line.contains(GERMANY);
    eventually("the line in the log", || hub.log().lines().any(is_logged).then_some(()));
}
