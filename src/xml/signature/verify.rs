//! Checks a signature: trust and `SignedInfo` first, and only then the digests of what may be large.

use super::Trust;
use super::read::{Reference, Signature};
use crate::model::{Dn, Time};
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
    /// That of the reference with `URI=""`.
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
        signer.key.verify_sig(&signed_info.bytes()?, &signature.value)
            .map_err(|_| "the SignatureValue is wrong: SignedInfo was changed, or signed with another key than the certificate's")?;

        let mut own_digest = [0; 32];
        for (reference, target) in covered {
            let digest = Canonical {
                element: target,
                without: Some(element).filter(|_| reference.uri == Some("")),
                whole_document: matches!(self, Self::Enveloped { .. }),
                inclusive_prefixes: &reference.inclusive_prefixes,
            }
            .digest()?;
            if digest[..] != reference.digest {
                let name = target.name();
                return Err(format!(
                    "the digest of {name} is wrong: it was changed after signing, or the signature is another message's"
                ));
            }
            if reference.uri == Some("") {
                own_digest = digest;
            }
        }
        Ok(Verified {
            signer: signer.subject.clone(),
            digest: own_digest,
        })
    }

    /// Each reference with its element, the smallest first.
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
        let find = |&(uri, element): &(Option<&str>, Element<'t>)| {
            let described = || {
                uri.map_or("without a URI".into(), |uri| {
                    format!("with URI={:?}", crate::model::cut(uri, 40))
                })
            };
            let reference = signature.references.iter().find(|reference| reference.uri == uri);
            let reference = reference.ok_or_else(|| {
                format!(
                    "it is incomplete: no reference {} covers {}",
                    described(),
                    element.name()
                )
            })?;
            match (reference.enveloped, uri) {
                (false, Some("")) => Err(format!(
                    "the reference {} lacks the enveloped-signature transform",
                    described()
                )),
                (true, None | Some(_)) if uri != Some("") => Err(format!(
                    "the reference {} must not have the enveloped-signature transform",
                    described()
                )),
                _ => Ok((reference, element)),
            }
        };
        let covered = wanted.iter().map(find).collect::<Result<Vec<_>, _>>()?;
        match signature.references.len() {
            found if found == covered.len() => Ok(covered),
            found => Err(format!(
                "it has {found} references; it must have exactly {}",
                covered.len()
            )),
        }
    }
}
