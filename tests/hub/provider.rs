//! Which notification a request finds.

use crate::support::*;

/// The originator that a request is passed to, or `None` if the hub finds no notification.
#[track_caller]
fn asked(net: &Network, request: Message) -> Option<String> {
    let dialogue = net.accept(&request);
    if net.hub.legs_out(&dialogue, "Req").is_empty() {
        assert_eq!(net.requester.wait(&dialogue).xml.header("StatusCode"), "NotFound");
        return None;
    }
    Some(net.provider.wait(&dialogue).xml.header("To"))
}

#[test]
fn the_latest_notification_names_the_provider() {
    let net = Network::start();
    let an_hour_ago = (chrono::Utc::now() - chrono::Duration::hours(1))
        .format("%FT%T")
        .to_string();
    for (from, sent_at, provider) in [
        (HAMBURG, "2020-01-01T10:00:00", HAMBURG),
        (BREMERHAVEN, "2020-01-01T09:59:59", HAMBURG),
        (BREMERHAVEN, "2020-01-01T11:30:00+02:00", HAMBURG),
        (BREMERHAVEN, "2020-01-01T10:00:00Z", BREMERHAVEN),
        (PILOTS, "2020-01-01T08:30:00.250-02:00", PILOTS),
        // A time in the future counts as now: it beats the past, and loses to the next arrival.
        (HAMBURG, "2999-01-01T00:00:00", HAMBURG),
        (PILOTS, &an_hour_ago, HAMBURG),
        (BREMERHAVEN, "2998-01-01T00:00:00", BREMERHAVEN),
    ] {
        net.accept(&notification("Port").by(GERMANY, from).set("SentAt", sent_at));
        assert_eq!(
            asked(&net, request("Port")).unwrap(),
            provider,
            "after {from} at {sent_at}"
        );
    }
    let newest = |kind| notification(kind).set("SentAt", "2999-01-01T00:00:00");
    net.accept(&newest("Ship"));
    net.hub
        .post(&newest("Port").by(SPAIN, HAMBURG))
        .refused("not-a-parent", &[]);
    assert_eq!(asked(&net, request("Port")).unwrap(), BREMERHAVEN);
}

#[test]
fn the_imo_number_counts_before_the_mmsi() {
    let net = Network::start();
    for (from, vessel) in [
        (HAMBURG, r#"IMONumber="9074729" MMSINumber="211000001""#),
        (BREMERHAVEN, r#"MMSINumber="211000002""#),
        (PILOTS, r#"IMONumber="9176187" MMSINumber="000000000""#),
    ] {
        net.accept(&notification("Port").by(GERMANY, from).vessel(vessel));
    }
    for (criteria, provider) in [
        (r#"MMSINumber="211000001""#, Some(HAMBURG)),
        (r#"IMONumber="0000000" MMSINumber="211000001""#, Some(HAMBURG)),
        (r#"IMONumber="9074729" MMSINumber="211000002""#, Some(HAMBURG)),
        (r#"IMONumber="1234567" MMSINumber="211000002""#, Some(BREMERHAVEN)),
        (r#"IMONumber="1234567" MMSINumber="211000001""#, None),
        (r#"IMONumber="1234567" MMSINumber="000000000""#, None),
        (r#"IMONumber="9176187""#, Some(PILOTS)),
    ] {
        assert_eq!(
            asked(&net, request("Port").search(criteria)).as_deref(),
            provider,
            "{criteria}"
        );
    }
}

#[test]
fn a_test_id_keeps_its_messages_apart() {
    let net = Network::start();
    net.accept(&notification("Port"));
    net.accept(&notification("Port").by(GERMANY, BREMERHAVEN).set("TestId", "T1"));
    net.accept(&notification("Ship").set("TestId", "T1"));
    assert_eq!(asked(&net, request("Port")).unwrap(), HAMBURG);
    assert_eq!(asked(&net, request("Port").set("TestId", "T1")).unwrap(), BREMERHAVEN);
    assert_eq!(asked(&net, request("Port").set("TestId", "T2")), None);
    assert_eq!(asked(&net, request("Ship")), None);

    let dialogue = net.accept(&request("Ship").set("TestId", "T1"));
    assert_eq!(net.provider.wait(&dialogue).xml.header("TestId"), "T1");
    net.hub
        .post(&response("Ship", &dialogue))
        .refused("unknown-request", &["TestId"]);
    net.accept(&response("Ship", &dialogue).set("TestId", "T1"));
    assert_eq!(net.requester.wait(&dialogue).xml.header("TestId"), "T1");
}
