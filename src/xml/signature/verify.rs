//! Checks a signature: trust and `SignedInfo` first, and only then the digests of what may be large.

use super::Trust;
use super::read::{Reference, Signature};
use crate::model::{Dn, Time, cut};
use crate::xml::Element;
use crate::xml::canonical::Canonical;

/// What a signature is to cover. The caller names the elements; no URI is ever followed to find them.
#[derive(Clone, Copy)]
pub enum Signed<'t> {
    Business { header: Element<'t>, document: Element<'t> },
    Enveloped { root: Element<'t> },
}

/// Proof that a trusted signer signed the elements of a [`Signed`].
pub struct Verified {
    pub signer: Dn,
    /// The digest of the header or the envelope, which the reference with `URI=""` covers.
    pub digest: [u8; 32],
}

impl<'t> Signed<'t> {
    pub fn verify(self, element: Element<'t>, trust: &Trust, now: Time) -> Result<Verified, String> {
        let signature = Signature::read(element)?;
        let covered = self.match_references(&signature)?;
        let signer = trust.signer_among(&signature.certificates, now)?;

        let signed_info = Canonical {
            inclusive_prefixes: &signature.inclusive_prefixes,
            ..Canonical::of(signature.signed_info)
        };
        if signer.key.verify_sig(&signed_info.bytes()?, &signature.value).is_err() {
            let cause = if is_indented(signature.signed_info) {
                "the SignatureValue is wrong: white space was probably changed after signing, so sign last; or the key is not the certificate's"
            } else {
                "the SignatureValue is wrong: SignedInfo was changed, or signed with another key than the certificate's"
            };
            return Err(cause.into());
        }

        let mut own_digest = [0; 32];
        for (reference, target) in covered {
            let encloses_signature = reference.uri == Some("");
            let digest = Canonical {
                element: target,
                without: if encloses_signature { Some(element) } else { None },
                whole_document: matches!(self, Self::Enveloped { .. }),
                inclusive_prefixes: &reference.inclusive_prefixes,
            }
            .digest()?;
            if digest[..] != reference.digest {
                let name = target.name();
                let advice = if is_indented(target) {
                    "probably its white space; indent first, and sign last"
                } else {
                    "or the signature is another message's; sign last"
                };
                return Err(format!(
                    "the digest of {name} is wrong: it was changed after signing, {advice}"
                ));
            }
            if encloses_signature {
                own_digest = digest;
            }
        }
        Ok(Verified {
            signer: signer.subject.clone(),
            digest: own_digest,
        })
    }

    /// Pairs each reference with the element that it must cover, with the smallest element first.
    fn match_references<'s>(
        self,
        signature: &'s Signature<'t>,
    ) -> Result<Vec<(&'s Reference<'t>, Element<'t>)>, String> {
        let key = signature.key_info.attribute("Id").map(|id| format!("#{id}"));
        let wanted = match self {
            Self::Enveloped { root } => vec![(Some(""), root)],
            Self::Business { header, document } => {
                let key = key
                    .as_deref()
                    .ok_or("it is incomplete: KeyInfo has no Id, so no reference covers it")?;
                vec![(Some(key), signature.key_info), (Some(""), header), (None, document)]
            }
        };
        let mut covered = Vec::new();
        for (uri, element) in wanted {
            covered.push((find_reference(signature, uri, element)?, element));
        }
        let found = signature.references.len();
        if found != covered.len() {
            return Err(format!(
                "it has {found} references; it must have exactly {}",
                covered.len()
            ));
        }
        Ok(covered)
    }
}

/// Whether a line begins with white space and a tag, as after a tool has laid the XML out.
fn is_indented(element: Element<'_>) -> bool {
    let mut lines = element.source().lines().skip(1);
    lines.any(|line| line.starts_with([' ', '\t']) && line.trim_start().starts_with('<'))
}

/// Finds the reference with this URI. Only the one with `URI=""` encloses the signature, so that one must have the
/// enveloped-signature transform, and no other may.
fn find_reference<'s, 't>(
    signature: &'s Signature<'t>,
    uri: Option<&str>,
    element: Element<'_>,
) -> Result<&'s Reference<'t>, String> {
    let described = || match uri {
        Some(uri) => format!("with URI={:?}", cut(uri, 40)),
        None => "without a URI".to_owned(),
    };
    let Some(reference) = signature.references.iter().find(|reference| reference.uri == uri) else {
        return Err(format!(
            "it is incomplete: no reference {} covers {}",
            described(),
            element.name()
        ));
    };
    let encloses_signature = uri == Some("");
    if encloses_signature && !reference.enveloped {
        return Err(format!(
            "the reference {} lacks the enveloped-signature transform",
            described()
        ));
    }
    if !encloses_signature && reference.enveloped {
        return Err(format!(
            "the reference {} must not have the enveloped-signature transform",
            described()
        ));
    }
    Ok(reference)
}
