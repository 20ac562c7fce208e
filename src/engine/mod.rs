//! The pipeline that every message takes. It holds no rule.

mod access;
mod actions;
mod approvals;
mod context;
mod deadlines;
mod families;
mod keys;
mod metrics;
mod passwords;
mod prepare;
mod preview;
mod refused;
mod seals;
mod snapshot;
mod trial;
mod uses;
mod what_if;

use std::sync::Arc;

use arc_swap::ArcSwap;
use tokio::sync::broadcast;

pub use access::{check_resendable, recipient_within};
pub use actions::{Action, Done};
pub use approvals::Approval;
pub use context::load_context;
pub use families::Families;
pub use keys::{load_signer, load_trust};
pub use passwords::{NotSignedIn, hash_password};
pub use refused::Refused;
pub use snapshot::{current_directory, load_directory};
pub use trial::Trial;
pub use what_if::Difference;

use crate::config::Config;
use crate::directory::{Context, Directory, Holder};
use crate::family::{Admission, Arrival, Door};
use crate::model::{Answer, Clock, Refusal, Stored, Target, Verdict, View};
use crate::store::{Hints, IfAbsent, Store, Tx};

pub struct Hub {
    pub config: Config,
    pub clock: Clock,
    pub store: Store,
    pub families: Arc<Families>,
    pub context: Context,
    pub metrics: metrics::Metrics,
    directory: ArcSwap<Directory>,
    uses: uses::Uses,
    new_work: broadcast::Sender<Target>,
}

impl Hub {
    pub async fn open(config: Config, clock: Clock, if_absent: IfAbsent) -> anyhow::Result<Arc<Self>> {
        let context = load_context(&config)?;
        let families = Arc::new(Families::load(&config, &context.catalogue)?);
        let store = Store::open(&config.store.url, clock.clone(), if_absent)?;
        let directory = store.read(current_directory).await?;
        let directory = directory.with_application(config.ecms.as_ref());
        let (directory, new_work) = (ArcSwap::from_pointee(directory), broadcast::Sender::new(1024));
        let metrics = metrics::Metrics::new(&families);
        Ok(Arc::new(Self {
            context,
            config,
            clock,
            store,
            families,
            metrics,
            directory,
            uses: uses::Uses::default(),
            new_work,
        }))
    }

    pub fn directory(&self) -> Arc<Directory> {
        self.directory.load_full()
    }

    pub fn view(&self, directory: &Directory, holder: &Holder) -> View {
        directory.view(holder, &self.context.catalogue)
    }

    /// Judges a message, and answers once the verdict is on disk.
    pub async fn post(&self, door: &Arc<dyn Door>, arrival: Arrival) -> Answer {
        let (id, caller) = (arrival.id, arrival.caller.as_ref().ok().cloned());
        let is_small = door.is_quick(&arrival.raw);
        let (answer, parts) = match admit_as(is_small, door, arrival).await {
            Admission::Answered(answer) => (answer, Vec::new()),
            Admission::Pending(pending) => {
                let settling = Arc::clone(&pending);
                let hints = Hints { key: pending.duplicate_key(), is_small };
                let committed = self.store.write_with(hints, move |tx| {
                    let Verdict { answer, effects } = settling.settle(tx)?;
                    let parts = metrics::parts_of(&answer, &effects);
                    Ok(((answer, parts), tx.apply(effects)?))
                });
                committed.await.map(|done| self.announce(done)).unwrap_or_else(|error| {
                    tracing::error!(%id, error = error.cause, "the store could not commit");
                    let detail = "the hub could not store the message; send the same bytes again later";
                    (pending.turn_away(&Refusal::new("store-unavailable", 503, detail)), Vec::new())
                })
            }
        };
        self.report(door.route(), caller.as_ref().map(Holder::id), &answer, &parts);
        answer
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

    /// Commits work that names the targets for which it has made deliveries due, and tells those who wait for them.
    pub async fn commit<T: Send + 'static>(
        &self,
        work: impl FnMut(&mut Tx<'_>) -> Stored<(T, Vec<Target>)> + Send + 'static,
    ) -> Stored<T> {
        self.store.write(work).await.map(|done| self.announce(done))
    }

    fn announce<T>(&self, (value, targets): (T, Vec<Target>)) -> T {
        for target in targets {
            // Fails only if nobody listens.
            let _ = self.new_work.send(target);
        }
        value
    }

    /// Only a hint, which saves waiting: the store is what says that there is work.
    pub fn new_work(&self) -> broadcast::Receiver<Target> {
        self.new_work.subscribe()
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

/// Does a chore again and again. A failure is logged when it begins, not at every turn.
pub async fn keep_doing<F: Future<Output = Stored<()>>>(
    chore: &'static str,
    pause: std::time::Duration,
    mut once: impl FnMut() -> F,
) {
    let mut failing = false;
    loop {
        match (once().await, failing) {
            (Err(error), false) => {
                tracing::error!(chore, error = error.cause, "failed; it will be tried again");
                failing = true;
            }
            (Ok(()), true) => {
                tracing::info!(chore, "works again");
                failing = false;
            }
            _ => {}
        }
        tokio::time::sleep(pause).await;
    }
}
