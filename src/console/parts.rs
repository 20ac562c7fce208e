//! The fields that the Web Application offers for each built-in type. The schema judges what is typed into them.

/// An attribute, with its label and hint.
type Field = (&'static str, &'static str, &'static str);

/// An element of a body.
#[derive(Clone, Copy)]
pub struct Part {
    pub element: &'static str,
    pub heading: &'static str,
    pub fields: &'static [Field],
    /// It is written even if nothing is typed, so that the refusal names the field that is missing.
    pub is_needed: bool,
}

const fn part(element: &'static str, heading: &'static str, fields: &'static [Field]) -> Part {
    Part {
        element,
        heading,
        fields,
        is_needed: false,
    }
}

const fn needed(part: Part) -> Part {
    Part {
        is_needed: true,
        ..part
    }
}

const TIME: &str = "like 2026-12-24T10:00:00";
const MINUTES: &str = "in 1/10,000 minute";
const IMO: Field = ("IMONumber", "IMO number", "7 digits");
const MMSI: Field = ("MMSINumber", "MMSI number", "9 digits");

const VESSEL: Part = part(
    "VesselIdentification",
    "Vessel",
    &[
        IMO,
        MMSI,
        ("ShipName", "Name", ""),
        ("CallSign", "Call sign", ""),
        ("Flag", "Flag", ""),
    ],
);
const VOYAGE: Part = part(
    "VoyageInformation",
    "Voyage",
    &[
        ("PortOfCall", "Port of call", "like ESBCN"),
        ("LastPort", "Last port", ""),
        ("NextPort", "Next port", ""),
        ("ETA", "ETA (UTC)", TIME),
        ("ETD", "ETD (UTC)", TIME),
        ("TotalPersonsOnBoard", "Persons on board", ""),
    ],
);
const POSITION: Part = part(
    "Position",
    "Position",
    &[
        ("Latitude", "Latitude", MINUTES),
        ("Longitude", "Longitude", MINUTES),
        ("Timestamp", "Time (UTC)", TIME),
    ],
);
const HAZMAT: Part = part(
    "HazmatSummary",
    "Dangerous goods",
    &[("IMOHazardClass", "IMO hazard class", "")],
);
const SECURITY: Part = part(
    "SecuritySummary",
    "Security",
    &[("SecurityLevel", "Security level", "1, 2 or 3")],
);
const INCIDENT: Part = part(
    "Incident",
    "Incident",
    &[
        ("Type", "Type", "SITREP, POLREP, Waste, LostFoundContainers or Other"),
        ("Description", "Description", ""),
    ],
);
const CONTACT: Part = part(
    "ContactDetails",
    "Whom to ask, instead of your Provider URL",
    &[("Name", "Name", ""), ("Phone", "Phone", ""), ("EMail", "E-mail", "")],
);

pub const OF_REQUEST: &[Part] = &[needed(part("SearchCriteria", "Vessel", &[IMO, MMSI]))];

/// In the schema's order. The body of a type that has no row here is typed as XML.
const NOTIFICATIONS: &[(&str, &[Part])] = &[
    ("Port", &[needed(VESSEL), needed(VOYAGE), CONTACT]),
    ("Ship", &[needed(VESSEL), VOYAGE, needed(POSITION), CONTACT]),
    ("Hazmat", &[needed(VESSEL), VOYAGE, HAZMAT, CONTACT]),
    ("Security", &[needed(VESSEL), VOYAGE, SECURITY, CONTACT]),
    ("Alert", &[VESSEL, VOYAGE, needed(INCIDENT), CONTACT]),
];

pub fn of_notification(kind: &str) -> Option<&'static [Part]> {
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
                    BTreeSet::from_iter(part.fields.iter().map(|field| field.0)),
                    wanted,
                    "{}",
                    part.element
                );
            }
        }
    }
}
