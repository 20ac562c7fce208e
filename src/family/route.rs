//! Which ingress a message is meant for, and who it says posts it. Works on broken messages too, as far as it can.

use super::ssn::{self, Heading, message_in};
use super::{ecms, ecms::DEP};
use crate::directory::Caller;
use crate::model::Raw;
use crate::xml::{self, Limits, Tree};

pub struct Routed {
    /// None if nothing in it tells.
    pub route: Option<&'static str>,
    /// A business message does not name its technical sender.
    pub dispatcher: Option<String>,
}

pub fn route_of(raw: &Raw) -> Routed {
    let text = xml::decode_lossily(raw);
    let tree = Tree::parse(&text, Limits::NONE).ok();
    let Some(root) = tree.as_ref().and_then(|tree| tree.roots().next()) else {
        return guess(&text);
    };
    match message_in(root)
        .ok()
        .filter(|it| it.namespace() == ssn::NAMESPACE || it.name().contains("SSN"))
    {
        Some(message) => {
            let heading = Heading::of(message);
            Routed {
                route: Some(ssn::ROUTE),
                dispatcher: heading.sender.or(heading.from),
            }
        }
        None if root.namespace() == DEP => Routed {
            route: Some(ecms::OUTSIDE_DOOR),
            dispatcher: None,
        },
        None => guess(&text),
    }
}

fn guess(text: &str) -> Routed {
    let signs = [
        ("MS2SSN", ssn::ROUTE),
        (DEP, ecms::OUTSIDE_DOOR),
        ("AppHdr", ecms::BUILT_IN_DOOR),
        ("20022", ecms::BUILT_IN_DOOR),
        ("urn:swift", ecms::BUILT_IN_DOOR),
    ];
    let route = signs
        .into_iter()
        .find(|(sign, _)| text.contains(sign))
        .map(|(_, route)| route);
    let sender = text
        .split_once("Sender=")
        .and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    Routed {
        route,
        dispatcher: sender
            .filter(|_| route == Some(ssn::ROUTE))
            .map(|id| id.trim().to_owned()),
    }
}

/// Where nothing in the message tells, its caller does.
pub fn route_for(raw: &Raw, caller: Option<&Caller>) -> &'static str {
    match (route_of(raw).route, caller) {
        (_, Some(Caller::Application(_))) => ecms::OUTBOUND_DOOR,
        (Some(route), _) => route,
        (None, Some(Caller::Address(_))) => ecms::BUILT_IN_DOOR,
        (None, _) => ssn::ROUTE,
    }
}
