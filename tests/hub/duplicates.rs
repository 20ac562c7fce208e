//! A retry has no second effect, and a reference is not used for two messages.

use crate::support::*;

#[test]
fn the_same_content_in_another_spelling_is_a_repeat() {
    let hub = Hub::start();
    let message = notification("Port").edit("EXAMPLE", "Öland");
    let id = hub.post(&message).accepted();
    for repeat in [
        message.clone(),
        message.clone().set("SentAt", "2021-05-05T05:05:05"),
        message.clone().by(HAMBURG, HAMBURG),
        message.clone().by(GERMANY, " pordeham01 "),
        message.clone().legacy(),
        message.clone().edit("><", ">\n\t  <"),
        message.clone().edit("Öland", "&#xD6;land").edit("\"", "'"),
        message
            .clone()
            .edit(r#" IMONumber="9074729""#, "")
            .edit(r#""Öland""#, r#""Öland" IMONumber="9074729""#),
    ] {
        assert_eq!(hub.post(&repeat).replayed(), id, "{}", repeat.xml());
    }
    let xml = message.xml();
    for bytes in [
        prefixed(&xml).into_bytes(),
        xml.replace(r#" xmlns="urn:eu.emsa.ssn""#, "").into_bytes(),
        format!("\u{feff}{xml}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    ] {
        assert_eq!(hub.caller(GERMANY).submit(bytes).replayed(), id);
    }
    assert_eq!(hub.journal(""), [id]);
    hub.post(&message.clone().edit("Öland", "Gotland"))
        .refused("reference-reused", &[message.reference()]);
}

#[test]
fn each_part_of_the_key_tells_messages_apart() {
    let net = Network::start();
    let same = |message: Message| net.accept(&message.set("MSRefId", "same"));
    same(notification("Port").by(GERMANY, BREMERHAVEN));
    same(notification("Port"));
    same(notification("Port").set("TestId", "T1"));
    same(notification("Port").set("TestId", "T2"));
    same(notification("Ship"));
    net.accept(&notification("Port").set("MSRefId", "SAME"));
    for dialogue in [
        same(request("Port").by(SPAIN, COAST)),
        same(request("Port").by(SPAIN, BARCELONA)),
    ] {
        same(response("Port", &dialogue));
    }
}

#[test]
fn a_repeated_request_or_response_has_no_second_effect() {
    let mut net = Network::start();
    net.accept(&notification("Port"));
    let asked = request("Port");
    let dialogue = net.open(&asked);
    assert_eq!(
        net.hub.post(&asked.clone().set("TimeoutValue", "5")).replayed(),
        dialogue
    );

    let answer = response("Port", &dialogue);
    let id = net.accept(&answer);
    assert_eq!(
        net.hub
            .post(&answer.clone().set("SSNRefId", &dialogue.to_uppercase()))
            .replayed(),
        id
    );
    net.hub
        .post(&answer.set("StatusCode", "NotFound"))
        .refused("reference-reused", &[]);

    net.requester.wait(&dialogue);
    net.hub
        .change(|directory| directory.with(SPAIN, "requester_url", Value::Null));
    assert_eq!(
        net.hub.post(&asked.set("SentAt", "2021-05-05T05:05:05")).replayed(),
        dialogue
    );
    assert_eq!(net.hub.journal("outcome=sent").len(), 2);
}

#[test]
fn only_an_accepted_message_takes_its_key() {
    let hub = Hub::start();
    let message = notification("Port");
    hub.post(&message.clone().by(SPAIN, HAMBURG).edit("EXAMPLE", "OTHER"))
        .refused("not-a-parent", &[]);
    hub.post(&message).accepted();
    hub.post(&message.by(SPAIN, HAMBURG)).refused("not-a-parent", &[]);
}

#[test]
fn a_retry_is_never_told_that_an_accepted_message_failed() {
    let mut hub = Hub::start();
    let message = notification("Port");
    let id = hub.post(&message).accepted();
    hub.post(&message.clone().posted_by(SPAIN))
        .refused("sender-mismatch", &[]);
    type Change = fn(Directory) -> Directory;
    let changes: [(Change, _); 4] = [
        (
            |directory| directory.with(HAMBURG, "permissions", json!([])),
            "no-permission",
        ),
        (|directory| directory.with(HAMBURG, "parent", SPAIN), "not-a-parent"),
        (
            |directory| directory.without(HAMBURG).without(PILOTS),
            "originator-unknown",
        ),
        (|directory| directory.with(GERMANY, "active", false), "sender-inactive"),
    ];
    for (change, rule) in changes {
        hub.change(change);
        assert_eq!(hub.post(&message).replayed(), id, "{rule}");
        hub.post(&message.clone().set("SentAt", "2021-05-05T05:05:05"))
            .refused(rule, &[]);
    }
}

#[test]
fn of_64_copies_at_once_one_is_new() {
    let net = Network::start();
    net.accept(&notification("Port"));
    let asked = request("Port");
    let answers = at_once(64, |_| net.hub.post(&asked));
    let (new, repeats): (Vec<_>, Vec<_>) = answers
        .iter()
        .partition(|answer| answer.header("fairway-replay").is_none());
    assert_eq!(new.len(), 1);
    let dialogue = new[0].accepted();
    for repeat in &repeats {
        assert_eq!(repeat.replayed(), dialogue);
    }
    assert_eq!(net.hub.journal("message=SSN2MS_Port_Req").len(), 1);
}

#[test]
fn of_rival_contents_at_once_one_wins_and_the_bystanders_pass() {
    let hub = Hub::start();
    let contested = notification("Port");
    let answers = at_once(24, |index| match index % 2 {
        0 => hub.post(&contested.clone().edit("EXAMPLE", &format!("RIVAL {index}"))),
        _ => hub.post(&notification("Port")),
    });
    for loser in answers.iter().filter(|answer| answer.status != 202) {
        loser.refused("reference-reused", &[]);
    }
    assert_eq!(hub.journal("outcome=accepted").len(), 13);
}
