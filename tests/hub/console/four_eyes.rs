//! Actions that wait for a second person.

use super::browser::{Browser, PASSWORD};
use super::people::*;
use crate::support::ecms::*;
use crate::support::iso::mobilisation;
use crate::support::signing::assert_signed_by;
use crate::support::*;

#[test]
fn an_instruction_waits_for_another_person_and_runs_once_however_many_approve() {
    let hub = staffed().start();
    let [maker, checker, trader] = ["maker", "checker", "trader"].map(|id| hub.person(id));
    let id = maker.propose();
    assert_names(&checker.read("/approvals"), &["maker", ACCOUNT_A, "TX-1"]);
    assert_names(
        &maker.decide(&id, "approve").has_status(403).text(),
        &["another person"],
    );
    assert_eq!(hub.journal(""), [""; 0]);
    hub.caller(APPLICATION).assert_no_mail();

    let pages = at_once(8, |index| {
        [&checker, &trader][index % 2].decide(&id, "approve").leads_to()
    });
    assert!(pages.iter().all(|page| *page == pages[0]), "{pages:?}");
    let journalled = hub.journal("direction=in");
    assert_eq!(journalled.len(), 1);
    assert_names(
        &hub.api(&format!("messages/{}", journalled[0])).to_string(),
        &["submitted by maker, approved by"],
    );

    let passed_on = hub.caller(APPLICATION).take().text();
    assert_names(&passed_on, &[r#"Channel="U2A""#, ACCOUNT_A, "<MmbId>maker</MmbId>"]);
    assert_signed_by(&passed_on, signing::HUB_DN);
    hub.caller(APPLICATION).assert_no_mail();
}

#[test]
fn the_approver_sees_the_end_of_a_long_instruction() {
    let hub = staffed().start();
    let [maker, checker] = ["maker", "checker"].map(|id| hub.person(id));
    for padding in ["\n".repeat(500), "\r".repeat(500), " ".repeat(5000)] {
        let document = swap(
            &mobilisation().document,
            "</Msg>",
            &format!("{padding}<Last>word</Last></Msg>"),
        );
        maker
            .post(
                "/instruct",
                &[("role", ASSETS), ("reference", "R-1"), ("document", &document)],
            )
            .has_status(303);
        assert_names(&checker.read("/approvals"), &["&lt;Last&gt;word"]);
        maker.decide(&maker.waiting(), "cancel").has_status(303);
    }
}

#[test]
fn what_is_cancelled_or_sure_to_be_refused_has_nothing_to_approve() {
    let hub = staffed().start();
    let [maker, checker] = ["maker", "checker"].map(|id| hub.person(id));
    for canceller in [&maker, &checker] {
        let id = maker.propose();
        canceller.decide(&id, "cancel").has_status(303);
        assert_names(
            &checker.follow(&checker.decide(&id, "approve")),
            &["cancelled by", "It had no effect"],
        );
    }
    assert_names(
        &maker.mobilise(ACCOUNT_B).has_status(422).text(),
        &["AARR002", ACCOUNT_B],
    );
    assert_names(&checker.read("/approvals"), &["Nothing waits"]);
    hub.caller(APPLICATION).assert_no_mail();
}

#[test]
fn rights_and_scope_are_checked_again_at_approval() {
    let mut hub = staffed().start();
    let [maker, checker] = ["maker", "checker"].map(|id| hub.person(id));
    let id = maker.propose();
    let roles = |variant: &str| json!([format!("{ASSETS}:{variant}"), "4-eyes"]);
    for (user, key, without, with) in [
        ("maker", "roles", roles("read-only"), roles("execution")),
        ("checker", "roles", roles("read-only"), roles("execution")),
        ("maker", "active", json!(false), json!(true)),
    ] {
        hub.change(|it| it.set("user", user, key, without));
        assert_names(&checker.decide(&id, "approve").has_status(403).text(), &[user]);
        hub.change(|it| it.set("user", user, key, with));
    }
    hub.change(|it| it.set("party", PARTY_A, "accounts", [IBAN_A]));
    let page = checker.read("/approvals");
    assert!(page.contains("would now be refused as AARR002") && !page.contains(r#"value="approve""#));
    assert_names(
        &checker.read(&checker.decide(&id, "approve").leads_to()),
        &["AARR002", "outside the data scope"],
    );
    assert_eq!(hub.journal("outcome=refused&rule=AARR002").len(), 1);
    hub.caller(APPLICATION).assert_no_mail();
}

#[test]
fn an_administrator_cannot_get_round_four_eyes_alone() {
    let hub = staffed().start();
    let [deputy, keeper] = ["deputy", "keeper"].map(|id| hub.person(id));
    let free = [
        ("roles", "ssn-administrator:execution"),
        ("roles", "2-eyes"),
        ("step", "save"),
    ];
    let credential = credential_of("second key");
    let attempts: [&dyn Fn() -> Answer; 4] = [
        &|| deputy.post("/users/new", &[&free[..], &[("id", "puppet")]].concat()),
        &|| {
            deputy.post(
                "/users/password",
                &[("id", "keeper"), ("password", PASSWORD), ("again", PASSWORD)],
            )
        },
        &|| {
            deputy.edit(
                "/users/entry?id=keeper",
                &[&free[..], &[("credentials", &*credential)]].concat(),
            )
        },
        &|| deputy.edit("/users/entry?id=deputy", &free),
    ];
    for (index, attempt) in attempts.iter().enumerate() {
        assert!(attempt().waits());
        deputy.decide(&deputy.waiting(), "approve").has_status(403);
        if index < 3 {
            deputy.decide(&deputy.waiting(), "cancel").has_status(303);
        }
    }
    assert_eq!(Browser::try_password(&hub, "keeper", PASSWORD).err(), Some(401));
    assert!(hub.run(&["directory", "export"]).stdout.starts_with("revision = 1"));

    assert_names(&keeper.read("/approvals"), &["<del>", "4-eyes", "<ins>", "2-eyes"]);
    keeper.decide(&keeper.waiting(), "approve").has_status(303);
    assert_names(&keeper.read("/history"), &["deputy, approved by keeper"]);
    assert_names(&deputy.follow(&attempts[0]()), &["Saved as", "revision 3"]);
}
