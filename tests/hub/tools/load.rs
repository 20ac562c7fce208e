//! `fairway load`

use std::collections::BTreeSet;
use std::process::Command;

use super::*;
use crate::support::process::Process;

const SHORT_RUN: [&str; 6] = ["load", "--rate", "40", "--for", "1s", "--json"];

fn messages_of(hub: &Hub, query: &str) -> Value {
    hub.api(&format!("messages?limit=1000&{query}"))["items"].clone()
}

fn distinct(items: &Value, key: &str) -> Vec<String> {
    column(items, key)
        .into_iter()
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect()
}

#[test]
fn all_traffic_is_accepted_and_stays_with_its_test_id_and_its_state() {
    let urls = |directory: Directory| {
        [SPAIN, GERMANY].into_iter().fold(directory, |directory, id| {
            directory
                .with(id, "requester_url", "pull")
                .with(id, "provider_url", "pull")
        })
    };
    let hub = Hub::builder().directory(urls).start();
    let output = call(
        &hub,
        &[SPAIN, OPERATOR],
        &["load", "--rate", "20", "--for", "3s", "--json"],
    )
    .exits(0);
    assert_names(&output.stderr, &["of 60 due"]);
    let run = report(output);
    assert_fields(&run, json!({ "accepted": 60, "refused": 0, "failed": 0 }));
    assert!(run["p50_ms"].as_f64().unwrap() <= run["p99_ms"].as_f64().unwrap());

    let test_id = run["test_id"].as_str().unwrap();
    assert_eq!(distinct(&messages_of(&hub, ""), "test_id"), [test_id]);
    let posted = messages_of(&hub, "direction=in");
    assert_eq!(
        distinct(&posted, "message"),
        ["MS2SSN_PortPlus_Not", "MS2SSN_ShipCall_Req", "MS2SSN_Ship_Not"]
    );
    assert!(!posted.to_string().contains("check digit"));
    let sent = messages_of(&hub, "direction=out");
    assert_eq!(distinct(&sent, "message"), ["SSN2MS_ShipCall_Res"]);
    assert!(
        distinct(&sent, "to")
            .iter()
            .all(|to| [SPAIN, BARCELONA].contains(&to.as_str()))
    );
    assert_eq!(hub.api("calls")["items"], json!([]));
    let calls = hub.api(&format!("calls?test_id={test_id}"))["items"].clone();
    assert!(column(&calls, "state").contains(&"departed".to_owned()), "{calls}");

    let faster = ["load", "--rate", "200", "--for", "1s", "--json", "--no-questions"];
    let again = report(call(&hub, &[SPAIN, HAMBURG], &faster).exits(0));
    assert_ne!(again["test_id"], test_id);
    assert_eq!(messages_of(&hub, "direction=out"), sent);
}

#[test]
fn what_nobody_may_send_is_left_out_with_the_reason() {
    let limited = |directory: Directory| {
        directory
            .with(HAMBURG, "permissions", json!(["notify:Ship", "request:*"]))
            .with(RAUMA, "permissions", json!([]))
    };
    let hub = Hub::builder().directory(limited).start();
    let output = call(&hub, &[HAMBURG], &SHORT_RUN).exits(0);
    assert_names(
        &output.stderr,
        &["no port calls", "no-permission", "no questions", "no-requester-url"],
    );
    assert_eq!(report(output)["accepted"], 40);
    for (holder, cause) in [
        (RAUMA, "would refuse all"),
        (OPERATOR, "only an authority"),
        ("NOBODY", "none of the tokens"),
    ] {
        assert_names(&call(&hub, &[holder], &SHORT_RUN).exits(2).stderr, &[cause]);
    }
    assert_eq!(hub.journal("outcome=refused").len(), 0);
}

#[test]
fn a_hub_that_is_down_gives_one_line() {
    let mut hub = Hub::start();
    let url = hub.url().to_owned();
    write_tokens(&hub, &[SPAIN, GERMANY]);
    hub.kill();
    let output = hub.run(&[&SHORT_RUN[..], &["--url", &url, "--tokens", "tokens.toml"]].concat());
    let said = output.exits(2).text();
    assert_eq!(said.lines().count(), 1, "{said}");
    assert_names(&said, &[&url, "does not answer"]);
}

#[cfg(unix)]
#[test]
fn posts_stay_due_while_the_hub_stands_still_and_their_wait_counts() {
    let mut hub = Hub::start();
    write_tokens(&hub, &[SPAIN]);
    let pid = hub.process().pid();
    let signal = |name: &str| run(Command::new("sh").args(["-c", &format!("kill -{name} {pid}")])).exits(0);
    let mut command = fairway(hub.folder());
    command.args([
        "load",
        "--rate",
        "20",
        "--for",
        "20s",
        "--json",
        "--tokens",
        "tokens.toml",
        "--url",
        hub.url(),
    ]);
    let mut load = Process::spawn(&mut command, &hub.folder().join("load"));
    let read = |name: &str| std::fs::read_to_string(hub.folder().join(name)).unwrap();
    eventually("the run to begin", || {
        read("load.log").contains("posting").then_some(())
    });

    signal("STOP");
    eventually("thirty posts to be under way", || {
        let log = read("load.log");
        let last_number = |part: &str| part.rsplit(' ').next()?.parse::<u32>().ok();
        log.split(" under way")
            .filter_map(last_number)
            .find(|count| *count >= 30)
    });
    signal("CONT");
    assert_eq!(load.terminate(), Some(0), "{}", read("load.out"));
    // The first of the thirty was due more than a second before the hub went on.
    let report: Value = serde_json::from_str(&read("load.out")).unwrap();
    assert!(report["max_ms"].as_f64().unwrap() > 1000.0, "{report}");
}
