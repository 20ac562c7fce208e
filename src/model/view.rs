//! Whose messages a caller sees.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use super::Principal;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum View {
    All,
    Of(Arc<Circle>),
}

/// It may have thousands of members, so it is made once and shared.
#[derive(Debug)]
pub struct Circle {
    pub members: HashSet<Principal>,
    /// The members as the journal's index knows them, filled by the first search.
    pub terms: OnceLock<Arc<[u32]>>,
}

impl PartialEq for Circle {
    fn eq(&self, other: &Self) -> bool {
        self.members == other.members
    }
}

impl Eq for Circle {}

impl View {
    pub fn of(members: impl IntoIterator<Item = Principal>) -> Self {
        Self::Of(Arc::new(Circle { members: members.into_iter().collect(), terms: OnceLock::new() }))
    }

    pub fn includes(&self, principal: &Principal) -> bool {
        self.includes_stored(principal.as_str())
    }

    pub fn includes_stored(&self, principal: &str) -> bool {
        match self {
            Self::All => true,
            Self::Of(circle) => circle.members.contains(principal),
        }
    }
}
