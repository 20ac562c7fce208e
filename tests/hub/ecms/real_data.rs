//! Messages that others wrote and signed, and the official schemas.

use std::fs;

use super::*;

fn iso(path: &str) -> String {
    data("iso20022").join(path).to_str().unwrap().to_owned()
}

#[test]
#[ignore = "needs FAIRWAY_DATA"]
fn the_messages_that_swift_signed_verify_until_one_character_changes() {
    let trust = fs::read_to_string(iso("signed/signer-cert.pem")).unwrap();
    let then = ["--at", "2021-08-10T00:00:00Z"];
    for name in ["signed/real_sample1.xml", "signed/real_sample2.xml"] {
        let xml = fs::read_to_string(iso(name)).unwrap();
        assert_names(
            &verify(&xml, &trust, &then).exits(0).stdout,
            &["CN=rtgs,OU=tst2,O=swhtbeb3,O=swift"],
        );
        assert_names(&verify(&xml, &trust, &[]).exits(1).text(), &["expired"]);
        for (tag, offset, cause) in [
            ("<BizMsgIdr>", 0, "AppHdr"),
            ("<MsgId>", 0, "Document"),
            ("<ds:X509Certificate>", 300, ""),
            ("<ds:SignatureValue>", 0, ""),
        ] {
            let at = xml.find(tag).unwrap() + tag.len() + offset;
            let mut changed = xml.clone();
            changed.replace_range(at..=at, if &xml[at..=at] == "A" { "B" } else { "A" });
            assert_names(&verify(&changed, &trust, &then).exits(1).text(), &[cause]);
        }
    }
}

#[track_caller]
fn assert_valid(message: &Xml) {
    for part in ["AppHdr", "Document"] {
        let name = message.namespace(part).unwrap().replace(ISO, "");
        message.cut(part).assert_valid_by(&iso(&format!("xsd/{name}.xsd")));
    }
}

#[test]
#[ignore = "needs FAIRWAY_DATA and xmllint"]
fn what_the_hub_writes_is_valid_by_the_official_schemas() {
    let hub = ecms().set("ecms.max_age", "2d").start();
    for (rule, _, xml) in rules::faulty_messages() {
        assert_valid(&hub.instruct(&xml).rejected(rule, &[]));
    }
    // The first version of the header has a narrower pattern for a BIC than the later ones.
    for party in ["1234DEFFXXX", "PTYADE1OXXX", "ptyadeffxxx", "PTYADEFF"] {
        assert_valid(
            &hub.instruct(&mobilisation().party(party, NCB).xml())
                .rejected("signature", &[]),
        );
    }
}

#[test]
#[ignore = "needs FAIRWAY_DATA and xmllint"]
fn all_official_schemas_load_and_the_sample_and_its_answer_keep_to_them() {
    let hub = ecms()
        .set("ecms.schemas", iso("xsd"))
        .set("ecms.validate_outbound", true)
        .start();
    let nonsense = format!(r#"<Document xmlns="{ISO}sese.024.001.12"><Nonsense/></Document>"#);
    hub.outbound(&format!("{NCB}/{PARTY_A}"), "R", &nonsense)
        .nacked(400, "schema", &["Nonsense"]);
    hub.instruct(&mobilisation().signed()).rejected("schema", &["Msg"]);

    hub.run(&["init", "fresh"]).exits(0);
    let sample = fs::read_to_string(hub.folder().join("fresh/samples/sese.023.xml")).unwrap();
    let signed = Xml(BANK.try_sign(&sample, &commands::HEADER_FLAGS).exits(0).stdout);
    assert_valid(&signed);
    hub.instruct(&signed.0).acked();

    let application = Mock::unchecked(&["--application", "--url", hub.url(), "--token", &token_of(APPLICATION)]);
    Caller {
        base: application.url(""),
        ..hub.stranger()
    }
    .post("/", hub.caller(APPLICATION).take().body);
    assert_valid(&hub.caller(BACK_OFFICE).take().xml());
}

/// Each sample, and either its message's name or the element whose fault makes it `malformed`.
const SAMPLES: [(&str, Result<&str, &str>); 19] = [
    ("cbpr-camt.054-envelope", Ok("camt.054.001.12")),
    ("cbpr-camt.056-envelope", Ok("camt.056.001.11")),
    ("cbpr-pacs.002-envelope", Ok("pacs.002.001.10")),
    ("cbpr-pacs.009-v08-envelope", Ok("pacs.009.001.08")),
    ("cbpr-pacs.009-v11-envelope", Ok("pacs.009.001.11")),
    ("cbpr-pacs.010-envelope", Ok("pacs.010.001.03")),
    ("fednow-admi.004-nested", Err("To/FIId/FinInstnId/BICFI")),
    ("horus-pacs.008-datapdu-prefixed", Ok("pacs.008.001.08")),
    ("horus-pacs.008-datapdu-system-user", Ok("pacs.008.001.08")),
    ("manticore-pacs.009-two-roots", Ok("pacs.009.001.08")),
    ("prowide-admi.007-body-latin1", Ok("admi.007.001.01")),
    ("prowide-camt.003-legacy-header", Err("AppHdr")),
    ("prowide-camt.053-message", Ok("camt.053.001.07")),
    ("prowide-camt.056-document-only", Err("AppHdr")),
    ("prowide-camt.998-document-only", Err("AppHdr")),
    ("prowide-pacs.009-message", Ok("pacs.009.001.07")),
    ("prowide-seev.031-envelope", Ok("seev.031.002.09")),
    ("prowide-sese.024-datapdu-comments", Err("CreDt")),
    ("prowide-sese.025-requestpayload", Ok("sese.025.001.09")),
];

/// The bytes with the hub's BIC as the receiver, where they name one by its BIC.
fn readdressed(mut bytes: Vec<u8>) -> Vec<u8> {
    let after =
        |from: usize, text: &str| Some(from + memchr::memmem::find(&bytes[from..], text.as_bytes())? + text.len());
    let start = after(0, "AppHdr")
        .and_then(|at| after(at, "To>"))
        .and_then(|at| after(at, "BICFI>"));
    if let Some((start, end)) = start.and_then(|start| Some((start, after(start, "<")? - 1))) {
        bytes.splice(start..end, HUB_BIC.bytes());
    }
    bytes
}

#[test]
#[ignore = "needs FAIRWAY_DATA"]
fn every_sample_is_read_as_what_it_is_or_refused_with_its_cause() {
    let hub = ecms().start();
    let read = |name| fs::read(iso(&format!("samples/{name}.xml"))).unwrap();
    let post = |bytes: Vec<u8>| hub.caller(PROVIDER).post("/nsp/ecms", bytes);
    assert_eq!(fs::read_dir(iso("samples")).unwrap().count(), SAMPLES.len() + 1);
    assert_eq!(post(read("manticore-head.002-file")).results(), ["malformed"; 2]);
    for (name, expected) in SAMPLES {
        println!("{name}");
        let answer = post(readdressed(read(name)));
        match expected {
            Err(element) => drop(answer.rejected("malformed", &[element])),
            Ok(message) => {
                post(read(name)).rejected("malformed", &["To", HUB_BIC]);
                answer.rejected("signature", &[]);
                assert_fields(
                    &hub.api(&format!("messages/{}", answer.id())),
                    json!({"message": message}),
                );

                let folder = BANK.beside("");
                fs::write(folder.path().join("in.xml"), readdressed(read(name))).unwrap();
                let signed =
                    run(fairway(folder.path()).args(["sign", "in.xml", "--cert", "cert.pem", "--key", "key.pem"]));
                hub.instruct(&signed.exits(0).stdout).rejected("INTF007", &[]);
            }
        }
    }
}
