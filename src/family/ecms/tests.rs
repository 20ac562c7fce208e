use std::sync::LazyLock;

use proptest::prelude::*;

use super::business::type_of;
use super::*;
use crate::model::{Certificate, Time};
use crate::xml::{Limits, Tree, Writer};

static KEYS: LazyLock<(Signer, Trust)> = LazyLock::new(|| {
    let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).unwrap();
    let issued = rcgen::CertificateParams::default().self_signed(&key).unwrap();
    let chain = vec![Certificate::from_der(issued.der()).unwrap()];
    (
        Signer::new(chain.clone(), &key.serialize_der().try_into().unwrap()).unwrap(),
        Trust::new(chain).unwrap(),
    )
});

fn signed(content: &str) -> String {
    let document = format!(r#"<Document xmlns="urn:swift:xsd:sese.023.001.11" xmlns:p="u">{content}</Document>"#);
    let bic = "PTYADEFF".parse().unwrap();
    let header = NewHeader {
        author: Author::Hub,
        hub: &bic,
        party: &bic,
        parent: None,
        reference: "r",
        created: Time::UNIX_EPOCH,
    };
    let tree = Tree::parse(&document, Limits::NONE).unwrap();
    sign_messages(&with_header(&header, tree.root().unwrap()).unwrap(), &KEYS.0).unwrap()
}

fn verify(text: &str) -> Result<(), String> {
    signers_of(text.as_bytes(), &KEYS.1, "2026-01-01T00:00:00Z".parse().unwrap()).map(drop)
}

#[test]
fn a_type_is_a_name_without_its_version() {
    for (name, kind) in [
        ("sese.023.001.11", "sese.023"),
        ("seev.031.002.09", "seev.031"),
        ("sese.023", "sese.023"),
    ] {
        assert_eq!(type_of(name), kind);
    }
    assert_eq!(type_of("colr.xxx.creditclaimsfile"), "colr.xxx.creditclaimsfile");
}

#[test]
fn a_document_that_canonicalises_to_a_flood_is_not_digested() {
    let flood = format!("<a xmlns:q='{}'>{}</a>", "u".repeat(2000), "<q:b/>".repeat(1000));
    let cause = verify(&signed("<a/>").replace("<a/>", &flood)).unwrap_err();
    assert!(cause.contains("exceeds the limit"), "{cause}");
}

#[test]
fn a_stray_root_does_not_verify_since_the_hub_refuses_it() {
    let cause = verify(&(signed("<a/>") + "<stray/>")).unwrap_err();
    assert!(cause.starts_with("not-xml"), "{cause}");
}

proptest! {
    #![proptest_config(crate::model::seeded(64))]

    #[test]
    fn a_signature_survives_the_copy_that_the_application_gets(
        content in "(<b/>|<p:c d='&#10;é'>x</p:c>|<e xmlns=''><f xml:lang='de'/></e>|&lt;|&#13;|<\\?i j\\?>|<!--k-->|[\r\n é]){0,6}"
    ) {
        let text = signed(&content).replace('\n', "\r\n");
        prop_assert_eq!(verify(&text), Ok(()));
        let tree = Tree::parse(&text, Limits::NONE).unwrap();
        let [header, document] = Business::find(&[tree.root().unwrap()]).unwrap().copy();
        prop_assert_eq!(verify(&Writer::default().open("other").markup(&header).markup(&document).finish()), Ok(()));
    }

    #[test]
    fn no_letter_of_header_or_document_can_be_changed(place: prop::sample::Index) {
        let text = signed("<Amt>100</Amt>");
        let signed_part = text.find("<AppHdr").unwrap()..text.find("</Document>").unwrap();
        let letters: Vec<usize> = signed_part.filter(|&at| text.as_bytes()[at].is_ascii_alphanumeric()).collect();
        let at = *place.get(&letters);
        let mut changed = text.clone();
        changed.replace_range(at..=at, if &text[at..=at] == "Q" { "g" } else { "Q" });
        prop_assert!(verify(&changed).is_err());
    }
}
