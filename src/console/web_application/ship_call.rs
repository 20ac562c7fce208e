//! The form for a `ShipCall` request: one question, about a ship or about a port.

use super::draft::Draft;
use crate::console::parts::{Attribute, BodyPart, IMO, Input, MMSI, attribute, needed, part, port, time};
use crate::xml::Writer;

/// A question that goes on to the provider.
pub struct Details {
    /// The attribute of `ShipCallResp` that asks for them, and its value. The form's choice has that value too.
    pub attribute: &'static str,
    pub value: &'static str,
    get_details: &'static str,
    pub button: &'static str,
}

pub const DETAILS: [Details; 3] = [
    Details {
        attribute: "GetHazmat",
        value: "HazmatDetails",
        get_details: "GetActiveHazmatForSelectedShip",
        button: "Details of dangerous goods",
    },
    Details {
        attribute: "GetSecurity",
        value: "SecurityDetails",
        get_details: "GetActiveSecurityForSelectedShip",
        button: "Security details",
    },
    Details {
        attribute: "GetWaste",
        value: "WasteDetails",
        get_details: "GetActiveWasteForSelectedShip",
        button: "Waste details",
    },
];

const QUESTIONS: &[(&str, &str)] = &[
    ("ExpectedShipCallsAtEUPort", "A port: the ships that are expected"),
    ("CurrentShipCallsAtEUPort", "A port: the ships that are there"),
    ("CompletedShipCallsAtEUPort", "A port: the ships that have left"),
    ("ExpectedCallOfSelectedShip", "A ship: its next call"),
    ("MostRecentArrivalOfSelectedShip", "A ship: its last arrival"),
    ("MostRecentDepartureOfSelectedShip", "A ship: its last departure"),
    ("RecentAndCurrentShipCallsOfSelectedShip", "A ship: all its calls"),
    (DETAILS[0].get_details, "A ship: its dangerous goods"),
    (
        DETAILS[0].value,
        "A ship: its dangerous goods, with the provider's details",
    ),
    (DETAILS[1].get_details, "A ship: its security"),
    (DETAILS[1].value, "A ship: its security, with the provider's details"),
    (DETAILS[2].get_details, "A ship: its waste"),
    (DETAILS[2].value, "A ship: its waste, with the provider's details"),
];

pub const QUESTION: Attribute =
    attribute("GetDetails", "Ask about", Input::OneOf(QUESTIONS), QUESTIONS[3].0).required();
pub const RESPONSE: &str = "ShipCallResp";

pub const PARTS: &[BodyPart] = &[
    needed(part(RESPONSE, "Question", &[QUESTION])),
    part("ShipIdentificationCriteria", "The ship", &[IMO, MMSI]),
    part(
        "PortOfCallIdentificationCriteria",
        "Or the port",
        &[port("PortOfCall", "Port")],
    ),
    part(
        "TimePeriodCriteria",
        "Period",
        &[time("StartDateTime", "From (UTC)"), time("EndDateTime", "Until (UTC)")],
    ),
];

pub fn body_of(draft: &Draft<'_>) -> String {
    let question = draft.value(&QUESTION).unwrap_or_default();
    let mut out = Writer::default();
    out.open("RequiredResponseCriteria").open(RESPONSE);
    match DETAILS.iter().find(|details| details.value == question) {
        Some(details) => out
            .attribute(QUESTION.name, details.get_details)
            .attribute(details.attribute, details.value),
        None => out.attribute(QUESTION.name, question),
    };
    out.close().open("SearchCriteria");
    draft.write_parts(&PARTS[1..], &mut out);
    out.finish()
}

/// If a refusal says that the question needs a criterion or does not take one, this puts the draft right. It gives the
/// field to blame, and the cause.
pub fn mend_criterion(draft: &mut Draft<'_>, detail: &str) -> Option<(&'static Attribute, String)> {
    for part in &PARTS[1..] {
        let first = &part.fields[0];
        if detail.ends_with(&format!("needs {}", part.element)) {
            draft.values.insert(first.name, first.example.to_owned());
            return Some((first, "this question needs it".to_owned()));
        }
        if detail.ends_with("and not this") && detail.contains(&format!("{}:", part.element)) {
            let typed = part.fields.iter().find(|field| draft.value(field).is_some())?;
            draft
                .values
                .retain(|name, _| part.fields.iter().all(|field| field.name != *name));
            return Some((typed, "this question does not take it; leave it empty".to_owned()));
        }
    }
    None
}
