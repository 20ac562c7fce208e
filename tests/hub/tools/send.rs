//! `fairway send`

use super::*;
use crate::support::signing::NSP;

#[test]
fn a_folder_goes_in_name_order_and_each_refusal_says_why() {
    let hub = Hub::start();
    let first = notification("Port");
    let second = notification("Ship");
    hub.write("out/2.XML", &second.xml());
    hub.write("out/1.xml", &first.xml());
    hub.write("out/3.xml", &notification("Port").by(SPAIN, HAMBURG).xml());
    hub.write("out/4.xml", &notification("Port").by(FINLAND, RAUMA).xml());
    hub.write("out/notes.txt", "no message");
    let sent = report(call(&hub, &[GERMANY, SPAIN], &["send", "gone.xml", "out", "--json"]).exits(1));
    assert_fields(&sent, json!({"accepted": 2, "refused": 1, "failed": 2}));
    assert_eq!(
        column(&sent["results"], "file"),
        ["gone.xml", "out/1.xml", "out/2.XML", "out/3.xml", "out/4.xml"]
    );
    let journal = hub.api("messages?direction=in")["items"].clone();
    assert_eq!(
        column(&journal, "reference")[1..],
        [second.reference(), first.reference()]
    );
    assert_fields(
        &sent["results"][3],
        json!({"outcome": "refused", "rule": journal[0]["rule"], "id": journal[0]["id"]}),
    );

    let text = call(&hub, &[GERMANY, SPAIN], &["send", "gone.xml", "out"]).exits(1);
    let rule = journal[0]["rule"].as_str().unwrap();
    let refusal = format!("out/3.xml: refused: {rule}: ");
    assert_names(
        &text.stdout,
        &[
            "gone.xml: failed: cannot read",
            &refusal,
            HAMBURG,
            &format!("1  {rule}\n"),
        ],
    );
    assert_names(
        &text.stdout,
        &["no token for \"NCAFIHEL1\"", "2 accepted, 1 refused, 2 failed"],
    );
    assert_eq!(text.stderr, "");
}

#[test]
fn parallel_jobs_report_in_name_order() {
    let hub = Hub::start();
    let names: Vec<_> = (0..30).map(|number| format!("out/{number:02}.xml")).collect();
    names
        .iter()
        .for_each(|name| hub.write(name, &notification("Ship").xml()));
    let sent = report(call(&hub, &[GERMANY], &["send", "out", "--jobs", "8", "--json"]).exits(0));
    assert_eq!(column(&sent["results"], "file"), names);
    assert_eq!(hub.journal("outcome=accepted").len(), 30);
}

#[test]
fn as_chooses_the_token() {
    let hub = ecms().start();
    hub.write("port.xml", &notification("Port").xml());
    hub.write("instruction.xml", &mobilisation().signed());
    hub.write("envelope.xml", &NSP.envelope(&mobilisation().signed(), PROVIDER, &[]));
    let all = [GERMANY, SPAIN, PROVIDER, BACK_OFFICE];
    assert_names(
        &call(&hub, &all, &["send", "port.xml", "--as", SPAIN]).exits(1).stdout,
        &["1 refused"],
    );
    assert_names(
        &call(&hub, &all, &["send", "port.xml", "--as", "NOBODY"])
            .exits(2)
            .stderr,
        &["NOBODY"],
    );
    let unclear = call(&hub, &all, &["send", "instruction.xml", "envelope.xml"]).exits(1);
    assert_names(&unclear.stdout, &["--as DN", "envelope.xml: accepted"]);
    call(
        &hub,
        &all,
        &["send", "instruction.xml", "--as", "cn=back office, o=party a"],
    )
    .exits(0);
    hub.write("instruction.xml", &mobilisation().signed());
    call(&hub, &[GERMANY, PROVIDER], &["send", "instruction.xml"]).exits(0);
    assert_eq!(
        column(&hub.api("messages?family=ecms")["items"], "sender"),
        [PROVIDER, BACK_OFFICE, PROVIDER]
    );
}

#[test]
fn a_test_id_marks_safeseanet_and_holds_ecms_back() {
    let hub = ecms().start();
    hub.write("out/1.xml", &notification("Port").xml());
    hub.write("out/2.xml", &mobilisation().signed());
    let sent = call(&hub, &[GERMANY, PROVIDER], &["send", "out", "--test-id", "CI7"]).exits(1);
    assert_names(&sent.stdout, &["out/2.xml: failed: not sent", "TestId"]);
    assert_eq!(column(&hub.api("messages")["items"], "test_id"), ["CI7"]);
}

#[test]
fn a_refused_message_makes_its_file_refused() {
    let hub = ecms().start();
    let foreign = mobilisation_of(ACCOUNT_B);
    hub.write("file.xml", &file([mobilisation().signed(), foreign.signed()]));
    hub.write("one.xml", &mobilisation_of(ACCOUNT_B).signed());
    let sent = report(call(&hub, &[PROVIDER], &["send", "file.xml", "one.xml", "--json"]).exits(1));
    assert_eq!(column(&sent["results"], "rule"), ["AARR002"; 2]);
    let details = column(&sent["results"], "detail");
    assert_names(&details[0], &[&foreign.reference, ACCOUNT_B]);
    assert_names(&details[1], &["AARR002-", ACCOUNT_B]);
}

#[test]
fn a_hub_that_is_down_is_one_line() {
    let hub = Hub::builder().prepare();
    let closed = ClosedPort::reserve();
    (0..9).for_each(|number| hub.write(&format!("out/{number}.xml"), &notification("Ship").xml()));
    let sent = hub
        .run(&["send", "out", "--jobs", "4", "--url", &closed.url(), "--token", "t"])
        .exits(1);
    assert_eq!(sent.stdout, "0 accepted, 0 refused, 9 failed\n");
    assert_eq!(sent.stderr.lines().count(), 1, "{}", sent.stderr);
    assert_names(&sent.stderr, &["does not answer"]);
}

#[test]
fn a_busy_hub_is_asked_again() {
    let hub = Hub::builder().prepare();
    let busy = Mock::start(&["--fail-first", "1", "--status", "429"]);
    hub.write("port.xml", &notification("Port").xml());
    hub.run(&["send", "port.xml", "--url", &busy.url(""), "--token", "t"])
        .exits(0);
    assert_eq!(busy.received().len(), 2);
}

#[test]
fn an_answers_control_characters_are_escaped() {
    let reply = [("--reply", r#"{"detail": "a\u001b[2Jb\u009bc"}"#)];
    let hub = Hub::builder().prepare();
    let odd = Mock::with_files(&["--status", "400"], &reply);
    hub.write("port.xml", &notification("Port").xml());
    for flags in [&[][..], &["--json"]] {
        let sent = hub
            .run(&[&["send", "port.xml", "--url", &odd.url("")], flags].concat())
            .exits(1);
        assert_names(&sent.stdout, &[r"a\u001b[2Jb\u009bc"]);
        assert_no_control_characters(&sent);
    }
}

#[test]
fn a_warning_is_passed_on_and_a_repeat_is_named() {
    let hub = Hub::start();
    hub.write("port.xml", &notification("Port").vessel(r#"IMONumber="9074728""#).xml());
    assert_names(
        &call(&hub, &[GERMANY], &["check", "port.xml"]).exits(0).stdout,
        &["check digit"],
    );
    let first = call(&hub, &[GERMANY], &["send", "port.xml"]).exits(0).stdout;
    assert!(first.contains("check digit") && !first.contains("repeat"), "{first}");
    assert_names(
        &call(&hub, &[GERMANY], &["send", "port.xml"]).exits(0).stdout,
        &["had it already"],
    );
}
