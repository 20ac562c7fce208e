//! The form for a `ShipCall` request: one question, about a ship or about a port.

use crate::console::parts::{Attribute, BodyPart, IMO, Input, MMSI, attribute, needed, part, port, time};

/// A question that goes on to the provider.
pub struct Details {
    /// The attribute of `ShipCallResp` that asks for them, and its value. The form's choice has that value too.
    pub attribute: &'static str,
    pub value: &'static str,
    pub get_details: &'static str,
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

/// The parts that stand inside `SearchCriteria`.
pub const CRITERIA: &[BodyPart] = PARTS.split_at(1).1;
