//! The kinds of party that the ECMS knows.

use std::fmt;
use std::str::FromStr;

use crate::model::cut;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartyKind {
    Ncb,
    Counterparty,
    Csd,
    Tpa,
}

impl PartyKind {
    pub(in crate::directory) const ALL: [Self; 4] = [Self::Ncb, Self::Counterparty, Self::Csd, Self::Tpa];
}

impl fmt::Display for PartyKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ncb => "ncb",
            Self::Counterparty => "counterparty",
            Self::Csd => "csd",
            Self::Tpa => "tpa",
        })
    }
}

impl FromStr for PartyKind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some(kind) = Self::ALL.into_iter().find(|kind| kind.to_string() == text) {
            return Ok(kind);
        }
        let kinds = Self::ALL.map(|kind| kind.to_string()).join(", ");
        Err(format!("unknown kind {:?}; the kinds are {kinds}", cut(text, 60)))
    }
}
