//! What breaks a signature, and what must not.

use super::*;

#[test]
fn a_message_that_was_changed_after_signing_never_reaches_the_application() {
    let hub = ecms().start();
    let xml = mobilisation().signed();
    let other = BANK.sign(&swap(&mobilisation().xml(), "TX-1", "TX-9"));
    let part = |name| piece(&xml, name);
    let changed = |old, new: &str| swap(&xml, old, new);
    let forged = piece(&other, "Document");
    let after_document = |extra: &str| changed("</BizData>", &format!("{extra}</BizData>"));
    let signature = part("ds:Signature");
    let reference = part("ds:Reference");
    let key_id = part("ds:KeyInfo").split('"').nth(1).unwrap();
    for (xml, rule, word) in [
        (changed("TX-1", "TX-2"), "signature", "Document"),
        (changed("<TxId>", "<?note x?><TxId>"), "signature", "Document"),
        (changed("REF-", "REG-"), "signature", "AppHdr"),
        (changed(&BANK.base64(), &NSP.base64()), "signature", "KeyInfo"),
        (
            changed(part("ds:SignatureValue"), piece(&other, "ds:SignatureValue")),
            "signature",
            "",
        ),
        (changed(signature, piece(&other, "ds:Signature")), "signature", ""),
        (changed(signature, &signature.repeat(2)), "signature", ""),
        (changed(part("Document"), forged), "signature", "Document"),
        (
            swap(&changed(signature, ""), "</BizData>", &format!("{signature}</BizData>")),
            "signature",
            "",
        ),
        (
            swap(&changed(signature, ""), "</Fr>", &format!("{signature}</Fr>")),
            "signature",
            "",
        ),
        (changed(reference, ""), "signature", ""),
        (changed(reference, &reference.repeat(2)), "signature", ""),
        (
            changed("</ds:Signature>", "<ds:Object>x</ds:Object></ds:Signature>"),
            "signature",
            "Object",
        ),
        (
            changed("<ds:Signature ", r#"<ds:Signature Note="x" "#),
            "signature",
            "Note",
        ),
        (
            changed("<ds:Signature ", r#"<ds:Signature xmlns:p="u" p:Id="x" "#),
            "signature",
            "Id",
        ),
        (
            changed("<ds:Signature ", r#"<ds:Signature Id="free text" "#),
            "signature",
            "Id",
        ),
        (
            changed("<ds:Signature ", &format!(r#"<ds:Signature Id="{key_id}" "#)),
            "signature",
            "Id",
        ),
        (
            changed("<ds:SignatureValue>", r#"<ds:SignatureValue xml:base="x">"#),
            "signature",
            "base",
        ),
        (
            changed("</ds:Signature>", "<?note x?></ds:Signature>"),
            "signature",
            "instruction",
        ),
        (
            changed("</ds:SignatureValue>", "<?note x?></ds:SignatureValue>"),
            "signature",
            "instruction",
        ),
        (
            changed("2001/04/xmldsig-more#rsa-sha256", "2000/09/xmldsig#rsa-sha1"),
            "signature",
            "sha1",
        ),
        (
            changed("2001/04/xmlenc#sha256", "2000/09/xmldsig#sha1"),
            "signature",
            "sha1",
        ),
        (
            changed("2000/09/xmldsig#enveloped-signature", "TR/1999/REC-xpath-19991116"),
            "signature",
            "",
        ),
        (after_document(forged), "malformed", "Document"),
        (after_document(&nest("Annex", forged)), "malformed", "Document"),
        (after_document(piece(&other, "AppHdr")), "malformed", "AppHdr"),
        (
            changed(part("Document"), &nest("Annex", part("Document"))),
            "malformed",
            "",
        ),
        (
            changed("</ds:Signature>", &format!("{forged}</ds:Signature>")),
            "malformed",
            "Document",
        ),
    ] {
        hub.instruct(&xml).rejected(rule, &[word]);
        assert_ne!(verify(&xml, &ROOT.pem(), &[]).code, Some(0), "{xml}");
    }
    hub.caller(APPLICATION).assert_no_mail();
    hub.instruct(&xml).acked();
}

#[test]
fn the_certificate_must_be_trusted_valid_and_not_revoked() {
    let bank = |issuer: &Issuer| issuer.issue("XYZ", "Party A");
    let middle = ROOT.intermediate("Middle");
    let unlisted = Issuer::root("Unlisted");
    let revoked = bank(&ROOT);
    let pinned = bank(&unlisted);
    let mut chained = bank(&middle);
    let pretender = Issuer::pretender("Pinned too");
    let unchained = chained.clone();
    chained.pem += &middle.pem();
    let hub = ecms()
        .file("pinned.pem", &(pretender.pem() + &pinned.pem))
        .set("ecms.trust", ["root.pem", "pinned.pem"])
        .file("root.crl", &ROOT.revoke(&revoked))
        .set("ecms.crls", ["root.crl"])
        .start();
    for (signer, word) in [
        (ROOT.issue_between("XYZ", "Party A", 2020, 2021), "expired"),
        (ROOT.issue_between("XYZ", "Party A", 2098, 2099), "2098"),
        (revoked, "revoked"),
        (bank(&unlisted), "trust"),
        (bank(&Issuer::root("Root")), "trust"),
        (bank(&pretender), "trust"),
        (unchained, "trust"),
    ] {
        for ingress in INGRESSES {
            hub.through(ingress, &signer.sign(&mobilisation().xml()))
                .rejected("signature", &[word]);
        }
    }
    hub.caller(APPLICATION).assert_no_mail();
    for signer in [&pinned, &chained, &BANK] {
        hub.instruct(&signer.sign(&mobilisation().xml())).acked();
    }
}

/// Ways to write the same signed `AppHdr` and `Document`.
const REWRITINGS: [fn(&str) -> String; 9] = [
    |pair| pair.to_owned(),
    |pair| {
        format!(
            "\u{feff}<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n{}",
            wrapped(pair).replace('\n', "\r\n")
        )
    },
    |pair| format!(r#"<RequestPayload xmlns="relative" xmlns:unused="urn:x" xml:lang="de">{pair}</RequestPayload>"#),
    |pair| format!(r#"<s:DataPDU xmlns:s="urn:swift:saa:xsd:saa.2.0"><s:Header/><s:Body>{pair}</s:Body></s:DataPDU>"#),
    |pair| wrapped(&swap(pair, "TX-1", "<![CDATA[TX]]>&#45;1")),
    |pair| wrapped(&swap(pair, ACCOUNT_A, "ASSET<!-- -->-A-1")),
    |pair| wrapped(&swap(pair, "<Msg>", "<Msg  xmlns:unused='urn:x' >")),
    |pair| wrapped(&swap(pair, "<ds:Signature ", r#"<ds:Signature Id="_8aaee938-014d" "#)),
    |pair| {
        let declaration = r#" xmlns:ds="http://www.w3.org/2000/09/xmldsig#""#;
        format!("<Any{declaration}>{}</Any>", pair.replace(declaration, ""))
    },
];

#[test]
fn line_ends_wrappers_and_other_spellings_keep_a_signature_good() {
    let hub = ecms().start();
    for rewrite in REWRITINGS {
        for ingress in INGRESSES {
            let signed = mobilisation().signed();
            let xml = rewrite(&format!("{}\n{}", piece(&signed, "AppHdr"), piece(&signed, "Document")));
            hub.through(ingress, &xml).acked();
            assert_signed_by(&hub.caller(APPLICATION).take().text(), BANK_DN);
        }
    }
}

#[test]
fn a_bank_may_sign_other_prefixes_versions_and_header_elements() {
    let hub = ecms().start();
    let edited = |old, new| swap(&mobilisation().xml(), old, new);
    let message = mobilisation();
    let inherited = prefixed(&message.document).replace(&format!(r#" xmlns:s="{ISO}sese.023.001.11""#), "");
    let unqualified = r#"<SplmtryData><Plain xmlns="" note="a&#9;b&#10;">é&#13;</Plain></SplmtryData></Msg>"#;
    for xml in [
        format!(
            r#"<W xmlns:s="{ISO}sese.023.001.11">{}{inherited}</W>"#,
            prefixed(&message.header())
        ),
        edited("head.001.001.01", "head.001.001.04"),
        edited("urn:iso:std:iso:20022:tech:xsd:sese", "urn:swift:xsd:sese"),
        edited("11</MsgDefIdr>", "09CORE</MsgDefIdr><BizSvc>swift.x</BizSvc>"),
        edited("<MmbId>", "<ClrSysId><Prtry>ECMS</Prtry></ClrSysId><MmbId>"),
        edited("</CreDt>", "</CreDt><Rltd><BizMsgIdr>EARLIER</BizMsgIdr></Rltd>"),
        edited(
            "</Msg>",
            r#"<SplmtryData><Document xmlns="urn:other"/></SplmtryData></Msg>"#,
        ),
        edited("</Msg>", unqualified),
    ] {
        hub.instruct(&BANK.sign(&xml)).acked();
        assert_signed_by(&hub.caller(APPLICATION).take().text(), BANK_DN);
    }
}

#[test]
fn a_signed_message_may_travel_in_another_encoding() {
    let hub = ecms().start();
    let signed = BANK.sign(&swap(&mobilisation().xml(), "TX-1", "Zürich"));
    let text = format!("\u{feff}{}", without_declaration(&signed));
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    hub.caller(PROVIDER).post("/nsp/ecms", bytes).acked();
    let instruction = hub.caller(APPLICATION).take().xml();
    assert_eq!(instruction.text("TxId"), "Zürich");
    assert_signed_by(&instruction.0, BANK_DN);
}
