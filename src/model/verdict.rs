//! What a family decides: the answer, and what the engine commits before it leaves.

use uuid::Uuid;

use super::{Claim, DeliveryState, Dialogue, Ending, Entry, Refusal, Target, Time};

#[derive(Clone, Debug)]
pub struct Verdict {
    pub answer: Answer,
    pub effects: Vec<Effect>,
}

/// The HTTP answer to a posted message.
#[derive(Clone, Debug)]
pub struct Answer {
    pub status: u16,
    pub id: Uuid,
    /// The rule that refused it, and why.
    pub refused: Option<(String, String)>,
    /// It is the answer that an earlier message got.
    pub replay: bool,
    pub content_type: &'static str,
    pub body: String,
}

impl Answer {
    pub fn refusing(id: Uuid, refusal: &Refusal, content_type: &'static str, body: String) -> Self {
        let refused = Some((refusal.rule.to_owned(), refusal.detail.clone()));
        Self { status: refusal.status, id, refused, replay: false, content_type, body }
    }

    pub fn rule(&self) -> Option<&str> {
        self.refused.as_ref().map(|(rule, _)| rule.as_str())
    }
}

pub const XML: &str = "application/xml; charset=utf-8";

#[derive(Clone, Debug)]
pub enum Effect {
    Journal(Box<Entry>),
    Claim(Claim),
    Open(Box<Dialogue>),
    Close {
        dialogue: Uuid,
        ending: Ending,
    },
    Send(Outgoing),
    /// Ends a delivery if it is still pending.
    Withdraw {
        delivery: Uuid,
        state: DeliveryState,
    },
}

/// A message for the outbox.
#[derive(Clone, Debug)]
pub struct Outgoing {
    pub id: Uuid,
    pub message: Uuid,
    pub family: &'static str,
    pub target: Target,
    /// The recipient as people know it.
    pub recipient: String,
    /// Deliveries in one line go one at a time, in order.
    pub line: Option<String>,
    /// The dialogue whose question this is, and its deadline.
    pub asks: Option<(Uuid, Time)>,
    pub headers: Vec<(String, String)>,
    /// The bytes to send, where they are not the journalled message's.
    pub body: Option<String>,
}

impl Outgoing {
    /// The journalled message as it is, in no line.
    pub fn of(family: &'static str, message: Uuid, target: Target, recipient: &str) -> Self {
        let (id, recipient) = (Uuid::now_v7(), recipient.to_owned());
        Self { id, message, family, target, recipient, line: None, asks: None, headers: Vec::new(), body: None }
    }
}
