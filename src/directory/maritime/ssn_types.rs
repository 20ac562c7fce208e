//! The SafeSeaNet message types for which an authority can be given permissions.

use crate::config::SsnType;

/// The SafeSeaNet types that `schemas/ssn.xsd` declares.
pub const BUILT_IN_TYPES: &[&str] = &["Port", "Ship", "Hazmat", "Security", "Alert"];

/// The built-in types, and then the operator's other ones.
pub fn ssn_types(added: &[SsnType]) -> Vec<String> {
    let added = added
        .iter()
        .map(|added| added.name.as_str())
        .filter(|name| !BUILT_IN_TYPES.contains(name));
    BUILT_IN_TYPES.iter().copied().chain(added).map(str::to_owned).collect()
}
