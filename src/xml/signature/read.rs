//! Reads a `Signature` element, refusing everything that the profiles do not have.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::{ENVELOPED, EXCLUSIVE, NAMESPACE, RSA_SHA256, SHA256};
use crate::model::cut;
use crate::xml::tree::WalkEvent;
use crate::xml::{Attribute, Element};

/// `SignedInfo` and `KeyInfo` are worked on before anything is proven, so they are bounded.
const LARGEST_SIGNATURE: usize = 64 * 1024;
const LONGEST_ID: usize = 128;
const MOST_CERTIFICATES: usize = 8;
const MOST_INCLUSIVE_PREFIXES: usize = 32;

pub struct Signature<'t> {
    pub signed_info: Element<'t>,
    /// The prefixes that are treated inclusively when `signed_info` is canonicalised.
    pub inclusive_prefixes: Vec<&'t str>,
    pub references: Vec<Reference<'t>>,
    pub value: Vec<u8>,
    pub key_info: Element<'t>,
    /// The certificates of `key_info`, in DER.
    pub certificates: Vec<Vec<u8>>,
}

pub struct Reference<'t> {
    pub uri: Option<&'t str>,
    pub enveloped: bool,
    pub inclusive_prefixes: Vec<&'t str>,
    pub digest: Vec<u8>,
}

impl<'t> Signature<'t> {
    pub fn read(element: Element<'t>) -> Result<Self, String> {
        if element.source().len() > LARGEST_SIGNATURE {
            return Err(format!("the Signature is larger than {LARGEST_SIGNATURE} bytes"));
        }
        let [signed_info, value, key_info] = exact_children(element, ["SignedInfo", "SignatureValue", "KeyInfo"])?;
        check_uncovered(element, [signed_info, value, key_info])?;
        let mut parts = signed_info.children();
        let canonicalisation = required(parts.next(), "CanonicalizationMethod")?;
        let inclusive_prefixes = exclusive(canonicalisation)?;
        let method = required(parts.next(), "SignatureMethod")?;
        check_algorithm(method, RSA_SHA256, "RSA with SHA-256")?;
        let references = parts.map(Reference::read).collect::<Result<_, _>>()?;
        let value = base64(value)?;
        let certificates = certificates(key_info)?;
        Ok(Self {
            signed_info,
            inclusive_prefixes,
            references,
            value,
            key_info,
            certificates,
        })
    }
}

impl<'t> Reference<'t> {
    fn read(element: Element<'t>) -> Result<Self, String> {
        if !element.is(NAMESPACE, "Reference") {
            return Err(format!(
                "SignedInfo holds {} where a Reference belongs",
                cut(element.name(), 30)
            ));
        }
        let [transforms, method, value] = exact_children(element, ["Transforms", "DigestMethod", "DigestValue"])?;
        check_algorithm(method, SHA256, "SHA-256")?;
        let steps: Vec<_> = transforms.children().collect();
        let (enveloped, last) = match steps[..] {
            _ if !steps.iter().all(|step| step.is(NAMESPACE, "Transform")) => return Err(OTHER_TRANSFORM.into()),
            [last] => (false, last),
            [first, last] if first.attribute("Algorithm") == Some(ENVELOPED) => (true, last),
            _ => return Err(OTHER_TRANSFORM.into()),
        };
        Ok(Self {
            uri: element.attribute("URI"),
            enveloped,
            inclusive_prefixes: exclusive(last)?,
            digest: base64(value)?,
        })
    }
}

const OTHER_TRANSFORM: &str =
    "a Reference's transforms must be exclusive canonicalisation, after at most enveloped-signature";

fn exact_children<'t, const N: usize>(parent: Element<'t>, names: [&str; N]) -> Result<[Element<'t>; N], String> {
    let found: Vec<_> = parent.children().take(N + 1).collect();
    let fits = !parent.has_own_text()
        && found
            .iter()
            .zip(names)
            .all(|(element, name)| element.is(NAMESPACE, name));
    if fits && let Ok(children) = <[Element<'t>; N]>::try_from(&found[..]) {
        return Ok(children);
    }
    let found: Vec<_> = found.iter().map(|element| cut(element.name(), 20)).collect();
    Err(format!(
        "{} must hold only {}; it holds [{}]",
        parent.name(),
        names.join(", "),
        found.join(", ")
    ))
}

/// Checks that a child of `SignedInfo` is there and has this name.
fn required<'t>(child: Option<Element<'t>>, name: &str) -> Result<Element<'t>, String> {
    match child {
        Some(child) if child.is(NAMESPACE, name) => Ok(child),
        _ => Err(format!("SignedInfo lacks its {name}")),
    }
}

/// No digest covers `Signature` and `SignatureValue` themselves, yet both are passed on within a signed header. So they
/// may carry only the `Id` that XML Signature gives them, and that many signers write.
fn check_uncovered(signature: Element<'_>, [signed_info, value, key_info]: [Element<'_>; 3]) -> Result<(), String> {
    let is_id = |id: &str| {
        let is_name = id
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
        is_name && id.len() <= LONGEST_ID && Some(id) != key_info.attribute("Id")
    };
    let is_allowed =
        |attribute: &Attribute<'_>| attribute.namespace.is_empty() && attribute.name == "Id" && is_id(attribute.value);
    for element in [signature, value] {
        if let Some(other) = element.attributes().find(|attribute| !is_allowed(attribute)) {
            let name = element.name();
            let other = cut(other.name, 20);
            return Err(format!(
                "nothing signs the attribute {other} of {name}; it may have only a plain Id of its own"
            ));
        }
    }
    let instructions = |element: Element<'_>| {
        element
            .walk()
            .filter(|event| matches!(event, WalkEvent::Instruction(_)))
            .count()
    };
    if instructions(signature) > instructions(signed_info) + instructions(key_info) {
        return Err("Signature holds a processing instruction that nothing signs".into());
    }
    Ok(())
}

fn check_algorithm(element: Element<'_>, wanted: &str, in_words: &str) -> Result<(), String> {
    match element.attribute("Algorithm").unwrap_or_default() {
        found if found == wanted => Ok(()),
        found => Err(format!(
            "the {} algorithm must be {in_words}, not {}",
            element.name(),
            cut(found, 80)
        )),
    }
}

/// The prefixes that an exclusive canonicalisation is told to treat inclusively.
fn exclusive(method: Element<'_>) -> Result<Vec<&str>, String> {
    check_algorithm(method, EXCLUSIVE, "exclusive canonicalisation")?;
    let lists = method
        .children()
        .filter(|child| child.is(EXCLUSIVE, "InclusiveNamespaces"));
    let prefixes: Vec<_> = lists
        .filter_map(|list| list.attribute("PrefixList"))
        .flat_map(str::split_whitespace)
        .collect();
    if prefixes.len() > MOST_INCLUSIVE_PREFIXES {
        return Err(format!("a PrefixList has more than {MOST_INCLUSIVE_PREFIXES} prefixes"));
    }
    Ok(prefixes)
}

fn base64(element: Element<'_>) -> Result<Vec<u8>, String> {
    let not_base64 = || format!("{} is not base64", element.name());
    if element.children().next().is_some() {
        return Err(not_base64());
    }
    let text = element.text();
    if let Ok(decoded) = BASE64_STANDARD.decode(&*text) {
        return Ok(decoded);
    }
    // Many signers wrap the text in lines.
    let unwrapped: String = text.split_ascii_whitespace().collect();
    BASE64_STANDARD.decode(unwrapped).map_err(|_| not_base64())
}

fn certificates(key_info: Element<'_>) -> Result<Vec<Vec<u8>>, String> {
    let data = key_info
        .children()
        .filter(|child| child.is(NAMESPACE, "X509Data"))
        .flat_map(Element::children);
    let found: Vec<_> = data.filter(|child| child.is(NAMESPACE, "X509Certificate")).collect();
    if !(1..=MOST_CERTIFICATES).contains(&found.len()) {
        return Err(format!(
            "KeyInfo holds {} X509Certificate elements; it must hold 1 to {MOST_CERTIFICATES}",
            found.len()
        ));
    }
    found.into_iter().map(base64).collect()
}
