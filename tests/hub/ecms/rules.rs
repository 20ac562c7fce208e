//! The rules from `malformed` on, which apply at both `/nsp/ecms` and `/ecms`.

use super::*;

type Case = (&'static str, Vec<&'static str>, String);

/// One or more messages for each rule that needs neither a schema nor an earlier message. `max_age` is two days.
pub fn faulty_messages() -> Vec<Case> {
    let without = |name| {
        let xml = mobilisation().xml();
        swap(&xml, piece(&xml, name), "")
    };
    let created = |hours| mobilisation().with(|message| message.created = hours_from_now(hours));
    // Each of these would fail every later rule too, so they show the order as well.
    let uncovered = || business("seev.033.001.12", &nest("AcctDtls/SfkpgAcct", ACCOUNT_B));
    let unknown_user = || uncovered().user("Nobody");
    let unknown_party = || unknown_user().party("NONEDEFFXXX", NCB);
    let old = || unknown_party().with(|message| message.created = hours_from_now(-49));
    vec![
        ("malformed", vec!["AppHdr"], wrapped(&mobilisation().document)),
        ("malformed", vec!["Document"], without("Document")),
        ("malformed", vec!["BizMsgIdr"], without("BizMsgIdr")),
        (
            "malformed",
            vec!["BizMsgIdr"],
            mobilisation().with(|message| message.reference = "r".repeat(36)).xml(),
        ),
        ("malformed", vec!["To"], without("To")),
        (
            "malformed",
            vec![HUB_BIC],
            mobilisation().with(|message| message.to = PARTY_B.into()).xml(),
        ),
        ("malformed", vec!["MsgDefIdr"], without("MsgDefIdr")),
        (
            "malformed",
            vec!["MsgDefIdr"],
            old()
                .with(|message| message.definition = "sese.020.001.07".into())
                .xml(),
        ),
        ("malformed", vec!["CreDt"], without("CreDt")),
        (
            "malformed",
            vec!["CreDt"],
            mobilisation()
                .with(|message| message.created = "yesterday".into())
                .xml(),
        ),
        ("signature", vec![], old().xml()),
        ("stale", vec!["CreDt"], old().signed()),
        ("stale", vec!["CreDt"], created(25).signed()),
        ("INTF007", vec!["NONEDEFFXXX"], unknown_party().signed()),
        (
            "INTF007",
            vec![PARTY_B],
            mobilisation().party(PARTY_B, OTHER_NCB).signed(),
        ),
        (
            "INTF007",
            vec![CLOSED_PARTY],
            mobilisation().party(CLOSED_PARTY, NCB).signed(),
        ),
        (
            "INTF007",
            vec![],
            mobilisation().party(&"é&lt;\n".repeat(90), NCB).signed(),
        ),
        ("INTF002", vec![], unknown_user().signed()),
        ("INTF002", vec![], mobilisation().party(PARTY_A, OTHER_NCB).signed()),
        ("AARR001", vec!["seev.033"], uncovered().signed()),
        ("AARR002", vec![ACCOUNT_B], mobilisation_of(ACCOUNT_B).signed()),
        (
            "AARR002",
            vec![ACCOUNT_ABROAD],
            mobilisation_of(ACCOUNT_ABROAD).signed(),
        ),
    ]
}

#[test]
fn each_rule_refuses_through_each_door_and_tells_the_technical_sender() {
    let hub = ecms().set("ecms.max_age", "2d").start();
    for (rule, words, xml) in faulty_messages() {
        for ingress in INGRESSES {
            let answer = hub.through(ingress, &xml);
            answer.rejected(rule, &words);
            assert_eq!(
                hub.caller(PROVIDER).take().text(),
                answer.text(),
                "{rule} through {ingress:?}"
            );
            let item = hub.api(&format!("messages/{}", answer.id()));
            assert_fields(
                &item,
                json!({"family": "ecms", "outcome": "refused", "rule": rule, "sender": PROVIDER}),
            );
        }
    }
    hub.caller(APPLICATION).assert_no_mail();
    hub.caller(BACK_OFFICE).assert_no_mail();
    for hours in [-47, 23] {
        hub.instruct(
            &mobilisation()
                .with(|message| message.created = hours_from_now(hours))
                .signed(),
        )
        .acked();
    }
}

#[test]
fn an_admi_007_is_signed_by_the_hub_and_names_what_it_refuses() {
    let hub = ecms().start();
    let message = mobilisation_of(ACCOUNT_B).with(|message| message.reference = "A&amp;B&lt;1&gt;".into());
    let rejection = hub.instruct(&message.signed()).rejected("AARR002", &[]);
    assert_signed_by(&rejection.0, HUB_DN);
    assert_eq!(rejection.text("Ref"), "A&B<1>");
    for (side, bic) in [("Fr", HUB_BIC), ("To", PARTY_A)] {
        assert_eq!(Vec::from_iter(rejection.text(side).split_whitespace()), [bic, NCB]);
    }
    let [own_id] = &hub.journal("message=admi.007.001.01")[..] else {
        panic!("not one admi.007")
    };
    assert_eq!(rejection.text("BizMsgIdr"), own_id.replace('-', ""));

    let unreadable = mobilisation()
        .party("no BIC", NCB)
        .with(|message| message.reference = "r".repeat(36));
    let rejection = hub.instruct(&unreadable.xml()).rejected("malformed", &[]);
    assert_eq!(
        [rejection.text("Ref").as_str(), rejection.text("To").trim()],
        ["NONREF", HUB_BIC]
    );
}

#[test]
fn only_the_operator_learns_why_intf002_failed() {
    let mut hub = ecms().start();
    let changes: [fn(Directory) -> Directory; 4] = [
        |directory| directory,
        |directory| directory.a2a_user("Probe", PARTY_B, &["a2a-marketable-assets"]),
        |directory| {
            let directory = directory.set("user", "Probe", "party", format!("{NCB}/{PARTY_A}"));
            directory.set("user", "Probe", "active", false)
        },
        |directory| {
            directory
                .set("user", "Probe", "active", true)
                .set("user", "Probe", "dns", ["O=Party A,CN=XYZ"])
        },
    ];
    let mut told = Vec::new();
    let mut known = Vec::new();
    for change in changes {
        hub.change(change);
        let answer = hub.instruct(&mobilisation().user("Probe").signed());
        let path = format!("/api/v1/messages/{}", answer.id());
        let failed = |caller| {
            hub.caller(caller).get(&path).json()["checks"]
                .as_array()
                .unwrap()
                .last()
                .cloned()
        };
        told.push((answer.rejected("INTF002", &[]).text("Desc"), failed(PROVIDER)));
        known.push(failed(OPERATOR).unwrap()["detail"].to_string());
    }
    assert!(told.iter().all(|each| *each == told[0]), "{told:#?}");
    assert_names(&known[3], &["reverse"]);
    assert_eq!(
        known.iter().collect::<std::collections::HashSet<_>>().len(),
        4,
        "{known:#?}"
    );

    hub.change(|directory| directory.set("user", "Probe", "dns", ["cn = xyz , o = PARTY A"]));
    hub.instruct(&mobilisation().user("Probe").party("PTYADEFF", "NCBADEFF").signed())
        .acked();
}

#[test]
fn with_schemas_header_and_document_must_have_one_and_keep_to_it() {
    let any = |most| format!(r#"<xs:any processContents="skip" maxOccurs="{most}"/>"#);
    let hub = ecms()
        .file("xsd/head.001.001.01.xsd", &schema("head.001.001.01", "AppHdr", &any(6)))
        .file(
            "xsd/sese.023.001.11.xsd",
            &schema("sese.023.001.11", "Document", &any(1)),
        )
        .set("ecms.schemas", "xsd")
        .start();
    for ingress in INGRESSES {
        hub.through(ingress, &mobilisation().signed()).acked();
        for (old, new, word) in [
            ("</Msg>", "</Msg><Surplus/>", "Surplus"),
            ("</CreDt>", "</CreDt><Prty>1</Prty>", "Sgntr"),
            (
                "xsd:sese.023.001.11",
                "xsd:sese.023.001.09",
                "that it has: sese.023.001.11",
            ),
            ("head.001.001.01", "head.001.001.02", "head.001.001.02"),
        ] {
            let xml = swap(&mobilisation_of(ACCOUNT_B).xml(), old, new);
            hub.through(ingress, &BANK.sign(&xml)).rejected("schema", &[word]);
        }
    }
    assert!(!hub.log().contains("not validated"), "{}", hub.log());
}

#[test]
fn a_name_with_capitals_finds_its_schema() {
    let name = "DRAFT1sese.999.001.01";
    let any = r#"<xs:any processContents="skip" maxOccurs="6"/>"#;
    let hub = ecms()
        .file("xsd/head.001.001.01.xsd", &schema("head.001.001.01", "AppHdr", any))
        .file(&format!("xsd/{name}.xsd"), &schema(name, "Document", any))
        .set("ecms.schemas", "xsd")
        .directory(|it| {
            let role = json!({"id": "drafts", "privileges": ["DRAFT1sese.999"]});
            it.add("role", role).a2a_user("Drafter", PARTY_A, &["drafts"])
        })
        .start();
    hub.instruct(&business(name, "").user("Drafter").signed()).acked();
}

#[test]
fn without_schemas_the_log_and_the_checks_say_so() {
    let hub = ecms().start();
    let id = hub.instruct(&mobilisation().signed()).acked();
    assert_names(
        &hub.api(&format!("messages/{id}"))["checks"].to_string(),
        &["not validated"],
    );
    eventually("the warning", || hub.log().contains("not validated").then_some(()));
}

#[test]
fn a_repeat_gets_the_first_ack_and_a_reused_reference_is_refused() {
    let mut hub = ecms().start();
    let message = mobilisation();
    let xml = message.signed();
    let first = hub.instruct(&xml);
    hub.crash_and_restart();
    let resigned = message
        .clone()
        .with(|message| message.created = hours_from_now(-1))
        .signed();
    for ingress in INGRESSES {
        for xml in [&xml, &resigned] {
            let again = hub.through(ingress, xml);
            assert_eq!((again.acked_again(), again.text()), (first.acked(), first.text()));
        }
        let other = BANK.sign(&swap(&message.xml(), "TX-1", "TX-2"));
        hub.through(ingress, &other)
            .rejected("reference-reused", &["another Document"]);
    }
    hub.change(|directory| directory.set("user", MANAGER, "active", false));
    assert_eq!(hub.instruct(&xml).acked_again(), first.id());
    hub.caller(BACK_OFFICE).post("/nsp/ecms", xml).rejected("INTF002", &[]);
    assert_eq!(instruction_id(&hub.caller(APPLICATION).take().xml()), first.id());
    hub.caller(APPLICATION).assert_no_mail();
}

#[test]
fn a_reference_belongs_to_one_party_and_a_refusal_does_not_use_it_up() {
    let hub = ecms().start();
    let messages = [
        mobilisation_of(ACCOUNT_B),
        mobilisation(),
        mobilisation_of(ACCOUNT_B).party(PARTY_B, NCB).user(MANAGER_B),
    ];
    let [refused, mended, of_b] =
        messages.map(|message| message.with(|message| message.reference = "SAME".into()).signed());
    hub.instruct(&refused).rejected("AARR002", &[]);
    hub.instruct(&of_b).acked();
    let answers = at_once(6, |_| hub.instruct(&mended));
    for answer in &answers {
        assert_eq!(answer.has_status(202).id(), answers[0].id());
    }
    assert_eq!(
        answers
            .iter()
            .filter(|answer| answer.header("fairway-replay").is_none())
            .count(),
        1
    );
}
