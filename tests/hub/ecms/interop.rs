//! Our signatures against code that is not ours: Java's `javax.xml.crypto`, and `xmlsec1` for the envelope.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::*;

fn java(folder: &Path, args: &[&str]) -> Output {
    let program = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/java/BusinessSignature.java");
    run(Command::new("java").current_dir(folder).arg(program).args(args))
}

#[test]
#[ignore = "needs a JDK"]
fn java_verifies_what_the_hub_signs_and_passes_on() {
    let hub = ecms().start();
    let rejection = hub.instruct(&mobilisation_of("É&lt;").signed()).text();
    hub.outbound(
        &format!("{NCB}/{PARTY_A}"),
        "R",
        &prefixed(&status_advice("é &amp;&#13;\n")),
    )
    .acked();
    hub.instruct(&mobilisation().signed()).acked();
    let folder = folder_with(&[
        ("1", &rejection),
        ("2", &hub.caller(BACK_OFFICE).take().text()),
        ("3", &hub.caller(APPLICATION).take().text()),
        ("4", &swap(&rejection, "RJCT", "ACPT")),
        ("5", &swap(&rejection, HUB_BIC, PARTY_B)),
    ]);
    let output = java(folder.path(), &["verify", "1", "2", "3", "4", "5"]).exits(1);
    assert_eq!(
        Vec::from_iter(output.stdout.lines()),
        [HUB_DN, HUB_DN, BANK_DN, "invalid", "invalid"],
        "{output:?}"
    );
}

#[test]
#[ignore = "needs a JDK and openssl"]
fn the_hub_accepts_what_java_signs_unless_key_or_algorithm_is_weak() {
    let hub = ecms().start();
    let folder = BANK.beside("");
    let path = folder.path();
    fs::write(path.join("root.pem"), ROOT.pem()).unwrap();
    fs::write(path.join("root.key"), ROOT.key()).unwrap();
    let request = "req -new -x509 -newkey rsa:1024 -nodes -keyout weak.key -out weak.pem -CA root.pem -CAkey root.key \
                   -addext basicConstraints=CA:false -subj";
    run(Command::new("openssl")
        .current_dir(path)
        .args(request.split(' '))
        .arg("/O=Party A/CN=XYZ"))
    .exits(0);
    for (certificate, key, prefix, hash, refusal) in [
        ("cert.pem", "key.pem", "", "sha256", None),
        ("cert.pem", "key.pem", "sig", "sha256", None),
        ("cert.pem", "key.pem", "ds", "sha1", Some("sha1")),
        ("weak.pem", "weak.key", "ds", "sha256", Some("1024")),
    ] {
        fs::write(path.join("in.xml"), mobilisation().xml()).unwrap();
        let answer = hub.instruct(
            &java(path, &["sign", "in.xml", certificate, key, prefix, hash])
                .exits(0)
                .stdout,
        );
        match refusal {
            None => assert_eq!(answer.acked(), instruction_id(&hub.caller(APPLICATION).take().xml())),
            Some(word) => drop(answer.rejected("signature", &[word])),
        }
    }
    hub.caller(APPLICATION).assert_no_mail();
}

#[test]
#[ignore = "needs a JDK"]
fn a_signature_that_covers_the_wrappers_prefixes_still_verifies_for_the_application() {
    let hub = ecms().start();
    let message = mobilisation();
    let header = prefixed(&message.header());
    let document = message.document;
    let folder = BANK.beside(&format!(
        r#"<W xmlns="urn:wrapper" xmlns:w="urn:w">{header}{document}</W>"#
    ));
    let args = ["sign", "in.xml", "cert.pem", "key.pem", "ds", "sha256", "w", "#default"];
    let signed = java(folder.path(), &args).exits(0).stdout;
    hub.instruct(&swap(&signed, "urn:w\"", "urn:other\""))
        .rejected("signature", &[]);
    hub.instruct(&signed).acked();
    assert_signed_by(&hub.caller(APPLICATION).take().text(), BANK_DN);
}

/// The envelope's own signature, not the business message's, which comes first.
const OUTER_SIGNATURE: [&str; 2] = ["--node-xpath", "/*/*[local-name()='Signature']"];

#[test]
#[ignore = "needs xmlsec1"]
fn xmlsec1_verifies_our_envelope() {
    let envelope = NSP.envelope(&mobilisation().signed(), PROVIDER, &[]);
    for (xml, code) in [(swap(&envelope, "TX-1", "TX-2"), 1), (envelope, 0)] {
        let folder = folder_with(&[("in.xml", &xml), ("root.pem", &ROOT.pem())]);
        let mut xmlsec = Command::new("xmlsec1");
        xmlsec
            .current_dir(folder.path())
            .args(["--verify", "--trusted-pem", "root.pem"]);
        run(xmlsec.args(OUTER_SIGNATURE).arg("in.xml")).exits(code);
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn the_hub_accepts_an_envelope_that_xmlsec1_signs() {
    let template = format!(
        r#"<?note signed too?>
<Request xmlns="urn:fairway:dep:1">
  <Header>
    <MessageId>1</MessageId><TechnicalSender>{PROVIDER}</TechnicalSender>
    <Destination>ECMS</Destination><Channel>MSG</Channel> <!-- not signed -->
  </Header>
  <Payload>{}</Payload>
  <Signature xmlns="http://www.w3.org/2000/09/xmldsig#">
    <SignedInfo>
      <CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
      <SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
      <Reference URI="">
        <Transforms>
          <Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>
          <Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
        </Transforms>
        <DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue/>
      </Reference>
    </SignedInfo>
    <SignatureValue/>
    <KeyInfo><X509Data/></KeyInfo>
  </Signature>
</Request>"#,
        without_declaration(&mobilisation().signed())
    );
    let folder = NSP.beside(&template);
    let mut xmlsec = Command::new("xmlsec1");
    xmlsec
        .current_dir(folder.path())
        .args(["--sign", "--privkey-pem", "key.pem,cert.pem"]);
    let envelope = run(xmlsec.args(OUTER_SIGNATURE).arg("in.xml")).exits(0).stdout;
    ecms().start().hand_over(&envelope).acked();
}
