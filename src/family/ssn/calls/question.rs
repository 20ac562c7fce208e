//! Reads the question in an `MS2SSN_ShipCall_Req`.

use super::call::CallState;
use super::fields::{format_time, read_time};
use super::filter::Period;
use super::finder::Subject;
use crate::family::ssn::Vessel;
use crate::family::ssn::claims::value;
use crate::family::ssn::fault::{fault, no_ship_number, wrong_value};
use crate::model::Refusal;
use crate::xml::Element;

const PORT_CRITERIA: &str = "PortOfCallIdentificationCriteria";
const SHIP_CRITERIA: &str = "ShipIdentificationCriteria";

/// What `GetDetails` asks for.
#[derive(Clone, Copy, Debug)]
enum Wanted {
    AtPort(CallState),
    OfShip(AboutShip),
}

impl Wanted {
    /// The child of `SearchCriteria` that it needs.
    fn criterion(self) -> &'static str {
        match self {
            Self::AtPort(_) => PORT_CRITERIA,
            Self::OfShip(_) => SHIP_CRITERIA,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum AboutShip {
    NextCall,
    LastCall,
    LastDeparture,
    Calls,
    Active(Subject),
}

const GET_DETAILS: [(&str, Wanted); 10] = [
    ("ExpectedShipCallsAtEUPort", Wanted::AtPort(CallState::Expected)),
    ("CurrentShipCallsAtEUPort", Wanted::AtPort(CallState::InPort)),
    ("CompletedShipCallsAtEUPort", Wanted::AtPort(CallState::Departed)),
    ("ExpectedCallOfSelectedShip", Wanted::OfShip(AboutShip::NextCall)),
    ("MostRecentArrivalOfSelectedShip", Wanted::OfShip(AboutShip::LastCall)),
    (
        "MostRecentDepartureOfSelectedShip",
        Wanted::OfShip(AboutShip::LastDeparture),
    ),
    (
        "RecentAndCurrentShipCallsOfSelectedShip",
        Wanted::OfShip(AboutShip::Calls),
    ),
    (
        "GetActiveHazmatForSelectedShip",
        Wanted::OfShip(AboutShip::Active(Subject::Hazmat)),
    ),
    (
        "GetActiveSecurityForSelectedShip",
        Wanted::OfShip(AboutShip::Active(Subject::Security)),
    ),
    (
        "GetActiveWasteForSelectedShip",
        Wanted::OfShip(AboutShip::Active(Subject::Waste)),
    ),
];

/// The attributes of `ShipCallResp` that ask the provider, each with the value that does so.
const DETAILS: [(&str, &str, Subject); 3] = [
    ("GetHazmat", "HazmatDetails", Subject::Hazmat),
    ("GetSecurity", "SecurityDetails", Subject::Security),
    ("GetWaste", "WasteDetails", Subject::Waste),
];

#[derive(Clone, Debug)]
pub enum Question {
    AtPort {
        port: String,
        state: CallState,
        period: Period,
    },
    OfShip {
        ship: Vessel,
        about: AboutShip,
        period: Period,
    },
    /// The provider of the ship's active block is asked for its details.
    Details { ship: Vessel, subject: Subject },
}

impl Question {
    pub fn read(message: Element<'_>) -> Result<Self, Refusal> {
        let criteria = required(required(message, "Body")?, "RequiredResponseCriteria")?;
        let response = required(criteria, "ShipCallResp")?;
        let search = required(criteria, "SearchCriteria")?;
        let (name, wanted) = read_wanted(response)?;
        let details = read_details(response)?;
        let period = read_period(search)?;
        match wanted {
            Wanted::AtPort(_) if details.is_some() => {
                let cause = format!("{name} asks about a port, but details are given for one ship at a time");
                Err(fault(response, &cause))
            }
            Wanted::AtPort(state) => {
                let criterion = only_criterion(search, name, PORT_CRITERIA, SHIP_CRITERIA)?;
                let port = value(criterion, "PortOfCall").filter(|port| port.len() == 5);
                let port = port.ok_or_else(|| wrong_value(criterion, "PortOfCall", "a location code like ESBCN"))?;
                Ok(Self::AtPort {
                    port: port.to_owned(),
                    state,
                    period,
                })
            }
            Wanted::OfShip(about) => {
                let criterion = only_criterion(search, name, SHIP_CRITERIA, PORT_CRITERIA)?;
                let ship = Vessel::named_in(criterion);
                if !ship.is_named() {
                    return Err(no_ship_number(criterion));
                }
                Ok(match details {
                    Some(subject) => Self::Details { ship, subject },
                    None => Self::OfShip { ship, about, period },
                })
            }
        }
    }
}

fn required<'t>(parent: Element<'t>, name: &str) -> Result<Element<'t>, Refusal> {
    parent
        .child(name)
        .ok_or_else(|| fault(parent, &format!("it has no {name}")))
}

fn read_wanted(response: Element<'_>) -> Result<(&'static str, Wanted), Refusal> {
    let given = value(response, "GetDetails");
    let known = GET_DETAILS.into_iter().find(|(name, _)| given == Some(name));
    known.ok_or_else(|| {
        let names = GET_DETAILS.map(|(name, _)| name).join(", ");
        wrong_value(response, "GetDetails", &format!("one of {names}"))
    })
}

fn read_details(response: Element<'_>) -> Result<Option<Subject>, Refusal> {
    let mut asked = DETAILS
        .into_iter()
        .filter(|(attribute, details, _)| value(response, attribute) == Some(details));
    match (asked.next(), asked.next()) {
        (Some((_, first, _)), Some((_, second, _))) => {
            let cause =
                format!("it asks for {first} and {second}, which may have two providers; send a request for each");
            Err(fault(response, &cause))
        }
        (first, _) => Ok(first.map(|(.., subject)| subject)),
    }
}

fn read_period(search: Element<'_>) -> Result<Period, Refusal> {
    let Some(criterion) = search.child("TimePeriodCriteria") else {
        return Ok(Period::default());
    };
    let time = |name| {
        let time = value(criterion, name).map(read_time).transpose();
        time.map_err(|form| wrong_value(criterion, name, form))
    };
    let period = Period {
        start: time("StartDateTime")?,
        end: time("EndDateTime")?,
    };
    if let (Some(start), Some(end)) = (period.start, period.end)
        && end < start
    {
        let form = format!("StartDateTime {} or later", format_time(start));
        return Err(wrong_value(criterion, "EndDateTime", &form));
    }
    Ok(period)
}

fn only_criterion<'t>(search: Element<'t>, question: &str, needed: &str, other: &str) -> Result<Element<'t>, Refusal> {
    if let Some(unwanted) = search.child(other) {
        let fitting = GET_DETAILS.iter().filter(|(_, wanted)| wanted.criterion() == other);
        let names: Vec<&str> = fitting.map(|(name, _)| *name).collect();
        let cause = format!(
            "{question} takes {needed} and not this, which suits {}",
            names.join(", ")
        );
        return Err(fault(unwanted, &cause));
    }
    search
        .child(needed)
        .ok_or_else(|| fault(search, &format!("{question} needs {needed}")))
}
