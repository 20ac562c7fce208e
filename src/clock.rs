//! The only source of the time of day. A hub is handed its clock, so that a test or a replay can own it.
//!
//! A PostgreSQL store takes its time from the database server instead of the system, so that all hubs on it agree.

use chrono::{SubsecRound, Utc};
use tokio::sync::watch;

use crate::model::Time;

#[derive(Clone)]
pub enum Clock {
    System,
    Manual(watch::Receiver<Time>),
}

/// A clock that stands still until its owner sets it.
pub struct ManualClock(watch::Sender<Time>);

impl Clock {
    pub fn system() -> Self {
        Self::System
    }

    /// To the microsecond, as the store keeps it.
    pub fn now(&self) -> Time {
        let now = match self {
            Self::System => Utc::now(),
            Self::Manual(time) => *time.borrow(),
        };
        now.trunc_subsecs(6)
    }

    /// Ends when a manual clock has been set since the last call, so that background work need not sleep out its
    /// pause before it sees what has become due. For the system's clock it never ends.
    pub async fn jumped(&mut self) {
        let has_jumped = match self {
            Self::System => false,
            Self::Manual(time) => time.changed().await.is_ok(),
        };
        if !has_jumped {
            std::future::pending::<()>().await;
        }
    }
}

impl ManualClock {
    pub fn at(time: Time) -> Self {
        Self(watch::Sender::new(time))
    }

    pub fn clock(&self) -> Clock {
        Clock::Manual(self.0.subscribe())
    }

    #[cfg(test)]
    pub fn advance(&self, by: chrono::TimeDelta) {
        self.0.send_modify(|time| *time += by);
    }

    pub fn set(&self, time: Time) {
        self.0.send_replace(time);
    }
}
