//! The forms that write a bank's instructions, and what their approver reads.

use super::browser::{Browser, value};
use super::people::*;
use crate::support::ecms::*;
use crate::support::instructions::confirmation;
use crate::support::iso::{ISO, document, mobilisation, nest};
use crate::support::*;

type Fields<'a> = [(&'a str, &'a str)];

const ISIN: &str = "XS0000000009";
const ODD_ACCOUNT: &str = "<b>Ærø & \"Co\"]]>";
const ODD_IN_HTML: &str = "&lt;b&gt;Ærø &amp; &quot;Co&quot;]]&gt;";
const EVERY_AREA: &str = "u2a-marketable-assets:execution u2a-cash-collateral:execution u2a-credit-line:execution \
                          u2a-standing-facilities:execution u2a-statements:execution";
const BOND: [(&str, &str); 4] = [
    ("isin", ISIN),
    ("amount", "1m"),
    ("account", ACCOUNT_A),
    ("date", "2026-12-25"),
];

/// An operation, what is typed into its form, the approver's sentence, and elements of the document with their texts.
struct Case(
    &'static str,
    &'static Fields<'static>,
    &'static str,
    &'static Fields<'static>,
);

#[rustfmt::skip]
const CASES: [Case; 10] = [
    Case("mobilise", &[("isin", "xs 0000 0000 09"), ("amount", "1.000.000"), ("account", ACCOUNT_A), ("date", "2026-12-25")],
        "Mobilise 1,000,000 face amount of XS0000000009 to ASSET-A-1 on 25 December 2026",
        &[("ISIN", ISIN), ("FaceAmt", "1000000"), ("SctiesMvmntTp", "RECE"), ("SctiesTxTp", "COLI"), ("SttlmDt", "2026-12-25")]),
    Case("demobilise", &[("isin", ISIN), ("amount", "1 250,5"), ("counted_in", "Unit"), ("account", ODD_ACCOUNT), ("date", "2.1.2027")],
        "Demobilise 1,250.5 units of XS0000000009 from &lt;b&gt;Ærø &amp; &quot;Co&quot;]]&gt; on 2 January 2027",
        &[("Unit", "1250.5"), ("SctiesMvmntTp", "DELI"), ("SctiesTxTp", "COLO"), ("SfkpgAcct", ODD_ACCOUNT)]),
    Case("mobilise-cash", &[("amount", "EUR 2,500,000.50"), ("account", IBAN_A), ("date", "2026-12-25")],
        "Mobilise EUR 2,500,000.50 as cash collateral from DE02120300000000202051 of PTYADEFFXXX to NCBADEFFXXX on 25 December 2026",
        &[("IntrBkSttlmAmt", "2500000.5"), ("IBAN", IBAN_A), ("Dbtr", PARTY_A), ("Cdtr", NCB), ("LclInstrm", "CASH")]),
    Case("demobilise-cash", &[("amount", "750k €"), ("account", ACCOUNT_A), ("date", "25 December 2026")],
        "Demobilise EUR 750,000.00 of cash collateral from NCBADEFFXXX to ASSET-A-1 of PTYADEFFXXX on 25 December 2026",
        &[("IntrBkSttlmAmt", "750000"), ("CdtrAcct", ACCOUNT_A), ("Dbtr", NCB), ("Cdtr", PARTY_A)]),
    Case("marginal-lending", &[("amount", "9999999999999999,99"), ("account", ACCOUNT_A), ("date", "2026-12-25")],
        "Borrow EUR 9,999,999,999,999,999.99 as marginal lending from NCBADEFFXXX to ASSET-A-1 of PTYADEFFXXX on 25 December 2026",
        &[("IntrBkSttlmAmt", "9999999999999999.99"), ("Cdtr", PARTY_A), ("LclInstrm", "MLOR")]),
    Case("credit-line", &[("amount", "1,2 bn"), ("account", IBAN_A), ("date", "2027-01-04")],
        "Set the maximum credit line of DE02120300000000202051 to EUR 1,200,000,000.00 from 4 January 2027",
        &[("AmtWthCcy", "1200000000"), ("AcctId", IBAN_A), ("StartDtTm", "2027-01-04")]),
    Case("credit-line", &[("amount", "0"), ("account", ACCOUNT_A)],
        "Set the maximum credit line of ASSET-A-1 to EUR 0.00",
        &[("AmtWthCcy", "0")]),
    Case("report", &[("report", "HOLD"), ("account", ACCOUNT_A), ("date", "2026-12-24")],
        "Ask for the statement of holdings of PTYADEFFXXX for ASSET-A-1 on 24 December 2026",
        &[("RptNm", "HOLD"), ("EQ", ACCOUNT_A), ("EQDt", "2026-12-24")]),
    Case("report", &[("report", "TRAN"), ("account", IBAN_A)],
        "Ask for the statement of transactions of PTYADEFFXXX for DE02120300000000202051",
        &[("IBAN", IBAN_A)]),
    Case("report", &[("report", "POOL")],
        "Ask for the pool position of PTYADEFFXXX",
        &[("AnyBIC", PARTY_A)]),
];

fn desk() -> hub::Builder {
    staffed().directory(|it| {
        it.set("party", PARTY_A, "accounts", [ACCOUNT_A, IBAN_A, ODD_ACCOUNT])
            .person("first", PARTY_A, &format!("{EVERY_AREA} 4-eyes"))
            .person("second", PARTY_A, &format!("{EVERY_AREA} 4-eyes"))
            .person("central", NCB, &format!("{EVERY_AREA} 2-eyes"))
    })
}

fn page_of(operation: &str) -> String {
    format!("/instruct?operation={operation}")
}

/// Sends a form. The first value of a name counts, so `typed` may replace the reference that the page suggests.
fn fill(person: &Browser, operation: &str, typed: &Fields<'_>) -> Answer {
    let reference = value(&person.read(&page_of(operation)), "reference");
    person.post(&page_of(operation), &[typed, &[("reference", &reference)]].concat())
}

fn paste(person: &Browser, reference: &str, document: &str) -> Answer {
    person.post("/instruct", &[("reference", reference), ("document", document)])
}

#[track_caller]
fn sentence_on(page: &str) -> &str {
    let (_, rest) = page.split_once(r#"<p class="sentence">"#).unwrap();
    rest.split_once("</p>").unwrap().0
}

/// Approves the one action that waits, and gives the document that the application gets.
#[track_caller]
fn approve(hub: &Hub, checker: &Browser) -> Xml {
    checker.decide(&checker.waiting(), "approve").has_status(303);
    Xml(hub.caller(APPLICATION).take().text()).cut("Document")
}

/// Takes each form through four eyes, and gives the documents.
fn play_every_form(hub: &Hub) -> Vec<Xml> {
    let [maker, checker] = ["first", "second"].map(|id| hub.person(id));
    let mut documents = Vec::new();
    for (index, Case(operation, typed, sentence, elements)) in CASES.iter().enumerate() {
        let reference = format!("<i>&amp;'{index}\"é😀</TxId>");
        let answer = fill(&maker, operation, &[typed, &[("reference", &*reference)][..]].concat());
        assert!(answer.waits(), "{}", answer.text());
        let page = checker.read("/approvals");
        assert_eq!(sentence_on(&page), *sentence);
        for unwanted in ["<b>", "<i>", "says more than"] {
            assert!(!page.contains(unwanted), "{unwanted} in {page}");
        }

        let sent = approve(hub, &checker);
        assert_eq!(sent.text(if sent.has("TxId") { "TxId" } else { "MsgId" }), reference);
        for (name, text) in *elements {
            assert_eq!(sent.text(name).trim(), *text, "{name} in {}", sent.0);
        }
        documents.push(sent);
    }

    let demobilisation = &hub.api("instructions?type=sese.023")["items"][0];
    assert!(
        fill(
            &maker,
            "cancel",
            &[("instruction", demobilisation["id"].as_str().unwrap())]
        )
        .waits()
    );
    assert_eq!(
        sentence_on(&checker.read("/approvals")),
        format!(
            "Cancel &lt;i&gt;&amp;amp;'1&quot;é😀&lt;/TxId&gt;, the demobilisation of 1,250.5 units of {ISIN} \
             from {ODD_IN_HTML} on 2 January 2027"
        )
    );
    let sent = approve(hub, &checker);
    assert_eq!(sent.text("TxId"), demobilisation["tx_id"]);
    documents.push(sent);
    documents
}

#[test]
fn each_form_writes_the_document_that_its_approver_reads_in_words() {
    play_every_form(&desk().start());
}

#[test]
#[ignore = "needs FAIRWAY_DATA and xmllint"]
fn real_data_each_forms_document_is_valid_by_the_official_schema() {
    let schemas = data("iso20022/xsd");
    let hub = desk().set("ecms.schemas", schemas.to_str().unwrap()).start();
    for sent in play_every_form(&hub) {
        let name = sent.namespace("Document").unwrap().replace(ISO, "");
        sent.assert_valid_by(schemas.join(format!("{name}.xsd")).to_str().unwrap());
    }
}

#[test]
fn slips_come_at_once_and_an_ambiguous_amount_is_asked_about() {
    let hub = desk().start();
    let [trader, maker] = ["trader", "first"].map(|id| hub.person(id));
    let slips = [
        ("isin", "XS0000000008"),
        ("amount", "1,00,000"),
        ("account", ACCOUNT_B),
        ("date", "2026-02-30"),
        ("reference", "a\u{1}b"),
    ];
    assert_names(
        &fill(&trader, "mobilise", &slips).has_status(422).text(),
        &[
            "check digit does not fit",
            "groups of three",
            "none of your accounts",
            "no day like",
            "printable",
            "1,00,000",
        ],
    );
    let empty = trader.post(&page_of("mobilise"), &[]).has_status(422).text();
    assert_eq!(empty.matches(r##"href="#field-"##).count(), 5);
    for (amount, cause) in [
        ("0", "more than zero"),
        ("-5", "negative"),
        ("0.125", "2 decimals"),
        ("9999999999bn", "18 digits"),
        ("USD 5", "no amount"),
    ] {
        let typed = [&[("amount", amount)], &BOND[..]].concat();
        assert_names(&fill(&maker, "mobilise-cash", &typed).has_status(422).text(), &[cause]);
    }

    let send = |amount, meant| {
        fill(
            &trader,
            "mobilise",
            &[&[("amount", amount), ("meant", meant)], &BOND[..]].concat(),
        )
    };
    assert_names(
        &send("1.500", "").has_status(422).text(),
        &[
            "do you mean 1500 or 1.5?",
            r#"value="1.500 is 1500""#,
            r#"value="1.500 is 1.5""#,
        ],
    );
    // An answer to an earlier question, or one that was not offered, counts for nothing.
    send("1.500k", "1.500 is 1500").has_status(422);
    send("1.500", "1.500 is 15").has_status(422);
    assert_eq!(hub.journal(""), [""; 0]);
    for (answer, amount) in [("1.500 is 1500", "1500"), ("1.500 is 1.5", "1.5")] {
        send("1.500", answer).has_status(303);
        assert_eq!(Xml(hub.caller(APPLICATION).take().text()).text("FaceAmt"), amount);
    }

    let with_reference = |amount| {
        fill(
            &trader,
            "mobilise",
            &[&[("amount", amount), ("reference", "R-1")], &BOND[..]].concat(),
        )
    };
    with_reference("5").has_status(303);
    assert_names(
        &with_reference("6").has_status(422).text(),
        &[r##"href="#field-reference""##],
    );
}

#[test]
fn a_person_is_offered_the_operations_of_their_roles_and_the_accounts_of_their_scope() {
    let hub = desk().start();
    let [trader, clerk, central] = ["trader", "clerk", "central"].map(|id| hub.person(id));
    let offered = clerk.read("/instruct");
    assert!(offered.contains("operation=report") && !offered.contains("operation=mobilise"));
    clerk.get(&page_of("mobilise")).has_status(403);
    clerk.post(&page_of("mobilise"), &BOND).has_status(403);
    clerk.get(&page_of("nonsense")).has_status(404);

    let own = trader.read(&page_of("mobilise"));
    assert_names(&own, &[ACCOUNT_A, IBAN_A, ODD_IN_HTML]);
    assert!(!own.contains(ACCOUNT_B) && !own.contains(ACCOUNT_ABROAD));
    let below = central.read(&page_of("mobilise"));
    assert!(below.contains("ASSET-B-1 of PTYBDEFFXXX") && !below.contains(ACCOUNT_ABROAD));
    fill(
        &central,
        "marginal-lending",
        &[&[("account", ACCOUNT_B)], &BOND[..]].concat(),
    )
    .has_status(303);
    let sent = Xml(hub.caller(APPLICATION).take().text());
    assert_eq!([sent.text("Dbtr").trim(), sent.text("Cdtr").trim()], [NCB, PARTY_B]);
}

#[test]
fn a_form_leads_to_its_instruction_which_only_its_own_party_can_cancel_while_it_is_open() {
    let hub = desk().start();
    let [trader, auditor, rival, central] = ["trader", "auditor", "rival", "central"].map(|id| hub.person(id));
    let page = fill(&trader, "mobilise", &[&[("reference", "M-1")], &BOND[..]].concat()).leads_to();
    let id = page.strip_prefix("/instructions/").unwrap();
    let written = Xml(hub.caller(APPLICATION).take().text()).cut("Document").0;
    let cancel = |person: &Browser, id: &str| fill(person, "cancel", &[("instruction", id)]);
    assert_names(
        &trader.read(&page),
        &["Instruction M-1", &format!("operation=cancel&amp;instruction={id}")],
    );
    for other in [&auditor, &central] {
        assert!(!other.read(&page).contains("operation=cancel"));
    }
    assert_names(
        &cancel(&central, id).has_status(422).text(),
        &["only PTYADEFFXXX can cancel"],
    );
    let refusal = cancel(&rival, id).has_status(422).text();
    assert!(refusal.contains("choose one from the list") && !refusal.contains("M-1"));

    // The party's own system uses the TxId again, in a signed message.
    let again = mobilisation().with(|it| it.document = swap(&written, "1000000", "7"));
    let newer = hub.instruct(&again.signed()).acked();
    hub.caller(APPLICATION).take();
    assert_names(
        &trader.read(&page_of("cancel")),
        &["M-1 · 1,000,000 · XS0000000009", "M-1 · 7 · "],
    );
    assert_names(
        &cancel(&trader, id).has_status(422).text(),
        &["a later instruction has the same TxId"],
    );
    assert_eq!(cancel(&trader, &newer).leads_to(), format!("/instructions/{newer}"));
    assert_eq!(Xml(hub.caller(APPLICATION).take().text()).text("FaceAmt"), "7");
    assert_eq!(
        hub.api(&format!("instructions/{newer}"))["status"],
        "cancellation-requested"
    );

    hub.advise(&confirmation("M-1", None));
    assert_names(
        &cancel(&trader, &newer).has_status(422).text(),
        &["it is settled already"],
    );
    assert!(!trader.read(&page_of("cancel")).contains(&newer));
}

fn upload(person: &Browser, file: &[u8]) -> Answer {
    let mut body = Vec::new();
    for (name, content) in [
        ("csrf", person.csrf.as_bytes()),
        ("reference", b"FILE-1"),
        ("document", b"<Old/>"),
        ("file", file),
    ] {
        body.extend(format!("--cut\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n").bytes());
        body.extend(content);
        body.extend(b"\r\n");
    }
    body.extend(b"--cut--\r\n");
    let caller = person
        .caller
        .clone()
        .header("Content-Type", "multipart/form-data; boundary=cut");
    caller.post("/console/instruct", body)
}

#[test]
fn the_area_of_a_pasted_or_uploaded_document_is_worked_out() {
    let both = "u2a-cash-collateral:execution u2a-credit-line:execution 4-eyes";
    let colleagues = |it: Directory| {
        it.person("one", PARTY_B, both)
            .person("other", PARTY_B, "u2a-cash-collateral:execution 4-eyes")
    };
    let hub = desk().directory(colleagues).start();
    let [maker, trader, one] = ["first", "trader", "one"].map(|id| hub.person(id));
    let transfer = |code: &str| {
        let sides = ["Dbtr", "Cdtr"].map(|side| nest(&format!("{side}/FinInstnId/BICFI"), PARTY_A));
        let block = nest("PmtTpInf/LclInstrm/Prtry", code) + &sides.concat();
        document("pacs.009.001.08", &nest("CdtTrfTxInf", &block))
    };
    let limit = |account| document("camt.011.001.07", &nest("LmtDtls/LmtId/Cur/AcctId/Othr/Id", account));
    for (person, document, role) in [
        (&maker, mobilisation().document, ASSETS),
        (&maker, transfer("CASH"), "u2a-cash-collateral"),
        (&maker, transfer("MLOR"), "u2a-standing-facilities"),
        (&maker, limit(ACCOUNT_A), "u2a-credit-line"),
        // Nobody at this party could approve it under the narrower role.
        (&one, limit(ACCOUNT_B), "u2a-cash-collateral"),
    ] {
        assert_names(
            &person.follow(&paste(person, "R-1", &document)),
            &[&format!("<dd>{role}</dd>")],
        );
        person.decide(&person.waiting(), "cancel").has_status(303);
    }
    assert_names(
        &paste(&trader, "R-2", &transfer("CASH")).has_status(422).text(),
        &["AARR001", "no role of trader may send pacs.009:cash-collateral"],
    );

    let text = swap(&mobilisation().document, "TX-1", "Ærø");
    let latin: Vec<u8> = text.chars().map(|c| u8::try_from(c).unwrap()).collect();
    assert_names(
        &upload(&trader, &latin).has_status(422).text(),
        &["#field-file", "0xC6"],
    );
    assert_names(
        &upload(&trader, b"<Document>").has_status(422).text(),
        &["&lt;Document&gt;</textarea>"],
    );
    upload(
        &trader,
        &[br#"<?xml version="1.0" encoding="ISO-8859-1"?>"#, &latin[..]].concat(),
    )
    .has_status(303);
    assert_eq!(Xml(hub.caller(APPLICATION).take().text()).text("TxId"), "Ærø");
}

#[test]
fn the_words_hide_nothing_of_a_pasted_document() {
    let hub = desk().start();
    let [maker, checker] = ["first", "second"].map(|id| hub.person(id));
    assert!(fill(&maker, "mobilise", &BOND).waits());
    let bond = approve(&hub, &checker).0;
    let shown = |old: &str, new: &str| {
        assert!(paste(&maker, "R-1", &swap(&bond, old, new)).waits());
        let page = checker.read("/approvals");
        maker.decide(&maker.waiting(), "cancel").has_status(303);
        page.split_once("The XML that will be sent").unwrap().0.to_owned()
    };
    let no_sentence = "Send a sese.023.001.11 with these values";
    let amount = "<FaceAmt>1000000</FaceAmt>";

    let page = shown(amount, "<FaceAmt>1<!-- 000000 -->5<![CDATA[0]]></FaceAmt>");
    assert!(sentence_on(&page).starts_with("Mobilise 150 face amount") && !page.contains("says more"));
    for (other, words) in [
        ("<FaceAmt>1</FaceAmt><FaceAmt>7000</FaceAmt>", "7,000"),
        ("<FaceAmt>1</FaceAmt><Unit>7000</Unit>", "7,000"),
        (r#"<FaceAmt xmlns="urn:other">7000</FaceAmt>"#, "{urn:other}FaceAmt"),
        ("<FaceAmt>1\u{202E}0007</FaceAmt>", "1[U+202E]0007"),
    ] {
        let page = shown(amount, other);
        assert_eq!(sentence_on(&page), no_sentence);
        assert_names(&page, &[words]);
    }

    let end = "</SctiesSttlmTxInstr>";
    let page = shown(
        end,
        &format!(r#"<SttlmAmt><Amt Ccy="USD" Note="x">99</Amt></SttlmAmt>{end}"#),
    );
    assert_names(
        &page,
        &[
            "says more than this sentence",
            "SttlmAmt/Amt</code>",
            "USD 99",
            "Amt/@Note",
        ],
    );
    assert_names(
        &shown("FREE", "APMT"),
        &["2026, against payment", "says more than this sentence"],
    );
    assert_names(&shown(ISIN, "XS0000000008"), &["check digit does not fit"]);
    let page = shown(end, &format!("{}{end}", "<More>1</More>".repeat(300)));
    assert_eq!(sentence_on(&page), no_sentence);
    assert_names(
        &page,
        &["more than this table has room for", r#"<details class="xml" open>"#],
    );
}
