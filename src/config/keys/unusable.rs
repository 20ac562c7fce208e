//! Names what cannot be used, with the way to something that can.

use rustls_pki_types::PrivateKeyDer;

use crate::model::der::{self, Element, FIELD_0, SEQUENCE};

pub const REQUEST: &str = "a certificate signing request (CSR), for which a CA has yet to issue the certificate";
pub const PUBLIC_KEY: &str = "a public key";
pub const DSA_KEY: &str = "a DSA key, which neither TLS nor the signatures can use";

const RSA: &str = "1.2.840.113549.1.1.1";
const ELLIPTIC_CURVE: &str = "1.2.840.10045.2.1";
const ED25519: &str = "1.3.101.112";
/// P-256, P-384 and P-521.
const USABLE_CURVES: [&str; 3] = ["1.2.840.10045.3.1.7", "1.3.132.0.34", "1.3.132.0.35"];

/// The algorithms and curves that people try, by their OIDs.
const NAMES: &[(&str, &str)] = &[
    ("1.2.840.113549.1.1.10", "RSA-PSS"),
    ("1.2.840.10040.4.1", "DSA"),
    ("1.2.840.113549.1.3.1", "Diffie-Hellman"),
    ("1.3.101.110", "X25519"),
    ("1.3.101.111", "X448"),
    ("1.3.101.113", "Ed448"),
    ("1.2.840.10045.3.1.1", "P-192"),
    ("1.3.132.0.33", "P-224"),
    ("1.3.132.0.10", "secp256k1"),
    ("1.3.36.3.3.2.8.1.1.7", "brainpoolP256r1"),
    ("1.3.36.3.3.2.8.1.1.11", "brainpoolP384r1"),
    ("1.3.36.3.3.2.8.1.1.13", "brainpoolP512r1"),
    ("1.2.156.10197.1.301", "SM2"),
];

/// `None` if a PEM section with this label may hold something of use.
pub fn section(label: &str) -> Option<&'static str> {
    Some(match label {
        "CERTIFICATE" | "X509 CERTIFICATE" | "X509 CRL" | "PKCS7" | "CMS" | "PKCS #7 SIGNED DATA" | "PKCS12" => {
            return None;
        }
        "PRIVATE KEY" | "RSA PRIVATE KEY" | "EC PRIVATE KEY" | "ENCRYPTED PRIVATE KEY" => return None,
        "CERTIFICATE REQUEST" | "NEW CERTIFICATE REQUEST" => REQUEST,
        "PUBLIC KEY" | "RSA PUBLIC KEY" => PUBLIC_KEY,
        "DSA PRIVATE KEY" => DSA_KEY,
        "OPENSSH PRIVATE KEY" => "an OpenSSH key, which `ssh-keygen -p -m PKCS8 -f FILE` converts",
        "TRUSTED CERTIFICATE" => "one with OpenSSL's trust settings, which `openssl x509 -in FILE` leaves out",
        _ if label.ends_with(" PARAMETERS") => "the parameters for making a key",
        _ if label.starts_with("PGP ") => "OpenPGP data",
        _ => "a PEM section of an unknown kind",
    })
}

/// Names a file that is neither PEM nor whole DER.
pub fn file(bytes: &[u8], text: &str) -> &'static str {
    let text = text.trim_start();
    let begins_with = |starts: &[&str]| starts.iter().any(|start| text.starts_with(start));
    match bytes {
        [0xce, 0xce, 0xce, 0xce, ..] => {
            "a JCEKS key store, which `keytool -importkeystore -srckeystore FILE -destkeystore NEW.p12` converts"
        }
        [SEQUENCE, 0x80..=0x84, ..] => "DER that is damaged or cut short",
        [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] => "an archive, which must be unpacked first",
        _ if text.is_empty() => "is empty",
        _ if begins_with(&["ssh-", "ecdsa-sha2-", "---- BEGIN SSH2"]) => "an SSH public key",
        _ if begins_with(&["PuTTY-User-Key-File"]) => "a PuTTY key",
        _ if begins_with(&["<"]) => "XML or a web page",
        _ if begins_with(&["{"]) => "JSON",
        _ => "something that is not PEM, DER, PKCS #7, PKCS #12 or JKS",
    }
}

/// Says why the cryptography has refused a key.
pub fn key(key: &PrivateKeyDer<'_>) -> String {
    match kind_of(key) {
        Some(kind) => {
            format!("it holds {kind}; use RSA with 2048 to 8192 bits or, for TLS, P-256, P-384, P-521 or Ed25519")
        }
        None => "its private key is damaged".to_owned(),
    }
}

/// `None` if keys of this kind are usable, or if the kind cannot be told.
fn kind_of(key: &PrivateKeyDer<'_>) -> Option<String> {
    let fields = der::fields(key.secret_der())?;
    match key {
        PrivateKeyDer::Pkcs1(_) => rsa_size(&fields),
        PrivateKeyDer::Sec1(_) => {
            let parameters = fields.iter().find(|field| field.tag == FIELD_0)?;
            curve(der::elements(parameters.content)?.first()?)
        }
        _ => {
            let algorithm = der::elements(fields.get(1)?.content)?;
            match algorithm.first()?.oid()?.as_str() {
                RSA => rsa_size(&der::fields(fields.get(2)?.content)?),
                ELLIPTIC_CURVE => curve(algorithm.get(1)?),
                ED25519 => None,
                other => Some(format!("a key of the algorithm {}", name_of(other))),
            }
        }
    }
}

fn rsa_size(fields: &[Element<'_>]) -> Option<String> {
    let bits = der::bits_of(fields.get(1)?.content);
    if bits < 2048 {
        Some(format!("a key that is too weak: RSA with {bits} bits"))
    } else if bits > 8192 {
        Some(format!("a key that is too long: RSA with {bits} bits"))
    } else if fields.first()?.number()? == 1 {
        Some("an RSA key with more than two primes".to_owned())
    } else {
        None
    }
}

fn curve(parameters: &Element<'_>) -> Option<String> {
    match parameters.oid() {
        Some(oid) if USABLE_CURVES.contains(&oid.as_str()) => None,
        Some(oid) => Some(format!("a key on the curve {}", name_of(&oid))),
        None => Some("a key on a curve that is given by its parameters, not by its name".to_owned()),
    }
}

fn name_of(oid: &str) -> &str {
    let known = NAMES.iter().find(|(known, _)| *known == oid);
    known.map_or(oid, |(_, name)| name)
}
