//! Who gets a certification's token, how long it counts, and what it reads.

use crate::support::calls::{port_plus, pulling_hub};
use crate::support::certification::TESTER;
use crate::support::incidents::report;
use crate::support::*;

const NONE: [&str; 0] = [];

fn ask_for_token(caller: &Caller, authority: &str) -> Answer {
    caller.post(&format!("/api/v1/authorities/{authority}/certifications"), "")
}

#[test]
fn it_is_for_the_authority_those_above_it_and_the_operator() {
    let clerk = json!({
        "id": "clerk", "authority": GERMANY, "roles": ["ssn-web:read-only"], "credentials": [credential_of("clerk")],
    });
    let hub = Hub::builder()
        .directory(|it| it.add("user", clerk).with(RAUMA, "active", false))
        .start();
    for issuer in [HAMBURG, GERMANY, OPERATOR] {
        ask_for_token(&hub.caller(issuer), "pordeham01").has_status(200);
    }
    for outsider in [PILOTS, BREMERHAVEN, SPAIN, "clerk"] {
        ask_for_token(&hub.caller(outsider), HAMBURG).problem(403);
    }
    ask_for_token(&hub.stranger(), HAMBURG).problem(401);
    ask_for_token(&hub.caller(OPERATOR), TESTER).problem(404);
    ask_for_token(&hub.caller(FINLAND), RAUMA).problem(409);

    let run = hub.certification(GERMANY, HAMBURG, "");
    assert_ne!(run.test_id, hub.certification(GERMANY, HAMBURG, "").test_id);
    ask_for_token(&run.caller, HAMBURG).problem(403);

    let path = "/api/v1/authorities/PORDEHAM01/certifications";
    let germany = hub.caller(GERMANY);
    assert_eq!(germany.post(path, r#"{"test_id": "MINE"}"#).json()["test_id"], "MINE");
    for wrong in ["test_id=%20", "test_id=123456789", "minutes=1441", "testid=A"] {
        germany.post(&format!("{path}?{wrong}"), "").problem(400);
    }
}

#[test]
fn it_posts_only_with_its_test_id_as_the_tester_or_the_authority() {
    let hub = Hub::start();
    let live = notification("Port");
    hub.accept(&live);
    let run = hub.certification(OPERATOR, GERMANY, "");

    let refused = run.caller.submit(live.xml());
    refused.refused("outside-certification", &[&run.test_id, "no TestId"]);
    let other_test = notification("Port").set("TestId", "OTHER");
    run.caller
        .submit(other_test.xml())
        .refused("outside-certification", &["OTHER"]);
    run.post(notification("Port").by(SPAIN, SPAIN))
        .refused("sender-mismatch", &[]);
    run.post(notification("Port").by(GERMANY, COAST))
        .refused("not-a-parent", &[]);
    run.post(notification("Port").by(TESTER, HAMBURG))
        .refused("not-a-parent", &[]);
    hub.post(&notification("Port").by(TESTER, TESTER).posted_by(GERMANY))
        .refused("sender-mismatch", &[]);
    assert_eq!(hub.api(&format!("messages/{}", refused.id()))["test_id"], run.test_id);

    for message in [
        notification("Port"),
        notification("Port").legacy(),
        notification("Port").by(TESTER, TESTER),
        notification("Port").by(TESTER, TESTER).legacy(),
    ] {
        let id = run.post(message).accepted();
        let journalled = hub.caller(GERMANY).get(&format!("/api/v1/messages/{id}")).json();
        assert_eq!(journalled["caller"], OPERATOR);
        assert_names(&journalled["checks"][0].to_string(), &["certifying NCADEBON1"]);
    }

    let export = hub.run(&["journal", "export"]).exits(0).stdout;
    assert!(!export.contains(&run.token) && !hub.log().contains(&run.token));
    hub.write("export.jsonl", &export);
    hub.run(&["replay", "export.jsonl", "--offline"]).exits(0);
    hub.assert_sound();
}

#[test]
fn it_reads_only_its_own_run() {
    let hub = pulling_hub().start();
    let mut foreign = Vec::new();
    let mut post_all = |test_id: &str, sender: &str, from: &str| {
        for message in [port_plus("A"), report("A"), request("Ship")] {
            foreign.push(hub.accept(&message.by(sender, from).set("TestId", test_id)));
        }
    };
    post_all("", GERMANY, HAMBURG);
    post_all("OTHER", GERMANY, HAMBURG);
    let earlier = hub.accept(&request("Ship").by(GERMANY, HAMBURG).set("TestId", "SAME"));
    let run = hub.certification(OPERATOR, GERMANY, "?test_id=SAME");
    post_all("SAME", SPAIN, COAST);
    foreign.push(earlier);
    let spanish_run = hub.certification(OPERATOR, SPAIN, "?test_id=SAME");
    for message in [port_plus("A"), report("A"), request("Ship")] {
        foreign.push(spanish_run.as_tester(message).accepted());
    }

    let lists = ["messages?", "calls?", "incidents?", "ships?q=EXAMPLE&"];
    for list in lists {
        for test_id in ["", "OTHER", "SAME"] {
            let page = run.get(&format!("{list}test_id={test_id}")).json();
            assert_eq!(page["items"], json!([]), "{list} {test_id}");
        }
    }
    assert_eq!(run.list("deliveries", "id"), NONE);
    for id in &foreign {
        for route in [
            "messages/{}",
            "messages/{}/raw",
            "dialogues/{}",
            "calls/{}",
            "incidents/{}",
        ] {
            run.get(&route.replace("{}", id)).problem(404);
        }
    }

    let call = run.post(port_plus("B")).accepted();
    let incident = run.as_tester(report("B")).accepted();
    let dialogue = hub.accept(&request("Ship").by(GERMANY, HAMBURG).set("TestId", "SAME"));
    for list in lists {
        assert_ne!(run.get(&format!("{list}test_id=SAME")).json()["items"], json!([]));
    }
    assert_eq!(run.list("deliveries", "recipient"), [HAMBURG]);
    run.get(&format!("calls/{call}")).has_status(200);
    run.get(&format!("incidents/{incident}")).has_status(200);
    run.get(&format!("dialogues/{dialogue}")).has_status(200);
    assert_eq!(run.get("whoami").json(), json!({"id": TESTER, "credentials": []}));
}

#[test]
fn it_has_none_of_its_issuers_rights() {
    let hub = pulling_hub().start();
    let dialogue = hub.accept(&request("Ship"));
    let delivery = hub.delivery(&dialogue, "Res", in_state("pending"))["id"].clone();
    let delivery = delivery.as_str().unwrap();
    for issuer in [SPAIN, OPERATOR] {
        let token = hub.certification(issuer, SPAIN, "").caller;
        token.get("/mailbox").problem(403);
        for path in [
            format!("/mailbox/{delivery}/ack"),
            format!("/api/v1/deliveries/{delivery}/discard"),
            format!("/api/v1/deliveries/{delivery}/resend"),
            format!("/api/v1/incidents/{dialogue}/ack"),
            "/api/v1/deliveries/resend?recipient=CSTESTR02".to_owned(),
            "/api/v1/authorize".to_owned(),
        ] {
            token.post(&path, "").problem(403);
        }
        let page = token.get(&format!("/console/messages/{dialogue}")).text();
        assert!(!page.contains(COAST), "{page}");
    }
    hub.next_leg(SPAIN, &dialogue);
}

#[test]
fn it_counts_on_every_hub_until_it_expires_or_its_issuer_loses_the_right() {
    let mut hub = Hub::start();
    let moved = hub.certification(GERMANY, HAMBURG, "");
    let revoked = hub.certification(COAST, COAST, "");
    let switched_off = hub.certification(RAUMA, RAUMA, "");
    let expired = hub.certification(SPAIN, SPAIN, "");
    hub.crash_and_restart();
    let whoami = |hub: &Hub, token: &str| hub.stranger().token(token).get("/api/v1/whoami");
    for run in [&moved, &revoked, &switched_off, &expired] {
        whoami(&hub, &run.token).has_status(200);
    }

    hub.change(|it| {
        it.with(HAMBURG, "parent", FINLAND)
            .with(COAST, "credentials", [credential_of("another")])
            .with(RAUMA, "active", false)
    });
    hub.sql(
        r#"UPDATE certifications SET document = replace(document, '"expires_at":"2', '"expires_at":"1')
           WHERE issuer = 'authority:NCAESMAD1'"#,
    );
    for (run, cause) in [
        (moved, "an authority above it"),
        (revoked, "has been removed"),
        (switched_off, "switched off"),
        (expired, "expired at"),
    ] {
        assert_names(&whoami(&hub, &run.token).has_status(401).text(), &[cause]);
        let message = notification("Port").by(TESTER, TESTER).set("TestId", &run.test_id);
        let holder = hub.stranger().token(&run.token);
        holder.submit(message.xml()).refused("credential", &[cause]);
    }
}

#[test]
fn a_further_token_ends_the_oldest() {
    let hub = Hub::start();
    let of_another = hub.certification(OPERATOR, SPAIN, "");
    let runs: Vec<_> = (0..21).map(|_| hub.certification(SPAIN, SPAIN, "")).collect();
    runs[0].get("whoami").problem(401);
    runs[1].get("whoami").has_status(200);
    of_another.get("whoami").has_status(200);
    assert_eq!(hub.number("SELECT count(*) FROM certifications"), 21);
}

#[test]
fn a_directory_that_has_the_reserved_id_still_loads_and_that_authority_is_not_troubled() {
    let namesake = json!({
        "id": TESTER, "role": "OTH", "location": "FIHEL", "permissions": ["notify:*"],
        "credentials": [credential_of(TESTER)], "provider_url": "pull", "requester_url": "pull", "alert_url": "pull",
    });
    let hub = pulling_hub().directory(|it| it.add("authority", namesake)).start();
    let applied = hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    assert_names(&applied.text(), &["SSN-TEST is reserved"]);
    let own = hub.accept(&notification("Port").by(TESTER, TESTER));

    let run = hub.certification(GERMANY, GERMANY, "");
    run.as_tester(report("A").naming(&[GERMANY])).accepted();
    run.as_tester(notification("Ship")).accepted();
    run.as_tester(request("Port")).accepted();
    let dialogue = run
        .post(request("Ship").by(GERMANY, GERMANY).set("TimeoutValue", "1"))
        .accepted();
    hub.next_leg(GERMANY, &dialogue)
        .assert_header(&[("StatusCode", "Timeout")]);
    let namesake = hub.caller(TESTER);
    namesake.assert_no_mail();
    assert_eq!(column(&namesake.get("/api/v1/messages").json()["items"], "id"), [own]);
}
