//! The roles that people hold: the U2A roles, those of an authority's staff, the eyes and the operator.

use std::sync::LazyLock;

use serde::Deserialize;

use crate::model::cut;

pub const OPERATOR: &str = "operator";
pub const EYES: [&str; 2] = ["2-eyes", "4-eyes"];
pub const PARTY_ADMINISTRATOR: &str = "u2a-party-administrator";
pub const SSN_ADMINISTRATOR: &str = "ssn-administrator";
pub const EXECUTION: &str = "execution";

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PeopleRole {
    pub id: String,
    pub name: String,
    pub of: Staff,
    pub variants: Vec<String>,
    /// The A2A roles or privileges whose messages it opens.
    #[serde(default)]
    pub area: Vec<String>,
    /// The types with which the application answers those.
    #[serde(default)]
    pub answers: Vec<String>,
}

/// Whose people may hold a role.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Staff {
    Party,
    Authority,
}

pub fn all() -> &'static [PeopleRole] {
    #[derive(Deserialize)]
    struct RolesFile {
        role: Vec<PeopleRole>,
    }
    static FILE: LazyLock<RolesFile> = LazyLock::new(|| {
        toml::from_str(include_str!("../../../data/people-roles.toml")).expect("a test reads the built-in roles")
    });
    &FILE.role
}

/// The role that `ID` or `ID:VARIANT` names, and the variant as written.
pub fn find(written: &str) -> Option<(&'static PeopleRole, Option<&str>)> {
    let (id, variant) = match written.split_once(':') {
        Some((id, variant)) => (id, Some(variant)),
        None => (written, None),
    };
    all().iter().find(|role| role.id == id).map(|role| (role, variant))
}

pub fn executes(written: &str) -> bool {
    find(written).is_some_and(|(_, variant)| variant == Some(EXECUTION))
}

pub fn names() -> impl Iterator<Item = &'static str> + Clone {
    all().iter().map(|role| role.id.as_str()).chain(EYES).chain([OPERATOR])
}

impl PeopleRole {
    pub fn check_variant(&self, variant: Option<&str>) -> Result<(), String> {
        let forms = || {
            self.variants
                .iter()
                .map(|variant| format!("{}:{variant}", self.id))
                .collect::<Vec<_>>()
                .join(" or ")
        };
        match variant {
            Some(variant) if self.variants.iter().any(|known| known == variant) => Ok(()),
            Some(other) => Err(format!(
                "the role {} has no variant {:?}; write {}",
                self.name,
                cut(other, 40),
                forms()
            )),
            None => Err(format!("the role {} needs its variant; write {}", self.name, forms())),
        }
    }

    /// Whether an entry of a party's `roles` lets its users hold this role in that variant.
    pub fn is_allowed_by(&self, entry: &str, variant: Option<&str>) -> bool {
        find(entry).is_some_and(|(role, allowed)| {
            role.id == self.id && allowed.is_none_or(|allowed| allowed == EXECUTION || Some(allowed) == variant)
        })
    }
}
