//! What a commit tells the rest of its hub. These are hints and counts; the store alone says what is true.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};

use tokio::sync::{Notify, broadcast};

use crate::model::Target;

/// A listener that falls further behind finds the work at its next search of the store.
const MOST_UNREAD_TARGETS: usize = 1024;

/// The kinds of work that are set aside when they cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetAside {
    Delivery,
    Dialogue,
    Reminder,
}

impl SetAside {
    pub const ALL: [Self; 3] = [Self::Delivery, Self::Dialogue, Self::Reminder];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Delivery => "delivery",
            Self::Dialogue => "dialogue",
            Self::Reminder => "reminder",
        }
    }
}

/// What a transaction has to tell if it commits.
#[derive(Default)]
pub struct Announcements {
    /// The targets for which deliveries have become due.
    pub targets: HashSet<Target>,
    /// The work that was set aside, each with a sentence that names it and the cause.
    pub set_aside: Vec<(SetAside, String)>,
    pub has_due_reminder: bool,
}

pub struct Signals {
    new_work: broadcast::Sender<Target>,
    due_reminder: Notify,
    set_aside: [AtomicU64; SetAside::ALL.len()],
    transactions: AtomicU64,
}

impl Default for Signals {
    fn default() -> Self {
        Self {
            new_work: broadcast::Sender::new(MOST_UNREAD_TARGETS),
            due_reminder: Notify::new(),
            set_aside: Default::default(),
            transactions: AtomicU64::new(0),
        }
    }
}

impl Signals {
    pub(in crate::store) fn announce(&self, announcements: Announcements) {
        self.transactions.fetch_add(1, Ordering::Relaxed);
        for target in announcements.targets {
            // Sending fails only if nobody listens.
            let _ = self.new_work.send(target);
        }
        if announcements.has_due_reminder {
            self.due_reminder.notify_one();
        }
        for (kind, cause) in announcements.set_aside {
            tracing::error!(kind = kind.as_str(), cause, "unreadable work was set aside");
            self.set_aside[kind as usize].fetch_add(1, Ordering::Relaxed);
        }
    }

    /// The targets for which this hub makes deliveries due from now on.
    pub fn new_work(&self) -> broadcast::Receiver<Target> {
        self.new_work.subscribe()
    }

    /// Is notified when this hub has stored a reminder that is due at once.
    pub fn due_reminder(&self) -> &Notify {
        &self.due_reminder
    }

    /// How many write transactions this hub has committed since it started.
    pub fn transactions(&self) -> u64 {
        self.transactions.load(Ordering::Relaxed)
    }

    /// How many items of this kind the hub has set aside since it started.
    pub fn set_aside(&self, kind: SetAside) -> u64 {
        self.set_aside[kind as usize].load(Ordering::Relaxed)
    }
}
