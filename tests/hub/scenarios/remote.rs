//! Scenarios on a hub that has live traffic.

use super::*;

#[test]
fn every_message_gets_the_fresh_test_id() {
    let hub = Hub::start();
    let port = || notification("Port").by(SPAIN, BARCELONA);
    let in_soap = |xml: &str| {
        let message = xml.split_once("?>").map_or(xml, |(_, rest)| rest);
        format!(
            r#"<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Header/><s:Body>{message}</s:Body></s:Envelope>"#
        )
    };
    let broken = swap(&port().set("TestId", "MINE").xml(), "</Body>", "");
    let echoed = r#"expect = { "Header/@TestId" = "{{test_id}}" }"#;
    let steps = [
        sends(&port().xml(), echoed),
        sends(&port().set("TestId", "MINE").xml(), echoed),
        sends(&port().set("TestId", "").xml(), echoed),
        sends(&port().legacy().xml(), echoed),
        sends(&in_soap(&prefixed(&port().xml())), echoed),
        sends(&broken, "rule = 'not-xml'"),
        sends(&in_soap(&broken), "rule = 'not-xml'"),
    ];
    let play = || json_of(test_on(&hub, &[SPAIN, BARCELONA], &steps.concat(), &["--json"]).exits(0));
    let first = play();
    let test_id = first["scenarios"][0]["test_id"].as_str().unwrap();
    let journal = hub.journal("");
    assert_eq!(journal.len(), steps.len());
    for id in journal {
        let raw = hub.caller(OPERATOR).get(&format!("/api/v1/messages/{id}/raw")).text();
        assert_eq!(raw.matches("TestId=").count(), 1, "{raw}");
        assert_names(&raw, &[&format!(r#"TestId="{test_id}""#)]);
    }
    assert_ne!(play()["scenarios"][0]["test_id"], test_id);
}

#[test]
fn a_scenario_waits_for_the_system_under_test_without_the_operators_token() {
    let mut hub = Hub::builder().directory(with_mailboxes).start();
    let token = token_of(GERMANY);
    let system = Mock::start(&["--url", hub.url(), "--token", &token, "--as", GERMANY]);
    hub.change(|directory| directory.with(GERMANY, "provider_url", system.url("/provider")));
    let answer = r#"
        [[step]]
        await = "MS2SSN_Hazmat_Res"
        from = "pordeham01"
        expect = { "Header/@SSNRefId" = "{{request}}" }
        [[step]]
        await = "MS2SSN_Hazmat_Res"
        none = true
        within = "50ms""#;
    test_on(&hub, &[SPAIN, GERMANY], &(notifies() + &asks() + answer), &[]).exits(0);
}

#[test]
fn await_takes_each_message_once_and_only_of_this_run() {
    let hub = Hub::builder().directory(with_mailboxes).start();
    let ask = |reference: &str| sends(&request("Hazmat").by(SPAIN, COAST).set("MSRefId", reference).xml(), "");
    let scenario = ask("a-{{run}}")
        + &ask("b-{{run}}")
        + &ask("c-{{run}}")
        + r#"
        [[step]]
        await = "SSN2MS_Hazmat_Res"
        where = { "Header/@MSRefId" = { matches = "^b" } }
        expect = { "Header/@MSRefId" = "b-{{run}}" }
        [[step]]
        await = "SSN2MS_Hazmat_Res"
        expect = { "Header/@MSRefId" = "a-{{run}}" }
        [[step]]
        await = "SSN2MS_Hazmat_Res"
        expect = { "Header/@MSRefId" = "c-{{run}}" }"#;
    for run in ["run=1", "run=2"] {
        test_on(
            &hub,
            &[SPAIN, OPERATOR],
            &scenario,
            &["--test-id", "SAME", "--var", run],
        )
        .exits(0);
    }
    assert_eq!(hub.journal("test_id=SAME").len(), 12);
}

#[test]
fn a_value_stays_text_in_a_message_and_in_a_regex() {
    let hub = Hub::start();
    let scenario = r#"vars = { odd = "<a&b>\"'(é", reference = "{{odd}}.{{test_id}}" }"#.to_owned()
        + "\n"
        + &sends(
            &notification("Port").set("MSRefId", "{{ reference }}").xml(),
            r#"expect = { "Header/@MSRefId" = { matches = "^{{odd}}" } }"#,
        );
    let report = json_of(test_on(&hub, &[SPAIN, GERMANY], &scenario, &["--json"]).exits(0));
    let test_id = report["scenarios"][0]["test_id"].as_str().unwrap();
    assert_eq!(
        hub.api("messages")["items"][0]["reference"],
        format!("<a&b>\"'(é.{test_id}")
    );
}

#[test]
fn a_failure_says_what_was_expected_and_what_came() {
    let hub = Hub::builder().directory(with_mailboxes).start();
    let good = || notification("Port").by(SPAIN, BARCELONA).xml();
    let foreign = notification("Port").by(SPAIN, HAMBURG).xml();
    let awaits = |keys: &str| notifies() + &asks() + "[[step]]\nwithin = '50ms'\n" + keys;
    let cases = [
        (
            sends(&foreign, ""),
            "to be accepted, but it was refused by not-a-parent: ",
        ),
        (
            sends(&foreign, "rule = 'schema'"),
            "refused by schema, but it was refused by not-a-parent",
        ),
        (
            sends(&good(), "rule = 'schema'"),
            "refused by schema, but it was accepted",
        ),
        (sends(&good(), "as = 'NCAFIHEL1'"), "no token for \"NCAFIHEL1\""),
        (
            sends(&good(), "expect = { 'Header/@StatusCode' = 'O' }"),
            "to be \"O\", but got \"OK\"",
        ),
        (
            sends(&good(), "expect = { 'Header/@StatusCode' = { matches = '^K' } }"),
            "`^K`, but got \"OK\"",
        ),
        (
            sends(&good(), "expect = { Header = { absent = true } }"),
            "Header to be absent",
        ),
        (
            sends(&good(), "expect = { 'Header/@Gone' = '' }"),
            "but it is absent (Header has @Version, ",
        ),
        (
            sends(&good(), "expect = { 'Haeder/@StatusCode' = 'OK' }"),
            "but it is absent (SSN_Receipt has Header",
        ),
        (
            sends(&good(), "save = { it = 'Header/@Gone' }"),
            "to save as `it`, but it is absent",
        ),
        (
            awaits("await = 'SSN2MS_Hazmat_Req'\nnone = true"),
            "expected no SSN2MS_Hazmat_Req, but",
        ),
        (
            awaits("await = 'SSN2MS_Hazmat_Req'\nto = 'PORDEBRV01'"),
            "none came; what came was SSN2MS_Hazmat_Req from CSTESTR02 to PORDEHAM01",
        ),
    ];
    for (scenario, words) in cases {
        let line = scenario.rsplit_once("[[step]]").unwrap().0.lines().count() + 1;
        let never_run = sends(&good(), "");
        let output = test_on(
            &hub,
            &[SPAIN, GERMANY],
            &format!("{scenario}\n{never_run}"),
            &["--json"],
        );
        let report = json_of(output.exits(1));
        assert_fields(&report, json!({ "passed": 0, "failed": 1 }));
        let last = report["scenarios"][0]["steps"].as_array().unwrap().last().unwrap();
        assert_fields(last, json!({ "passed": false, "line": line }));
        assert_names(last["detail"].as_str().unwrap(), &[words]);
    }
}

#[test]
fn the_reports_show_the_messages_and_keep_text_as_text() {
    let hub = Hub::start();
    let scenario = "name = \"<script>\\u001b\"\nadvice = 'Ask <b>Spain</b>'\n".to_owned()
        + &sends(&notification("Port").by(SPAIN, HAMBURG).xml(), "")
        + &notifies();
    let output = test_on(&hub, &[SPAIN], &scenario, &["--html", "r.html", "--junit", "j.xml"]).exits(1);
    assert_names(
        &output.stdout,
        &["s.toml, line 3", "What to change: Ask <b>Spain</b>", "\\u001b"],
    );
    let read = |name: &str| std::fs::read_to_string(hub.folder().join(name)).unwrap();
    let html = read("r.html");
    assert_names(
        &html,
        &["&lt;MS2SSN_Port_Not", "&lt;SSN_Receipt", "Ask &lt;b&gt;", "not run"],
    );
    for absent in ["<script", "<link", "src=", &token_of(SPAIN)] {
        assert!(!html.contains(absent), "{absent}");
    }
    let failures = Xml(read("j.xml")).each("failure", "message");
    assert_eq!(failures.len(), 1);
    assert_names(&failures[0], &["s.toml, line 3", "not-a-parent"]);
}

#[test]
fn files_saved_on_windows_mean_the_same() {
    let hub = Hub::start();
    let message = notification("Port").set("MSRefId", "Bahía {{who}}").xml();
    let declared = format!("<?xml version='1.0' encoding='ISO-8859-1'?>\r\n{message}");
    let latin_1: Vec<u8> = declared.chars().map(|c| u8::try_from(c).unwrap()).collect();
    std::fs::create_dir(hub.folder().join("parts")).unwrap();
    std::fs::write(hub.folder().join("parts/m.xml"), latin_1).unwrap();
    let part = "\u{feff}vars = { who = 'Łódź' }\r\n[[step]]\r\nsend = 'parts\\m.xml'\r\n";
    let utf_16: Vec<u8> = part.encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(hub.folder().join("part.toml"), utf_16).unwrap();
    test_on(&hub, &[SPAIN, GERMANY], "include = ['part.toml']", &[]).exits(0);
    assert_eq!(hub.api("messages")["items"][0]["reference"], "Bahía Łódź");
}

#[test]
fn a_caller_without_a_token_can_be_expected_to_be_refused() {
    let hub = Hub::start();
    let scenario = sends(&notification("Port").xml(), "as = 'nobody'\nrule = 'credential'");
    test_on(&hub, &[SPAIN], &scenario, &[]).exits(0);
}
