//! What another directory would have made of a journalled message.

use std::collections::HashMap;
use std::sync::Arc;

use serde::Serialize;

use crate::directory::{Directory, User};
use crate::engine::Hub;
use crate::engine::messages::workload::LARGEST_QUICK_BODY;
use crate::family::{Admission, Arrival};
use crate::model::{Direction, Entry, Item, MessageId, Outcome, StoreResult, Time, View};
use crate::store::Filter;

const ACCEPTED: &str = "accepted";

/// Old revisions are needed one after the other, and may be large.
const REVISIONS_KEPT: usize = 4;

/// A person waits for [`Hub::would_refuse`], so it reads no message that is older than this, and no large one.
const RECENT: chrono::TimeDelta = chrono::TimeDelta::days(30);

/// A message that is judged otherwise than it was. `was` and `now` are `accepted` or a rule.
#[derive(Clone, Serialize)]
pub struct Difference {
    pub id: MessageId,
    pub message: Option<String>,
    pub from: Option<String>,
    pub reference: Option<String>,
    pub was: String,
    pub now: String,
}

/// The verdict on a journalled message when it is judged again.
#[derive(PartialEq)]
enum NewVerdict {
    Accepted,
    Refused { rule: String },
}

impl NewVerdict {
    fn rule(&self) -> Option<&str> {
        match self {
            Self::Accepted => None,
            Self::Refused { rule } => Some(rule),
        }
    }
}

impl Difference {
    pub fn of(item: &Item, rule_now: Option<&str>) -> Option<Self> {
        let was = item.rule.as_deref().unwrap_or(ACCEPTED);
        let now = rule_now.unwrap_or(ACCEPTED);
        if was == now {
            return None;
        }
        Some(Self {
            id: item.id,
            message: item.message.clone(),
            from: item.from.clone(),
            reference: item.reference.clone(),
            was: was.into(),
            now: now.into(),
        })
    }
}

impl Hub {
    /// Reports each message since then that `proposed` judges otherwise than the current directory does.
    /// Gives the number of messages that could be judged again.
    pub async fn what_if(
        &self,
        proposed: Directory,
        since: Time,
        mut report: impl FnMut(Difference),
    ) -> StoreResult<usize> {
        let proposed = Arc::new(proposed.with_application(&self.context));
        let current = self.directory();
        let mut judged = 0;
        let mut revisions = HashMap::new();
        let mut journal = self.store.scan(Filter {
            since: Some(since),
            ..Filter::default()
        });
        while let Some(entry) = journal.next().await? {
            let Some(now) = self.verdict_under(&proposed, &entry) else {
                continue;
            };
            judged += 1;
            let Some(today) = self.verdict_under(&current, &entry).filter(|today| *today != now) else {
                continue;
            };

            // The record says more than judging again can, such as that a reference was reused. So it stands for the
            // current verdict, unless a revision has changed that since.
            let number = entry.item.directory_revision;
            if !revisions.contains_key(&number) {
                if revisions.len() == REVISIONS_KEPT {
                    revisions.clear();
                }
                let then = self.store.directory_at(number).await?;
                revisions.insert(number, Arc::new(then.with_application(&self.context)));
            }
            let then = revisions.get(&number).and_then(|then| self.verdict_under(then, &entry));
            let mut item = entry.item;
            if then.as_ref() != Some(&today) {
                item.rule = today.rule().map(str::to_owned);
            }
            if let Some(difference) = Difference::of(&item, now.rule()) {
                report(difference);
            }
        }
        Ok(judged)
    }

    /// Of the view's `most` newest accepted messages, those that `proposed` refuses though the current directory
    /// does not. Gives all that could be judged again, too.
    pub async fn would_refuse(
        self: &Arc<Self>,
        user: &User,
        proposed: Arc<Directory>,
        view: View,
        most: usize,
    ) -> StoreResult<(Vec<Difference>, Vec<MessageId>)> {
        let current = self.directory();
        let since = Some(self.clock.now() - RECENT);
        let filter = Filter {
            since,
            direction: Some(Direction::In),
            outcome: Some(Outcome::Accepted),
            ..Filter::default()
        };
        let entries = self.read_for(&user.principal, move |tx| {
            tx.newest_entries(&view, &filter, most, LARGEST_QUICK_BODY)
        });
        let entries = entries.await?;
        let hub = Arc::clone(self);
        let judge_again = move || {
            let mut refused = Vec::new();
            let mut judged = Vec::new();
            for entry in &entries {
                let Some(now) = hub.verdict_under(&proposed, entry) else {
                    continue;
                };
                judged.push(entry.item.id);
                if now != NewVerdict::Accepted && hub.verdict_under(&current, entry) == Some(NewVerdict::Accepted) {
                    refused.extend(Difference::of(&entry.item, now.rule()));
                }
            }
            (refused, judged)
        };
        self.workload_for_directory(user).await?.run(judge_again).await
    }

    /// Judges a message by the rules that need no stored state. Gives None if it cannot be judged again.
    fn verdict_under(&self, directory: &Arc<Directory>, entry: &Entry) -> Option<NewVerdict> {
        if entry.raw.cut_short || entry.item.erased_at.is_some() {
            return None;
        }
        let (ingress, query) = self.families.ingress(entry.route.as_deref()?)?;
        let caller = entry.viewers.caller.as_ref();
        let arrival = Arrival::again(&entry.item, caller, query, entry.raw.clone(), Arc::clone(directory));
        let rule = match ingress.admit(arrival) {
            Admission::Answered(answer) => answer.rule().map(str::to_owned),
            Admission::Pending(pending) => pending.early_refusal().map(|rule| rule.name.to_owned()),
        };
        match rule {
            Some(rule) => Some(NewVerdict::Refused { rule }),
            None => Some(NewVerdict::Accepted),
        }
    }
}

impl std::fmt::Display for Difference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let message = self.message.as_deref().unwrap_or("-").escape_debug();
        let reference = self.reference.as_deref().unwrap_or("-").escape_debug();
        write!(
            f,
            "{} {message} {reference}: was {}, now {}",
            self.id,
            self.was.escape_debug(),
            self.now.escape_debug()
        )
    }
}
