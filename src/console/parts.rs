//! The fields that the Web Application offers for each built-in type. The schema judges what is typed into them.

use super::words::vocabulary::{INCIDENT_TYPES, SECURITY_LEVELS};

/// What people type into a field. It decides how that is rewritten for the schema, never whether it is valid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Text,
    /// Text that may have several lines.
    Prose,
    /// A code that is written in capitals and without spaces, such as a port's.
    Code,
    /// A ship's number, before which people often type this word.
    Number(&'static str),
    Time,
    Latitude,
    Longitude,
    /// Each choice is the schema's value and the words for it.
    OneOf(&'static [(&'static str, &'static str)]),
}

/// An XML attribute, which the form shows as a field.
#[derive(Clone, Copy)]
pub struct Attribute {
    pub name: &'static str,
    pub label: &'static str,
    pub hint: &'static str,
    pub input: Input,
    /// A value that the schema takes. It stands in for a faulty one while the other fields are judged.
    pub example: &'static str,
    /// Whether its element must have it.
    pub is_required: bool,
}

pub const fn attribute(name: &'static str, label: &'static str, input: Input, example: &'static str) -> Attribute {
    Attribute {
        name,
        label,
        hint: "",
        input,
        example,
        is_required: false,
    }
}

pub const fn text(name: &'static str, label: &'static str) -> Attribute {
    attribute(name, label, Input::Text, "1")
}

pub const fn port(name: &'static str, label: &'static str) -> Attribute {
    attribute(name, label, Input::Code, "ESBCN").hint("like ESBCN")
}

pub const fn time(name: &'static str, label: &'static str) -> Attribute {
    attribute(name, label, Input::Time, "2026-12-26T10:00:00").hint("like 2026-12-26 10:00")
}

impl Attribute {
    pub const fn hint(self, hint: &'static str) -> Self {
        Self { hint, ..self }
    }

    pub const fn required(self) -> Self {
        Self {
            is_required: true,
            ..self
        }
    }
}

/// An element of a message's body, which the form shows as a group of fields.
#[derive(Clone, Copy)]
pub struct BodyPart {
    pub element: &'static str,
    pub heading: &'static str,
    pub fields: &'static [Attribute],
    /// Whether the message must have it. Any other part is written only if something is typed into it.
    pub is_needed: bool,
}

pub const fn part(element: &'static str, heading: &'static str, fields: &'static [Attribute]) -> BodyPart {
    BodyPart {
        element,
        heading,
        fields,
        is_needed: false,
    }
}

pub const fn needed(part: BodyPart) -> BodyPart {
    BodyPart {
        is_needed: true,
        ..part
    }
}

pub const TEST_ID: Attribute = text("TestId", "Test id").hint("only for a test");
pub const TIMEOUT: Attribute = text("TimeoutValue", "Wait for the answer").hint("in seconds");
pub const IMO: Attribute = attribute("IMONumber", "IMO number", Input::Number("IMO"), "9074729").hint("7 digits");
pub const MMSI: Attribute = attribute("MMSINumber", "MMSI number", Input::Number("MMSI"), "211000000").hint("9 digits");

const VESSEL: BodyPart = part(
    "VesselIdentification",
    "Vessel",
    &[
        IMO,
        MMSI,
        text("ShipName", "Ship's name"),
        attribute("CallSign", "Call sign", Input::Code, "DABC"),
        text("Flag", "Flag"),
    ],
);
const VOYAGE: BodyPart = part(
    "VoyageInformation",
    "Voyage",
    &[
        port("PortOfCall", "Port of call").required(),
        port("LastPort", "Last port"),
        port("NextPort", "Next port"),
        time("ETA", "ETA (UTC)"),
        time("ETD", "ETD (UTC)"),
        text("TotalPersonsOnBoard", "Persons on board"),
    ],
);
pub const LATITUDE: Attribute = attribute("Latitude", "Latitude", Input::Latitude, "0")
    .hint("in degrees, like 36.5 or 36°30'N")
    .required();
pub const LONGITUDE: Attribute = attribute("Longitude", "Longitude", Input::Longitude, "0")
    .hint("in degrees, like -5.25 or 5°15'W")
    .required();
pub const TIMESTAMP: Attribute = time("Timestamp", "Time (UTC)").required();
const POSITION: BodyPart = part("Position", "Position", &[LATITUDE, LONGITUDE, TIMESTAMP]);
const INCIDENT_POSITION: BodyPart = BodyPart {
    fields: &[
        LATITUDE,
        LONGITUDE,
        TIMESTAMP.hint("like 2026-12-26 10:00; if empty, now"),
    ],
    ..POSITION
};
const HAZMAT: BodyPart = part(
    "HazmatSummary",
    "Dangerous goods",
    &[text("IMOHazardClass", "IMO hazard class").required()],
);
const SECURITY: BodyPart = part(
    "SecuritySummary",
    "Security",
    &[attribute("SecurityLevel", "Security level", Input::OneOf(SECURITY_LEVELS), "1").required()],
);
pub const INCIDENT_ID: Attribute = text("IncidentID", "Incident id").hint("every update has the same");
const INCIDENT_STATUSES: Input = Input::OneOf(&[("Open", "Open"), ("Closed", "Closed")]);
const INCIDENT: BodyPart = part(
    "Incident",
    "Incident",
    &[
        attribute("Type", "Type", Input::OneOf(INCIDENT_TYPES), "Other").required(),
        attribute("Status", "Status", INCIDENT_STATUSES, "Open"),
        INCIDENT_ID,
        attribute("Description", "Description", Input::Prose, "1"),
    ],
);
pub const ALONG_ROUTE: Attribute = attribute(
    "AlongRoute",
    "The countries along the ship's route",
    Input::Text,
    "true",
)
.hint("those of its port calls, also of later ones");
/// Its recipients are elements of their own, which the form for an alert adds.
pub const DISTRIBUTION: BodyPart = part("Distribution", "Who must know", &[ALONG_ROUTE]);
const CONTACT: BodyPart = part(
    "ContactDetails",
    "Whom to ask, instead of your Provider URL",
    &[text("Name", "Name"), text("Phone", "Phone"), text("EMail", "E-mail")],
);
pub const INCIDENT_CONTACT: BodyPart = BodyPart {
    heading: "Whom to call",
    ..CONTACT
};
pub const URL: Attribute = text("Url", "Web address").required();
/// The schema takes this or a contact, and not both.
pub const INCIDENT_LINK: BodyPart = part(
    "UrlDetails",
    "Or where the details are",
    &[URL, text("DocType", "Kind of document")],
);

pub const OF_REQUEST: &[BodyPart] = &[needed(part("SearchCriteria", "Vessel", &[IMO, MMSI]))];

/// Each type's parts, in the schema's order. The body of a type that has no row here is typed as XML.
const NOTIFICATIONS: &[(&str, &[BodyPart])] = &[
    ("Port", &[needed(VESSEL), needed(VOYAGE), CONTACT]),
    ("Ship", &[needed(VESSEL), VOYAGE, needed(POSITION), CONTACT]),
    ("Hazmat", &[needed(VESSEL), VOYAGE, HAZMAT, CONTACT]),
    ("Security", &[needed(VESSEL), VOYAGE, SECURITY, CONTACT]),
    (
        "Alert",
        &[
            VESSEL,
            VOYAGE,
            needed(INCIDENT),
            INCIDENT_POSITION,
            DISTRIBUTION,
            INCIDENT_CONTACT,
            INCIDENT_LINK,
        ],
    ),
];

pub fn of_notification(kind: &str) -> Option<&'static [BodyPart]> {
    NOTIFICATIONS
        .iter()
        .find(|(name, _)| *name == kind)
        .map(|(_, parts)| *parts)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::xml::{Element, Limits, Tree};

    /// The elements or attributes that a type of the schema declares.
    fn declared<'t>(schema: &'t Tree<'_>, name: &str, what: &str) -> Vec<Element<'t>> {
        let kind = schema
            .root()
            .unwrap()
            .children()
            .find(|it| it.attribute("name") == Some(name));
        let mut found = Vec::new();
        for part in kind.unwrap_or_else(|| panic!("no type {name}")).subtree() {
            match part.attribute("ref") {
                Some(group) if part.name() == "attributeGroup" => found.extend(declared(schema, group, what)),
                _ if part.name() == what => found.push(part),
                _ => {}
            }
        }
        found
    }

    #[test]
    fn the_forms_keep_to_the_schema() {
        let [messages, shared, values] = [
            include_str!("../../schemas/ssn.xsd"),
            include_str!("../../schemas/ssn-parts.xsd"),
            include_str!("../../schemas/ssn-values.xsd"),
        ]
        .map(|text| Tree::parse(text, Limits::NONE).unwrap());
        for (kind, parts) in NOTIFICATIONS {
            let elements = declared(&messages, &format!("{kind}Notification"), "element");
            let wanted = elements
                .iter()
                .map(|it| (it.attribute("name").unwrap(), it.attribute("minOccurs").is_none()));
            let offered = parts.iter().map(|part| (part.element, part.is_needed));
            let link = (*kind == "Alert").then_some((INCIDENT_LINK.element, false));
            assert_eq!(
                Vec::from_iter(offered),
                Vec::from_iter(wanted.chain([(CONTACT.element, false)]).chain(link)),
                "{kind}"
            );
            for part in parts.iter().chain(OF_REQUEST) {
                let attributes = declared(&shared, part.element, "attribute");
                let wanted = BTreeSet::from_iter(attributes.iter().filter_map(|it| it.attribute("name")));
                assert_eq!(
                    BTreeSet::from_iter(part.fields.iter().map(|field| field.name)),
                    wanted,
                    "{}",
                    part.element
                );
                for field in part.fields {
                    let declaration = attributes
                        .iter()
                        .find(|it| it.attribute("name") == Some(field.name))
                        .unwrap();
                    let is_required = declaration.attribute("use") == Some("required");
                    assert_eq!(field.is_required, is_required, "{}", field.name);
                    let Input::OneOf(choices) = field.input else { continue };
                    let offered = Vec::from_iter(choices.iter().map(|(value, _)| *value));
                    for listed in declared(&values, declaration.attribute("type").unwrap(), "enumeration") {
                        assert!(offered.contains(&listed.attribute("value").unwrap()), "{}", field.name);
                    }
                }
            }
        }
    }
}
