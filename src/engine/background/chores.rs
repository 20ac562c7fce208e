//! The hub's background work. A chore that fails or panics is simply done again.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::sync::Notify;
use tokio::task::JoinSet;

use crate::engine::Hub;
use crate::model::{StoreError, StoreResult};

/// After a failure a chore waits at least this long, so that it takes little from the posts.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chore {
    FollowDirectory,
    StoreUses,
    Seal,
    FinishReindex,
    FinishRevisions,
    PassTurns,
    KeepUpStore,
    ForgetLapsed,
    KeepToRetention,
    EndOverdueDialogues,
    RemindFamilies,
}

impl Chore {
    pub const ALL: [Self; 11] = [
        Self::FollowDirectory,
        Self::StoreUses,
        Self::Seal,
        Self::FinishReindex,
        Self::FinishRevisions,
        Self::PassTurns,
        Self::KeepUpStore,
        Self::ForgetLapsed,
        Self::KeepToRetention,
        Self::EndOverdueDialogues,
        Self::RemindFamilies,
    ];

    /// Its name in the log and in the metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::FollowDirectory => "directory",
            Self::StoreUses => "credential-uses",
            Self::Seal => "sealing",
            Self::FinishReindex => "reindex",
            Self::FinishRevisions => "history",
            Self::PassTurns => "discards",
            Self::KeepUpStore => "store-upkeep",
            Self::ForgetLapsed => "clean-up",
            Self::KeepToRetention => "retention",
            Self::EndOverdueDialogues => "deadlines",
            Self::RemindFamilies => "reminders",
        }
    }

    fn pause(self) -> Duration {
        match self {
            Self::FollowDirectory | Self::EndOverdueDialogues => Duration::from_millis(200),
            Self::Seal | Self::RemindFamilies => Duration::from_millis(300),
            Self::KeepUpStore | Self::KeepToRetention => Duration::from_secs(1),
            Self::StoreUses | Self::PassTurns => Duration::from_secs(5),
            Self::FinishReindex | Self::FinishRevisions | Self::ForgetLapsed => Duration::from_secs(15),
        }
    }

    /// A hub that is on hold must neither cause a message to be sent nor delete one.
    pub fn runs_on_hold(self) -> bool {
        let may_send = matches!(self, Self::EndOverdueDialogues | Self::RemindFamilies | Self::PassTurns);
        !may_send && self != Self::KeepToRetention
    }

    async fn do_once(self, hub: &Hub) -> StoreResult<()> {
        match self {
            Self::FollowDirectory => hub.refresh_directory().await,
            Self::StoreUses => hub.store_uses().await,
            Self::Seal => hub.store.seal().await,
            Self::FinishReindex => hub.store.finish_backfills(|_| {}).await,
            Self::FinishRevisions => hub.store.finish_abandoned_revisions().await,
            Self::PassTurns => hub.store.pass_abandoned_turns().await,
            Self::KeepUpStore => hub.store.run_upkeep().await,
            Self::ForgetLapsed => {
                // The events come first, since the second step deletes old approvals.
                hub.end_lapsed_approvals().await?;
                hub.store.forget_lapsed().await
            }
            Self::KeepToRetention => hub.keep_to_retention().await,
            Self::EndOverdueDialogues => hub.end_overdue().await,
            Self::RemindFamilies => hub.remind_families().await,
        }
    }
}

impl Hub {
    /// Starts each chore as a task, which runs until the returned set is dropped.
    pub fn start_chores(self: &Arc<Self>, chores: impl Iterator<Item = Chore>) -> JoinSet<()> {
        let mut tasks = JoinSet::new();
        for chore in chores {
            let hub = Arc::clone(self);
            tasks.spawn(async move {
                let waker = (chore == Chore::RemindFamilies).then(|| hub.store.signals().due_reminder());
                hub.keep_doing(chore.name(), chore.pause(), waker, || chore.do_once(&hub))
                    .await
            });
        }
        tasks
    }

    /// Repeats a chore for ever. A run of failures is logged when it begins and when it ends, not each time.
    /// `waker` ends a pause early.
    pub(in crate::engine) async fn keep_doing<F>(
        &self,
        chore: &'static str,
        pause: Duration,
        waker: Option<&Notify>,
        mut once: impl FnMut() -> F,
    ) where
        F: Future<Output = StoreResult<()>>,
    {
        let mut was_failing = false;
        let mut clock = self.clock.clone();
        loop {
            let panicked = || Err(StoreError::internal("it panicked"));
            let result = self.survive_panic(chore, once()).await.unwrap_or_else(panicked);
            match &result {
                Err(error) if !was_failing => {
                    tracing::error!(chore, error = error.cause, "failed; it will be tried again")
                }
                Ok(()) if was_failing => tracing::info!(chore, "works again"),
                _ => {}
            }
            was_failing = result.is_err();
            let pause = if was_failing {
                pause.max(PAUSE_AFTER_FAILURE)
            } else {
                pause
            };
            let woken = async {
                match waker {
                    Some(waker) if !was_failing => waker.notified().await,
                    _ => std::future::pending().await,
                }
            };
            tokio::select! {
                () = woken => {}
                () = tokio::time::sleep(pause) => {}
                () = clock.jumped() => {}
            }
        }
    }

    /// Runs a background task to its end, and starts it anew after each panic.
    pub async fn supervise<F: Future<Output = ()>>(&self, task: &'static str, mut start: impl FnMut() -> F) {
        while self.survive_panic(task, start()).await.is_none() {
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        }
    }

    /// Gives None if the work panicked, and counts that. Nothing is lost, since all lasting state is in the store.
    async fn survive_panic<T>(&self, task: &'static str, work: impl Future<Output = T>) -> Option<T> {
        let result = AssertUnwindSafe(work).catch_unwind().await;
        if result.is_err() {
            tracing::error!(task, "a background task panicked, and will be started again");
            self.metrics.restarted(task);
        }
        result.ok()
    }
}
