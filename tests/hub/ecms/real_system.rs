//! What the real system's messages have: counts in files, copies, the vendor's headers and types, valid answers.

use super::*;

const FULL_NAME: &str = "NCBADEFFXXX/PTYADEFFXXX";
const ANYTHING: &str = r#"<xs:any processContents="skip" maxOccurs="9"/>"#;

#[test]
fn an_outbound_document_that_breaks_its_xsd_gets_a_warning_or_is_refused() {
    let name = "sese.024.001.12";
    let with_schemas = || {
        let xsd = schema(name, "Document", r#"<xs:element name="Msg"/>"#);
        ecms().file(&format!("xsd/{name}.xsd"), &xsd).set("ecms.schemas", "xsd")
    };
    let nonsense = format!(r#"<Document xmlns="{ISO}{name}"><Nonsense/></Document>"#);
    let warnings_of = |hub: &Hub, id: String| hub.api(&format!("messages/{id}"))["warnings"].clone();

    let hub = with_schemas().start();
    let first = hub.outbound(FULL_NAME, "R", &nonsense);
    let warning = first.xml().text("Warning");
    assert_names(&warning, &[name, "schema", "line 1", "Nonsense"]);
    assert_eq!(warnings_of(&hub, first.acked()), json!([warning]));
    for repeat in [nonsense.clone(), format!("{nonsense}\n")] {
        let again = hub.outbound(FULL_NAME, "R", &repeat);
        assert_eq!((again.acked_again(), again.text()), (first.acked(), first.text()));
    }
    assert!(hub.caller(BACK_OFFICE).take().xml().has("Nonsense"));

    let hub = with_schemas().set("ecms.validate_outbound", true).start();
    let id = hub
        .outbound(FULL_NAME, "R", &nonsense)
        .nacked(400, "schema", &["Nonsense"]);
    assert_fields(
        &hub.api(&format!("messages/{id}")),
        json!({"outcome": "refused", "rule": "schema"}),
    );
    assert!(hub.journal("outcome=sent").is_empty());
    hub.caller(BACK_OFFICE).assert_no_mail();
    let without_xsd = swap(&nonsense, name, "sese.025.001.11");
    for (reference, document) in [("R", status_advice("TX-1")), ("S", without_xsd)] {
        let id = hub.outbound(FULL_NAME, reference, &document).acked();
        assert_eq!(warnings_of(&hub, id), json!([]));
        assert_eq!(hub.caller(BACK_OFFICE).take().xml().text("BizMsgIdr"), reference);
    }
}

#[test]
fn a_file_must_have_as_many_documents_as_it_says() {
    let hub = ecms().start();
    let total = |count| nest("ApplSpcfcs/TtlNbOfDocs", count);
    let listed = |kind, count| nest("MnfstData", &(nest("DocTp", kind) + &nest("NbOfDocs", count)));
    let two = BANK.sign(&file([mobilisation().xml(), mobilisation().xml()]));
    let described = |description: &str| swap(&two, "<PyldDesc/>", &nest("PyldDesc", description));
    for (description, words) in [
        (total("3"), ["TtlNbOfDocs is 3", "has 2"]),
        (total("1"), ["TtlNbOfDocs is 1", "has 2"]),
        (total("two"), ["TtlNbOfDocs", "two"]),
        (total("2.5"), ["TtlNbOfDocs", "2.5"]),
        (listed("sese.023", "3"), ["NbOfDocs is 3", "has 2"]),
        (
            total("2") + &listed("sese.023", "2") + &listed("sese.020", "1"),
            ["NbOfDocs is 3", "has 2"],
        ),
    ] {
        hub.instruct(&described(&description)).rejected("malformed", &words);
    }
    let short_of_one = BANK.sign(&described(&total("3")));
    hub.through(Ingress::Outside, &short_of_one)
        .rejected("malformed", &["TtlNbOfDocs"]);
    hub.caller(APPLICATION).assert_no_mail();
    for description in [
        total("2"),
        total(" +02.0 "),
        listed("sese.023", "1") + &listed("sese.023", "1") + &listed("head.001.001.01", "2"),
    ] {
        assert_eq!(hub.instruct(&described(&description)).results(), ["accepted"; 2]);
    }
}

#[test]
fn a_wrapper_may_be_named_document() {
    let hub = ecms().start();
    let in_document = |message: Business| nest("Document", &(message.header() + &message.document));
    for ingress in INGRESSES {
        let id = hub.through(ingress, &BANK.sign(&in_document(mobilisation()))).acked();
        assert_fields(
            &hub.api(&format!("messages/{id}")),
            json!({"message": "sese.023.001.11"}),
        );
        assert_signed_by(&hub.caller(APPLICATION).take().text(), BANK_DN);
    }
    let signed = BANK.sign(&in_document(mobilisation()));
    assert_eq!(hub.instruct(&file([signed.clone()])).results(), ["accepted"]);
    let forged = mobilisation_of(ACCOUNT_B).document;
    hub.instruct(&swap(&signed, "</AppHdr>", &format!("</AppHdr>{forged}")))
        .rejected("malformed", &["second Document"]);

    // A document with a header of its own is judged itself, even if it holds a whole message.
    let inner = mobilisation();
    let holder = mobilisation().with(|message| {
        let content = inner.header() + &inner.document;
        message.document = format!(r#"<Document xmlns="{ISO}seev.033.001.12">{content}</Document>"#);
        message.definition = "seev.033".into();
    });
    hub.instruct(&holder.signed()).rejected("AARR001", &["seev.033"]);
}

#[test]
fn a_copy_for_information_is_marked_and_never_stands_for_its_original() {
    let hub = ecms().start();
    let marked =
        |message: &Business, mark: &str| BANK.sign(&swap(&message.xml(), "</CreDt>", &format!("</CreDt>{mark}")));
    let code = |code| nest("CpyDplct", code);
    let first = mobilisation();
    let second = mobilisation();
    for (message, mark, copy) in [
        (&first, code("COPY"), Some("true")),
        (&first, String::new(), None),
        (&second, code("DUPL"), None),
        (&second, code("CODU"), Some("true")),
        (&mobilisation(), nest("Rltd/CpyDplct", "COPY"), None),
    ] {
        let id = hub.instruct(&marked(message, &mark)).acked();
        assert_fields(&hub.api(&format!("messages/{id}")), json!({"outcome": "accepted"}));
        let passed_on = hub.caller(APPLICATION).take().xml();
        assert_eq!(instruction_id(&passed_on), id);
        assert_eq!(passed_on.attribute("Instruction", "Copy").as_deref(), copy, "{mark}");
    }
    hub.instruct(&marked(&first, &code("CODU"))).acked_again();
    hub.instruct(&marked(&mobilisation_of(ACCOUNT_B), &code("COPY")))
        .rejected("AARR002", &[]);
    hub.instruct(&marked(&mobilisation(), &(code("DUPL") + &code("COPY"))))
        .rejected("malformed", &["CpyDplct"]);
    hub.caller(APPLICATION).assert_no_mail();
}

#[test]
fn headers_name_the_clearing_system_and_the_ncb_on_both_sides() {
    let side = |xml: &str, name| piece(xml, name).split_whitespace().collect::<String>();
    let expected = |name: &str, bic, member: &str, other| {
        let content = nest("BICFI", bic) + member + &nest("Othr/Id", other);
        nest(&format!("{name}/FIId/FinInstnId"), &content)
    };
    let member = nest(
        "ClrSysMmbId",
        &(nest("ClrSysId/Prtry", "ECMS") + &nest("MmbId", MANAGER)),
    );
    let sign = |party, parent| {
        let flags = ["--from", party, "--parent", parent, "--user", MANAGER];
        BANK.try_sign(&mobilisation().document, &flags).exits(0).stdout
    };
    for (party, parent) in [(PARTY_A, NCB), (NCB, HUB_BIC)] {
        let signed = sign(party, parent);
        assert_eq!(side(&signed, "Fr"), expected("Fr", party, &member, parent));
        assert_eq!(side(&signed, "To"), expected("To", HUB_BIC, "", NCB));
    }

    let hub = ecms().start();
    hub.instruct(&sign(PARTY_A, NCB)).acked();
    hub.outbound(FULL_NAME, "R", &status_advice("TX-1")).acked();
    let receipt = hub.instruct(&mobilisation().xml()).rejected("signature", &[]);
    for own in [hub.caller(BACK_OFFICE).take().text(), receipt.0] {
        assert_eq!(side(&own, "Fr"), expected("Fr", HUB_BIC, "", NCB));
        assert_eq!(side(&own, "To"), expected("To", PARTY_A, "", NCB));
    }
}

#[test]
fn a_credit_claims_file_needs_the_role_and_the_partys_own_code_but_no_xsd() {
    const CLAIMS: &str = "colr.xxx.creditclaimsfile";
    const REPORT: &str = "colr.xxx.ccprocessingreport";
    let hub = ecms()
        .file(
            "xsd/head.001.001.01.xsd",
            &schema("head.001.001.01", "AppHdr", ANYTHING),
        )
        .set("ecms.schemas", "xsd")
        .set("ecms.validate_outbound", true)
        .directory(|directory| {
            directory
                .set("party", PARTY_B, "accounts", [ACCOUNT_B, "DE12345"])
                .a2a_user("Claims", PARTY_B, &["a2a-credit-claims"])
                .subscribe(PARTY_B, &[REPORT], BACK_OFFICE)
        })
        .start();
    let document_of =
        |name: &str, content: String| format!(r#"<Document xmlns="urn:swift:xsd:{name}">{content}</Document>"#);
    let claims = |path, code| {
        let message = business(CLAIMS, "").party(PARTY_B, NCB).user("Claims");
        message.with(|message| message.document = document_of(CLAIMS, nest(path, code)))
    };
    let path = "CrdtClms/GrpHdr/CptyRiad";
    let cases = [
        (claims(path, "DE12345"), "accepted"),
        (claims(path, "DE12345").user(MANAGER_B), "AARR001"),
        (claims(path, "DE99999"), "AARR002"),
        (claims(path, ACCOUNT_A), "AARR002"),
        (claims("CrdtClms/GrpHdr", ""), "AARR002"),
        (claims("Other/GrpHdr/CptyRiad", "DE12345"), "AARR002"),
    ];
    assert_eq!(
        hub.judge(cases.iter().map(|case| &case.0)),
        cases.each_ref().map(|case| case.1)
    );
    assert_eq!(hub.caller(APPLICATION).take().xml().text("CptyRiad"), "DE12345");
    let surplus = swap(
        &claims(path, "DE12345").xml(),
        "</CreDt>",
        &format!("</CreDt>{}", "<More/>".repeat(9)),
    );
    hub.instruct(&BANK.sign(&surplus)).rejected("schema", &["More"]);

    hub.outbound(PARTY_B, "R", &document_of(REPORT, nest("PrcsRpt", "")))
        .acked();
    assert_eq!(hub.caller(BACK_OFFICE).take().xml().text("MsgDefIdr"), REPORT);
}
