//! The envelope around what the hub pushes to an authority that has asked for one.

use bytes::Bytes;

use super::{content_type_of, namespace_of};
use crate::directory::SoapVersion;
use crate::family::Parcel;
use crate::family::ssn::contract::action_of;
use crate::xml::Writer;

/// `message` is a document that the hub wrote: a declaration and a root, in UTF-8. So it need not be parsed.
pub fn wrap(message: &Bytes, version: SoapVersion) -> Option<Parcel> {
    let (_declaration, root) = str::from_utf8(message).ok()?.split_once("?>")?;
    let root = root.trim();
    let (name, _) = root.strip_prefix('<')?.split_once(' ')?;
    let action = action_of(name);

    let mut out = Writer::document();
    out.open("soap:Envelope").attribute("xmlns:soap", namespace_of(version));
    out.open("soap:Body").markup(root);

    let media_type = content_type_of(version);
    let headers = match version {
        SoapVersion::V11 => vec![
            ("Content-Type", media_type.to_owned()),
            ("SOAPAction", format!("\"{action}\"")),
        ],
        SoapVersion::V12 => vec![("Content-Type", format!("{media_type}; action=\"{action}\""))],
    };
    Some(Parcel {
        headers,
        body: (out.finish() + "\n").into(),
    })
}
