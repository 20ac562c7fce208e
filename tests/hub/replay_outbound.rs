//! `replay --compare-outbound`

use crate::replay::{export, pulling, replay_on, report, traffic};
use crate::support::*;

const COMPARE: &str = "--compare-outbound";

fn offline(hub: &Hub, export: &str, flags: &[&str]) -> Output {
    hub.write("export.jsonl", export);
    hub.run(&[&["replay", "export.jsonl", "--offline", "--json"], flags].concat())
}

/// The export with a change to the line of the message with this name.
fn edited(export: &str, message: &str, change: impl Fn(&str) -> String) -> String {
    let name = format!(r#""message":"{message}""#);
    let line = export.lines().find(|line| line.contains(&name)).unwrap();
    swap(export, line, &change(line))
}

#[test]
fn an_unchanged_hub_sends_the_same_offline_and_online() {
    let hub = traffic();
    hub.post(&request("Security")).accepted();
    let unanswered = hub.post(&request("Hazmat").set("TimeoutValue", "1")).accepted();
    eventually("the deadline", || {
        hub.api(&format!("dialogues/{unanswered}"))["status"].as_str().map(drop)
    });
    let export = export(&hub, &[]);
    // Eight messages came in. Two dialogues had a leg 2, and all three a leg 4.
    let same = json!({ "same": 13, "different": 0, "skipped": 0 });
    assert_fields(&report(offline(&hub, &export, &[COMPARE]).exits(0)), same.clone());
    assert_fields(
        &report(replay_on(&pulling(), &export, &[COMPARE]).exits(0)),
        same.clone(),
    );
    assert_fields(
        &report(replay_on(&hub, &export, &[COMPARE, "--test-id", "T1"]).exits(0)),
        same,
    );
}

#[test]
fn each_kind_of_difference_is_found_and_only_with_the_flag() {
    let hub = traffic();
    let export = export(&hub, &[]);
    let with = |old: &str, new: &str| edited(&export, "SSN2MS_Hazmat_Res", |line| swap(line, old, new));
    let to_coast = format!("sent to {COAST}");
    for (changed, was, now) in [
        (
            with("Paint", "Tar"),
            "Body/Details/Cargo = Tar",
            "Body/Details/Cargo = Paint",
        ),
        (
            with(r#""status":"OK""#, r#""status":"NotFound""#),
            "status NotFound",
            "status OK",
        ),
        (
            with(&format!(r#""to":"{COAST}""#), r#""to":"OTHER""#),
            "sent to OTHER",
            &to_coast,
        ),
        (
            edited(&export, "SSN2MS_Hazmat_Res", |_| String::new()),
            "not sent",
            &to_coast,
        ),
        (
            edited(&export, "SSN2MS_Hazmat_Res", |line| format!("{line}\n{line}")),
            &to_coast,
            "not sent",
        ),
    ] {
        offline(&hub, &changed, &[]).exits(0);
        let found = report(offline(&hub, &changed, &[COMPARE]).exits(1));
        assert_eq!(found["different"], 1, "{found}");
        assert_fields(
            &found["differences"][0],
            json!({ "message": "SSN2MS_Hazmat_Res", "was": was, "now": now }),
        );
    }
    let online = report(replay_on(&pulling(), &with("Paint", "Tar"), &[COMPARE]).exits(1));
    assert_eq!(column(&online["differences"], "was"), ["Body/Details/Cargo = Tar"]);
}

#[test]
fn the_demos_calls_incidents_and_signed_messages_come_out_the_same() {
    let folder = tempfile::tempdir().unwrap();
    let command = |args: &[&str]| run(fairway(folder.path()).args(args)).exits(0);
    command(&["demo", "--exit", "--dir", "."]);
    std::fs::write(
        folder.path().join("export.jsonl"),
        command(&["journal", "export"]).stdout,
    )
    .unwrap();
    command(&["replay", "export.jsonl", "--offline", COMPARE, "--junit", "report.xml"]);
    let junit = std::fs::read_to_string(folder.path().join("report.xml")).unwrap();
    let compared: String = junit.lines().filter(|case| !case.contains("<skipped")).collect();
    assert_names(
        &compared,
        &[
            "SSN2MS_ShipCall_Res",
            "SSN2MS_Alert_Not",
            "SSN2MS_Alert_Ack",
            "admi.007",
            "sese.024",
        ],
    );
}
