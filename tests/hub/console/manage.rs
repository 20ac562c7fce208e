//! Editing the directory in the console, over plain HTTP.

use super::browser::{Browser, PASSWORD, value};
use crate::support::*;

const KEEPER: &str = "keeper";

fn hub() -> Hub {
    let staff = |id: &str, role: &str| json!({ "id": id, "authority": GERMANY, "roles": [role, "2-eyes"] });
    let administrator =
        json!({ "id": "ncb", "party": "NCBADEFF", "roles": ["u2a-party-administrator:execution", "2-eyes"] });
    let people = |directory: Directory| {
        let directory = directory
            .add("party", json!({ "bic": "NCBADEFF", "kind": "ncb" }))
            .add("user", administrator);
        directory
            .add("user", staff(KEEPER, "ssn-administrator:execution"))
            .add("user", staff("reader", "ssn-administrator:read-only"))
    };
    Hub::builder().directory(people).start()
}

#[test]
fn a_new_port_comes_back_with_its_fault_and_then_posts_with_its_token() {
    let hub = hub();
    let keeper = Browser::sign_in(&hub, KEEPER);
    let add = |location| {
        let port = [
            ("id", "PORDEKEL01"),
            ("name", "<b>Kiel"),
            ("role", "POR"),
            ("permissions", "notify:Port"),
        ];
        keeper.post(
            "/authorities/new",
            &[&port[..], &[("location", location), ("token", "new"), ("step", "save")]].concat(),
        )
    };
    let refused = add("kiel").has_status(422).text();
    assert_names(
        &refused,
        &[
            "&lt;b&gt;Kiel",
            r#"value="kiel" spellcheck="false"><span class="fault""#,
        ],
    );
    let saved = add("DEKEL").has_status(200).text();
    let token = &saved[saved.find("fw_").unwrap()..][..67];
    hub.stranger()
        .token(token)
        .submit(notification("Port").by("PORDEKEL01", "PORDEKEL01").xml())
        .accepted();
    for path in [
        "/authorities",
        "/authorities/entry?id=PORDEKEL01",
        "/history",
        "/history/2",
    ] {
        let page = keeper.get(path).has_status(200).text();
        assert!(
            page.contains("PORDEKEL01") && !page.contains(token) && !page.contains(SPAIN),
            "{path}"
        );
    }
}

#[test]
fn the_review_names_the_traffic_that_a_change_would_have_refused() {
    let hub = hub();
    let message = notification("Port").by(HAMBURG, HAMBURG);
    hub.post(&message).accepted();
    hub.post(&notification("Port").by(BREMERHAVEN, BREMERHAVEN)).accepted();
    let keeper = Browser::sign_in(&hub, KEEPER);
    let path = format!("/authorities/entry?id={HAMBURG}");
    let seen = value(&keeper.get(&path).text(), "seen");
    let review = keeper.post(
        &path,
        &[("seen", &seen), ("permissions", "request:*"), ("step", "review")],
    );
    assert_names(
        &review.text(),
        &["judged again: 1. It would have refused 1", message.reference()],
    );
    hub.post(&notification("Port").by(HAMBURG, HAMBURG)).accepted();
}

#[test]
fn two_people_editing_at_once_lose_nothing() {
    let hub = hub();
    let keeper = Browser::sign_in(&hub, KEEPER);
    let path = format!("/authorities/entry?id={GERMANY}");
    let seen = value(&keeper.get(&path).text(), "seen");
    let save = |seen: &str, key, text| keeper.post(&path, &[("seen", seen), (key, text), ("step", "save")]);
    save(&seen, "contact", "First desk").has_status(303);
    save(&seen, "provider_url", "pull").has_status(303);
    let clash = save(&seen, "contact", "Second desk").has_status(422).text();
    assert_names(&clash, &["it is now First desk", r#"value="Second desk""#]);
    save(&value(&clash, "seen"), "contact", "Second desk").has_status(303);
    let page = keeper.get(&path).text();
    assert_eq!(
        [value(&page, "contact"), value(&page, "provider_url")],
        ["Second desk", "pull"]
    );
}

#[test]
fn a_reader_sees_its_own_tree_and_edits_nothing() {
    let hub = hub();
    let reader = Browser::sign_in(&hub, "reader");
    assert!(
        !reader
            .get(&format!("/authorities/entry?id={PILOTS}"))
            .has_status(200)
            .text()
            .contains("Review")
    );
    for (path, status) in [
        (&*format!("/authorities/entry?id={SPAIN}"), 404),
        ("/users/entry?id=ncb", 404),
        ("/parties", 403),
        ("/users/new", 403),
    ] {
        reader.get(path).has_status(status);
    }
    reader
        .post("/users/new", &[("id", "friend"), ("step", "save")])
        .has_status(403);
}

#[test]
fn an_uploaded_sheet_is_reviewed_and_then_saved() {
    let hub = hub();
    let keeper = Browser::sign_in(&hub, KEEPER);
    let part = |name: &str| format!("--cut\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n").into_bytes();
    let sheet = b"\r\nid;role;location;name\r\nPORDELBC01;POR;DELBC;L\xFCbeck\r\n--cut--\r\n";
    let body = [&part("csrf")[..], keeper.csrf.as_bytes(), b"\r\n", &part("file"), sheet].concat();
    let uploading = keeper
        .caller
        .clone()
        .header("Content-Type", "multipart/form-data; boundary=cut");
    let review = uploading
        .post("/console/authorities/import", body)
        .has_status(200)
        .text();
    assert!(!keeper.get("/authorities").text().contains("Lübeck"));
    keeper
        .post(
            "/authorities/import",
            &[("sheet", &value(&review, "sheet")), ("step", "save")],
        )
        .has_status(303);
    assert_names(&keeper.get("/authorities").text(), &["Lübeck"]);
}

#[test]
fn an_ncb_founds_a_party_and_sets_its_administrators_password() {
    let hub = hub();
    let ncb = Browser::sign_in(&hub, "ncb");
    let party = [
        ("bic", "BANKDEFF"),
        ("kind", "counterparty"),
        ("administrators", "first"),
        ("step", "save"),
    ];
    let saved = ncb.post("/parties/new", &party);
    assert_names(
        &ncb.caller.get(saved.has_status(303).header("location").unwrap()).text(),
        &["BANKDEFF", "first"],
    );
    let set = |id, again| {
        ncb.post(
            "/users/password",
            &[("id", id), ("password", PASSWORD), ("again", again)],
        )
        .status
    };
    assert_eq!(
        [set("first", "other"), set(KEEPER, PASSWORD), set("first", PASSWORD)],
        [422, 404, 303]
    );
}
