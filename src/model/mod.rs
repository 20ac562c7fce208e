//! The words that all parts share. No I/O.

mod certificate;
mod dn;
mod names;
mod text;

pub use certificate::{Certificate, pem_sections, sha256};
pub use dn::Dn;
pub use names::{Endpoint, Principal, Target, View};
pub use text::{cut, decode_text, is_printable, nearest};
