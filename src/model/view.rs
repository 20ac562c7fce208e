//! Whose messages a caller sees.

use std::collections::HashSet;
use std::sync::Arc;

use super::Principal;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum View {
    All,
    /// The set may have thousands of members, so it is made once and shared.
    Of(Arc<HashSet<Principal>>),
}

impl View {
    pub fn of(members: impl IntoIterator<Item = Principal>) -> Self {
        Self::Of(Arc::new(members.into_iter().collect()))
    }

    pub fn includes(&self, principal: &Principal) -> bool {
        match self {
            Self::All => true,
            Self::Of(members) => members.contains(principal),
        }
    }
}
