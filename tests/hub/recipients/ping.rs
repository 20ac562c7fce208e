//! `fairway ping`, its route and its button.

use super::*;
use crate::console::people::staffed;
use crate::support::pki::Ca;

#[track_caller]
fn results(output: &Output) -> Vec<Value> {
    let report: Value = serde_json::from_str(&output.stdout).unwrap();
    report["results"].as_array().unwrap().clone()
}

fn ping(hub: &Hub, caller: &str, authority: &str) -> Answer {
    hub.caller(caller)
        .post(&format!("/api/v1/authorities/{authority}/ping"), "")
}

#[test]
fn each_distinct_url_is_tested_once_from_here_or_by_the_hub() {
    let up = Recipient::answering(405);
    let closed = ClosedPort::reserve();
    let urls = |it: Directory| {
        it.with(SPAIN, "provider_url", up.url("/p"))
            .with(SPAIN, "requester_url", up.url("/p"))
            .with(COAST, "alert_url", up.url("/a").replace("//", "//user:secret@"))
            .with(GERMANY, "requester_url", closed.url())
            .with(FINLAND, "provider_url", "pull")
    };
    let hub = Hub::builder().directory(urls).start();
    let token = token_of(OPERATOR);
    for (round, remote) in [(1, vec![]), (2, vec!["--url", hub.url(), "--token", &token])] {
        let run = |args: &[&str]| hub.run(&[&["ping"], args, &remote].concat());
        let all = run(&["--all", "--json"]).exits(1);
        let mut found = results(&all);
        found.sort_by_key(|result| result["kind"].to_string());
        assert_eq!(found.len(), 3, "{}", all.stdout);
        assert_fields(
            &found[0],
            json!({"authority": COAST, "kind": "alert", "ok": true, "cause": null}),
        );
        assert_fields(
            &found[1],
            json!({"authority": SPAIN, "kind": "provider", "ok": true, "status": 405}),
        );
        assert_fields(
            &found[2],
            json!({"authority": GERMANY, "kind": "requester", "ok": false}),
        );
        assert_names(found[2]["cause"].as_str().unwrap(), &["refused"]);
        assert!(found[1]["milliseconds"].is_u64() && !all.stdout.contains("secret"));
        assert_eq!(
            [up.count("OPTIONS /p"), up.count("OPTIONS /a"), up.count("POST")],
            [round, round, 0]
        );

        assert_names(&run(&[FINLAND]).exits(0).stdout, &["no URL"]);
        assert_names(&run(&[HAMBURG]).exits(1).stdout, &["DOWN", HAMBURG, "0 up, 1 down"]);
        assert_names(&run(&["NCAESMAD2"]).exits(2).stderr, &["NCAESMAD2"]);
    }
    let own = hub.run(&[
        "ping",
        "--all",
        "--json",
        "--url",
        hub.url(),
        "--token",
        &token_of(SPAIN),
    ]);
    assert_eq!(results(&own.exits(0)).len(), 2);
}

#[test]
fn only_a_gateways_errors_silence_and_the_address_rules_count_as_down() {
    let recipient = Recipient::answering(200);
    let hanging = Mock::start(&["--hang"]);
    let urls = |it: Directory| {
        it.with(SPAIN, "provider_url", recipient.url("/"))
            .with(GERMANY, "provider_url", hanging.url("/"))
    };
    let hub = Hub::builder().directory(urls).start();
    for (status, exit) in [
        (200, 0),
        (301, 0),
        (401, 0),
        (501, 0),
        (500, 1),
        (502, 1),
        (503, 1),
        (504, 1),
    ] {
        recipient.answer(status, &[], b"");
        assert_names(
            &hub.run(&["ping", SPAIN]).exits(exit).stdout,
            &[&format!("HTTP {status}")],
        );
    }
    let with = |key, value, authority| run(fairway(hub.folder()).args(["ping", authority]).env(key, value)).exits(1);
    assert_names(
        &with("FAIRWAY_DELIVERY__TIMEOUT", "100ms", GERMANY).stdout,
        &["timed out"],
    );
    assert_names(
        &with("FAIRWAY_DELIVERY__ALLOW_LOOPBACK", "false", SPAIN).stdout,
        &["allow_loopback"],
    );
    assert_eq!(recipient.count("OPTIONS"), 8);
    assert!(hanging.received().is_empty());
}

#[test]
fn the_hub_pings_for_those_who_answer_for_the_authority_and_not_twice_in_a_row() {
    let ca = Ca::new("Root");
    let issued = ca.issue_until("Recipient", 2098);
    let secure = Mock::with_files(&[], &[("--tls-cert", &issued.pem), ("--tls-key", &issued.key)]);
    let down = Recipient::answering(503);
    let urls = |it: Directory| {
        it.with(COAST, "provider_url", secure.url("/"))
            .with(COAST, "requester_url", down.url("/"))
    };
    let mut hub = staffed().set_file("delivery.ca", &ca.pem()).directory(urls).start();
    let keeper = hub.person("keeper");
    let foreigner = hub.person("foreigner");
    let button = format!("/authorities/ping?id={COAST}");
    assert_names(&keeper.read(&format!("/authorities/entry?id={COAST}")), &[&button]);
    for outsider in [BARCELONA, GERMANY] {
        ping(&hub, outsider, COAST).problem(404);
    }
    assert!([403, 404].contains(&foreigner.post(&button, &[]).status));
    assert_eq!(down.count("OPTIONS"), 0);

    let began = std::time::Instant::now();
    let reports = at_once(3, |index| ping(&hub, [OPERATOR, SPAIN, COAST][index], COAST).json());
    let of_operator = &reports[0]["results"];
    assert_fields(
        &of_operator[0],
        json!({"ok": true, "certificate_expires": "2098-03-01T00:00:00Z"}),
    );
    assert_fields(&of_operator[1], json!({"ok": false, "cause": "HTTP 503"}));
    for report in &reports[1..] {
        let hidden = json!({"ok": false, "cause": null, "milliseconds": null, "status": null});
        assert_fields(&report["results"][1], hidden);
    }
    for page in at_once(2, |_| keeper.post(&button, &[]).has_status(200).text()) {
        assert_names(&page, &[">up<", ">down<", "only the operator"]);
    }
    hub.change(|it| it.with(COAST, "requester_url", down.url("/other")));
    let after_change = ping(&hub, COAST, COAST);
    // A machine that is slow enough may ping again with every right.
    if began.elapsed().as_secs() < 10 {
        after_change.problem(429);
        assert_eq!(down.count("OPTIONS"), 1);
    }
}
