//! Makes signatures.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{KeyPair, RSA_PKCS1_SHA256, RsaKeyPair};
use base64::prelude::{BASE64_STANDARD, Engine};
use rustls_pki_types::PrivateKeyDer;
use uuid::Uuid;

use super::trust::rsa_key;
use super::{ENVELOPED, EXCLUSIVE, NAMESPACE, RSA_SHA256, SHA256, Signed};
use crate::model::{Certificate, Dn, sha256};
use crate::xml::canonical::Canonical;
use crate::xml::{Limits, Tree};

pub struct Signer {
    key: RsaKeyPair,
    /// The signer's own certificate comes first.
    chain: Vec<Certificate>,
    subject: Dn,
}

impl Signer {
    pub fn new(chain: Vec<Certificate>, key: &PrivateKeyDer<'_>) -> Result<Self, String> {
        let own = chain.first().ok_or("there is no certificate")?;
        let subject = own.subject.clone();
        let public = rsa_key(own)?;
        let key = match key {
            PrivateKeyDer::Pkcs1(key) => RsaKeyPair::from_der(key.secret_pkcs1_der()),
            other => RsaKeyPair::from_pkcs8(other.secret_der()),
        };
        let key = key
            .ok()
            .filter(|key| key.public_key().as_ref() == public)
            .ok_or("the key is not the certificate's")?;
        Ok(Self { key, chain, subject })
    }

    pub fn subject(&self) -> &Dn {
        &self.subject
    }

    pub fn chain(&self) -> &[Certificate] {
        &self.chain
    }

    /// The `Signature` element, to be put into the header or the root exactly as it is, with no space around it.
    pub fn sign(&self, signed: Signed<'_>) -> Result<String, String> {
        let in_xml = |certificate: &Certificate| {
            format!(
                "<ds:X509Certificate>{}</ds:X509Certificate>",
                BASE64_STANDARD.encode(&certificate.der)
            )
        };
        let id = format!("key-{}", Uuid::new_v4());
        let certificates = self.chain.iter().map(in_xml).collect::<String>();
        let key_info = format!(r#"<ds:KeyInfo Id="{id}"><ds:X509Data>{certificates}</ds:X509Data></ds:KeyInfo>"#);
        let references = references(signed, &key_info, &id)?;
        let signed_info = format!(
            r#"<ds:SignedInfo><ds:CanonicalizationMethod Algorithm="{EXCLUSIVE}"/><ds:SignatureMethod Algorithm="{RSA_SHA256}"/>{references}</ds:SignedInfo>"#
        );
        let mut value = vec![0; self.key.public_modulus_len()];
        let signing = self.key.sign(
            &RSA_PKCS1_SHA256,
            &SystemRandom::new(),
            &canonical_part(&signed_info)?,
            &mut value,
        );
        signing.map_err(|_| "the key cannot sign")?;
        let value = BASE64_STANDARD.encode(value);
        Ok(signature(&format!(
            "{signed_info}<ds:SignatureValue>{value}</ds:SignatureValue>{key_info}"
        )))
    }
}

/// The `Reference` elements, each with the digest of what it covers.
fn references(signed: Signed<'_>, key_info: &str, key_id: &str) -> Result<String, String> {
    match signed {
        Signed::Enveloped { root } => {
            let whole = Canonical {
                whole_document: true,
                ..Canonical::of(root)
            };
            Ok(reference(Some(""), whole.digest()?))
        }
        Signed::Business { header, document } => {
            let to_header = reference(Some(""), Canonical::of(header).digest()?);
            let to_document = reference(None, Canonical::of(document).digest()?);
            let key_digest = sha256(&canonical_part(key_info)?);
            let to_key = reference(Some(&format!("#{key_id}")), key_digest);
            Ok([to_header, to_document, to_key].concat())
        }
    }
}

fn signature(content: &str) -> String {
    format!(r#"<ds:Signature xmlns:ds="{NAMESPACE}">{content}</ds:Signature>"#)
}

/// Exclusive canonicalisation gives the same here as where the signature will stand.
fn canonical_part(part: &str) -> Result<Vec<u8>, String> {
    let text = signature(part);
    let tree = Tree::parse(&text, Limits::NONE).map_err(|fault| fault.cause)?;
    let element = tree.roots().flat_map(|root| root.children()).next();
    let element = element.ok_or("a part of the signature is empty")?;
    Canonical::of(element).bytes()
}

fn reference(uri: Option<&str>, digest: [u8; 32]) -> String {
    let transform = |algorithm| format!(r#"<ds:Transform Algorithm="{algorithm}"/>"#);
    let transforms = if uri == Some("") {
        transform(ENVELOPED) + &transform(EXCLUSIVE)
    } else {
        transform(EXCLUSIVE)
    };
    let uri = uri.map(|uri| format!(r#" URI="{uri}""#)).unwrap_or_default();
    let digest = BASE64_STANDARD.encode(digest);
    format!(
        r#"<ds:Reference{uri}><ds:Transforms>{transforms}</ds:Transforms><ds:DigestMethod Algorithm="{SHA256}"/><ds:DigestValue>{digest}</ds:DigestValue></ds:Reference>"#
    )
}
