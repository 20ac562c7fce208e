//! The SafeSeaNet message types for which an authority can be given permissions.

use crate::config::SsnType;

/// The SafeSeaNet types that `schemas/ssn.xsd` declares.
const BUILT_IN_TYPES: &[(&str, Handling)] = &[
    ("Port", Handling::Plain),
    ("Ship", Handling::Plain),
    ("Hazmat", Handling::Plain),
    ("Security", Handling::Plain),
    ("Alert", Handling::Alert),
    ("PortPlus", Handling::PortPlus),
    ("ShipCall", Handling::ShipCall),
    ("Withdrawal", Handling::Withdrawal),
];

/// Which rules apply to the messages of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handling {
    /// A notification makes its originator the ship's provider, and a request goes to that provider.
    Plain,
    /// As `Plain`, and a notification with an `IncidentID` or a `Distribution` is also sent to recipients.
    Alert,
    /// A notification is merged into a port call. There is no request.
    PortPlus,
    /// A request is answered from the port calls. There is no notification.
    ShipCall,
    /// A notification takes another one back, and needs no permission.
    Withdrawal,
}

impl Handling {
    /// An operator's own type is plain whatever its name, unless it asks for the built-in rules.
    pub fn of(name: &str, added: &[SsnType]) -> Self {
        if added.iter().any(|added| added.name == name && !added.built_in_rules) {
            return Self::Plain;
        }
        let built_in = BUILT_IN_TYPES.iter().find(|(known, _)| *known == name);
        built_in.map_or(Self::Plain, |(_, handling)| *handling)
    }

    /// Whether its `Version` may be other than 1.6, in which case the receipt repeats it.
    pub fn has_several_versions(self) -> bool {
        matches!(self, Self::PortPlus | Self::ShipCall | Self::Withdrawal)
    }

    pub fn has_notification(self) -> bool {
        self != Self::ShipCall
    }

    pub fn has_request(self) -> bool {
        !matches!(self, Self::PortPlus | Self::Withdrawal)
    }
}

/// The built-in types, and then the operator's other ones.
pub fn ssn_types(added: &[SsnType]) -> Vec<String> {
    let built_in = || BUILT_IN_TYPES.iter().map(|(name, _)| *name);
    let added = added
        .iter()
        .map(|added| added.name.as_str())
        .filter(|name| built_in().all(|known| known != *name));
    built_in().chain(added).map(str::to_owned).collect()
}
