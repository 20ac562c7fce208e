//! XML signatures in two profiles, both with exclusive canonicalisation, SHA-256 and RSA.
//!
//! A business signature stands in its header and has three references: the header, the document and its own
//! `KeyInfo`. An enveloped one has a single reference, to the whole document that it stands in.

mod read;
mod sign;
mod trust;
mod verify;

pub use sign::Signer;
pub use trust::Trust;
pub use verify::{Signed, Verified};

pub const NAMESPACE: &str = "http://www.w3.org/2000/09/xmldsig#";

const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
const ENVELOPED: &str = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";
const RSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";
