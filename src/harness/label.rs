//! What a message of either family says it is.

use serde::Serialize;

use crate::family::ecms::Business;
use crate::family::ssn::{self, Claims, message_in};
use crate::xml::{self, Element, Limits, Tree};

#[derive(Default)]
pub struct Label {
    /// The message's name, or `None` if the body is not XML.
    pub message: Option<String>,
    pub is_ssn: bool,
    /// The header's fields that tell messages apart, under the family's own names.
    pub fields: Vec<(&'static str, String)>,
}

impl Label {
    pub fn of(body: &[u8]) -> Self {
        Self::read(body).unwrap_or_default()
    }

    fn read(body: &[u8]) -> Option<Self> {
        let text = xml::decode(body, None).ok()?;
        let tree = Tree::parse(&text, Limits::NONE).ok()?;
        if let Some(message) = tree.root().ok().and_then(|root| message_in(root).ok())
            && message.namespace() == ssn::NAMESPACE
        {
            return Some(Self::of_ssn(Claims::of(message)));
        }
        let tops: Vec<_> = tree.roots().collect();
        let Ok(Business { header, name, .. }) = Business::find(&tops) else {
            return Some(Self {
                message: Some(tops.first()?.name().to_owned()),
                ..Self::default()
            });
        };
        Some(Self::of_ecms(name, header))
    }

    fn of_ssn(claims: Claims) -> Self {
        let fields = present([
            ("Sender", claims.sender),
            ("From", claims.from),
            ("To", claims.to),
            ("StatusCode", claims.status),
        ]);
        Self {
            message: claims.name,
            is_ssn: true,
            fields,
        }
    }

    fn of_ecms(name: &str, header: Element<'_>) -> Self {
        let field = |outer: &str, inner: &str| {
            let mut within = header
                .children()
                .filter(|child| child.name() == outer)
                .flat_map(Element::subtree);
            let found = within.find(|element| element.name() == inner)?;
            Some(found.text().into_owned())
        };
        let fields = present([
            ("Fr", field("Fr", "BICFI")),
            ("To", field("To", "BICFI")),
            ("BizMsgIdr", field("BizMsgIdr", "BizMsgIdr")),
        ]);
        Self {
            message: Some(name.to_owned()),
            is_ssn: false,
            fields,
        }
    }
}

/// Reads something from a SafeSeaNet message. It gives `None` if the body is not one.
fn read_message<T>(body: &[u8], read: impl FnOnce(Element<'_>) -> Option<T>) -> Option<T> {
    let text = xml::decode(body, None).ok()?;
    let tree = Tree::parse(&text, Limits::NONE).ok()?;
    let root = tree.root().ok()?;
    let message = message_in(root).ok()?;
    read(message)
}

pub fn claims_of(body: &[u8]) -> Option<Claims> {
    read_message(body, |message| Some(Claims::of(message)))
}

/// The `IncidentID` of a report, or of the hub's copy of one.
pub fn incident_id_in(body: &[u8]) -> Option<String> {
    read_message(body, |message| {
        let incident = message.subtree().find(|element| element.name() == "Incident")?;
        incident.attribute("IncidentID").map(str::to_owned)
    })
}

/// What an `SSN2MS_Alert_Ack` says of one recipient.
#[derive(Serialize)]
pub struct AlertResult {
    pub authority: String,
    pub result: String,
    pub contact: Option<String>,
}

pub fn alert_results(body: &[u8]) -> Vec<AlertResult> {
    let result_in = |element: Element<'_>| {
        Some(AlertResult {
            authority: element.attribute("Authority")?.to_owned(),
            result: element.attribute("Result")?.to_owned(),
            contact: element.attribute("Contact").map(str::to_owned),
        })
    };
    read_message(body, |message| Some(message.subtree().filter_map(result_in).collect())).unwrap_or_default()
}

fn present(fields: impl IntoIterator<Item = (&'static str, Option<String>)>) -> Vec<(&'static str, String)> {
    fields
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .collect()
}
