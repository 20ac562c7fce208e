//! The fields that the Web Application offers for each built-in type. The schema judges what is typed into them.

/// An XML attribute, which the form shows as a text field.
#[derive(Clone, Copy)]
pub struct Attribute {
    pub name: &'static str,
    pub label: &'static str,
    pub hint: &'static str,
}

const fn attribute(name: &'static str, label: &'static str, hint: &'static str) -> Attribute {
    Attribute { name, label, hint }
}

/// An element of a message's body, which the form shows as a group of fields.
#[derive(Clone, Copy)]
pub struct BodyPart {
    pub element: &'static str,
    pub heading: &'static str,
    pub fields: &'static [Attribute],
    /// It is written even if nothing is typed, so that the refusal names the field that is missing.
    pub is_needed: bool,
}

const fn part(element: &'static str, heading: &'static str, fields: &'static [Attribute]) -> BodyPart {
    BodyPart {
        element,
        heading,
        fields,
        is_needed: false,
    }
}

const fn needed(part: BodyPart) -> BodyPart {
    BodyPart {
        is_needed: true,
        ..part
    }
}

const TIME: &str = "like 2026-12-24T10:00:00";
const MINUTES: &str = "in 1/10,000 minute";
const IMO: Attribute = attribute("IMONumber", "IMO number", "7 digits");
const MMSI: Attribute = attribute("MMSINumber", "MMSI number", "9 digits");

const VESSEL: BodyPart = part(
    "VesselIdentification",
    "Vessel",
    &[
        IMO,
        MMSI,
        attribute("ShipName", "Name", ""),
        attribute("CallSign", "Call sign", ""),
        attribute("Flag", "Flag", ""),
    ],
);
const VOYAGE: BodyPart = part(
    "VoyageInformation",
    "Voyage",
    &[
        attribute("PortOfCall", "Port of call", "like ESBCN"),
        attribute("LastPort", "Last port", ""),
        attribute("NextPort", "Next port", ""),
        attribute("ETA", "ETA (UTC)", TIME),
        attribute("ETD", "ETD (UTC)", TIME),
        attribute("TotalPersonsOnBoard", "Persons on board", ""),
    ],
);
const POSITION: BodyPart = part(
    "Position",
    "Position",
    &[
        attribute("Latitude", "Latitude", MINUTES),
        attribute("Longitude", "Longitude", MINUTES),
        attribute("Timestamp", "Time (UTC)", TIME),
    ],
);
const HAZMAT: BodyPart = part(
    "HazmatSummary",
    "Dangerous goods",
    &[attribute("IMOHazardClass", "IMO hazard class", "")],
);
const SECURITY: BodyPart = part(
    "SecuritySummary",
    "Security",
    &[attribute("SecurityLevel", "Security level", "1, 2 or 3")],
);
const INCIDENT: BodyPart = part(
    "Incident",
    "Incident",
    &[
        attribute("Type", "Type", "SITREP, POLREP, Waste, LostFoundContainers or Other"),
        attribute("Description", "Description", ""),
    ],
);
const CONTACT: BodyPart = part(
    "ContactDetails",
    "Whom to ask, instead of your Provider URL",
    &[
        attribute("Name", "Name", ""),
        attribute("Phone", "Phone", ""),
        attribute("EMail", "E-mail", ""),
    ],
);

pub const OF_REQUEST: &[BodyPart] = &[needed(part("SearchCriteria", "Vessel", &[IMO, MMSI]))];

/// Each type's parts, in the schema's order. The body of a type that has no row here is typed as XML.
const NOTIFICATIONS: &[(&str, &[BodyPart])] = &[
    ("Port", &[needed(VESSEL), needed(VOYAGE), CONTACT]),
    ("Ship", &[needed(VESSEL), VOYAGE, needed(POSITION), CONTACT]),
    ("Hazmat", &[needed(VESSEL), VOYAGE, HAZMAT, CONTACT]),
    ("Security", &[needed(VESSEL), VOYAGE, SECURITY, CONTACT]),
    ("Alert", &[VESSEL, VOYAGE, needed(INCIDENT), CONTACT]),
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
        kind.unwrap_or_else(|| panic!("no type {name}"))
            .subtree()
            .filter(|it| it.name() == what)
            .collect()
    }

    #[test]
    fn the_forms_keep_to_the_schema() {
        let [messages, shared] = [
            include_str!("../../schemas/ssn.xsd"),
            include_str!("../../schemas/ssn-parts.xsd"),
        ]
        .map(|text| Tree::parse(text, Limits::NONE).unwrap());
        for (kind, parts) in NOTIFICATIONS {
            let elements = declared(&messages, &format!("{kind}Notification"), "element");
            let wanted = elements
                .iter()
                .map(|it| (it.attribute("name").unwrap(), it.attribute("minOccurs").is_none()));
            let offered = parts.iter().map(|part| (part.element, part.is_needed));
            assert_eq!(
                Vec::from_iter(offered),
                Vec::from_iter(wanted.chain([(CONTACT.element, false)])),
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
            }
        }
    }
}
