//! Chains and CRLs that openssl makes, judged by `fairway verify` and by `openssl verify`.

use std::fs;

use chrono::{TimeDelta, Utc};

use super::*;
use crate::support::iso::mobilisation;
use crate::support::signing::BANK;

const MANUAL: &str = include_str!("../../../docs/keys.md");
const CASES: &str = include_str!("../../keys/chains.txt");

struct Case {
    name: &'static str,
    script: &'static str,
    /// Words of Fairway's refusal, or `None` if it accepts the signer.
    refusal: Option<&'static str>,
    /// If OpenSSL judges otherwise, the words with which the manual says so.
    difference: Option<&'static str>,
}

fn cases() -> Vec<Case> {
    let case = |block: &'static str| {
        let lines: Vec<_> = block.lines().collect();
        let after = |lead| lines.iter().find_map(|line| line.strip_prefix(lead));
        assert!(lines[2] == "accepted" || lines[2].starts_with("refused: "), "{block}");
        Case {
            name: lines[0],
            script: lines[1],
            refusal: after("refused: "),
            difference: after("differs: "),
        }
    };
    CASES.split("\n\n").skip(1).map(case).collect()
}

/// Gives what is not as the case says.
fn judge(case: &Case) -> Option<String> {
    let folder = BANK.beside(&mobilisation().xml());
    let folder = folder.path();
    make(
        folder,
        &format!(
            "cp key.pem leaf.key; : >offered.pem
             {}
             [ -f trust.pem ] || trust root
             cat leaf.pem >>offered.pem
             fairway sign in.xml --cert offered.pem --key leaf.key >signed.xml",
            case.script
        ),
    );
    let at = Utc::now() + TimeDelta::days(10);
    let mut ours = format!(
        "fairway verify signed.xml --trust trust.pem --at {}",
        at.format("%FT%TZ")
    );
    let mut theirs = format!(
        "openssl verify -trusted trust.pem -untrusted offered.pem -policy_check -policy 2.5.29.32.0 -attime {}",
        at.timestamp()
    );
    if fs::exists(folder.join("crls.pem")).unwrap() {
        ours += " --crl crls.pem --require-fresh-crls";
        theirs += " -CRLfile crls.pem -crl_check_all";
    }
    let ours = run(&mut shell(folder, &ours));
    let theirs = run(&mut shell(folder, &format!("{theirs} leaf.pem")));
    let is_as_expected = match case.refusal {
        Some(words) => ours.code != Some(0) && ours.text().contains(words),
        None => ours.code == Some(0),
    };
    let agree = (ours.code == Some(0)) == (theirs.code == Some(0));
    let is_explained = match case.difference {
        Some(words) => !agree && MANUAL.contains(words),
        None => agree,
    };
    let evidence = || format!("{}\nFairway: {}OpenSSL: {}", case.name, ours.text(), theirs.text());
    (!is_as_expected || !is_explained).then(evidence)
}

#[test]
#[ignore = "needs openssl"]
fn fairway_and_openssl_agree_or_the_manual_says_why_not() {
    let cases = cases();
    assert!(cases.len() > 50);
    let faults: Vec<_> = cases.iter().filter_map(judge).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
