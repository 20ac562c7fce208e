//! What the pages of the directory say about an edit, and what their fields take.

use super::browser::{Browser, value};
use super::people::*;
use crate::support::ecms::*;
use crate::support::*;

const REVIEW: (&str, &str) = ("step", "review");
const SAVE: (&str, &str) = ("step", "save");
const GREEN: &str = "notice good";

fn page_of_authority(id: &str) -> String {
    format!("/authorities/entry?id={id}")
}

fn page_of_party(bic: &str) -> String {
    format!("/parties/entry?party={}", under_ncb(bic))
}

#[track_caller]
fn review_import(person: &Browser, sheet: &str) -> String {
    let answer = person.post("/authorities/import", &[("sheet", sheet), REVIEW]);
    answer.has_status(200).text()
}

#[track_caller]
fn assert_lacks(page: &str, words: &[&str]) {
    for word in words {
        assert!(!page.contains(word), "{word} is in {page}");
    }
}

#[test]
fn a_removal_counts_what_goes_with_it_and_names_nobody_who_is_hidden() {
    let desk = json!({ "id": "night-desk", "authority": COAST });
    let hub = staffed().directory(|it| it.add("group", desk)).start();
    let removal = [("step", "review-removal")];
    let warning = "also removes its 2 user accounts and 1 group. Those people can no longer sign in";
    let review = hub.person("keeper").edit(&page_of_authority(COAST), &removal).text();
    assert_names(&review, &[warning]);
    assert_lacks(&review, &["officer", "watcher", "night-desk"]);

    let review = hub.person("governor").edit(&page_of_party(PARTY_A), &removal).text();
    assert_names(&review, &["also removes its 9 user accounts and 1 subscription"]);
    assert_lacks(&review, &["trader", "auditor"]);

    let asked = hub
        .person("deputy")
        .edit(&page_of_authority(COAST), &[("step", "remove")]);
    asked.has_status(303);
    assert_names(&hub.person("keeper").read("/approvals"), &[warning]);
}

#[test]
fn nobody_locks_out_their_own_side_and_the_operator_is_warned() {
    let hub = staffed().start();
    let under_four_eyes = |person: &str, user: &str, step| {
        let fields = [("roles", "ssn-administrator:execution"), ("roles", "4-eyes"), step];
        hub.person(person).edit(&format!("/users/entry?id={user}"), &fields)
    };
    let refused = under_four_eyes("foreigner", "foreigner", SAVE);
    assert_names(
        &refused.has_status(422).text(),
        &["nobody on your side could edit again"],
    );
    let review = under_four_eyes(OPERATOR, "foreigner", REVIEW);
    assert_names(&review.has_status(200).text(), &["Nobody at NCAFIHEL1 could edit"]);

    // Spain has a second administrator, so both may be under four eyes, but then neither may go.
    under_four_eyes("keeper", "keeper", SAVE).has_status(303);
    let refused = hub
        .person("keeper")
        .edit("/users/entry?id=deputy", &[("step", "remove")]);
    assert_names(
        &refused.has_status(422).text(),
        &["nobody on your side could edit again"],
    );
}

#[test]
fn a_busy_port_does_not_hide_the_traffic_of_a_quiet_one() {
    let hub = staffed().start();
    let quiet = notification("Port").by(BREMERHAVEN, BREMERHAVEN);
    hub.post(&quiet).accepted();
    for _ in 0..201 {
        hub.post(&notification("Port").by(BARCELONA, BARCELONA)).accepted();
    }
    let operator = hub.person(OPERATOR);
    let review = review_import(
        &operator,
        &format!("id,active,name\n{BARCELONA},,Busy\n{BREMERHAVEN},no,"),
    );
    assert_names(
        &review,
        &["judged again: 201. It would have refused 1", quiet.reference()],
    );
    assert_lacks(&review, &[GREEN]);

    assert_names(
        &review_import(&operator, &format!("id,name\n{BARCELONA},Busy")),
        &[GREEN],
    );
    for (sheet, untried) in [
        (format!("id,active\n{RAUMA},no"), "Not tried: no recent message"),
        (
            format!("id,provider_url\n{BARCELONA},pull"),
            "Not tried: the change of Provider URL",
        ),
    ] {
        let review = review_import(&operator, &sheet);
        assert_names(&review, &[untried]);
        assert_lacks(&review, &[GREEN]);
    }
}

#[test]
fn a_long_review_shows_every_row_and_says_how_many_were_not_tried() {
    let hub = staffed().start();
    let keeper = hub.person("keeper");
    let sheet = |location: &str| {
        let rows: Vec<_> = (0..301).map(|number| format!("PORT{number},POR,{location}")).collect();
        format!("id,role,location\n{}", rows.join("\n"))
    };
    let review = review_import(&keeper, &sheet("ESVLC"));
    assert_eq!(review.matches("added authority PORT").count(), 301);
    assert_names(&review, &["And 281 more warnings"]);
    keeper
        .post("/authorities/import", &[("sheet", &sheet("ESVLC")), SAVE])
        .has_status(303);
    let review = review_import(&keeper, &sheet("ESALG"));
    assert_names(&review, &["Changed authorities that were not tried: 276"]);
    assert_lacks(&review, &[GREEN, "has no permissions"]);
}

#[test]
fn a_partys_four_eyes_says_what_it_does_and_who_still_acts_alone() {
    let hub = staffed().start();
    let governor = hub.person("governor");
    let page = page_of_party(PARTY_A);
    assert_names(&governor.read(&page), &["This puts nobody under four eyes"]);
    let review = governor.edit(&page, &[("four_eyes", "yes"), REVIEW]).text();
    assert_names(&review, &["Still acting alone", "banker and 2 other users"]);
    assert_lacks(&review, &["trader"]);
    governor.edit(&page, &[("four_eyes", "yes"), SAVE]).has_status(303);
    assert_names(
        &hub.person("banker").read(&page),
        &["Not under four eyes", "banker, clerk, trader."],
    );
}

#[test]
fn what_is_inherited_shows_in_the_list_and_on_the_page() {
    let limited = |it: Directory| {
        let it = it.with(SPAIN, "test_only", true).with(HAMBURG, "active", false);
        it.person("docker", HAMBURG, "ssn-web:read-only")
    };
    let hub = staffed().directory(limited).start();
    for person in ["keeper", "inspector"].map(|id| hub.person(id)) {
        assert_names(&person.read("/authorities"), &["test only (inherited)"]);
        assert_names(&person.read(&page_of_authority(BARCELONA)), &["yes (inherited)"]);
    }
    let operator = hub.person(OPERATOR);
    assert_lacks(
        &operator.read(&page_of_authority(RAUMA)),
        &["(inherited)", "above it is switched off"],
    );
    assert_names(&operator.read("/authorities"), &["below an inactive one"]);
    assert_names(
        &operator.read(&page_of_authority(PILOTS)),
        &["above it is switched off"],
    );
    assert_names(&operator.read("/users?q=docker"), &[">inactive<", ">inherited<"]);
    assert_names(&operator.read("/users/entry?id=docker"), &["no (inherited)"]);
}

#[test]
fn a_review_shows_the_warnings_that_the_edit_adds() {
    let idle = |it: Directory| {
        it.with(RAUMA, "permissions", Value::Null)
            .with(COAST, "permissions", Value::Null)
    };
    let hub = staffed().directory(idle).start();
    let keeper = hub.person("keeper");
    let review = review_import(&keeper, "id,role,location,berths\nPORESVLC01,POR,ESVLC,12");
    assert_names(
        &review,
        &[
            "row 1, column D",
            "is left out",
            "PORESVLC01: it is active but has no permissions",
        ],
    );
    assert_lacks(&review, &[RAUMA, COAST, "[[authority]]"]);
    let review = keeper.edit(&page_of_authority(BARCELONA), &[REVIEW]).text();
    assert_names(&review, &["PORESBCN01: it is active but has no permissions"]);

    let governor = hub.person("governor");
    let subscribe = |messages| {
        let fields = [
            ("party", "ptybdeff"),
            ("address", PROVIDER),
            ("messages", messages),
            REVIEW,
        ];
        governor
            .post("/parties/subscriptions/new", &fields)
            .has_status(200)
            .text()
    };
    assert_names(&subscribe(""), &["so nothing is sent by it"]);
    assert_names(&subscribe("sese.24"), &["No ISO 20022 message has the type sese.24"]);
    let review = subscribe("SESE.024, sese.025");
    assert_names(&review, &["<ins>sese.024</ins>, <ins>sese.025</ins>"]);
    assert_lacks(&review, &["notice warn"]);
}

#[test]
fn reviews_and_history_use_peoples_words() {
    let hub = staffed().start();
    let keeper = hub.person("keeper");
    let credential = credential_of("second key");
    let credentials = format!("{credential}\ndn:CN=Port, O=Spain");
    let fields = [("active", "no"), ("credentials", &credentials), SAVE];
    keeper.edit(&page_of_authority(BARCELONA), &fields).has_status(303);
    let history = keeper.read("/history/2");
    assert_names(
        &history,
        &[
            "<del>switched on</del>",
            "switched off</ins>",
            "<ins>a token (",
            "issued to CN=Port",
        ],
    );
    assert_lacks(&history, &["false", "token-sha256"]);
    let credentials = "dn:CN=Recruit, O=Spain\noidc:ab7";
    let review = hub
        .person("operator")
        .edit("/users/entry?id=officer", &[("credentials", credentials), REVIEW]);
    assert_names(
        &review.has_status(200).text(),
        &["issued to CN=Recruit", "<ins>single sign-on as the subject ab7</ins>"],
    );

    let governor = hub.person("governor");
    let fields = [("party", PARTY_B), ("address", "CN=Nowhere"), REVIEW];
    let refused = governor
        .post("/parties/subscriptions/new", &fields)
        .has_status(422)
        .text();
    let offered = |dn: &str| format!(r#"<option value="{dn}">"#);
    assert_names(
        &refused,
        &["no technical address has the DN", &offered(BACK_OFFICE), "(required)"],
    );
    assert_lacks(&refused, &["[[address]]", OUTSIDER]);
    assert_names(
        &hub.person(OPERATOR).read("/parties/subscriptions/new"),
        &[&offered(OUTSIDER)],
    );
}

#[test]
fn fields_take_any_case_and_lists_take_commas() {
    let hub = staffed().start();
    let keeper = hub.person("keeper");
    assert_names(
        &keeper.read("/authorities/new"),
        &[r#"aria-required="true" name="location""#],
    );
    let port = [("id", "PORESVLC01"), ("role", "por"), ("location", "esvlc"), SAVE];
    keeper.post("/authorities/new", &port).has_status(303);
    assert_eq!(
        value(&keeper.read(&page_of_authority("PORESVLC01")), "location"),
        "ESVLC"
    );

    let governor = hub.person("governor");
    let party = [
        ("bic", "bankdeff"),
        ("kind", "CSD"),
        ("administrators", "one, two"),
        ("accounts", "A-1, A-2"),
        SAVE,
    ];
    governor.post("/parties/new", &party).has_status(303);
    let page = governor.read(&page_of_party("BANKDEFFXXX"));
    assert_names(&page, &["A-1\nA-2", "/users/entry?id=one", "/users/entry?id=two"]);
}

#[test]
fn the_tree_is_sorted_and_searched_without_accents() {
    let bay = json!({ "id": "AAA", "role": "POR", "location": "ESALG", "parent": SPAIN, "name": "Bahía" });
    let hub = staffed().directory(|it| it.add("authority", bay)).start();
    let tree = hub.person(OPERATOR).read("/authorities");
    let order = [
        GERMANY,
        BREMERHAVEN,
        HAMBURG,
        PILOTS,
        SPAIN,
        "AAA",
        COAST,
        BARCELONA,
        FINLAND,
    ];
    let places = order.map(|id| tree.find(&format!(">{id}</a>")).unwrap());
    assert!(places.is_sorted(), "{places:?}");

    let keeper = hub.person("keeper");
    assert_names(&keeper.read("/authorities?q=bahia"), &["Bahía"]);
    assert_names(&keeper.read(&page_of_authority(COAST)), &["Remove…"]);
    assert_lacks(&keeper.read(&page_of_authority(SPAIN)), &["Remove…"]);
}

#[test]
fn an_import_passes_over_what_it_does_not_change_and_gives_each_fault_its_row() {
    let hub = staffed().start();
    let keeper = hub.person("keeper");
    let sheet = format!("id,active,test_only,layout\n{SPAIN},yes,no,sender\n{COAST},yes,no,");
    assert_names(&review_import(&keeper, &sheet), &["It changes nothing."]);

    let faults_of = |sheet: &str| {
        let answer = keeper.post("/authorities/import", &[("sheet", sheet), REVIEW]);
        answer.has_status(422).text()
    };
    assert_names(
        &faults_of(&format!("id,active\n{COAST},yes\n{SPAIN},no")),
        &["row 3, column active"],
    );
    hub.person(OPERATOR)
        .edit(&page_of_authority(RAUMA), &[("step", "remove")])
        .has_status(303);
    assert_names(
        &faults_of(&format!("id,role,location\n{RAUMA},POR,ESVLC")),
        &["row 2, column id"],
    );
}

#[test]
fn a_port_inherits_its_envelope_until_its_form_names_another() {
    let hub = staffed().directory(|it| it.with(SPAIN, "envelope", "soap11")).start();
    let keeper = hub.person("keeper");
    let page = page_of_authority(BARCELONA);
    assert_names(&keeper.read(&page), &["(inherited)", "SOAP 1.2"]);
    keeper.edit(&page, &[("envelope", "none"), SAVE]).has_status(303);
    let exported = hub.run(&["directory", "export"]).exits(0).stdout;
    assert_names(&exported, &[r#"envelope = "soap11""#, r#"envelope = "none""#]);
}

#[test]
fn a_port_inherits_call_details_until_its_form_or_a_sheet_says_no() {
    let hub = staffed().directory(|it| it.with(SPAIN, "call_details", true)).start();
    let keeper = hub.person("keeper");
    let page = page_of_authority(BARCELONA);
    let is_refused_in_the_file = || {
        let exported = hub.run(&["directory", "export"]).exits(0).stdout;
        exported.contains("call_details = false")
    };
    assert_names(&keeper.read(&page), &["yes (inherited)"]);

    keeper.edit(&page, &[("call_details", "no"), SAVE]).has_status(303);
    assert!(is_refused_in_the_file());
    keeper.edit(&page, &[("call_details", ""), SAVE]).has_status(303);
    assert!(!is_refused_in_the_file());

    let review = review_import(&keeper, &format!("id;Call details\n{BARCELONA};nein"));
    assert_names(&review, &["Gives details of calls", "none of its own", "<ins>no</ins>"]);
}

#[test]
fn an_administrator_sets_where_alerts_go_and_who_below_gets_them() {
    let hub = staffed().start();
    let keeper = hub.person("keeper");
    let url = "https://desk:secret@es.example/alerts";
    let own = [("alert_url", url), ("test_alerts", "yes"), ("alerts", "*"), SAVE];
    keeper.edit(&page_of_authority(SPAIN), &own).has_status(303);
    let port = page_of_authority(BARCELONA);
    keeper.edit(&port, &[("alerts", "POLREP"), SAVE]).has_status(303);
    let exported = hub.run(&["directory", "export"]).exits(0).stdout;
    assert_names(&exported, &[url, "test_alerts = true", r#"alerts = ["POLREP"]"#]);
    assert_lacks(&exported, &[r#"alerts = ["*"]"#]);
    assert_lacks(&keeper.read("/history/2"), &["secret"]);

    let sheet = format!("id;Alert URL;Alerts;Test alerts\n{BARCELONA};PULL;sitrep, waste;no");
    let review = review_import(&keeper, &sheet);
    assert_names(
        &review,
        &["Alert URL", "<ins>pull</ins>", "Takes test alerts", "<ins>no</ins>"],
    );
    assert_names(
        &review,
        &["Alerts passed on to it", "<ins>SITREP</ins>", "<ins>Waste</ins>"],
    );
}

#[test]
fn the_form_offers_only_permissions_that_allow_something() {
    let hub = staffed().start();
    let page = hub.person(OPERATOR).read(&page_of_authority(BARCELONA));
    assert_names(&page, &["notify:PortPlus", "request:ShipCall"]);
    assert_lacks(&page, &["request:PortPlus", "notify:ShipCall", ":Withdrawal"]);
}
