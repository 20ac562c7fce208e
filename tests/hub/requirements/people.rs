//! What each U2A role opens, and the administrators that a party needs.

use crate::console::browser::Browser;
use crate::support::ecms::*;
use crate::support::iso::{Business, business, mobilisation, nest};
use crate::support::*;

/// A message of party A for each area, with the roles that open it.
fn areas() -> [(Business, &'static [&'static str]); 8] {
    let naming = |kind: &str, path, value| business(&format!("{kind}.001.01"), &nest(path, value));
    let proprietary = |code| {
        business(
            "camt.998.001.01",
            &nest("PrtryData", &(nest("Tp", code) + &nest("PoolId", ACCOUNT_A))),
        )
    };
    [
        (mobilisation(), &["u2a-marketable-assets"]),
        (proprietary("CreditClaims"), &["u2a-credit-claims"]),
        (proprietary("CreditFreezing"), &["u2a-credit-freezing"]),
        (
            naming("pacs.010", "CdtInstr/Cdtr/FinInstnId/BICFI", PARTY_A),
            &["u2a-cash-collateral"],
        ),
        (
            naming("camt.011", "LmtDtls/LmtId/Cur/AcctId/Othr/Id", ACCOUNT_A),
            &["u2a-cash-collateral", "u2a-credit-line"],
        ),
        (
            naming("camt.056", "Assgnmt/Assgnr/Agt/FinInstnId/BICFI", PARTY_A),
            &["u2a-standing-facilities"],
        ),
        (
            naming("seev.033", "AcctDtls/SfkpgAcct", ACCOUNT_A),
            &["u2a-corporate-actions"],
        ),
        (
            naming("admi.005", "RptQryCrit/SchCrit/PtyId/Id/AnyBIC", PARTY_A),
            &["u2a-statements"],
        ),
    ]
}

fn u2a_roles() -> Vec<String> {
    let built_in: Value = toml::from_str(include_str!("../../../data/people-roles.toml")).unwrap();
    column(&built_in["role"], "id")
        .into_iter()
        .filter(|id| id.starts_with("u2a-"))
        .collect()
}

/// For each role there is a user who holds it, and whose id is the role's name.
fn with_readers(directory: Directory) -> Directory {
    u2a_roles().iter().fold(directory, |it, role| {
        it.person(role, PARTY_A, &format!("{role}:read-only"))
    })
}

#[test]
fn a_role_instructs_and_reads_in_its_own_area_only() {
    let areas = areas();
    let mut executing: Vec<_> = areas.iter().flat_map(|(_, roles)| *roles).copied().collect();
    executing.dedup();
    let maker = |it: Directory, role: &&str| it.person(&role[4..], PARTY_A, &format!("{role}:execution 2-eyes"));
    let hub = ecms()
        .directory(|it| executing.iter().fold(with_readers(it), maker))
        .start();

    let mut accepted = Vec::new();
    for role in executing {
        let maker = Browser::sign_in(&hub, &role[4..]);
        for (message, opened_by) in &areas {
            let reference = format!("{}-{}", &role[4..], message.reference);
            let answer = maker.post(
                "/instruct",
                &[
                    ("role", role),
                    ("reference", &reference),
                    ("document", &message.document),
                ],
            );
            if opened_by.contains(&role) {
                assert!(
                    answer.leads_to().starts_with("/messages/"),
                    "{role} submits {}",
                    message.definition
                );
                accepted.push((reference, opened_by));
            } else {
                assert_names(&answer.has_status(422).text(), &["AARR001"]);
            }
        }
    }
    for role in u2a_roles() {
        let seen = column(
            &hub.caller(&role).get("/api/v1/messages?outcome=accepted").json()["items"],
            "reference",
        );
        let open = accepted
            .iter()
            .rev()
            .filter(|(_, opened_by)| opened_by.contains(&role.as_str()));
        assert_eq!(
            seen,
            open.map(|(reference, _)| reference.as_str()).collect::<Vec<_>>(),
            "{role}"
        );
    }
}

#[test]
fn the_reference_data_roles_show_the_partys_own_accounts() {
    let hub = ecms().directory(with_readers).start();
    for role in [
        "u2a-general-reference-data",
        "u2a-triparty-reference-data",
        "u2a-pool-reference-data",
    ] {
        let page = Browser::sign_in(&hub, role).read("/parties");
        assert_eq!(
            [ACCOUNT_A, ACCOUNT_B].map(|account| page.contains(account)),
            [true, false],
            "{role}"
        );
    }
    Browser::sign_in(&hub, "u2a-ela-management")
        .get("/parties")
        .has_status(403);
}

#[test]
fn a_party_needs_an_administrator_and_two_under_four_eyes() {
    let check = |change: &dyn Fn(Directory) -> Directory| {
        ecms()
            .directory(change)
            .prepare()
            .run(&["directory", "check", "directory.toml"])
    };
    let unmanaged = |it: Directory| it.add("party", json!({"bic": "NEWADEFFXXX", "kind": "csd", "parent": NCB}));
    assert_names(
        &check(&unmanaged).exits(1).stdout,
        &["NEWADEFFXXX", "an active administrator"],
    );
    let alone = |it: Directory| it.set("party", PARTY_B, "four_eyes", true);
    assert_names(&check(&alone).exits(1).stdout, &[PARTY_B, "two active administrators"]);
    check(&|it| alone(it).person("second", PARTY_B, "u2a-party-administrator:execution 4-eyes")).exits(0);
}
