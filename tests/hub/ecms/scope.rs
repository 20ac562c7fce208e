//! AARR002: whose accounts a message may name.

use super::*;

/// A message that names this BIC or account wherever its type has a scope path. `function` is `type` or `type:code`.
pub fn about(function: &str, bic: &str, account: &str) -> Business {
    let (kind, code) = function.split_once(':').unwrap_or((function, ""));
    let side =
        |side| nest(&format!("{side}/FinInstnId/BICFI"), bic) + &nest(&format!("{side}Acct/Id/Othr/Id"), account);
    let content = match kind {
        "sese.023" => nest("QtyAndAcctDtls/SfkpgAcct/Id", account),
        "sese.020" => nest("SfkpgAcct/Id", account),
        "seev.004" => nest("Instr/AcctDtls/AcctId", account),
        "seev.005" => nest("ToBeCancInstr/InstdPos/AcctId", account),
        "seev.033" | "seev.040" => nest("AcctDtls/SfkpgAcct", account),
        "pacs.009" => {
            let (own, other) = if code == "CASH" {
                ("Dbtr", "Cdtr")
            } else {
                ("Cdtr", "Dbtr")
            };
            let other = nest(&format!("{other}/FinInstnId/BICFI"), OTHER_NCB);
            nest(
                "CdtTrfTxInf",
                &[nest("PmtTpInf/LclInstrm/Prtry", code), side(own), other].concat(),
            )
        }
        "pacs.010" => nest("CdtInstr", &side("Cdtr")),
        "camt.011" => nest("LmtDtls/LmtId/Cur/AcctId/Othr/Id", account),
        "camt.056" => nest("Assgnmt/Assgnr/Agt/FinInstnId/BICFI", bic),
        "admi.005" => nest(
            "RptQryCrit/SchCrit",
            &(nest("AcctId/EQ/Othr/Id", account) + &nest("PtyId/Id/AnyBIC", bic)),
        ),
        "camt.998" => nest("PrtryData", &(nest("Tp", code) + &nest("Data/Any/PoolId", account))),
        _ => String::new(),
    };
    business(&format!("{kind}.001.01"), &content)
}

/// Party A's manager holds every role of a counterparty, and `Central` is a user of the NCB.
fn hub() -> Hub {
    let roles =
        "credit-freezing marketable-assets corporate-actions credit-claims marginal-lending cash-collateral reporting";
    let roles: Vec<_> = roles.split(' ').map(|role| format!("a2a-{role}")).collect();
    ecms()
        .directory(|directory| {
            directory
                .set("user", MANAGER, "roles", roles)
                .a2a_user("Central", NCB, &["ncb-a2a"])
        })
        .start()
}

#[track_caller]
fn assert_results(cases: &[(Business, &str)]) {
    let results = hub().judge(cases.iter().map(|case| &case.0));
    assert_eq!(results.len(), cases.len());
    for ((message, expected), result) in cases.iter().zip(results) {
        assert_eq!(result, *expected, "{} sends {}", message.user, message.document);
    }
}

#[test]
fn every_scope_path_is_checked_and_required() {
    let by_account =
        "sese.023 sese.020 seev.004 seev.005 seev.033 seev.040 camt.011 camt.998:CreditFreezing camt.998:CreditClaims";
    let by_both = "pacs.009:MLOR pacs.009:CASH pacs.010 admi.005";
    let mut cases = Vec::new();
    let emptied = |function, value: &str| {
        about(function, PARTY_A, ACCOUNT_A).with(|message| {
            let (before, after) = message.document.split_once(value).unwrap();
            message.document = format!(
                "{}{}",
                &before[..before.rfind('<').unwrap()],
                after.split_once('>').unwrap().1
            );
        })
    };
    for function in by_account.split(' ').chain(by_both.split(' ')) {
        cases.push((about(function, PARTY_A, ACCOUNT_B), "AARR002"));
    }
    for function in by_both.split(' ').chain(["camt.056"]) {
        cases.push((about(function, PARTY_B, ACCOUNT_A), "AARR002"));
        cases.push((about(function, "PTYADEFF", ACCOUNT_A), "accepted"));
        cases.push((about(function, ACCOUNT_A, ACCOUNT_A), "AARR002"));
        cases.push((emptied(function, PARTY_A), "AARR002"));
    }
    for function in by_account.split(' ') {
        cases.push((about(function, PARTY_A, PARTY_A), "AARR002"));
        cases.push((emptied(function, ACCOUNT_A), "AARR002"));
    }
    assert_results(&cases);
}

#[test]
fn every_occurrence_counts_with_its_whole_text() {
    let instruction = |account| nest("Instr/AcctDtls/AcctId", account);
    let votes = |second: &str| business("seev.004.001.09", &(instruction(ACCOUNT_A) + second));
    let cash = |path, account| {
        let accounts = nest("SfkpgAcct/Id", ACCOUNT_A) + &nest(path, account);
        business("sese.023.001.11", &nest("QtyAndAcctDtls", &accounts))
    };
    let query = |criterion: &str| {
        business(
            "admi.005.001.01",
            &nest(
                "RptQryCrit/SchCrit",
                &(criterion.to_owned() + &nest("PtyId/Id/AnyBIC", PARTY_A)),
            ),
        )
    };
    let central = |account| mobilisation_of(account).party(NCB, HUB_BIC).user("Central");
    assert_results(&[
        (votes(&instruction(ACCOUNT_A)), "accepted"),
        (votes(&instruction(ACCOUNT_B)), "AARR002"),
        (votes("<Instr/>"), "AARR002"),
        (cash("CshAcct/IBAN", IBAN_A), "accepted"),
        (cash("CshAcct/Prtry", ACCOUNT_B), "AARR002"),
        (cash("SfkpgAcct/Id", ACCOUNT_B), "AARR002"),
        (query(""), "accepted"),
        (query(&nest("AcctId/EQ/IBAN", IBAN_A)), "accepted"),
        (query(&nest("AcctId/CTTxt", ACCOUNT_A)), "AARR002"),
        (mobilisation_of("ASSET-A-1<!-- -->0"), "AARR002"),
        (mobilisation_of("ASSET-A-1<More>0</More>"), "AARR002"),
        (mobilisation_of(""), "AARR002"),
        (central(ACCOUNT_B), "accepted"),
        (central(ACCOUNT_ABROAD), "AARR002"),
    ]);
}
