//! For each case of the built-in plan, a system with one flaw fails that case and no other.

use std::collections::BTreeSet;

use super::system::{Flaw, hub_with, national_id, test_id};
use super::{certify, named};
use crate::support::*;

/// A flaw, the end of the name of the case that it fails, and words of that case's cause and advice.
type Expectation = (Flaw, &'static str, &'static [&'static str]);

#[rustfmt::skip]
const FLAWS: &[Expectation] = &[
    (Flaw::Down("provider"), "the Provider URL answers", &["/provider", "down", "OPTIONS"]),
    (Flaw::Down("requester"), "the Requester URL answers", &["/requester", "down"]),
    (Flaw::Down("alert"), "the Alert URL answers", &["/alert", "down"]),
    (Flaw::Refuses(&["SSN2MS_Hazmat_Req"]), "a request (leg 2)", &["HTTP 400", "with HTTP 200"]),
    (Flaw::NeverAnswers, "answers in time", &["none came", "TimeoutValue"]),
    (Flaw::Writes(r#" To="SSN""#, ""), "is valid", &["refused by schema", "To"]),
    (Flaw::Writes("</Body>", ""), "is valid", &["refused by not-xml"]),
    (Flaw::Writes("Hazmat_Res", "Port_Res"), "is valid", &["it is MS2SSN_Port_Res"]),
    (Flaw::WrongSsnRefId, "the request's SSNRefId", &["Header/@SSNRefId", "Copy SSNRefId"]),
    (Flaw::NoTestId, "the request's TestId", &["it is absent", "Copy TestId"]),
    (Flaw::FromAnotherState, "the right From", &["not-a-parent", "Set From to the To"]),
    (Flaw::AlwaysFromItself, "an authority below it", &["not-the-provider", "here PORDEHAM"]),
    (Flaw::KnowsEveryShip, "an unknown ship", &[r#"got "OK""#, r#"StatusCode="NotFound""#]),
    (Flaw::RefusesRepeats, "a repeated delivery", &["HTTP 409", "Idempotency-Key"]),
    (Flaw::ReadsLatin1, "non-ASCII text intact", &["come back intact", "UTF-8"]),
    (Flaw::Refuses(&[r#"StatusCode="NotFound""#]), "that says NotFound", &["HTTP 400", "it says NotFound"]),
    (Flaw::Refuses(&["Remarks"]), "a provider's details", &["HTTP 400", "does not know"]),
    (Flaw::Refuses(&["ContactDetails"]), "whom to ask", &["HTTP 400", "ContactDetails"]),
    (Flaw::Refuses(&[r#""Timeout""#]), "that says Timeout", &["HTTP 400", "it says Timeout"]),
    (Flaw::Refuses(&["NotAvailable"]), "that says NotAvailable", &["it says NotAvailable"]),
    (Flaw::Refuses(&["AccessDenied"]), "that says AccessDenied", &["it says AccessDenied"]),
    (Flaw::Refuses(&["InvalidFormat"]), "that says InvalidFormat", &["it says InvalidFormat"]),
    (Flaw::Refuses(&["ServerError"]), "that says ServerError", &["it says ServerError"]),
    (Flaw::Refuses(&["QueryResults"]), "with port calls", &["HTTP 400", "QueryResults"]),
    (Flaw::Refuses(&["SSN2MS_Alert_Not"]), "an incident's report", &["HTTP 400", "Alert URL"]),
    (Flaw::Omits("_Port_Not"), "notifies Port", &["none came", r#"TestId="RUN"#]),
    (Flaw::Omits("_Ship_Not"), "notifies Ship", &["MS2SSN_Ship_Not"]),
    // The plan itself posts these in the authority's name, which must not count.
    (Flaw::Omits("_Hazmat_Not"), "notifies Hazmat", &["MS2SSN_Hazmat_Not"]),
    (Flaw::Omits("PORDEHAM"), "a port below it", &["whose From is an authority below"]),
    (Flaw::Omits("_Security_Not"), "notifies Security", &["MS2SSN_Security_Not"]),
    (Flaw::Omits("_Alert_Not"), "notifies Alert", &["MS2SSN_Alert_Not"]),
    (Flaw::Omits("_PortPlus_Not"), "notifies PortPlus", &["MS2SSN_PortPlus_Not"]),
    (Flaw::Omits("ETAToPortOfCall"), "updates a port call", &["UpdateStatus"]),
    (Flaw::Omits("ZZCAN"), "cancels a port call", &["ZZCAN"]),
];

/// Most of a run is spent waiting, so this many run side by side.
const RUNS_AT_ONCE: usize = 7;

/// The built-in plan, but the request of the one case that waits out a deadline has only a second.
///
/// A short `--timeout` would do the same, but on a busy machine it would fail the other cases too.
fn write_impatient_plan(hub: &Hub) {
    hub.run(&["certify", "--copy-plan", "impatient"]).exits(0);
    let file = "impatient/22-in-time.toml";
    let case = std::fs::read_to_string(hub.folder().join(file)).unwrap();
    hub.write(file, &format!("vars = {{ seconds = 1 }}\n{case}"));
}

/// No case waits for `--timeout` to pass, so it can be far longer than any machine needs.
fn certify_system(hub: &Hub, number: usize, flaw: Flaw, exit: i32) -> Value {
    let id = national_id(number);
    let test_id = test_id(number);
    let mut flags = vec!["--test-id", &test_id, "--wait", "1s", "--timeout", "2m"];
    if flaw == Flaw::NeverAnswers {
        write_impatient_plan(hub);
        flags.extend(["--plan", "impatient"]);
    }
    certify(hub, &id, &id, &flags, exit)
}

#[test]
fn each_flaw_fails_its_own_case_and_no_other() {
    let flaws = FLAWS.iter().map(|(flaw, ..)| *flaw);
    let hub = hub_with(flaws.chain([Flaw::None]).collect());
    let failed_cases = at_once(RUNS_AT_ONCE, |first| {
        let mut names = Vec::new();
        for (number, (flaw, case, words)) in FLAWS.iter().enumerate().skip(first).step_by(RUNS_AT_ONCE) {
            let report = certify_system(&hub, number, *flaw, 1);
            let failed = named(&report, "failed");
            assert!(
                failed.len() == 1 && failed[0].0.ends_with(case),
                "{flaw:?}: {failed:#?}"
            );
            assert_names(&failed[0].1, words);
            assert_names(&failed[0].1, &["What to change: "]);
            for (_, why) in named(&report, "skipped") {
                assert_names(&why, &["not tried", &failed[0].0]);
            }
            names.push(failed[0].0.clone());
        }
        names
    });

    let flawless = certify_system(&hub, FLAWS.len(), Flaw::None, 0);
    assert_fields(&flawless, json!({"failed": 0, "skipped": 0}));
    let every_case = BTreeSet::from_iter(column(&flawless["cases"], "name"));
    assert_eq!(BTreeSet::from_iter(failed_cases.concat()), every_case);
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/data/plan")).unwrap();
    assert_eq!(
        files.flatten().filter(|it| it.path().is_file()).count(),
        every_case.len()
    );
}
