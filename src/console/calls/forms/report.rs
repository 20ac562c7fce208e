//! The five things that a person can report about a call, and the fields that each form has.

use crate::console::menu::NEW_CALL;
use crate::family::ssn::calls::CallItem;
use crate::family::ssn::calls::Field::{self, *};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Report {
    Notice,
    Change,
    Arrival,
    Departure,
    Cancellation,
}

/// A heading, and the fields under it.
type Group = (&'static str, &'static [Field]);

const ON_BOARD: Group = (
    "On board",
    &[PersonsOnBoard, HazmatOnArrival, HazmatOnDeparture, SecurityLevel],
);

impl Report {
    pub const ALL: [Self; 5] = [
        Self::Notice,
        Self::Change,
        Self::Arrival,
        Self::Departure,
        Self::Cancellation,
    ];

    pub fn at(path: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|report| report.path() == path)
    }

    pub fn path(self) -> &'static str {
        match self {
            Self::Notice => NEW_CALL,
            Self::Change => "/console/calls/change",
            Self::Arrival => "/console/calls/arrival",
            Self::Departure => "/console/calls/departure",
            Self::Cancellation => "/console/calls/cancel",
        }
    }

    pub fn address_for(self, call: &CallItem) -> String {
        format!("{}?id={}", self.path(), call.id)
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Notice => "Notify a call",
            Self::Change => "Change a call",
            Self::Arrival => "Report an arrival",
            Self::Departure => "Report a departure",
            Self::Cancellation => "Cancel a call",
        }
    }

    pub fn button(self) -> &'static str {
        match self {
            Self::Notice => "Send the notification",
            Self::Change => "Send the changes",
            Self::Arrival => "Report the arrival",
            Self::Departure => "Report the departure",
            Self::Cancellation => "Cancel the call",
        }
    }

    pub fn groups(self) -> &'static [Group] {
        match self {
            Self::Notice => &[
                ("Ship", &[Imo, Mmsi, ShipName, CallSign, Flag]),
                ("Voyage (times in UTC)", &[Port, Eta, Etd, Berth, LastPort, NextPort]),
                ON_BOARD,
            ],
            Self::Change => &[
                ("Times (UTC)", &[Eta, Etd, EtdFromLastPort, EtaToNextPort]),
                ("Voyage", &[Port, Berth, LastPort, NextPort]),
                ON_BOARD,
                ("Ship", &[ShipName, CallSign, Flag]),
            ],
            Self::Arrival => &[("Arrival (times in UTC)", &[Ata, Berth, Etd])],
            Self::Departure => &[(
                "Departure (times in UTC)",
                &[Atd, NextPort, EtaToNextPort, PersonsOnDeparture, HazmatOnDeparture],
            )],
            Self::Cancellation => &[],
        }
    }

    pub fn fields(self) -> impl Iterator<Item = Field> {
        self.groups().iter().flat_map(|(_, fields)| fields.iter().copied())
    }

    pub fn required(self) -> &'static [Field] {
        match self {
            // A call without an ETA would be on no day's board.
            Self::Notice => &[Port, Eta],
            Self::Arrival => &[Ata],
            Self::Departure => &[Atd],
            Self::Change | Self::Cancellation => &[],
        }
    }
}
