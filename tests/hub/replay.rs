//! `check`, `journal export`, `replay` and `directory plan`.

use std::fs;
use std::path::Path;

use crate::support::*;

pub fn report(output: Output) -> Value {
    serde_json::from_str(&output.stdout).unwrap_or_else(|error| panic!("{error}: {}", output.text()))
}

pub fn export(hub: &Hub, flags: &[&str]) -> String {
    let text = hub.run(&[&["journal", "export"], flags].concat()).exits(0).stdout;
    hub.write("export.jsonl", &text);
    text
}

pub fn replay_on(hub: &Hub, export: &str, flags: &[&str]) -> Output {
    let holders = [SPAIN, COAST, GERMANY, HAMBURG, FINLAND];
    hub.write(
        "tokens.toml",
        &holders
            .map(|holder| format!("{holder} = \"{}\"\n", token_of(holder)))
            .concat(),
    );
    hub.write("export.jsonl", export);
    hub.run(
        &[
            &[
                "replay",
                "export.jsonl",
                "--json",
                "--url",
                hub.url(),
                "--tokens",
                "tokens.toml",
            ],
            flags,
        ]
        .concat(),
    )
}

pub fn pulling() -> Hub {
    let pull = |directory: Directory| {
        directory
            .with(GERMANY, "provider_url", "pull")
            .with(SPAIN, "requester_url", "pull")
    };
    Hub::builder().directory(pull).start()
}

/// A whole dialogue, a second answer, a refusal and a message in Latin-1: six inbound messages.
pub fn traffic() -> Hub {
    let hub = pulling();
    hub.post(&notification("Hazmat")).accepted();
    let dialogue = hub.post(&request("Hazmat")).accepted();
    hub.post(&response("Hazmat", &dialogue)).accepted();
    hub.post(&response("Hazmat", &dialogue).set("MSRefId", "again"))
        .refused("already-answered", &[]);
    hub.post(&notification("Port").by(SPAIN, HAMBURG))
        .refused("not-a-parent", &[]);
    let text = notification("Ship").edit("EXAMPLE", "MÖWE").xml();
    let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
    hub.caller(GERMANY)
        .header("Content-Type", "text/xml; charset=iso-8859-1")
        .submit(latin)
        .accepted();
    hub
}

#[test]
fn check_shows_each_rule_the_line_and_the_destination_and_stores_nothing() {
    let hub = pulling();
    hub.post(&notification("Hazmat")).accepted();
    hub.write("good.xml", &request("Hazmat").xml());
    hub.write("bad.xml", &notification("Port").vessel(r#"IMONumber="12345""#).xml());

    let shown = hub.run(&["check", "good.xml"]).exits(0).stdout;
    assert_names(
        &shown,
        &[
            "not-a-parent",
            "no-requester-url",
            "accepted",
            "SSN2MS_Hazmat_Req",
            HAMBURG,
        ],
    );
    assert_names(
        &hub.run(&["check", "bad.xml"]).exits(1).stdout,
        &["FAIL schema", "7 digits", r#"IMONumber="12345""#],
    );
    for (caller, rule) in [(GERMANY, "sender-mismatch"), ("NOBODY", "credential")] {
        assert_eq!(
            report(hub.run(&["check", "good.xml", "--json", "--as", caller]).exits(1))["rule"],
            rule
        );
    }
    let ask = |token: &str| hub.run(&["check", "good.xml", "--json", "--url", hub.url(), "--token", token]);
    let asked = ask(&token_of(SPAIN)).exits(0);
    assert!(!asked.stdout.contains(HAMBURG), "a receipt would not name the provider");
    assert_eq!(
        report(asked)["checks"],
        report(hub.run(&["check", "good.xml", "--json"]))["checks"]
    );
    assert_eq!(report(ask("wrong").exits(1))["rule"], "credential");
    assert_eq!(hub.journal("").len(), 1);
    hub.run(&["check", "absent.xml"]).exits(2);
}

#[test]
fn an_export_replays_the_same_offline_on_a_fresh_hub_and_under_a_test_id() {
    let hub = traffic();
    let text = export(&hub, &[]);
    assert!(text.is_ascii() && !text.contains("token-sha256"));
    let same = json!({"same": 6, "different": 0, "skipped": 0, "differences": []});
    assert_fields(
        &report(hub.run(&["replay", "export.jsonl", "--offline", "--json"]).exits(0)),
        same.clone(),
    );
    assert_fields(&report(replay_on(&pulling(), &text, &[]).exits(0)), same.clone());

    let live = hub.journal("").len();
    assert_fields(&report(replay_on(&hub, &text, &["--test-id", "RUN1"]).exits(0)), same);
    assert_eq!(
        (hub.journal("test_id=RUN1").len(), hub.journal("").len()),
        (live, 2 * live)
    );
}

#[test]
fn an_export_takes_its_filters() {
    let hub = traffic();
    let count = |flags: &[&str]| {
        export(&hub, flags)
            .lines()
            .filter(|line| line.contains(r#""type":"message""#))
            .count()
    };
    assert_eq!(
        (count(&[]), count(&["--sender", "ncaesmad1"]), count(&["--since", "1h"])),
        (8, 2, 8)
    );
    assert_eq!(
        (count(&["--until", "2020-01-01"]), count(&["--since", "2999-01-01"])),
        (0, 0)
    );
}

#[test]
fn a_late_response_is_late_again() {
    let hub = pulling();
    hub.post(&notification("Hazmat")).accepted();
    let dialogue = hub.post(&request("Hazmat").set("TimeoutValue", "1")).accepted();
    hub.delivery(&dialogue, "Res", in_state("pending"));
    hub.post(&response("Hazmat", &dialogue)).refused("too-late", &[]);
    let text = export(&hub, &[]);
    assert_eq!(
        report(hub.run(&["replay", "export.jsonl", "--offline", "--json"]).exits(0))["same"],
        3
    );
    assert_eq!(report(replay_on(&pulling(), &text, &[]).exits(0))["same"], 3);
}

#[test]
fn what_cannot_be_played_is_named_and_counted_and_the_rest_goes_on() {
    let hub = traffic();
    hub.caller(GERMANY).submit("x".repeat(70_000)).refused("not-xml", &[]);
    let text = export(&hub, &[])
        .replacen('\n', "\n{broken\n\n", 2)
        .replace('\n', "\r\n");
    let utf16: Vec<u8> = "\u{FEFF}"
        .encode_utf16()
        .chain(text.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    fs::write(hub.folder().join("export.jsonl"), utf16).unwrap();
    let output = hub.run(&["replay", "export.jsonl", "--offline", "--json"]).exits(2);
    assert_names(&output.stderr, &["line 2", "line 5", "only its beginning"]);
    assert_fields(
        &report(output),
        json!({"same": 6, "different": 0, "skipped": 3, "unreadable": 2}),
    );
}

#[test]
fn a_hub_that_is_down_gives_one_line_and_a_failing_report() {
    let mut hub = traffic();
    let text = export(&hub, &[]);
    hub.kill();
    let output = replay_on(&hub, &text, &["--junit", "report.xml"]).exits(2);
    assert_eq!(output.stderr.lines().count(), 1, "{}", output.stderr);
    assert_names(
        &fs::read_to_string(hub.folder().join("report.xml")).unwrap(),
        &[r#"errors="1""#, "does not answer"],
    );
}

#[test]
fn after_a_port_is_moved_plan_and_replay_name_the_same_messages_of_the_demo() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let command = |store: &str, args: &[&str]| {
        let mut command = fairway(folder);
        command.env("FAIRWAY_STORE__URL", format!("sqlite:{store}")).args(args);
        command
    };
    let on_fresh_hub = |store: &str, directory: &str| {
        run(&mut command(store, &["directory", "apply", directory])).exits(0);
        let hub = Server::start(&mut command(store, &["serve"]), &folder.join(store));
        let flags = [
            "replay",
            "export.jsonl",
            "--json",
            "--junit",
            "report.xml",
            "--tokens",
            "tokens.toml",
            "--url",
            &hub.url,
        ];
        run(&mut command(store, &flags))
    };
    run(fairway(folder).args(["demo", "--exit", "--dir", "."])).exits(0);
    fs::write(
        folder.join("export.jsonl"),
        run(&mut command("hub.db", &["journal", "export"])).exits(0).stdout,
    )
    .unwrap();
    let clean = report(on_fresh_hub("same.db", "directory.toml").exits(0));
    assert!(clean["same"].as_u64() >= Some(10) && clean["skipped"] == 0, "{clean}");

    let directory = fs::read_to_string(folder.join("directory.toml")).unwrap();
    let moved = swap(
        &directory,
        "Port of Hamburg\"\nparent = \"NCADEBON1\"",
        "Port of Hamburg\"\nparent = \"NCAESMAD1\"",
    );
    fs::write(folder.join("moved.toml"), moved).unwrap();
    let plan = report(run(&mut command(
        "hub.db",
        &["directory", "plan", "moved.toml", "--json"],
    )));
    assert_eq!(column(&plan["changes"], "id"), ["PORDEHAM01"]);
    let turned = column(&plan["differences"], "message");
    let count = turned.len();
    assert_eq!(turned, ["MS2SSN_Hazmat_Not", "MS2SSN_Hazmat_Res"]);
    assert_eq!(column(&plan["differences"], "now"), vec!["not-a-parent"; count]);

    let offline = run(&mut command(
        "hub.db",
        &[
            "replay",
            "export.jsonl",
            "--json",
            "--offline",
            "--directory",
            "moved.toml",
        ],
    ));
    for replayed in [offline, on_fresh_hub("moved.db", "moved.toml")] {
        assert_eq!(report(replayed.exits(1))["differences"], plan["differences"]);
    }
    assert_eq!(failures_in(&folder.join("report.xml")), count);
    assert!(
        run(&mut command("hub.db", &["directory", "export"]))
            .stdout
            .starts_with("revision = 2")
    );
}

fn failures_in(junit: &Path) -> usize {
    let text = fs::read_to_string(junit).unwrap();
    assert_eq!(Xml(text.clone()).root(), "testsuites");
    text.matches("<failure ").count()
}

#[test]
fn plan_names_what_would_now_be_accepted_and_ignores_what_no_directory_decides() {
    let hub = traffic();
    hub.write(
        "moved.toml",
        &Directory::standard().with(HAMBURG, "parent", SPAIN).to_toml(),
    );
    let plan = report(hub.run(&["directory", "plan", "moved.toml", "--json"]));
    let turned: Vec<_> = plan["differences"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|it| it["now"] == "accepted")
        .collect();
    assert_eq!(turned.len(), 1);
    assert_eq!(turned[0]["was"], "not-a-parent");
    assert_eq!(
        report(hub.run(&["directory", "plan", "directory.toml", "--json"]).exits(0))["differences"],
        json!([])
    );
}

#[test]
fn plan_compares_with_the_current_directory_and_not_with_that_of_the_message() {
    let mut hub = Hub::start();
    hub.post(&notification("Port").by(SPAIN, HAMBURG))
        .refused("not-a-parent", &[]);
    hub.change(|directory| directory.with(HAMBURG, "parent", SPAIN));
    hub.write("same.toml", &hub.run(&["directory", "export"]).exits(0).stdout);
    let same = hub.run(&["directory", "plan", "same.toml"]).exits(0);
    assert_names(&same.stdout, &["0 changes", "0 of 1 messages"]);

    hub.write("back.toml", &Directory::standard().to_toml());
    let back = report(hub.run(&["directory", "plan", "back.toml", "--json"]).exits(1));
    assert_fields(
        &back["differences"][0],
        json!({ "was": "accepted", "now": "not-a-parent" }),
    );
}
