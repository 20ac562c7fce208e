//! What a person can ask the hub to do, and what comes of it.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::directory::{Decision, Directory, Edit, Mode, User};
use crate::family::ssn::SsnRule;
use crate::model::{Answer, DeliveryId, MessageId, Rule, cut};
use crate::store::Resent;

/// An action is stored as JSON while it waits for approval, so its names must not change.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Action {
    /// `route` is an ingress for people, with its query.
    Message {
        role: String,
        route: String,
        body: String,
        /// Where the person was who wrote it. It is kept while the message waits for approval.
        #[serde(default)]
        caller_address: Option<IpAddr>,
    },
    Edit {
        edit: Box<Edit>,
        /// The digest of the changes that the person has reviewed. The edit is saved only if it still has that digest.
        #[serde(default)]
        reviewed: Option<String>,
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

/// What came of an action. It is stored as JSON for some days, so its names must not change.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Done {
    /// The action waits for a second person's approval, under this id.
    Waiting(Uuid),
    Accepted(MessageId),
    /// The message is in the journal as refused.
    Refused {
        id: MessageId,
        rule: String,
        /// It may quote the message, so it is not stored here but read from the journal, where it can be erased.
        #[serde(skip)]
        detail: String,
    },
    Revised(u64),
    /// The directory was already as the edit wanted it.
    Unchanged,
    PasswordSet,
    Resent(DeliveryId),
    Discarded(DeliveryId),
    Acknowledged {
        incident: Uuid,
        authority: String,
    },
    /// `count` is None until the last of the recipient's dead deliveries has been dealt with.
    ResentAll {
        recipient: String,
        count: Option<Resent>,
    },
}

/// A refusal that the person can mend by typing something else, unlike one about rights or scope.
pub struct Slip {
    pub rule: String,
    pub detail: String,
}

impl Slip {
    /// The statuses of the rules, in any family, for a message that is ill-formed, has a used reference or is too large.
    const STATUSES: [u16; 3] = [400, 409, 413];

    pub(super) fn of_answer(answer: Answer) -> Option<Self> {
        let (rule, detail) = answer.refused?;
        let is_slip = Self::STATUSES.contains(&answer.status) || rule == Rule::from(SsnRule::CallTimes).name;
        is_slip.then_some(Self { rule, detail })
    }
}

impl Done {
    pub(super) fn of_answer(answer: &Answer) -> Self {
        match answer.refused.clone() {
            Some((rule, detail)) => Self::Refused {
                id: answer.id,
                rule,
                detail,
            },
            None => Self::Accepted(answer.id),
        }
    }
}

impl Action {
    pub(super) fn caller_address(&self) -> Option<IpAddr> {
        match self {
            Self::Message { caller_address, .. } => *caller_address,
            _ => None,
        }
    }

    /// The role that a person must hold, in its execution variant, to take this action.
    pub fn role<'a>(&'a self, user: &User) -> &'a str {
        match self {
            Self::Message { role, .. } => role,
            _ => user.administrator_role(),
        }
    }

    /// Says in a few words what it does.
    pub fn title(&self) -> String {
        match self {
            Self::Message { route, .. } => {
                let (_path, query) = route.split_once('?').unwrap_or_default();
                match url::form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "reference") {
                    Some((_, reference)) => format!("Submit the instruction {}", cut(&reference, 64)),
                    None => "Send a message".to_owned(),
                }
            }
            Self::Edit { .. } => "Change the directory".to_owned(),
            Self::Password { user, .. } => format!("Set the password of {user}"),
            Self::Resend { .. } => "Resend a dead delivery".to_owned(),
            Self::ResendAll { recipient } => format!("Resend every dead delivery for {recipient}"),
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
            Self::Waiting(_) => f.write_str("waiting"),
            Self::Accepted(id) | Self::Refused { id, .. } => write!(f, "message {id}"),
            Self::Revised(revision) => write!(f, "revision {revision}"),
            Self::Unchanged => f.write_str("no change"),
            Self::PasswordSet => f.write_str("password set"),
            Self::Resent(_) => f.write_str("resent"),
            Self::Discarded(_) => f.write_str("discarded"),
            Self::Acknowledged { .. } => f.write_str("acknowledged"),
            Self::ResentAll { .. } => f.write_str("resending all"),
        }
    }
}
