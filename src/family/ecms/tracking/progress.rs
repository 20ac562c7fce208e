//! An instruction's status, as a fold over the events that its messages brought.

use serde::{Deserialize, Serialize};

use crate::directory::{InstructionStatus, StatusChange};
use crate::model::{MessageId, Time, Versioned};

/// What one message said about an instruction. It is the record's part for that message.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    /// Its place in the order of commits, which a message's id need not show. The instruction itself has 0.
    pub number: u32,
    /// The message's name, such as `sese.024.001.12`.
    pub message: String,
    pub at: Time,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change: Option<StatusChange>,
    /// The name of the element that decided, such as `Rjctd`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub code: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The signed messages in which the hub passed the application's on to the party.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub copies: Vec<MessageId>,
}

impl Versioned for Event {}

/// The result of all events so far.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    /// The status that the application gave last. A request for a cancellation hides it, and does not replace it.
    #[serde(skip_serializing_if = "Option::is_none")]
    answer: Option<InstructionStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    is_cancellation_requested: bool,
    pub last_number: u32,
    pub last_at: Time,
}

impl Progress {
    /// The events must be in the order of their numbers.
    pub fn after<'e>(events: impl IntoIterator<Item = &'e Event>) -> Self {
        let mut progress = Self::default();
        for event in events {
            progress.apply(event);
        }
        progress
    }

    /// Gives false if the event only adds to the history.
    pub fn apply(&mut self, event: &Event) -> bool {
        self.last_number = event.number;
        self.last_at = self.last_at.max(event.at);
        if self.is_final() {
            return false;
        }
        match event.change {
            None => return false,
            Some(StatusChange::AsBefore) => return std::mem::take(&mut self.is_cancellation_requested),
            Some(StatusChange::To(InstructionStatus::CancellationRequested)) => self.is_cancellation_requested = true,
            Some(StatusChange::To(status)) => {
                self.answer = Some(status);
                self.reason.clone_from(&event.reason);
                self.is_cancellation_requested = false;
            }
        }
        true
    }

    /// None as long as only the state of the instruction's delivery can tell.
    pub fn status(&self) -> Option<InstructionStatus> {
        if self.is_cancellation_requested {
            return Some(InstructionStatus::CancellationRequested);
        }
        self.answer
    }

    /// The reason for the status.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref().filter(|_| !self.is_cancellation_requested)
    }

    pub fn is_final(&self) -> bool {
        self.answer.is_some_and(InstructionStatus::is_final)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::seeded;

    const REQUEST: StatusChange = StatusChange::To(InstructionStatus::CancellationRequested);

    /// Any changes in any order, each with a reason of its own.
    fn events() -> impl Strategy<Value = Vec<Event>> {
        let mut changes = vec![None, Some(StatusChange::AsBefore), Some(REQUEST)];
        changes.extend(InstructionStatus::OF_MESSAGES.map(|status| Some(StatusChange::To(status))));
        let event = |(change, number): (Option<StatusChange>, u32)| Event {
            number,
            change,
            reason: Some(format!("reason {number}")),
            ..Event::default()
        };
        let changes = prop::collection::vec(prop::sample::select(changes), 0..10);
        changes.prop_map(move |changes| changes.into_iter().zip(1..).map(event).collect())
    }

    fn status_given_by(event: &Event) -> Option<InstructionStatus> {
        match event.change {
            Some(StatusChange::To(status)) => Some(status),
            _ => None,
        }
    }

    /// Finds the event that decides by searching the whole history, where the fold takes one event at a time.
    fn deciding(events: &[Event]) -> Option<&Event> {
        let is_final = |event: &&Event| status_given_by(event).is_some_and(InstructionStatus::is_final);
        let is_denied = |index: usize| {
            let mut later = events[index..].iter();
            events[index].change == Some(REQUEST) && later.any(|event| event.change == Some(StatusChange::AsBefore))
        };
        let last_standing = (0..events.len()).rfind(|&it| status_given_by(&events[it]).is_some() && !is_denied(it));
        events.iter().find(is_final).or(last_standing.map(|it| &events[it]))
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn in_any_order_the_first_final_status_stays_and_otherwise_the_last_that_was_not_denied(events in events()) {
            let progress = Progress::after(&events);
            let deciding = deciding(&events);
            prop_assert_eq!(progress.status(), deciding.and_then(status_given_by));
            let answer = deciding.filter(|event| event.change != Some(REQUEST));
            prop_assert_eq!(progress.reason(), answer.and_then(|event| event.reason.as_deref()));
        }

        #[test]
        fn storing_the_progress_between_events_changes_nothing(events in events()) {
            let mut progress = Progress::default();
            for event in &events {
                progress.apply(&Event::from_stored(&event.to_stored().unwrap()).unwrap());
                progress = serde_json::from_str(&serde_json::to_string(&progress).unwrap()).unwrap();
            }
            prop_assert_eq!(progress, Progress::after(&events));
        }
    }
}
