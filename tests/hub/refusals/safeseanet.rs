use super::*;
use crate::support::calls::port_plus;

fn port() -> Message {
    notification("Port")
}

/// The message must have exactly one fault, which has these words.
#[track_caller]
fn assert_one_fault(hub: &Hub, message: &Message, words: &[&str]) {
    let id = hub.post(message).refused("schema", words);
    let faults = faults_of(hub, &id);
    assert_eq!(faults.len(), 1, "{faults:#?}");
}

#[test]
fn a_mistyped_time_is_corrected_and_the_correction_is_accepted() {
    let hub = Hub::start();
    for (typed, reason, corrected) in [
        ("2019-10-23T07:00:00+0000", "needs a colon", "2019-10-23T07:00:00+00:00"),
        (
            "2019-10-23T07:00:00.5-03",
            "needs a colon",
            "2019-10-23T07:00:00.5-03:00",
        ),
        ("2019-10-23 07:00:00", "a T stands", "2019-10-23T07:00:00"),
        ("2019-10-23T07:00Z", "seconds", "2019-10-23T07:00:00Z"),
        ("2019-10-23T07:00:00 UTC", "then Z", "2019-10-23T07:00:00Z"),
        ("2019-10-23", "time of day", "2019-10-23T00:00:00"),
        ("23.10.2019 7:00", "YYYY-MM-DD", "2019-10-23T07:00:00"),
        ("10/23/2019 07:00", "YYYY-MM-DD", "2019-10-23T07:00:00"),
        ("03/10/2019 07:00", "if this is day, month", "2019-10-03T07:00:00"),
        ("20191023T070000Z", "YYYY-MM-DD", "2019-10-23T07:00:00Z"),
    ] {
        let advice = format!("write \"{corrected}\"");
        assert_one_fault(
            &hub,
            &port().set("SentAt", typed),
            &["Header/@SentAt", typed, reason, &advice],
        );
        hub.post(&port().set("SentAt", corrected)).accepted();
    }
    assert_one_fault(&hub, &port().set("SentAt", "2019-02-30T07:00:00"), &["no such day"]);
}

#[test]
fn a_slip_in_a_value_is_corrected() {
    let hub = Hub::start();
    let alert = || notification("Alert");
    let cargo = r#"<HazmatNotificationInfoEUDepartures><HazmatCargoInformation HazmatOnBoardYorN="yes"/></HazmatNotificationInfoEUDepartures>"#;
    for (message, advice) in [
        (port().edit("DEHAM", "deham"), r#"write "DEHAM""#),
        (port().edit("DEHAM", "DE HAM"), r#"write "DEHAM""#),
        (port().edit("9074729", "IMO 9074729"), r#"write "9074729""#),
        (port().edit("\"21\"", "\"1,200\""), r#"write "1200""#),
        (port().edit("\"21\"", "\"21.0\""), r#"write "21""#),
        (port().edit("EXAMPLE", &"A ".repeat(19)), "it has 38 characters"),
        (port().set("Version", "1,6"), r#"write "1.6""#),
        (alert().edit("POLREP", "waste"), r#"write "Waste""#),
        (alert().edit("POLREP", "POLRAP"), r#"write "POLREP""#),
        (notification("Ship").edit("32124000", "53.542"), r#"write "32125200""#),
        (port_plus("C-1").edit("\"U\"", "\"New\""), r#"write "N""#),
        (port_plus("C-1").block(cargo), r#"write "Y""#),
    ] {
        assert_one_fault(&hub, &message, &[advice]);
    }
}

#[test]
fn a_slip_in_the_structure_is_one_fault_and_is_named() {
    let hub = Hub::start();
    let vessel = format!("<VesselIdentification {VESSEL}/>");
    let voyage = r#"<VoyageInformation PortOfCall="DEHAM"/>"#;
    let with = |content: &str| port().body(&format!("<Notification>{content}</Notification>"));
    let as_element = "<VoyageInformation><PortOfCall>DEHAM</PortOfCall></VoyageInformation>";
    for (message, advice) in [
        (
            with(voyage),
            "Body/Notification: the required element VesselIdentification is missing",
        ),
        (
            with(&vessel),
            "VoyageInformation is missing; add it after VesselIdentification",
        ),
        (
            with(&format!("{voyage}{vessel}")),
            "VesselIdentification: wrong order: move it before VoyageInformation",
        ),
        (
            with(&format!("{vessel}{vessel}{voyage}")),
            "VesselIdentification[2]: it stands twice",
        ),
        (
            with(&format!("<Ship>{vessel}{voyage}</Ship>")),
            "put its children directly in Notification",
        ),
        (
            with(&format!("{vessel}{as_element}")),
            r#"write <VoyageInformation PortOfCall="DEHAM""#,
        ),
        (
            with(&format!("{vessel}{voyage}<UrlDetails Url='u'/><ContactDetails/>")),
            "together with UrlDetails",
        ),
        (
            with(&format!("{vessel}<VoyageInformation/>")),
            "@PortOfCall: this required attribute is missing; it must be a location",
        ),
        (
            with(&format!(
                "{vessel}<VoyageInformation PortOfCall='DEHAM'> </VoyageInformation>"
            )),
            "must be empty",
        ),
        (
            port().edit("VoyageInformation", "VoyageInfomation"),
            "write VoyageInformation",
        ),
        (
            port().edit("Notification", "notification"),
            "case matters in a name; write Notification",
        ),
        (port().edit("IMONumber", "ImoNumber"), "write IMONumber"),
        (port().edit("PortOfCall", "PortOfCal"), "did you mean PortOfCall?"),
        (
            port().edit("<Notification>", "<Notification xmlns=''>"),
            "it is in no namespace",
        ),
    ] {
        assert_one_fault(&hub, &message, &[advice]);
    }
    let unwrapped = port().body(&format!("{vessel}{voyage}"));
    hub.post(&unwrapped).refused("schema", &["belongs inside Notification"]);
}

#[test]
fn the_receipt_counts_the_faults_and_the_journal_and_check_list_them() {
    let hub = Hub::start();
    let message = port_plus("C-1")
        .set("To", "NCAESMAD1")
        .voyage(r#"ETAToPortofCall="2030-01-01T10:00:00" LastPort="nlrtm""#)
        .security("high");
    let id = hub
        .post(&message)
        .refused("schema", &["Header/@To", "first of 4 faults"]);
    let all = ["Header/@To", "write ETAToPortOfCall", "NLRTM", "@CurrentSecurityLevel"];
    assert_names(&faults_of(&hub, &id).join("\n"), &all);
    assert_names(&hub.caller(GERMANY).post("/api/v1/check", message.xml()).text(), &all);

    for (repeats, number) in [(12, "12 faults"), (5000, "50 or more faults")] {
        let id = hub.post(&port().edit("</Notification>", &format!("{}</Notification>", "<X/>".repeat(repeats))));
        let faults = faults_of(&hub, &id.refused("schema", &[number]));
        assert_eq!(faults.len(), 10);
        assert_names(&faults[9], &["X[10]", number]);
    }
}

#[test]
fn a_space_that_xml_takes_for_text_is_refused_where_no_text_may_stand() {
    let hub = Hub::start();
    // The hub then knows the shape, so the short way of validation is tried too.
    hub.post(&port().edit("<Voyage", " <Voyage")).accepted();
    for (message, space) in [
        (port().edit("<Voyage", "\u{A0}<Voyage"), "U+00A0"),
        (port().edit("<Voyage", "\n \u{3000}<Voyage"), "U+3000"),
        (port().edit("\"21\"/>", "\"21\">&#xA0;</VoyageInformation>"), "U+00A0"),
        (
            notification("Alert").edit(
                "</Notification>",
                "<Distribution>\u{2003}</Distribution></Notification>",
            ),
            "U+2003",
        ),
        (port().edit("06:00:00", "06:00:00\u{A0}"), "white space around it"),
        (port().edit("\"21\"", "\"\u{A0}21\""), "white space around it"),
        (port().edit("DEHAM", "DEHAM\u{A0}"), "white space around it"),
    ] {
        assert_one_fault(&hub, &message, &[space]);
    }
    hub.post(&port().edit("EXAMPLE", "\u{A0}EX\u{A0}AMPLE")).accepted();
}

#[test]
fn utf_8_under_a_stale_declaration_is_accepted_with_a_warning() {
    let hub = Hub::start();
    let declared = |encoding: &str| {
        let xml = port().edit("EXAMPLE", "A Coruña").xml();
        format!("<?xml version='1.0' encoding='{encoding}'?>{xml}")
    };
    let answer = hub.caller(GERMANY).submit(declared("ISO-8859-1"));
    answer.accepted();
    assert_names(
        &answer.receipt().header("StatusMessage"),
        &["warning", "ISO-8859-1", "UTF-8", "Coruña", "CoruÃ±a"],
    );

    let latin_1: Vec<u8> = declared("ISO-8859-1").chars().map(|c| c as u8).collect();
    for honest in [latin_1, declared("UTF-8").into_bytes()] {
        let answer = hub.caller(GERMANY).submit(honest);
        answer.accepted();
        assert!(!answer.text().contains("warning"), "{}", answer.text());
    }
}

#[test]
fn a_body_that_is_not_the_file_itself_is_named() {
    let hub = Hub::start();
    let xml = port().xml();
    for (body, what) in [
        (
            format!("--b\r\nContent-Disposition: form-data; name=\"f\"\r\n\r\n{xml}\r\n--b--"),
            "multipart form",
        ),
        (format!("xml={xml}"), "web form"),
        (xml.replace('<', "&lt;"), "escaped"),
        ("port.xml".to_owned(), "name of a file"),
    ] {
        hub.caller(GERMANY)
            .submit(body)
            .refused("not-xml", &[what, "as the body"]);
    }
}

#[test]
fn only_the_callers_own_ids_are_suggested() {
    let hub = Hub::start();
    let nearly_hamburg = &HAMBURG[..HAMBURG.len() - 1];
    hub.post(&port().by(GERMANY, nearly_hamburg))
        .refused("originator-unknown", &["did you mean", HAMBURG]);
    let foreign = hub.post(&port().by(SPAIN, nearly_hamburg));
    foreign.refused("originator-unknown", &[]);
    assert!(!foreign.text().contains(HAMBURG), "{}", foreign.text());
}
