//! The blocks of a `PortPlus` notification, and the fields that the hub reads in them.

use chrono::{Datelike, SecondsFormat};
use serde::{Deserialize, Serialize};

use crate::model::{Time, parse_xml_time};

/// The `PortOfCall` that cancels a call.
pub const CANCELLED_PORT: &str = "ZZCAN";
/// The child of a hazmat block that says whether dangerous goods are on board.
pub(super) const CARGO: &str = "HazmatCargoInformation";
pub(super) const SHIP_CALL_ID: &str = "ShipCallId";

const UNKNOWN_PERSONS: u32 = 99_999;
/// Every update rewrites its call's record, so no field may be long.
const LONGEST_TEXT: usize = 255;

/// A child of `Notification`. The variants' names are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Block {
    Vessel,
    Voyage,
    VesselDetails,
    ThreeDaysBefore,
    DayBefore,
    Arrival,
    Departure,
    HazmatOnArrival,
    HazmatOnDeparture,
    Security,
    Waste,
    PeopleOnArrival,
    PeopleOnDeparture,
}

impl Block {
    pub const ALL: [Self; 13] = [
        Self::Vessel,
        Self::Voyage,
        Self::VesselDetails,
        Self::ThreeDaysBefore,
        Self::DayBefore,
        Self::Arrival,
        Self::Departure,
        Self::HazmatOnArrival,
        Self::HazmatOnDeparture,
        Self::Security,
        Self::Waste,
        Self::PeopleOnArrival,
        Self::PeopleOnDeparture,
    ];

    pub fn element(self) -> &'static str {
        match self {
            Self::Vessel => "VesselIdentification",
            Self::Voyage => "VoyageInformation",
            Self::VesselDetails => "VesselDetails",
            Self::ThreeDaysBefore => "PreArrival3DaysNotificationDetails",
            Self::DayBefore => "PreArrival24HoursNotificationDetails",
            Self::Arrival => "ArrivalNotificationDetails",
            Self::Departure => "DepartureNotificationDetails",
            Self::HazmatOnArrival => "HazmatNotificationInfoNonEUDepartures",
            Self::HazmatOnDeparture => "HazmatNotificationInfoEUDepartures",
            Self::Security => "SecurityNotification",
            Self::Waste => "WasteNotification",
            Self::PeopleOnArrival => "CrewAndPaxNotificationOnArrival",
            Self::PeopleOnDeparture => "CrewAndPaxNotificationOnDeparture",
        }
    }

    pub fn named(element: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|block| block.element() == element)
    }

    /// A hazmat block has its field on the child [`CARGO`], and not on itself.
    pub fn is_hazmat(self) -> bool {
        matches!(self, Self::HazmatOnArrival | Self::HazmatOnDeparture)
    }

    pub fn fields(self) -> impl Iterator<Item = Field> {
        Field::ALL.iter().copied().filter(move |field| field.block() == self)
    }
}

/// How a field's value is written.
#[derive(Clone, Copy)]
enum Kind {
    Text,
    Time,
    Persons,
    YesOrNo,
    SecurityLevel,
}

macro_rules! fields {
    ($($variant:ident: $json:literal, $block:ident, $attribute:literal, $kind:ident;)+) => {
        /// An attribute that the hub reads and merges.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Field {
            $(#[serde(rename = $json)] $variant),+
        }

        impl Field {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// Its name in the API, which is also the stored one.
            pub fn json_name(self) -> &'static str {
                match self { $(Self::$variant => $json),+ }
            }

            pub fn block(self) -> Block {
                match self { $(Self::$variant => Block::$block),+ }
            }

            pub fn attribute(self) -> &'static str {
                match self { $(Self::$variant => $attribute),+ }
            }

            fn kind(self) -> Kind {
                match self { $(Self::$variant => Kind::$kind),+ }
            }
        }
    };
}

fields! {
    Imo: "imo", Vessel, "IMONumber", Text;
    Mmsi: "mmsi", Vessel, "MMSINumber", Text;
    CallSign: "call_sign", Vessel, "CallSign", Text;
    ShipName: "ship_name", Vessel, "ShipName", Text;
    Flag: "flag", Vessel, "Flag", Text;
    Port: "port", Voyage, "PortOfCall", Text;
    LastPort: "last_port", Voyage, "LastPort", Text;
    NextPort: "next_port", Voyage, "NextPort", Text;
    Eta: "eta", Voyage, "ETAToPortOfCall", Time;
    Etd: "etd", Voyage, "ETDFromPortOfCall", Time;
    EtdFromLastPort: "etd_from_last_port", Voyage, "ETDFromLastPort", Time;
    EtaToNextPort: "eta_to_next_port", Voyage, "ETAToNextPort", Time;
    Berth: "berth", Voyage, "PositionInPortOfCall", Text;
    PersonsOnBoard: "persons_on_board", DayBefore, "POBVoyageTowardsPortOfCall", Persons;
    Ata: "ata", Arrival, "ATAPortOfCall", Time;
    Atd: "atd", Departure, "ATDPortOfCall", Time;
    PersonsOnDeparture: "persons_on_departure", Departure, "POBVoyageTowardsNextPort", Persons;
    HazmatOnArrival: "hazmat_on_arrival", HazmatOnArrival, "HazmatOnBoardYorN", YesOrNo;
    HazmatOnDeparture: "hazmat_on_departure", HazmatOnDeparture, "HazmatOnBoardYorN", YesOrNo;
    SecurityLevel: "security_level", Security, "CurrentSecurityLevel", SecurityLevel;
    WasteDelivery: "waste_delivery", Waste, "WasteDeliveryStatus", Text;
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Value {
    Text(String),
    Time(Time),
    Number(u32),
    Flag(bool),
    /// The message says that the number of persons is not known, which replaces an earlier number.
    Unknown,
}

impl Field {
    /// Reads an attribute's text. The error says what it must be.
    pub fn parse(self, text: &str) -> Result<Value, &'static str> {
        match self.kind() {
            Kind::Text if text.chars().count() > LONGEST_TEXT => Err("at most 255 characters"),
            Kind::Text => Ok(Value::Text(text.to_owned())),
            Kind::Time => read_time(text).map(Value::Time),
            Kind::Persons => match text.parse() {
                Ok(UNKNOWN_PERSONS) => Ok(Value::Unknown),
                Ok(persons) => Ok(Value::Number(persons)),
                Err(_) => Err("a number of persons, or 99999 if that is unknown"),
            },
            Kind::YesOrNo => match text {
                "Y" => Ok(Value::Flag(true)),
                "N" => Ok(Value::Flag(false)),
                _ => Err("Y or N"),
            },
            Kind::SecurityLevel => match text.strip_prefix("SL").unwrap_or(text).parse() {
                Ok(level @ 1..=3) => Ok(Value::Number(level)),
                _ => Err("SL1, SL2 or SL3, or 1, 2 or 3"),
            },
        }
    }

    /// The attribute's text for this value.
    pub fn format(self, value: &Value) -> String {
        match value {
            Value::Text(text) => text.clone(),
            Value::Time(time) => format_time(*time),
            Value::Number(level) if self == Self::SecurityLevel => format!("SL{level}"),
            Value::Number(number) => number.to_string(),
            Value::Flag(true) => "Y".to_owned(),
            Value::Flag(false) => "N".to_owned(),
            Value::Unknown => UNKNOWN_PERSONS.to_string(),
        }
    }
}

impl Value {
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn as_time(&self) -> Option<Time> {
        match self {
            Self::Time(time) => Some(*time),
            _ => None,
        }
    }

    pub fn as_number(&self) -> Option<u32> {
        match self {
            Self::Number(number) => Some(*number),
            _ => None,
        }
    }

    pub fn as_flag(&self) -> Option<bool> {
        match self {
            Self::Flag(flag) => Some(*flag),
            _ => None,
        }
    }

    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Text(text) => text.as_str().into(),
            Self::Time(time) => format_time(*time).into(),
            Self::Number(number) => (*number).into(),
            Self::Flag(flag) => (*flag).into(),
            Self::Unknown => serde_json::Value::Null,
        }
    }
}

/// An offset can carry a time beyond the years that XML and JSON write with four digits.
pub(super) fn read_time(text: &str) -> Result<Time, &'static str> {
    let time = parse_xml_time(text).filter(|time| (1..=9999).contains(&time.year()));
    time.ok_or("a time like 2026-12-24T10:00:00, in UTC unless Z or an offset follows")
}

pub(super) fn format_time(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::AutoSi, true)
}
