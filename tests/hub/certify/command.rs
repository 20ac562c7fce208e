//! `fairway certify` with the mock, the example provider, a mailbox, and an operator's own plan.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{certify, named, run_certify};
use crate::support::pki::Ca;
use crate::support::*;

fn with_urls(directory: Directory, url: &str) -> Directory {
    let routes = ["provider_url", "requester_url", "alert_url"];
    routes
        .into_iter()
        .fold(directory, |it, route| it.with(GERMANY, route, url))
}

fn start_mock(hub: &Hub, flags: &[&str]) -> Mock {
    let token = token_of(GERMANY);
    Mock::start(&[&["--as", GERMANY, "--url", hub.url(), "--token", &token], flags].concat())
}

#[track_caller]
fn assert_only_the_checklist_is_skipped(report: &Value) {
    let reasons = named(report, "skipped").into_iter().map(|(_, why)| why);
    assert_eq!(Vec::from_iter(reasons), ["it needs --wait"; 9]);
}

#[test]
fn the_mock_passes_and_nothing_live_or_foreign_is_touched() {
    let mut hub = Hub::start();
    let mock = start_mock(&hub, &[]);
    hub.change(|it| with_urls(it, &mock.url("/")).with(GERMANY, "name", "<b>Bonn</b>"));
    let flags = ["--html", "report.html", "--junit", "junit.xml"];
    let report = certify(&hub, GERMANY, "ncadebon1", &flags, 0);
    assert_only_the_checklist_is_skipped(&report);

    let test_id = report["test_id"].as_str().unwrap();
    assert_eq!(
        hub.journal("limit=1000"),
        hub.journal(&format!("limit=1000&test_id={test_id}"))
    );
    assert_eq!(hub.caller(SPAIN).get("/api/v1/messages").json()["items"], json!([]));
    hub.assert_sound();
    hub.write("export.jsonl", &hub.run(&["journal", "export"]).exits(0).stdout);
    hub.run(&["replay", "export.jsonl", "--offline"]).exits(0);

    let read = |name: &str| std::fs::read_to_string(hub.folder().join(name)).unwrap();
    let html = read("report.html");
    assert_names(
        &html,
        &["Signature", "&lt;b&gt;Bonn", "&lt;SSN2MS_Hazmat_Req", "without TLS"],
    );
    assert!(!html.contains("fw_certify") && !html.contains(&token_of(GERMANY)));
    assert_eq!(
        Xml(read("junit.xml")).each("testcase", "name"),
        column(&report["cases"], "name")
    );
}

#[test]
fn the_plan_follows_the_permissions_and_the_layout() {
    let mut hub = Hub::start();
    let mock = start_mock(&hub, &[]);
    let permit = |hub: &mut Hub, permissions: &[&str]| {
        hub.change(|it| {
            let it = with_urls(it, &mock.url("/")).with(GERMANY, "permissions", permissions);
            it.with(GERMANY, "layout", "legacy").with(GERMANY, "call_details", true)
        });
        certify(hub, OPERATOR, GERMANY, &[], 0)
    };
    assert_only_the_checklist_is_skipped(&permit(&mut hub, &["dispatch"]));

    for (permissions, leg_2) in [
        (["notify:Ship", "request:Alert"], "SSN2MS_Ship_Req"),
        (["notify:PortPlus", "request:ShipCall"], "SSN2MS_ShipCall_Req"),
    ] {
        let report = permit(&mut hub, &permissions);
        assert_eq!(
            mock.received()
                .iter()
                .rfind(|it| it.xml.root().ends_with("_Req"))
                .unwrap()
                .xml
                .root(),
            leg_2
        );
        let skipped = format!("{:?}", named(&report, "skipped"));
        assert_names(
            &skipped,
            &["lacks the permission notify:Hazmat", "dispatches for no provider"],
        );
    }

    let report = permit(&mut hub, &["request:ShipCall"]);
    let passed = named(&report, "passed");
    assert!(
        passed.iter().all(|(name, _)| !name.starts_with("Provider")),
        "{passed:?}"
    );
}

#[test]
fn a_certificate_that_the_hub_does_not_trust_fails_the_endpoint() {
    let trusted = Ca::new("Trusted");
    let mut hub = Hub::builder().set_file("delivery.ca", &trusted.pem()).start();
    let serve = |ca: &Ca| {
        let issued = ca.issue("127.0.0.1");
        Mock::with_files(&[], &[("--tls-cert", &issued.pem), ("--tls-key", &issued.key)])
    };
    let good = serve(&trusted);
    let bad = serve(&Ca::new("Another"));
    hub.change(|it| {
        let it = it.with(GERMANY, "alert_url", good.url("/"));
        it.with(GERMANY, "provider_url", bad.url("/"))
    });
    let report = certify(&hub, OPERATOR, GERMANY, &[], 1);
    let failed = named(&report, "failed");
    assert_eq!(failed.len(), 1);
    assert_names(failed[0].1.split("What to change").next().unwrap(), &["certificate"]);
    assert_names(&named(&report, "passed")[0].1, &["over a valid certificate"]);
}

#[test]
fn a_system_that_pulls_is_certified_through_its_mailbox() {
    let hub = Hub::builder().directory(|it| with_urls(it, "pull")).start();
    let is_over = AtomicBool::new(false);
    let system = || {
        while !is_over.load(Ordering::Relaxed) {
            let fetched = hub.caller(GERMANY).get("/mailbox?wait=1");
            if fetched.status != 200 {
                continue;
            }
            let message = Xml(fetched.text());
            if message.root().ends_with("_Req") {
                let answer = response("Hazmat", &message.header("SSNRefId"))
                    .by(GERMANY, &message.header("To"))
                    .set("TestId", &message.header("TestId"))
                    .set("StatusCode", "NotFound");
                hub.caller(GERMANY).post_unchecked("/ssn", answer.xml());
            }
            hub.caller(GERMANY).acknowledge(&fetched);
        }
    };
    let output = std::thread::scope(|scope| {
        scope.spawn(system);
        let running = scope.spawn(|| run_certify(&hub, GERMANY, GERMANY, &[])).join();
        is_over.store(true, Ordering::Relaxed);
        running.unwrap()
    });
    assert_names(&output.exits(0).stdout, &["from its mailbox", "20 passed, 0 failed"]);

    let unattended = certify(&hub, GERMANY, GERMANY, &["--timeout", "1s"], 1);
    assert_fields(&unattended, json!({"passed": 0, "failed": 3}));
    for (_, detail) in named(&unattended, "failed") {
        assert_names(&detail, &["must fetch its mailbox"]);
    }
}

#[test]
fn an_operators_own_plan_replaces_the_built_in_one_and_stays_confined() {
    let hub = Hub::start();
    hub.run(&["certify", "--copy-plan", "copy"]).exits(0);
    hub.run(&["certify", "--copy-plan", "copy"]).exits(2);
    let nothing_applies = run_certify(&hub, SPAIN, SPAIN, &["--plan", "copy"]).exits(1);
    assert_names(&nothing_applies.stdout, &["has no provider_url", "no case applies"]);

    let sending = |sender: &str| {
        format!(
            "[[step]]\nxml = '''{}'''",
            notification("Port").by(sender, sender).xml()
        )
    };
    hub.write("own/1.toml", &sending("{{authority}}"));
    hub.write("own/2.toml", &sending(GERMANY));
    let tokens = [OPERATOR, GERMANY].map(|holder| format!("{holder} = \"{}\"\n", token_of(holder)));
    hub.write("tokens.toml", &tokens.concat());
    let report = certify(&hub, SPAIN, SPAIN, &["--plan", "own", "--tokens", "tokens.toml"], 1);
    assert_eq!(column(&report["cases"], "outcome"), ["passed", "failed"]);
    assert_names(&named(&report, "failed")[0].1, &["sender-mismatch"]);

    let sent = hub.journal("");
    for (text, words) in [
        ("needs = [\"luck\"]\n[[step]]\nping = \"alert\"", ["line 1", "luck"]),
        ("after = [\"4.toml\"]\n[[step]]\nping = \"alert\"", ["line 1", "4.toml"]),
        ("[[step]]\ndelivered = \"once\"", ["line 1", "must follow"]),
        ("[[step]]\nping = \"alert\"\nintact = \"x\"", ["line 3", "intact"]),
    ] {
        hub.write("own/3.toml", text);
        assert_names(
            &run_certify(&hub, SPAIN, SPAIN, &["--plan", "own"]).exits(2).stderr,
            &words,
        );
    }
    assert_eq!(hub.journal(""), sent);
}

#[test]
fn a_wrong_call_gets_one_line() {
    let mut hub = Hub::start();
    let one_line = |output: Output, words: &[&str]| {
        let stderr = output.exits(2).stderr;
        assert_eq!(stderr.lines().count(), 1, "{stderr}");
        assert_names(&stderr, words);
    };
    one_line(
        run_certify(&hub, SPAIN, GERMANY, &[]),
        &["403", "an authority above it"],
    );
    one_line(
        run_certify(&hub, SPAIN, "NCAESMAD9", &[]),
        &["NCAESMAD9", "no such authority"],
    );
    one_line(hub.run(&["certify", SPAIN, "--url", hub.url()]), &["--token"]);
    hub.kill();
    let closed = ClosedPort::reserve();
    one_line(
        hub.run(&["certify", SPAIN, "--url", &closed.url(), "--token", "t"]),
        &["does not answer"],
    );
}

#[test]
#[ignore = "needs python3"]
fn the_example_provider_is_certified() {
    let mut hub = Hub::start();
    let mut python = Command::new("python3");
    python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/provider.py"));
    python.args(["--as", GERMANY, "--hub", hub.url(), "--port", "0"]);
    python.env("FAIRWAY_TOKEN", token_of(GERMANY)).env("no_proxy", "*");
    let provider = Server::start(&mut python, &hub.folder().join("provider"));
    hub.change(|it| with_urls(it, &provider.url).with(SPAIN, "requester_url", "pull"));
    let report = certify(&hub, GERMANY, GERMANY, &[], 0);
    assert_only_the_checklist_is_skipped(&report);
    assert_names(&format!("{:?}", named(&report, "passed")), &["repeats the text intact"]);

    hub.accept(&notification("Hazmat"));
    let answer = hub.next_leg(SPAIN, &hub.accept(&request("Hazmat")));
    assert_eq!(answer.attribute("DangerousGoods", "UNNumber").unwrap(), "1203");
}
