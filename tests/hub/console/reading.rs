//! What the pages say about messages, dialogues and deliveries is true and complete.

use super::browser::Browser;
use super::people::*;
use crate::support::ecms::*;
use crate::support::iso::{mobilisation, mobilisation_of};
use crate::support::*;

const MMSI: &str = "211000001";
const NO_BACKLOG: &str = "No delivery within your view is pending or dead.";

#[track_caller]
fn between<'p>(page: &'p str, start: &str, end: &str) -> &'p str {
    let (_, rest) = page.split_once(start).unwrap_or_else(|| panic!("no {start}: {page}"));
    rest.split_once(end).unwrap_or_else(|| panic!("no {end}: {page}")).0
}

/// Where the first link that begins with this markup leads.
#[track_caller]
fn link(page: &str, content: &str) -> String {
    let (before, _) = page
        .split_once(&format!("\">{content}"))
        .unwrap_or_else(|| panic!("no {content}: {page}"));
    let (_, address) = before.rsplit_once("href=\"/console").unwrap();
    address.replace("&amp;", "&")
}

/// A tile's count, and the page to which it leads.
#[track_caller]
fn tile(person: &Browser, label: &str) -> (usize, String) {
    let overview = person.read("");
    let label = format!("<span>{label}</span>");
    let count = between(&overview, &format!("{label}<strong>"), "<").parse().unwrap();
    (count, person.read(&link(&overview, &label)))
}

fn messages_on(page: &str) -> usize {
    page.matches("<tr class=\"item\">").count()
}

fn deliveries_on(page: &str) -> usize {
    page.matches(" tried").count()
}

/// A hub at which both sides of a dialogue use the mailbox.
fn with_mailboxes() -> Hub {
    staffed()
        .directory(|it| {
            it.with(GERMANY, "provider_url", "pull")
                .with(SPAIN, "requester_url", "pull")
        })
        .start()
}

#[test]
fn a_bank_sees_its_own_pending_instruction_counted() {
    let hub = staffed().start();
    assert_eq!(hub.judge(&[mobilisation()]), ["accepted"]);
    let auditor = hub.person("auditor");
    let (count, list) = tile(&auditor, "Pending deliveries");
    assert_eq!((count, deliveries_on(&list)), (1, 1));
    assert!(!list.contains(NO_BACKLOG) && !auditor.read("").contains(NO_BACKLOG));

    let (count, list) = tile(&hub.person("rival"), "Pending deliveries");
    assert_eq!((count, deliveries_on(&list)), (0, 0));
    assert_names(&list, &[NO_BACKLOG]);

    hub.caller(APPLICATION).take();
    assert_eq!(tile(&auditor, "Pending deliveries").0, 0);
}

#[test]
fn a_requester_sees_its_dead_request_counted_and_named() {
    let refusing = Mock::start(&["--status", "400"]);
    let hub = staffed()
        .directory(|it| {
            it.with(GERMANY, "provider_url", refusing.url("/"))
                .with(SPAIN, "requester_url", "pull")
        })
        .start();
    hub.post(&notification("Hazmat")).accepted();
    let request = request("Hazmat");
    let dialogue = hub.post(&request).accepted();
    hub.delivery(&dialogue, "Req", in_state("dead"));

    let (count, list) = tile(&hub.person("keeper"), "Dead deliveries");
    assert_eq!((count, deliveries_on(&list)), (1, 1));
    assert_names(
        &list,
        &[">SSN2MS_Hazmat_Req<", &format!(">{IMO}<"), request.reference()],
    );
    assert!(!list.contains("<th scope=\"col\"></th>"));
    assert_eq!(tile(&hub.person("foreigner"), "Dead deliveries").0, 0);
}

#[test]
fn a_delivered_leg_shows_when_it_was_delivered() {
    let hub = with_mailboxes();
    let dialogue = hub.post(&request("Hazmat")).accepted();
    let officer = hub.person("officer");
    let page = format!("/dialogues/{dialogue}");
    assert_names(between(&officer.read(&page), "written ", "<"), &["pending"]);

    hub.caller(SPAIN).take();
    // The attempt is moved to 2100-01-01, as if the leg had been resent on a later day.
    hub.sql("UPDATE attempts SET attempted_at = 4102444800000000");
    assert_names(&officer.read(&page), &["2100-01-01 00:00:00 · delivered"]);
}

#[test]
fn a_ship_is_found_by_the_number_that_the_request_did_not_name() {
    let hub = with_mailboxes();
    hub.post(&notification("Hazmat")).accepted();
    let by_mmsi = hub
        .post(&request("Hazmat").search(&format!("MMSINumber=\"{MMSI}\"")))
        .accepted();
    let find = |person, number| hub.person(person).read(&format!("/find?q={number}"));
    for person in ["officer", OPERATOR] {
        assert_names(
            &find(person, IMO),
            &[&format!("/dialogues/{by_mmsi}"), "MS2SSN_Hazmat_Req"],
        );
    }
    assert!(!find("officer", IMO).contains("MS2SSN_Hazmat_Not"));
    assert_names(
        &find("foreigner", IMO),
        &["No request about this ship", "No message about this ship"],
    );

    let by_imo = hub.post(&request("Hazmat")).accepted();
    assert_names(&find("officer", MMSI), &[&format!("/dialogues/{by_imo}")]);

    // A test that gives the MMSI number to another ship says nothing about live requests.
    let other_ship = format!("IMONumber=\"9319466\" MMSINumber=\"{MMSI}\"");
    hub.post(&notification("Hazmat").vessel(&other_ship).set("TestId", "T1"))
        .accepted();
    assert_names(&find(OPERATOR, "9319466"), &["No request about this ship"]);
}

#[test]
fn whom_to_call_has_the_notifications_contact_and_the_providers_words() {
    let hub = with_mailboxes();
    let officer = hub.person("officer");
    let whom_to_call = |page: String| between(&officer.read(&page), "Whom to call", "</div>").to_owned();

    let contact = r#"<ContactDetails Name="Night agent" Phone="+49 40 123"/></Notification>"#;
    hub.post(&notification("Security").edit("</Notification>", contact))
        .accepted();
    let pointed = hub.post(&request("Security")).accepted();
    for page in [format!("/dialogues/{pointed}"), format!("/find?q={IMO}")] {
        assert_names(&whom_to_call(page), &["Night agent, +49 40 123", GERMAN_CONTACT]);
    }

    hub.post(&notification("Hazmat")).accepted();
    let asked = hub.post(&request("Hazmat")).accepted();
    let answer = response("Hazmat", &asked).set("StatusCode", "NotAvailable");
    hub.post(&answer.set("StatusMessage", "Call the pilots on 16"))
        .accepted();
    assert_names(
        &whom_to_call(format!("/dialogues/{asked}")),
        &["Call the pilots on 16", GERMAN_CONTACT],
    );
}

#[test]
fn a_tile_lists_what_it_counts_and_tests_stand_apart() {
    let hub = staffed().start();
    let operator = hub.person(OPERATOR);
    let foreign = || notification("Port").by(SPAIN, HAMBURG);

    // These two are moved out of the last day once they have been counted.
    hub.post(&notification("Port")).accepted();
    hub.post(&foreign()).refused("not-a-parent", &[]);
    eventually("the counts", || (tile(&operator, "Refused, 24 h").0 == 1).then_some(()));
    hub.sql(
        "UPDATE messages SET received_at = received_at - 172800000000; UPDATE traffic SET hour = hour - 172800000000",
    );

    hub.post(&notification("Port")).accepted();
    hub.post(&notification("Port")).accepted();
    hub.post(&foreign()).refused("not-a-parent", &[]);
    hub.post(&foreign().set("TestId", "T1")).refused("not-a-parent", &[]);
    for _ in 0..2 {
        hub.post(&notification("Port").set("TestId", "T1")).accepted();
    }
    eventually("the counts", || {
        (tile(&operator, "Test messages, 24 h").0 == 3).then_some(())
    });
    for (label, expected) in [("Accepted, 24 h", 2), ("Refused, 24 h", 1), ("Test messages, 24 h", 3)] {
        let (count, list) = tile(&operator, label);
        assert_eq!((count, messages_on(&list)), (expected, expected), "{label}");
    }
    let overview = operator.read("");
    let of_rule = link(between(&overview, "<td>not-a-parent", "</tr>"), "1</a>");
    assert_eq!(messages_on(&operator.read(&of_rule)), 1);
}

#[test]
fn a_refused_response_shows_no_ok() {
    let hub = with_mailboxes();
    hub.post(&notification("Hazmat")).accepted();
    let dialogue = hub.post(&request("Hazmat")).accepted();
    let stray = response("Hazmat", &dialogue).by(GERMANY, BREMERHAVEN);
    let answer = hub.post(&stray);
    answer.refused("not-the-provider", &[]);
    let operator = hub.person(OPERATOR);
    for page in ["/messages".to_owned(), format!("/messages/{}", answer.id())] {
        let page = operator.read(&page);
        assert!(page.contains("not-the-provider") && !page.contains(">OK<"), "{page}");
    }
}

#[test]
fn a_long_answer_leads_to_its_end() {
    let hub = with_mailboxes();
    hub.post(&notification("Hazmat")).accepted();
    let officer = hub.person("officer");
    for filler in ["<Cargo>Paint</Cargo>\n", "<Cargo>Paint</Cargo>"] {
        let dialogue = hub.post(&request("Hazmat")).accepted();
        let cargo = filler.repeat(500) + "<Cargo>Fireworks</Cargo>";
        hub.post(&response("Hazmat", &dialogue).edit("<Cargo>Paint</Cargo>", &cargo))
            .accepted();
        let page = officer.read(&format!("/dialogues/{dialogue}"));
        let (in_words, as_xml) = page.split_once("<h2>The answer</h2>").unwrap();
        assert!(in_words.contains("Fireworks") && !as_xml.contains("Fireworks"));
        for way in ["Show all of it", "Download all of it"] {
            assert_names(&officer.read(&link(&page, way)), &["Fireworks"]);
        }
    }
}

#[test]
fn the_offending_line_is_shown_whole() {
    let hub = staffed().start();
    let late_fault = format!("<!--{}--><Surprise/></Notification>", "x".repeat(9000));
    let xml = notification("Port").edit("</Notification>", &late_fault).xml();
    let answer = hub.caller(GERMANY).submit(xml.replace('\n', ""));
    answer.refused("schema", &[]);
    let page = hub.person(OPERATOR).read(&format!("/messages/{}", answer.id()));
    assert_names(
        between(&page, "id=\"offending\"", "</div>"),
        &["&lt;Surprise/&gt;", "/MS2SSN_Port_Not"],
    );
}

#[test]
fn the_filters_take_what_people_type() {
    let hub = with_mailboxes();
    hub.post(&notification("Port")).accepted();
    let dialogue = hub.post(&request("Hazmat")).accepted();
    hub.post(&notification("Ship").by(SPAIN, HAMBURG))
        .refused("not-a-parent", &[]);
    assert_eq!(
        hub.judge(&[mobilisation(), mobilisation_of(ACCOUNT_B)]),
        ["accepted", "AARR002"]
    );
    let operator = hub.person(OPERATOR);

    let request = hub.api(&format!("messages/{dialogue}"));
    let received = request["received_at"].as_str().unwrap();
    let day = &received[..10];
    let minute = format!("{day}+{}", &received[11..16]);
    for (query, expected) in [
        ("message=Hazmat".to_owned(), 2),
        ("message=ms2ssn_hazmat_req".to_owned(), 1),
        ("message=SESE.023&outcome=Accepted".to_owned(), 1),
        ("message=sese.02".to_owned(), 0),
        ("status=notfound".to_owned(), 1),
        ("rule=Not-A-Parent".to_owned(), 1),
        ("rule=aarr002".to_owned(), 1),
        (format!("sender=ssn&imo=IMO+{IMO}"), 1),
        (format!("message=MS2SSN_Hazmat_Req&since={day}&until={day}"), 1),
        (format!("message=MS2SSN_Hazmat_Req&since={minute}&until={minute}"), 1),
    ] {
        assert_eq!(
            messages_on(&operator.read(&format!("/messages?{query}"))),
            expected,
            "{query}"
        );
        let export = operator.read(&format!("/messages.csv?{query}"));
        assert_eq!(export.lines().count(), expected + 1, "{query}");
    }
    assert_names(&operator.read("/messages"), &["formaction=\"/console/messages.csv\""]);
    assert_eq!(
        hub.journal("message=Hazmat"),
        [""; 0],
        "the API still compares whole values"
    );

    let faulty = operator.get("/messages?since=never&until=%2B262142-12-31&dialogue=x");
    assert_names(
        &faulty.has_status(422).text(),
        &["#field-since", "#field-until", "#field-dialogue"],
    );
    assert_names(
        &operator.get("/messages.csv?since=never").has_status(400).text(),
        &["value=\"never\""],
    );
}

#[test]
fn old_messages_are_found_by_type_and_pages_lead_both_ways() {
    let hub = staffed().start();
    hub.post(&notification("Hazmat").set("TestId", "T1")).accepted();
    // The newest 1,024 messages are searched without the index.
    at_once(10, |_| {
        for _ in 0..105 {
            hub.post(&notification("Port")).accepted();
        }
    });
    let operator = hub.person(OPERATOR);
    eventually("the sealer", || {
        (hub.number("SELECT count(*) FROM unsealed") == 0).then_some(())
    });
    for query in ["message=hazmat", "traffic=test"] {
        assert_eq!(messages_on(&operator.read(&format!("/messages?{query}"))), 1, "{query}");
    }

    let follow = |page: &str, words: &str| operator.read(&link(page, words));
    let rows = |page: &str| between(page, "<tbody>", "</tbody>").to_owned();
    let first = operator.read("/messages?message=port");
    let second = follow(&first, "Older");
    let third = follow(&second, "Older");
    assert!(!first.contains("Newer"));
    assert_ne!(rows(&second), rows(&third));
    assert_eq!(rows(&follow(&third, "Newer")), rows(&second));
    assert_eq!(rows(&follow(&second, "Newer")), rows(&first));
    assert_eq!(rows(&follow(&third, "Newest")), rows(&first));
}
