use super::*;
use crate::support::ecms::*;
use crate::support::iso::*;
use crate::support::signing::*;

#[test]
fn a_message_at_the_other_familys_route_is_told_the_right_one() {
    let hub = ecms().start();
    let instruction = mobilisation();
    let two_roots = format!("{}{}", instruction.header(), instruction.document);
    for xml in [instruction.signed(), two_roots] {
        hub.caller(GERMANY)
            .submit(xml)
            .refused("unknown-message", &["/nsp/ecms"]);
    }
    hub.caller(PROVIDER)
        .submit(instruction.signed())
        .refused("credential", &["/nsp/ecms"]);

    let port = notification("Port").xml();
    hub.instruct(&port).rejected("malformed", &["/ssn"]);
    hub.hand_over(&port).nacked(400, "envelope", &["/ssn"]);
    hub.caller(GERMANY)
        .post("/nsp/ecms", port)
        .nacked(401, "credential", &["/ssn"]);
}

#[test]
fn a_message_that_was_indented_after_signing_is_told_to_sign_last() {
    let hub = ecms().start();
    let signed = mobilisation().signed();
    for indented in [signed.replace("><", ">\n  <"), swap(&signed, "<TxId>", "\n  <TxId>")] {
        hub.instruct(&indented)
            .rejected("signature", &["white space", "sign last"]);
    }
}

#[test]
fn only_an_account_in_the_partys_scope_is_suggested() {
    let hub = ecms().start();
    hub.instruct(&mobilisation_of("asset-a1").signed())
        .rejected("AARR002", &["did you mean ASSET-A-1?"]);
    let foreign = hub.instruct(&mobilisation_of("ASSET-B-11").signed());
    let description = foreign.rejected("AARR002", &[]).text("Desc").replace("ASSET-B-11", "");
    assert!(!description.contains(ACCOUNT_B), "{description}");
}

/// The content of a sese.023 that is valid by the official schema.
const INSTRUCTION: &str = "<TxId>TX-1</TxId>\
    <SttlmTpAndAddtlParams><SctiesMvmntTp>RECE</SctiesMvmntTp><Pmt>FREE</Pmt></SttlmTpAndAddtlParams>\
    <TradDtls><SttlmDt><Dt><Dt>2026-12-28</Dt></Dt></SttlmDt></TradDtls>\
    <FinInstrmId><ISIN>DE0001102580</ISIN></FinInstrmId>\
    <QtyAndAcctDtls><SttlmQty><Qty><FaceAmt>1000000</FaceAmt></Qty></SttlmQty>\
    <SfkpgAcct><Id>ASSET-A-1</Id></SfkpgAcct></QtyAndAcctDtls>\
    <SttlmParams><SctiesTxTp><Cd>COLI</Cd></SctiesTxTp></SttlmParams>";

#[test]
#[ignore = "needs the ISO 20022 schemas in FAIRWAY_DATA"]
fn slips_against_the_official_schemas_are_named_within_the_receipts_140_characters() {
    let hub = ecms()
        .set("ecms.schemas", data("iso20022/xsd").to_str().unwrap())
        .start();
    let post = |name: &str, content: &str| {
        let xml = business(name, content).xml().replace("Msg>", "SctiesSttlmTxInstr>");
        hub.instruct(&BANK.sign(&xml))
    };
    let edited = |old, new| post("sese.023.001.11", &swap(INSTRUCTION, old, new));
    post("sese.023.001.11", INSTRUCTION).acked();
    post("sese.023.001.09", INSTRUCTION).rejected("schema", &["sese.023.001.11"]);
    for (old, new, words) in [
        ("COLI", "COLL", &["SctiesTxTp/Cd", "COLI", "COLO"][..]),
        ("1000000", "1.000.000,00", &["Qty/FaceAmt", "\"1000000.00\""]),
        ("2026-12-28", "28.12.2026", &["\"2026-12-28\""]),
        ("2026-12-28", "2026-12-28T10:00:00", &["no time of day"]),
        ("DE0001102580", "de0001102580", &["\"DE0001102580\""]),
        ("<TxId>TX-1</TxId>", "", &["TxId is missing"]),
        (
            "TX-1",
            "3f2b8c1e-7a44-4d0e-9b6a-52c1d09e77aa",
            &["36 characters", "1 to 35"],
        ),
        ("<Pmt>FREE</Pmt>", "", &["Pmt is missing", "APMT"]),
        ("<Cd>COLI</Cd>", "COLI", &["only elements: Cd, Prtry"]),
        ("<SfkpgAcct>", "\u{A0}<SfkpgAcct>", &["U+00A0"]),
    ] {
        let answer = edited(old, new);
        answer.rejected("schema", words);
        assert_eq!(faults_of(&hub, &answer.id()).len(), 1, "{new}");
    }

    let three = INSTRUCTION
        .replace("RECE", "rece")
        .replace("1000000", "1,5")
        .replace("COLI", "XXXX");
    let answer = post("sese.023.001.11", &three);
    answer.rejected("schema", &["RECE", "first of 3 faults"]);
    assert_names(
        &faults_of(&hub, &answer.id())[2],
        &["SctiesSttlmTxInstr/SttlmParams/SctiesTxTp/Cd", "COLI", "TRAD"],
    );
}
