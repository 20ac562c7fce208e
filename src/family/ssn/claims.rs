//! What a message says about itself, read before anything is checked, so that even a refusal can name it.

use super::{NAMESPACE, soap};
use crate::directory::Layout;
use crate::model::{DialogueId, Refusal, cut};
use crate::xml::{Element, Tree};

/// The notification that builds up a port call.
pub const PORT_PLUS: &str = "MS2SSN_PortPlus_Not";

/// What was read from a message's header and body, none of it proven. To write a header, use [`super::Header`].
#[derive(Clone, Debug, Default)]
pub struct Claims {
    pub name: Option<String>,
    /// None if the two layouts are mixed, or there is no header.
    pub layout: Option<Layout>,
    pub test_id: Option<String>,
    pub reference: Option<String>,
    pub sender: Option<String>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub dialogue: Option<DialogueId>,
    pub status: Option<String>,
    pub vessel: Vessel,
    pub ship_name: Option<String>,
    pub call_sign: Option<String>,
    pub port: Option<String>,
    /// The version that the receipt repeats. It is set only for the types that have several.
    pub version: Option<String>,
}

/// The numbers that identify a ship.
///
/// It is stored as JSON with each dialogue, in `legs::RequestState`, so a change here changes the stored format.
/// A value that is only searched for belongs in [`Claims`].
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Vessel {
    pub imo: Option<String>,
    pub mmsi: Option<String>,
}

/// Finds the message, which is the root or the content of a SOAP envelope.
pub fn message_in(root: Element<'_>) -> Result<Element<'_>, Refusal> {
    if soap::is_envelope(root) {
        soap::content(root)
    } else {
        Ok(root)
    }
}

/// The message in the tree, read as if it had the namespace where it has none.
pub fn locate<'t>(tree: &'t mut Tree<'_>) -> Result<Element<'t>, Refusal> {
    let message = message_in(tree.root()?)?;
    if message.namespace().is_empty() {
        tree.assume_namespace(message.index(), NAMESPACE);
    }
    message_in(tree.root()?)
}

/// An attribute's value without the spaces around it. An empty one counts as absent.
pub fn value<'t>(element: Element<'t>, name: &str) -> Option<&'t str> {
    element
        .attribute(name)
        .map(str::trim)
        .filter(|value| !is_absent(name, value))
}

/// Real traffic writes an unknown value as nothing, and an unknown number as zeros.
pub fn is_absent(name: &str, value: &str) -> bool {
    let value = value.trim();
    value.is_empty() || (matches!(name, "IMONumber" | "MMSINumber") && value.bytes().all(|digit| digit == b'0'))
}

pub fn test_id_phrase(test_id: Option<&str>) -> String {
    test_id.map_or("no TestId".to_owned(), |id| format!("TestId {id:?}"))
}

/// The elements of the body after `OriginatorDetails`.
pub fn content(message: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    let parts = message.child("Body").into_iter().flat_map(Element::children);
    parts.filter(|part| part.name() != "OriginatorDetails")
}

/// The first element in the body that has either number.
fn vessel_element(message: Element<'_>) -> Option<Element<'_>> {
    let numbered = |element: &Element<'_>| {
        element
            .attribute("IMONumber")
            .or(element.attribute("MMSINumber"))
            .is_some()
    };
    message.child("Body")?.subtree().find(numbered)
}

/// The element that names the port of call, in a notification or a question.
fn port_element(message: Element<'_>) -> Option<Element<'_>> {
    let body = message.child("Body")?;
    let in_question = || body.at_path("RequiredResponseCriteria/SearchCriteria/PortOfCallIdentificationCriteria");
    block_named(body, "VoyageInformation").or_else(in_question)
}

fn block_named<'t>(body: Element<'t>, name: &str) -> Option<Element<'t>> {
    body.child("Notification")?.child(name)
}

/// An operator's schema may allow any length, and these values are keys in the store.
fn short_value(element: Element<'_>, name: &str) -> Option<String> {
    value(element, name).map(|text| cut(text, 64).into_owned())
}

impl Claims {
    pub fn of(message: Element<'_>) -> Self {
        let header = message.child("Header");
        let originator = message.at_path("Body/OriginatorDetails");
        let text =
            |element: Option<Element<'_>>, name| element.and_then(|element| value(element, name)).map(str::to_owned);
        let verbatim = |name| header.and_then(|header| header.attribute(name)).map(str::to_owned);
        let has = |name| header.is_some_and(|header| header.attribute(name).is_some());
        let is_answer = message.name().ends_with("_Res") || message.name().starts_with("SSN");
        // Only in a response or a receipt do `SSNRefId` and `StatusCode` have a meaning.
        let answer_header = if is_answer { header } else { None };
        let mut claims = Self {
            name: Some(message.name().to_owned()),
            layout: match (has("Sender"), has("From"), originator.is_some()) {
                (true, false, true) => Some(Layout::Sender),
                (false, true, false) => Some(Layout::Legacy),
                _ => None,
            },
            test_id: verbatim("TestId").filter(|id| !is_absent("TestId", id)),
            reference: verbatim("MSRefId"),
            sender: text(header, "Sender"),
            from: text(originator, "From").or_else(|| text(header, "From")),
            to: text(header, "To"),
            dialogue: answer_header.and_then(|header| value(header, "SSNRefId")?.parse().ok()),
            status: text(answer_header, "StatusCode"),
            port: port_element(message).and_then(|port| short_value(port, "PortOfCall")),
            ..Self::default()
        };
        if let Some(element) = vessel_element(message) {
            claims.take_ship_from(element);
        }
        claims
    }

    /// A port call's ship is the one in its own block, even if an earlier block names another, such as a tug.
    pub(super) fn take_ship_of_call(&mut self, message: Element<'_>) {
        let block = message
            .child("Body")
            .and_then(|body| block_named(body, "VesselIdentification"));
        if let Some(block) = block {
            self.take_ship_from(block);
        }
    }

    fn take_ship_from(&mut self, element: Element<'_>) {
        self.vessel = Vessel::named_in(element);
        self.ship_name = short_value(element, "ShipName");
        self.call_sign = short_value(element, "CallSign");
    }

    /// The reference, if it has a form that a receipt may repeat.
    pub fn valid_reference(&self) -> Option<&str> {
        self.reference
            .as_deref()
            .filter(|reference| (1..=36).contains(&reference.chars().count()))
    }

    pub fn valid_test_id(&self) -> Option<&str> {
        self.test_id.as_deref().filter(|id| id.chars().count() <= 8)
    }
}

impl Vessel {
    pub(super) fn named_in(element: Element<'_>) -> Self {
        Self {
            imo: short_value(element, "IMONumber"),
            mmsi: short_value(element, "MMSINumber"),
        }
    }

    /// Whether the two are one ship. The IMO number decides, since an MMSI changes with the flag.
    /// None if they have no kind of number in common.
    pub fn matches(&self, other: &Self) -> Option<bool> {
        let agree = |own: &Option<String>, others: &Option<String>| Some(own.as_ref()? == others.as_ref()?);
        agree(&self.imo, &other.imo).or_else(|| agree(&self.mmsi, &other.mmsi))
    }

    pub fn is_named(&self) -> bool {
        self.imo.is_some() || self.mmsi.is_some()
    }

    /// A wrong check digit is common enough in real traffic that it only earns a warning.
    pub fn warning(&self) -> Option<String> {
        let imo = self.imo.as_deref()?;
        let digits: Vec<u32> = imo.chars().map(|digit| digit.to_digit(10)).collect::<Option<_>>()?;
        let [first_six @ .., check_digit] = <[u32; 7]>::try_from(digits).ok()?;
        let right = imo_check_digit(first_six);
        if right == check_digit {
            return None;
        }
        Some(format!(
            "IMONumber {imo} has a wrong check digit; its first six give {right}"
        ))
    }
}

pub fn imo_check_digit(first_six: [u32; 6]) -> u32 {
    let weighted = first_six.into_iter().zip([7, 6, 5, 4, 3, 2]);
    weighted.map(|(digit, weight)| digit * weight).sum::<u32>() % 10
}

impl std::fmt::Display for Vessel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (&self.imo, &self.mmsi) {
            (Some(imo), Some(mmsi)) => write!(f, "IMO {imo} or MMSI {mmsi}"),
            (Some(imo), None) => write!(f, "IMO {imo}"),
            (None, Some(mmsi)) => write!(f, "MMSI {mmsi}"),
            (None, None) => f.write_str("a vessel without a number"),
        }
    }
}
