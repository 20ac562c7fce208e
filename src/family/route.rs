//! Which ingress a message is meant for, and who it says posts it. Works on broken messages too, as far as it can.

use super::ssn::{self, Claims, message_in};
use super::{ecms, ecms::DEP};
use crate::directory::Caller;
use crate::model::Raw;
use crate::xml::{self, Limits, Tree};

pub struct Routed {
    /// None if the message gives no hint of its route.
    pub route: Option<&'static str>,
    /// Only SafeSeaNet has one, since an ECMS business message does not name its technical sender.
    pub dispatcher: Option<String>,
}

pub fn route_of(raw: &Raw) -> Routed {
    let text = xml::decode_lossily(raw);
    let tree = Tree::parse(&text, Limits::NONE).ok();
    let Some(root) = tree.as_ref().and_then(|tree| tree.roots().next()) else {
        return guess(&text);
    };
    if let Ok(message) = message_in(root)
        && (message.namespace() == ssn::NAMESPACE || message.name().contains("SSN"))
    {
        let claims = Claims::of(message);
        return Routed {
            route: Some(ssn::ROUTE),
            dispatcher: claims.sender.or(claims.from),
        };
    }
    if root.namespace() == DEP {
        return Routed {
            route: Some(ecms::OUTSIDE_ROUTE),
            dispatcher: None,
        };
    }
    guess(&text)
}

/// Looks for telltale words in the text, which need not be well-formed XML.
fn guess(text: &str) -> Routed {
    let signs = [
        ("MS2SSN", ssn::ROUTE),
        (DEP, ecms::OUTSIDE_ROUTE),
        ("AppHdr", ecms::BUILT_IN_ROUTE),
        ("20022", ecms::BUILT_IN_ROUTE),
        ("urn:swift", ecms::BUILT_IN_ROUTE),
    ];
    let route = signs
        .into_iter()
        .find(|(sign, _)| text.contains(sign))
        .map(|(_, route)| route);
    let dispatcher = if route == Some(ssn::ROUTE) {
        sender_attribute(text)
    } else {
        None
    };
    Routed { route, dispatcher }
}

fn sender_attribute(text: &str) -> Option<String> {
    let (_, rest) = text.split_once("Sender=")?;
    let quoted = rest.split(['"', '\'']).nth(1)?;
    Some(quoted.trim().to_owned())
}

/// Chooses the route by the message, or by the kind of caller if the message gives no hint.
pub fn route_for(raw: &Raw, caller: Option<&Caller>) -> &'static str {
    match (route_of(raw).route, caller) {
        (_, Some(Caller::Application(_))) => ecms::OUTBOUND_ROUTE,
        (Some(route), _) => route,
        (None, Some(Caller::Address(_))) => ecms::BUILT_IN_ROUTE,
        (None, _) => ssn::ROUTE,
    }
}
