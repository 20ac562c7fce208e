//! What a person can ask the hub to do, and what comes of it.

use serde::{Deserialize, Serialize};

use crate::directory::{Decision, Directory, Edit, Mode, User};
use crate::model::{Answer, DeliveryId};

/// An action is stored as JSON while it waits for approval, so its names must not change.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Action {
    /// `route` is an ingress for people, with its query.
    Message {
        role: String,
        route: String,
        body: String,
    },
    Edit {
        edit: Box<Edit>,
    },
    Password {
        user: String,
        hash: String,
    },
    Resend {
        delivery: DeliveryId,
    },
    ResendAll {
        recipient: String,
    },
}

pub enum Done {
    /// The action waits for a second person's approval.
    Waiting,
    /// The message was accepted or refused, and journalled.
    Judged(Answer),
    Revised(u64),
    PasswordSet,
    Resent(usize),
    /// All of a recipient's dead deliveries are being resent.
    Resending,
}

impl Action {
    /// The role that a person must hold, in its execution variant, to take this action.
    pub fn role<'a>(&'a self, user: &User) -> &'a str {
        match self {
            Self::Message { role, .. } => role,
            _ => user.administrator_role(),
        }
    }

    pub fn decide(&self, directory: &Directory, user: &User) -> Decision {
        match self {
            Self::Message { role, .. } => directory.decide(user, role, Mode::Execute),
            _ => directory.administering(user),
        }
    }
}

impl std::fmt::Display for Done {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Waiting => f.write_str("waiting"),
            Self::Judged(answer) => write!(f, "message {}", answer.id),
            Self::Revised(revision) => write!(f, "revision {revision}"),
            Self::PasswordSet => f.write_str("password set"),
            Self::Resent(count) => write!(f, "{count} resent"),
            Self::Resending => f.write_str("resending all"),
        }
    }
}
