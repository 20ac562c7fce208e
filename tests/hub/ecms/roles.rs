//! AARR001: every role against every message type of the Eurosystem's list of A2A roles.

use std::collections::BTreeSet;

use super::*;

const CSD: &str = "CSDADEFFXXX";
const TPA: &str = "TPAADEFFXXX";

const ROLES: [(&str, &str, &str); 9] = [
    (
        "csd-a2a",
        CSD,
        "camt.077 seev.001 seev.002 seev.003 seev.006 seev.007 seev.008 seev.031 seev.032 seev.034 seev.035 seev.036 \
         seev.037 seev.039 seev.041 seev.042 seev.044",
    ),
    (
        "tpa-a2a",
        TPA,
        "camt.077 colr.020 colr.021 colr.022 colr.024 seev.001 seev.002 seev.003 seev.006 seev.007 seev.008 seev.031 \
         seev.032 seev.034 seev.035 seev.036 seev.037 seev.039 seev.041 seev.042 seev.044 reda.028",
    ),
    ("a2a-credit-freezing", PARTY_A, "camt.998:CreditFreezing"),
    ("a2a-marketable-assets", PARTY_A, "sese.023 sese.020"),
    ("a2a-corporate-actions", PARTY_A, "seev.004 seev.005 seev.033 seev.040"),
    ("a2a-credit-claims", PARTY_A, "camt.998:CreditClaims"),
    ("a2a-marginal-lending", PARTY_A, "camt.056 pacs.009:MLOR"),
    ("a2a-cash-collateral", PARTY_A, "pacs.009:CASH pacs.010 camt.011"),
    ("a2a-reporting", PARTY_A, "admi.005"),
];

#[test]
fn every_role_covers_its_own_messages_and_no_others() {
    let functions: BTreeSet<_> = ROLES.iter().flat_map(|(_, _, list)| list.split(' ')).collect();
    assert_eq!(functions.len(), 36);
    let everything = Vec::from_iter(functions.iter().copied()).join(" ");
    let roles = [&ROLES[..], &[("ncb-a2a", NCB, everything.as_str())]].concat();
    let hub = ecms()
        .directory(|directory| {
            let directory = directory
                .party(CSD, "csd", Some(NCB), &[])
                .party(TPA, "tpa", Some(NCB), &[]);
            roles.iter().fold(directory, |directory, (role, party, _)| {
                directory.a2a_user(role, party, &[role])
            })
        })
        .start();
    for (role, party, covered) in roles {
        let parent = if party == NCB { HUB_BIC } else { NCB };
        let message = |function: &&str| {
            scope::about(function, PARTY_A, ACCOUNT_A)
                .party(party, parent)
                .user(role)
        };
        let messages: Vec<_> = functions.iter().map(message).collect();
        let expected = |function| {
            if covered.split(' ').any(|each| each == function) {
                "accepted"
            } else {
                "AARR001"
            }
        };
        let results = hub.judge(&messages);
        assert_eq!(results.len(), functions.len());
        for (function, result) in functions.iter().zip(results) {
            assert_eq!(result, expected(*function), "{role} sends {function}");
        }
    }
}

#[test]
fn privileges_own_roles_and_function_codes() {
    let hub = ecms()
        .directory(|directory| {
            directory
                .add("role", json!({"id": "reader", "privileges": ["admi.005"]}))
                .a2a_user("Lender", PARTY_A, &["reader"])
                .set("user", "Lender", "privileges", ["pacs.009:marginal-lending"])
                .a2a_user("Both", PARTY_A, &["a2a-marginal-lending", "a2a-cash-collateral"])
        })
        .start();
    let about = |function| scope::about(function, PARTY_A, ACCOUNT_A);
    let transfers = |codes: &[&str]| {
        let transfer = |code: &&str| {
            piece(
                &scope::about(&format!("pacs.009:{code}"), PARTY_A, ACCOUNT_A).document,
                "CdtTrfTxInf",
            )
            .to_owned()
        };
        business("pacs.009.001.08", &codes.iter().map(transfer).collect::<String>())
    };
    let uncoded = transfers(&["MLOR", "NONE"])
        .with(|message| message.document = swap(&message.document, "<Prtry>NONE</Prtry>", ""));
    let cases = [
        (about("admi.005").user("Lender"), "accepted"),
        (about("sese.023").user("Lender"), "AARR001"),
        (about("camt.056").user("Lender"), "AARR001"),
        (transfers(&["MLOR", "MLOR"]).user("Lender"), "accepted"),
        (transfers(&["MLOR", "CASH"]).user("Lender"), "AARR001"),
        (transfers(&["MLOR", "CASH"]).user("Both"), "accepted"),
        (transfers(&["MLOR", "OTHER"]).user("Both"), "AARR001"),
        (transfers(&[]).user("Both"), "AARR001"),
        (uncoded.user("Both"), "AARR001"),
        (business("pacs.008.001.08", "").user("Both"), "AARR001"),
    ];
    assert_eq!(
        hub.judge(cases.iter().map(|case| &case.0)),
        cases.each_ref().map(|case| case.1)
    );
}

#[test]
fn a_right_that_does_not_fit_the_party_is_a_directory_error() {
    for (key, right) in [
        ("roles", "csd-a2a"),
        ("roles", "ncb-a2a"),
        ("roles", "a2a-typo"),
        ("privileges", "colr.020"),
    ] {
        let hub = ecms()
            .directory(|directory| directory.set("user", MANAGER, key, [right]))
            .prepare();
        assert_names(
            &hub.run(&["directory", "check", "directory.toml"]).exits(1).text(),
            &[right],
        );
    }
}
