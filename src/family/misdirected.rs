//! Names the right route for a message or a caller that has come to another family's.

use crate::directory::Caller;
use crate::xml::Element;

/// Where this caller's messages go.
pub(super) fn route_for_caller(caller: &Caller) -> &'static str {
    match caller {
        Caller::Authority(_) => "an authority posts SafeSeaNet messages to /ssn",
        Caller::Address(_) => "a technical address posts ECMS messages to /nsp/ecms",
        Caller::Application(_) => "the application posts to /ecms/outbound",
        _ => "a person uses the console",
    }
}

/// Advice for a message that the ECMS does not understand, if it is one of SafeSeaNet.
pub(super) fn if_safeseanet(tops: &[Element<'_>]) -> Option<String> {
    // In a SOAP envelope the message lies deeper.
    let mut elements = tops.iter().flat_map(|top| top.subtree());
    let is_safeseanet = elements.any(|element| element.name().starts_with("MS2SSN_"));
    is_safeseanet.then(|| "this is a SafeSeaNet message; post it to /ssn, with an authority's credential".to_owned())
}

/// Advice for a message that SafeSeaNet does not understand, if it is one of the ECMS.
pub(super) fn if_ecms(root: Element<'_>) -> Option<&'static str> {
    if root.namespace().starts_with("urn:fairway:dep:") {
        return Some("this is a network provider's envelope for the ECMS; post it to /ecms");
    }
    let is_iso =
        |element: Element<'_>| element.name() == "AppHdr" || element.namespace().starts_with("urn:iso:std:iso:20022");
    let advice =
        "this is an ISO 20022 message for the ECMS; post it to /nsp/ecms, with a technical address's credential";
    root.subtree().any(is_iso).then_some(advice)
}
