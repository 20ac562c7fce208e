//! Two people, or two tabs, at work on the same thing. Nobody's work is lost, and each is told what happened.

use super::browser::{Browser, PASSWORD, value};
use super::people::*;
use crate::ecms::status_advice;
use crate::support::ecms::*;
use crate::support::*;

fn port() -> String {
    format!("/authorities/entry?id={BARCELONA}")
}

fn directory_of(hub: &Hub) -> String {
    hub.run(&["directory", "export"]).stdout
}

#[test]
fn removing_a_subscription_in_two_tabs_leaves_the_one_beside_it() {
    let hub = staffed().start();
    let governor = hub.person("governor");
    let party = under_ncb(PARTY_A);
    let add = |messages| {
        let fields = [
            ("party", &*party),
            ("address", PROVIDER),
            ("messages", messages),
            ("step", "save"),
        ];
        governor.post("/parties/subscriptions/new", &fields)
    };
    let first = add("camt.053").leads_to();
    add("camt.054").has_status(303);
    assert_names(
        &add("camt.054").has_status(422).text(),
        &["just this subscription already"],
    );

    let tabs = [(); 2].map(|()| governor.edit(&first, &[("step", "review-removal")]));
    governor.confirm(&first, &tabs[0], "remove").has_status(303);
    assert_names(
        &governor.confirm(&first, &tabs[1], "remove").has_status(404).text(),
        &["Nothing was done"],
    );
    let directory = directory_of(&hub);
    assert!(directory.contains("camt.054") && !directory.contains("camt.053"));
}

#[test]
fn an_import_is_reviewed_again_if_a_colleague_has_edited_one_of_its_ports() {
    let hub = staffed().start();
    let [keeper, operator] = ["keeper", OPERATOR].map(|id| hub.person(id));
    let import = "/authorities/import";
    let review = keeper.post(import, &[("sheet", &format!("id,contact\n{BARCELONA},From the sheet"))]);
    operator
        .edit(&port(), &[("contact", "By hand"), ("step", "save")])
        .has_status(303);

    let again = keeper.confirm(import, &review, "save");
    assert_names(&again.text(), &["Nothing was saved", "By hand", "From the sheet"]);
    assert_names(&directory_of(&hub), &["By hand"]);
    keeper.confirm(import, &again, "save").has_status(303);
    assert_names(&directory_of(&hub), &["From the sheet"]);
}

#[test]
fn a_second_review_shows_both_peoples_changes_and_saves_both() {
    let hub = staffed().start();
    let [keeper, operator] = ["keeper", OPERATOR].map(|id| hub.person(id));
    let review = keeper.edit(&port(), &[("contact", "Mine"), ("step", "review")]);
    operator
        .edit(&port(), &[("name", "Theirs"), ("step", "save")])
        .has_status(303);

    let again = keeper.confirm(&port(), &review, "save");
    assert_names(
        &again.text(),
        &["somebody else has changed meanwhile", "Theirs", "Mine"],
    );
    keeper.confirm(&port(), &again, "save").has_status(303);
    assert_names(&directory_of(&hub), &["Theirs", "Mine"]);
}

#[test]
fn tokens_and_permissions_that_two_people_add_are_all_kept() {
    let hub = staffed()
        .directory(|it| it.with(BARCELONA, "permissions", ["notify:Port", "notify:Ship"]))
        .start();
    let operator = hub.person(OPERATOR);
    let seen = value(&operator.read(&port()), "seen");
    let save = |permissions: &[&str]| {
        let mut fields = vec![("seen", &*seen), ("token", "new"), ("step", "save")];
        fields.extend(permissions.iter().map(|permission| ("permissions", *permission)));
        let page = operator.post(&port(), &fields).has_status(200).text();
        page[page.find("fw_").unwrap()..][..67].to_owned()
    };
    let tokens = [
        save(&["notify:Port", "notify:Hazmat"]),
        save(&["notify:Port", "notify:Ship", "notify:Alert"]),
    ];
    for token in &tokens {
        hub.stranger().token(token).get("/api/v1/whoami").has_status(200);
    }
    let entry: Value = serde_json::from_str(&value(&operator.read(&port()), "seen")).unwrap();
    assert_eq!(
        entry["permissions"],
        json!(["notify:Port", "notify:Hazmat", "notify:Alert"])
    );
}

#[test]
fn an_edit_that_changes_nothing_makes_no_revision() {
    let hub = staffed().start();
    let keeper = hub.person("keeper");
    let seen = value(&keeper.read(&port()), "seen");
    let save = || keeper.follow(&keeper.post(&port(), &[("seen", &seen), ("contact", "Desk"), ("step", "save")]));
    assert_names(&save(), &["Saved as", "revision 2"]);
    assert_names(&save(), &["nothing was saved"]);
    assert!(directory_of(&hub).starts_with("revision = 2"));
}

#[test]
fn whoever_comes_late_to_an_action_is_told_how_it_ended() {
    let hub = staffed().start();
    let [maker, checker, trader] = ["maker", "checker", "trader"].map(|id| hub.person(id));
    let approved = maker.propose();
    checker.decide(&approved, "approve").has_status(303);
    for late in [trader.decide(&approved, "approve"), maker.decide(&approved, "cancel")] {
        let page = maker.follow(&late);
        assert_names(&page, &["approved by checker", "was accepted"]);
        assert!(!page.contains("no effect"));
    }
    let cancelled = maker.propose();
    maker.decide(&cancelled, "cancel").has_status(303);
    let lapsed = maker.propose();
    hub.sql("UPDATE approvals SET requested_at = requested_at - 90000000000 WHERE ending IS NULL");
    assert_names(&checker.follow(&checker.decide(&lapsed, "approve")), &["lapsed at"]);

    let page = checker.read("/approvals");
    assert_names(
        &page,
        &[
            "Nothing waits",
            "approved by checker",
            "cancelled by maker",
            "lapsed at",
        ],
    );
    assert!(!hub.person("clerk").read("/approvals").contains("maker"));
    assert_eq!(hub.journal("direction=in").len(), 1);
}

#[test]
fn each_of_13_waiting_actions_can_be_reached() {
    let hub = staffed().start();
    let maker = hub.person("maker");
    let pages: Vec<_> = (0..13).map(|_| maker.mobilise(ACCOUNT_A).leads_to()).collect();
    assert_eq!(pages, ["/approvals?done=waiting"; 13]);
    let latest = maker.read(&pages[12]);
    assert_names(&latest, &["11 to 13 of 13", "this waits for a second person"]);
    let named = maker.read(&format!("/approvals?about={}", value(&latest, "id")));
    assert_names(&named, &["11 to 13 of 13"]);
    assert_names(&maker.read("/approvals"), &["/console/approvals?from=10"]);
    assert_eq!(maker.read("/approvals?from=10").matches(r#"value="cancel""#).count(), 3);
}

#[test]
fn approve_is_offered_only_for_what_can_be_done_and_saves_only_what_was_shown() {
    let hub = staffed().start();
    let [deputy, keeper] = ["deputy", "keeper"].map(|id| hub.person(id));
    assert!(deputy.edit(&port(), &[("contact", "Deputy"), ("step", "save")]).waits());
    let shown = keeper.read("/approvals");
    keeper
        .edit(&port(), &[("name", "Renamed"), ("step", "save")])
        .has_status(303);
    let fields = [
        ("id", &*value(&shown, "id")),
        ("reviewed", &value(&shown, "reviewed")),
        ("decision", "approve"),
    ];
    assert_names(
        &keeper.post("/approvals", &fields).has_status(422).text(),
        &["Nothing was approved", r#"value="approve""#],
    );

    keeper
        .edit(&port(), &[("contact", "Keeper"), ("step", "save")])
        .has_status(303);
    let page = keeper.read("/approvals");
    assert!(page.contains("It can no longer be done") && !page.contains(r#"value="approve""#));
}

#[test]
fn the_approver_of_a_removal_sees_no_user_that_is_hidden_from_them() {
    let careful = |it: Directory| it.person("chair", NCB, "u2a-party-administrator:execution 4-eyes");
    let hub = staffed().directory(careful).start();
    let removal = hub.person("chair").edit(
        &format!("/parties/entry?party={}", under_ncb(PARTY_A)),
        &[("step", "remove")],
    );
    let page = hub.person("governor").follow(&removal);
    assert_names(&page, &[PARTY_A, r#"value="approve""#]);
    for hidden in ["trader", "CN=maker", &credential_of("auditor")[13..21]] {
        assert!(!page.contains(hidden), "{hidden}");
    }
}

#[test]
fn nobody_sets_their_own_password_without_the_current_one() {
    let hub = staffed().start();
    let keeper = hub.person("keeper");
    assert!(!keeper.read("/users/entry?id=keeper").contains("Set the password"));
    keeper
        .post(
            "/users/password",
            &[("id", "keeper"), ("password", PASSWORD), ("again", PASSWORD)],
        )
        .has_status(403);
    assert_eq!(Browser::try_password(&hub, "keeper", PASSWORD).err(), Some(401));
}

#[test]
fn a_resend_says_what_became_of_the_delivery_and_keeps_the_filter() {
    let rejecting = Mock::unchecked(&["--status", "400"]);
    let mut hub = staffed()
        .directory(|it| it.with(SPAIN, "requester_url", rejecting.url("/")))
        .start();
    let dialogue = hub.post(&request("Security")).accepted();
    let delivery = hub.delivery(&dialogue, "Res", in_state("dead"));
    let id = delivery["id"].as_str().unwrap();
    let keeper = hub.person("keeper");
    let list = format!("/deliveries?state=dead&recipient={COAST}");

    let result = keeper.post(&list, &[("delivery", id)]).leads_to();
    assert!(result.starts_with(&list), "{result}");
    hub.delivery(&dialogue, "Res", |it| it["state"] == "dead" && it["attempts"] == 2);
    assert_names(&keeper.read(&result), &["is dead again: HTTP 400"]);
    assert!(!hub.person("deputy").read(&result).contains("was resent"));
    assert!(!keeper.read(&list).contains("Discard"));

    let taking = Mock::start(&[]);
    hub.change(|it| it.with(SPAIN, "requester_url", taking.url("/")));
    let result = keeper.post(&list, &[("delivery", id)]).leads_to();
    hub.delivery(&dialogue, "Res", in_state("delivered"));
    assert_names(&keeper.read(&result), &["has been delivered"]);
    assert_names(
        &keeper.follow(&keeper.post(&list, &[("recipient", COAST)])),
        &["Nothing was resent"],
    );
}

#[test]
fn a_form_of_an_earlier_session_is_taken_only_on_the_browsers_word() {
    let hub = staffed().start();
    let stale = Browser {
        csrf: hub.person("keeper").csrf,
        ..hub.person("keeper")
    };
    let sent_from = |name, value| Browser {
        caller: stale.caller.clone().header(name, value),
        ..stale.clone()
    };
    let fields = [("id", "recruit"), ("step", "save")];
    for foreign in [
        sent_from("Sec-Fetch-Site", "same-site"),
        sent_from("Origin", "http://elsewhere.example"),
    ] {
        foreign.post("/users/new", &fields).has_status(403);
        foreign.post("/sign-out", &[]).has_status(403);
    }
    let own = sent_from("Origin", hub.url());
    assert_names(
        &own.post("/users/new", &fields).has_status(200).text(),
        &["Back to what you typed"],
    );
    assert!(!directory_of(&hub).contains("recruit"));
    own.post("/sign-out", &[]).has_status(303);
    assert!(!own.is_signed_in());
}

#[test]
fn resending_all_says_what_is_left_for_a_provider_and_for_a_technical_address() {
    let rejecting = Mock::unchecked(&["--status", "400"]);
    let hub = staffed()
        .directory(|it| {
            it.with(GERMANY, "provider_url", rejecting.url("/"))
                .with(SPAIN, "requester_url", "pull")
        })
        .start();
    let operator = hub.person(OPERATOR);
    let resend_all = |recipient: &str| operator.follow(&operator.post("/deliveries", &[("recipient", recipient)]));

    hub.post(&notification("Port")).accepted();
    let dialogue = hub.post(&request("Port")).accepted();
    let question = hub.delivery(&dialogue, "Req", in_state("dead"));
    let page = resend_all(question["recipient"].as_str().unwrap());
    assert_names(
        &page,
        &[
            "Nothing was resent",
            "0 pending and 1 dead",
            "A request is never resent",
        ],
    );

    hub.outbound(&under_ncb(PARTY_A), "ADVICE-1", &status_advice("TX-1"))
        .acked();
    assert_names(
        &resend_all(&BACK_OFFICE.to_lowercase()),
        &[BACK_OFFICE, "1 pending and 0 dead"],
    );
}
