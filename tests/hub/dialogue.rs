//! The four legs, and the cases in which the hub writes the last one itself.

use crate::support::*;

#[test]
fn every_type_goes_through_four_legs() {
    let net = Network::start();
    for kind in TYPES {
        let notified = net.accept(&notification(kind));
        let asked = request(kind).set("TimeoutValue", "90");
        let dialogue = net.accept(&asked);
        let common = [
            ("Version", "1.6"),
            ("Sender", "SSN"),
            ("MSRefId", asked.reference()),
            ("SSNRefId", &dialogue),
        ];

        let leg2 = net.provider.wait(&dialogue);
        assert_eq!(
            (leg2.xml.root(), leg2.path.as_str()),
            (format!("SSN2MS_{kind}_Req"), "/germany")
        );
        leg2.xml.assert_header(&common);
        leg2.xml.assert_header(&[("To", HAMBURG), ("TimeoutValue", "90")]);
        assert_eq!(leg2.xml.originator(), COAST);
        assert_eq!(leg2.xml.header("SentAt").len(), 19);
        assert_eq!(leg2.xml.attribute("SearchCriteria", "IMONumber").unwrap(), IMO);
        assert_fields(
            &net.hub.api(&format!("dialogues/{dialogue}")),
            json!({"state": "open", "status": null}),
        );

        net.accept(&response(kind, &dialogue).set("StatusMessage", "Kept &amp; &quot;sealed&quot;"));
        let leg4 = net.requester.wait(&dialogue);
        assert_eq!(
            (leg4.xml.root(), leg4.path.as_str()),
            (format!("SSN2MS_{kind}_Res"), "/spain")
        );
        leg4.xml.assert_header(&common);
        leg4.xml.assert_header(&[
            ("To", COAST),
            ("StatusCode", "OK"),
            ("StatusMessage", "Kept & \"sealed\""),
        ]);
        assert_eq!(
            (leg4.xml.originator().as_str(), leg4.xml.text("Cargo").as_str()),
            (HAMBURG, "Paint")
        );
        assert_eq!(
            leg4.xml.attribute("VesselIdentification", "ShipName").unwrap(),
            "EXAMPLE"
        );

        let record = net.hub.api(&format!("dialogues/{dialogue}"));
        assert_fields(
            &record,
            json!({"id": dialogue, "state": "closed", "status": "OK", "notification": notified}),
        );
        assert_fields(
            &record,
            json!({"requester": COAST, "provider": HAMBURG, "contact": GERMAN_CONTACT}),
        );
        assert_eq!(column(&record["messages"], "sender"), [SPAIN, "SSN", GERMANY, "SSN"]);
        assert_eq!(column(&record["messages"], "from"), [COAST, COAST, HAMBURG, HAMBURG]);
        assert_eq!(column(&record["messages"], "to"), ["SSN", HAMBURG, "SSN", COAST]);
        assert_eq!(
            column(&record["messages"], "outcome"),
            ["accepted", "sent", "accepted", "sent"]
        );
        assert_names(record["summary"].as_str().unwrap(), &[HAMBURG]);
    }
}

#[test]
fn the_originators_own_urls_beat_their_dispatchers() {
    let mut net = Network::start();
    net.hub.change(|directory| {
        let directory = directory.with(HAMBURG, "provider_url", net.provider.url("/hamburg"));
        directory.with(COAST, "requester_url", net.requester.url("/coast"))
    });
    net.accept(&notification("Ship"));
    let dialogue = net.accept(&request("Ship"));
    assert_eq!(net.provider.wait(&dialogue).path, "/hamburg");
    net.accept(&response("Ship", &dialogue).set("StatusCode", "NotFound").body(""));
    let leg4 = net.requester.wait(&dialogue);
    assert_eq!(
        (leg4.path, leg4.xml.header("StatusCode")),
        ("/coast".into(), "NotFound".into())
    );
    assert_eq!(leg4.xml.originator(), HAMBURG);
}

#[test]
fn the_mock_can_play_the_provider() {
    let mut net = Network::start();
    let provider = Mock::start(&["--url", net.hub.url(), "--as", GERMANY, "--token", &token_of(GERMANY)]);
    net.hub
        .change(|directory| directory.with(GERMANY, "provider_url", provider.url("/")));
    net.accept(&notification("Port"));
    let leg4 = net.ask(&request("Port"));
    assert_eq!(
        (leg4.header("StatusCode"), leg4.originator()),
        ("OK".into(), HAMBURG.into())
    );
}

#[test]
fn leg_2_carries_the_effective_timeout() {
    let limits = |hub: hub::Builder| hub.set("ssn.default_timeout", "77s").set("ssn.max_timeout", "10m");
    let net = Network::with(Mock::start(&[]), Mock::start(&[]), limits);
    net.accept(&notification("Port"));
    for (asked, effective) in [
        ("", "77"),
        ("600", "600"),
        ("601", "600"),
        ("99999999999999999999999", "600"),
    ] {
        let dialogue = net.accept(&request("Port").set("TimeoutValue", asked));
        assert_eq!(net.provider.wait(&dialogue).xml.header("TimeoutValue"), effective);
    }
}

#[test]
fn leg_3_may_overtake_the_answer_to_leg_2() {
    let net = Network::with(Mock::start(&["--hang"]), Mock::start(&[]), |hub| {
        hub.set("delivery.timeout", "1s")
    });
    net.accept(&notification("Port"));
    let dialogue = net.open(&request("Port"));
    net.accept(&response("Port", &dialogue));
    assert_eq!(net.requester.wait(&dialogue).xml.header("StatusCode"), "OK");
    net.hub.delivery(&dialogue, "Req", in_state("delivered"));
}

#[test]
fn without_a_notification_the_hub_answers_not_found() {
    let net = Network::start();
    net.accept(&notification("Port"));
    let asked = request("Hazmat");
    let leg4 = net.ask(&asked);
    leg4.assert_header(&[
        ("StatusCode", "NotFound"),
        ("MSRefId", asked.reference()),
        ("To", COAST),
    ]);
    assert_eq!(leg4.originator(), "SSN");
    assert!(net.hub.legs_out(&leg4.header("SSNRefId"), "Req").is_empty());
}

#[test]
fn a_notification_with_its_own_details_is_the_answer() {
    let net = Network::start();
    let site = ClosedPort::reserve();
    let url = format!("{}manifest?a=1&b=2", site.url());
    for (element, attribute, value) in [("UrlDetails", "Url", url.as_str()), ("ContactDetails", "Name", "Jörg")] {
        let details = format!(
            r#"<{element} {attribute}="{}"/></Notification>"#,
            value.replace('&', "&amp;")
        );
        net.accept(&notification("Hazmat").edit("</Notification>", &details));
        let leg4 = net.ask(&request("Hazmat"));
        assert_eq!(
            (leg4.header("StatusCode"), leg4.originator()),
            ("OK".into(), HAMBURG.into())
        );
        assert_names(&leg4.cut("Details").0, &[element]);
        assert_eq!(leg4.attribute(element, attribute).unwrap(), value);
        assert!(net.hub.legs_out(&leg4.header("SSNRefId"), "Req").is_empty());
    }
}

/// Checks a leg 4 that the hub wrote in Hamburg's place.
#[track_caller]
fn assert_stands_in(leg4: &Xml, status: &str) {
    leg4.assert_header(&[("StatusCode", status), ("To", COAST)]);
    assert_eq!(leg4.originator(), "SSN");
    assert_names(&leg4.header("StatusMessage"), &[HAMBURG]);
    assert_names(&leg4.cut("Details").0, &["Notification"]);
    assert_eq!(leg4.attribute("HazmatSummary", "IMOHazardClass").unwrap(), "3");
}

#[test]
fn a_provider_that_cannot_be_asked_is_not_available_at_once() {
    let mut net = Network::with(Mock::start(&["--status", "400"]), Mock::start(&[]), |hub| hub);
    net.accept(&notification("Hazmat"));
    let ask = |net: &Network| {
        let leg4 = net.ask(&request("Hazmat"));
        assert_stands_in(&leg4, "NotAvailable");
        leg4
    };

    let leg4 = ask(&net);
    assert_names(&leg4.header("StatusMessage"), &[GERMAN_CONTACT]);
    let dialogue = leg4.header("SSNRefId");
    let dead = net.hub.delivery(&dialogue, "Req", in_state("dead"));
    let resend = format!("/api/v1/deliveries/{}/resend", dead["id"].as_str().unwrap());
    net.hub.caller(OPERATOR).post(&resend, "").problem(409);
    net.hub.post(&response("Hazmat", &dialogue)).refused("too-late", &[]);

    net.hub.change(|directory| directory.with(HAMBURG, "active", false));
    assert_names(&ask(&net).header("StatusMessage"), &[GERMAN_CONTACT]);
    net.hub.change(|directory| {
        directory
            .with(HAMBURG, "active", true)
            .with(GERMANY, "provider_url", Value::Null)
    });
    assert_names(&ask(&net).header("StatusMessage"), &[GERMAN_CONTACT]);
    net.hub.change(|directory| directory.without(HAMBURG).without(PILOTS));
    ask(&net);
    assert_eq!(net.provider.received().len(), 1);
}

#[test]
fn a_leg_2_outlasts_its_retries_and_expires_at_the_deadline() {
    let net = Network::with(Mock::start(&["--status", "503"]), Mock::start(&[]), |hub| {
        hub.set("delivery.retry", ["50ms"])
    });
    net.accept(&notification("Hazmat"));
    let leg4 = net.ask(&request("Hazmat").set("TimeoutValue", "2"));
    assert_stands_in(&leg4, "NotAvailable");
    assert_names(&leg4.header("StatusMessage"), &[GERMAN_CONTACT]);
    let expired = net.hub.delivery(&leg4.header("SSNRefId"), "Req", in_state("expired"));
    assert!(attempted(3)(&expired), "{expired}");
}

#[test]
fn a_leg_2_is_retried_within_seconds_however_long_the_waits() {
    let provider = Mock::start(&["--fail-first", "1", "--header", "Retry-After: 3000"]);
    let net = Network::with(provider, Mock::start(&[]), |hub| hub.set("delivery.retry", ["1h"]));
    net.accept(&notification("Hazmat"));
    net.hub
        .delivery(&net.accept(&request("Hazmat")), "Req", in_state("delivered"));
}

#[test]
fn a_silent_provider_times_out_and_its_late_answer_is_kept() {
    let net = Network::start();
    net.accept(&notification("Hazmat"));
    let answered = net.open(&request("Hazmat").set("TimeoutValue", "2"));
    net.accept(&response("Hazmat", &answered));

    let leg4 = net.ask(&request("Hazmat").set("TimeoutValue", "2"));
    assert_stands_in(&leg4, "Timeout");
    assert_names(&leg4.header("StatusMessage"), &[GERMAN_CONTACT]);
    let dialogue = leg4.header("SSNRefId");
    let late = response("Hazmat", &dialogue).edit("Paint", &"Tar ".repeat(20_000));
    let refused = net.hub.post(&late).refused("too-late", &["deadline"]);
    assert_eq!(
        net.hub
            .caller(GERMANY)
            .get(&format!("/api/v1/messages/{refused}/raw"))
            .text(),
        late.xml()
    );
    let record = net.hub.api(&format!("dialogues/{dialogue}"));
    assert_fields(&record, json!({"state": "closed", "status": "Timeout"}));
    assert_eq!(
        column(&record["messages"], "outcome"),
        ["accepted", "sent", "sent", "refused"]
    );

    // The first dialogue's deadline has passed too, and has changed nothing.
    net.hub
        .post(&response("Hazmat", &answered))
        .refused("already-answered", &[]);
    assert_eq!(column(&json!(net.hub.legs_out(&answered, "Res")), "status"), ["OK"]);
}

#[test]
fn of_many_answers_at_once_one_counts() {
    let net = Network::start();
    net.accept(&notification("Port"));
    let dialogue = net.open(&request("Port"));
    let answers = at_once(16, |_| net.hub.post(&response("Port", &dialogue)));
    let (accepted, refused): (Vec<_>, Vec<_>) = answers.iter().partition(|answer| answer.status == 202);
    assert_eq!(accepted.len(), 1);
    for answer in refused {
        answer.refused("already-answered", &[]);
    }
    assert_eq!(net.hub.legs_out(&dialogue, "Res").len(), 1);
}
