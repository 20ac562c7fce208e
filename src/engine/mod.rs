//! The pipeline that every message takes. It holds no rule.

mod access;
mod actions;
mod approvals;
mod chores;
mod context;
mod deadlines;
mod families;
mod keys;
mod metrics;
mod passwords;
mod prepare;
mod preview;
mod refused;
mod snapshot;
mod trial;
mod uses;
mod what_if;

#[cfg(test)]
mod tests;

use std::sync::Arc;

use arc_swap::ArcSwap;

pub use access::{check_resendable, recipient_within};
pub use actions::{Action, Done};
pub use approvals::Approval;
pub use chores::Chore;
pub use context::load_context;
pub use families::Families;
pub use keys::{load_signer, load_trust};
pub use metrics::{LANE_TASK, OUTBOX_TASK};
pub use passwords::{NotSignedIn, hash_password};
pub use refused::Refused;
pub use snapshot::{current_directory, load_directory};
pub use trial::Trial;
pub use what_if::Difference;

use self::snapshot::Snapshot;
use crate::config::Config;
use crate::directory::{Context, Directory, Holder};
use crate::family::{Admission, Arrival, Door, Settle};
use crate::model::{Answer, Clock, Refusal, StoreError, StoreErrorKind, StoreResult, Verdict, View};
use crate::store::{Purpose, Store, Tx};

pub struct Hub {
    pub config: Config,
    pub clock: Clock,
    pub store: Store,
    pub families: Arc<Families>,
    pub context: Context,
    pub metrics: metrics::Metrics,
    snapshot: ArcSwap<Snapshot>,
    uses: uses::Uses,
}

impl Hub {
    pub async fn open(config: Config, clock: Clock, purpose: Purpose) -> anyhow::Result<Arc<Self>> {
        let context = load_context(&config)?;
        let families = Families::load(&config, &context.catalogue)?;
        let store = Store::open(&config.store, clock.clone(), purpose)?;
        Ok(Self::assemble(config, clock, context, families, store).await?)
    }

    async fn assemble(
        config: Config,
        clock: Clock,
        context: Context,
        families: Families,
        store: Store,
    ) -> StoreResult<Arc<Self>> {
        Ok(Arc::new(Self {
            snapshot: ArcSwap::from_pointee(Snapshot::read(&store, &config).await?),
            metrics: metrics::Metrics::new(&families),
            families: Arc::new(families),
            uses: uses::Uses::default(),
            context,
            config,
            clock,
            store,
        }))
    }

    pub fn directory(&self) -> Arc<Directory> {
        Arc::clone(&self.snapshot.load().directory)
    }

    pub fn view(&self, directory: &Directory, holder: &Holder) -> View {
        directory.view(holder, &self.context.catalogue)
    }

    /// Judges a message, and answers once the verdict is on disk.
    pub async fn post(&self, door: &Arc<dyn Door>, arrival: Arrival) -> Answer {
        let id = arrival.id;
        let caller = arrival.caller.as_ref().ok().cloned();
        let is_small = door.is_quick(&arrival.raw);
        let (answer, parts) = match admit_as(is_small, door, arrival).await {
            Admission::Answered(answer) => (answer, Vec::new()),
            Admission::Pending(pending) => match self.settle(Arc::clone(&pending), is_small).await {
                Ok(settled) => settled,
                Err(error) => {
                    tracing::error!(%id, error = error.cause, "the store could not commit");
                    (pending.turn_away(&refusal_for(&error)), Vec::new())
                }
            },
        };
        self.report(door.route(), caller.as_ref().map(Holder::id), &answer, &parts);
        answer
    }

    /// Commits the verdict. Gives the answer and, for each message of a file, the rule that refused it.
    async fn settle(&self, pending: Arc<dyn Settle>, is_small: bool) -> StoreResult<(Answer, Vec<Option<String>>)> {
        let needs = pending.needs();
        let settling = Arc::clone(&pending);
        let work = move |tx: &mut Tx<'_>| {
            let Verdict { answer, effects } = settling.settle(tx)?;
            let parts = metrics::parts_of(&answer, &effects);
            tx.apply(effects)?;
            Ok((answer, parts))
        };
        if is_small {
            return self.store.write_in_batch(needs, work).await;
        }
        let keys = needs.duplicate_keys.clone();
        let taken = self.store.read(move |tx| tx.idempotency_records(&keys)).await?;
        tokio::task::spawn_blocking(move || pending.prepare(taken)).await.map_err(StoreError::internal)?;
        // A batch would make its other messages wait for this one.
        self.store.write(move |tx| tx.prepare_for(&[&needs]).and_then(|()| work(tx))).await
    }

    /// Counts and logs a verdict.
    fn report(&self, route: &'static str, caller: Option<&str>, answer: &Answer, parts: &[Option<String>]) {
        let id = answer.id;
        self.metrics.judged(route, answer, parts);
        match &answer.refused {
            Some((rule, detail)) => tracing::info!(%id, route, caller, rule, detail, "refused"),
            None if answer.replay => tracing::info!(%id, route, caller, "repeated"),
            None => tracing::info!(%id, route, caller, "accepted"),
        }
    }
}

/// What a caller is told when its verdict could not be committed.
fn refusal_for(error: &StoreError) -> Refusal {
    match error.kind {
        StoreErrorKind::UnstorableText => {
            let detail = format!(
                "the encoding of the hub's database cannot hold a character of this message, so sending it again \
                 will not help; ask the operator to move the store to UTF8 ({error})"
            );
            Refusal::new("store-encoding", 422, detail)
        }
        StoreErrorKind::OutcomeUnknown => {
            let detail = "the hub cannot tell whether it has stored the message; send the same bytes again later";
            Refusal::new("store-unavailable", 503, detail)
        }
        _ => {
            let detail = "the hub could not store the message; send the same bytes again later";
            Refusal::new("store-unavailable", 503, detail)
        }
    }
}

async fn admit(door: &Arc<dyn Door>, arrival: Arrival) -> Admission {
    admit_as(door.is_quick(&arrival.raw), door, arrival).await
}

/// For a caller that has asked the door already, which may have decoded the whole body to answer.
async fn admit_as(is_quick: bool, door: &Arc<dyn Door>, arrival: Arrival) -> Admission {
    if is_quick {
        return door.admit(arrival);
    }
    let door = Arc::clone(door);
    match tokio::task::spawn_blocking(move || door.admit(arrival)).await {
        Ok(admission) => admission,
        Err(error) => std::panic::resume_unwind(Box::new(error)),
    }
}
