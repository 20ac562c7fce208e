//! `fairway trace`

use super::*;

#[test]
fn any_id_or_the_ship_finds_the_whole_dialogue() {
    let network = Network::with(Mock::start(&["--fail-first", "1"]), Mock::start(&[]), |hub| hub);
    let hub = &network.hub;
    let notified = network.accept(&notification("Hazmat"));
    network.ask(&request("Port"));
    let dialogue = network.open(&request("Hazmat"));
    hub.delivery(&dialogue, "Req", in_state("delivered"));
    let answered = network.accept(&response("Hazmat", &dialogue));
    hub.delivery(&dialogue, "Res", in_state("delivered"));
    network.accept(&notification("Port"));

    let story = hub.run(&["trace", &dialogue]).exits(0).stdout;
    assert_names(
        &story,
        &[
            &notified,
            "leg 1",
            "leg 2",
            "leg 3",
            "leg 4",
            "attempt 1",
            "503",
            "attempt 2",
        ],
    );
    assert_eq!(hub.run(&["trace", "--imo", IMO]).exits(0).stdout, story);
    for wanted in [&["trace", &answered][..], &["trace", "--imo", IMO]] {
        assert_eq!(call(hub, &[SPAIN, OPERATOR], wanted).exits(0).stdout, story);
    }
    assert_eq!(
        report(hub.run(&["trace", &answered, "--json"])),
        hub.api(&format!("dialogues/{dialogue}"))
    );

    let holders = ["A-STRANGER", FINLAND, SPAIN];
    assert_names(
        &call(hub, &holders[..2], &["trace", &dialogue]).exits(1).stdout,
        &["no dialogue"],
    );
    assert_names(&call(hub, &holders, &["trace", &dialogue]).exits(0).stdout, &["leg 4"]);
    call(hub, &holders, &["trace", &dialogue, "--as", FINLAND]).exits(1);
    assert_names(
        &call(hub, &holders[..1], &["trace", &dialogue]).exits(2).stderr,
        &["401"],
    );
    hub.run(&["trace", "--imo", "9999999"]).exits(1);
}

#[test]
fn the_last_line_gives_the_cause_and_whom_to_call() {
    let network = Network::with(Mock::start(&["--status", "500"]), Mock::start(&[]), |hub| hub);
    network.accept(&notification("Hazmat"));
    let dialogue = network.open(&request("Hazmat"));
    network.hub.delivery(&dialogue, "Req", attempted(1));
    let story = call(&network.hub, &[SPAIN], &["trace", &dialogue]).exits(0).stdout;
    assert_names(story.lines().last().unwrap(), &["500", HAMBURG, GERMAN_CONTACT]);
}

#[test]
fn a_message_outside_a_dialogue_shows_its_checks_and_deliveries() {
    let hub = ecms().start();
    let instructed = hub.instruct(&mobilisation().signed()).acked();
    let story = call(&hub, &[PROVIDER], &["trace", &instructed]).exits(0).stdout;
    assert_names(&story, &["sese.023", "passed signature", "pending"]);

    let refused = hub.post(&notification("Port").by(GERMANY, "A&#x9b;2J")).id();
    let rule = hub.api(&format!("messages/{refused}"))["rule"]
        .as_str()
        .unwrap()
        .to_owned();
    let story = hub.run(&["trace", &refused]).exits(0);
    assert_names(story.stdout.lines().last().unwrap(), &[&rule, GERMANY]);
    assert_names(&story.stdout, &[r"A\u009b2J"]);
    assert_no_control_characters(&story);
}
