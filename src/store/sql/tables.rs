//! The tables whose rows are numbered, and later sealed into the hash chain.

/// The discriminants are stored, in the column `unsealed.source` and in the seals, so they must not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SealedTable {
    Revisions = 0,
    Messages = 1,
    Events = 2,
    Deliveries = 3,
}

impl SealedTable {
    pub const ALL: [Self; 4] = [Self::Revisions, Self::Messages, Self::Events, Self::Deliveries];

    pub fn code(self) -> i64 {
        self as i64
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Revisions => "revisions",
            Self::Messages => "messages",
            Self::Events => "events",
            Self::Deliveries => "deliveries",
        }
    }

    pub fn number_column(self) -> &'static str {
        if self == Self::Revisions { "revision" } else { "seq" }
    }

    /// The column of `seals` that has the highest number sealed so far.
    pub fn sealed_column(self) -> &'static str {
        match self {
            Self::Revisions => "last_revision",
            Self::Messages => "last_message",
            Self::Events => "last_event",
            Self::Deliveries => "last_delivery",
        }
    }
}
