//! The pipeline that every message takes. It holds no rule.

mod actions;
mod approvals;
mod chores;
mod consequences;
mod context;
mod counts;
mod deadlines;
mod families;
mod keys;
pub mod limits;
mod metrics;
mod passwords;
mod post;
mod prepare;
mod preview;
mod reader;
mod refused;
mod resend;
mod sessions;
mod snapshot;
mod trial;
mod uses;
mod what_if;
mod workload;

#[cfg(test)]
mod tests;

use std::sync::Arc;

use arc_swap::ArcSwap;
use tokio::sync::watch;

pub use actions::{Action, Done};
pub use approvals::Approval;
pub use chores::Chore;
pub use counts::{CountCache, Counts};
pub use reader::{DeliveryDocument, DialogueDocument, Leg, MessageDocument, Reader};
pub use resend::ResendRequest;

pub use context::load_context;
pub use deadlines::Lapse;
pub use families::Families;
pub use keys::{load_signer, load_trust};
pub use metrics::{LANE_TASK, OUTBOX_TASK};
pub use passwords::{NotSignedIn, SignInSource, hash_password, proof_of_browser};
pub use post::refusal_for;
pub use refused::{Refused, unless_gone};

pub use trial::Trial;
pub use what_if::Difference;
pub use workload::Workload;

use self::limits::Limits;
use self::snapshot::Snapshot;
use crate::clock::Clock;
use crate::config::Config;
use crate::directory::{Context, Directory, Holder};
use crate::model::{StoreResult, View};
use crate::store::{Purpose, Store};

pub struct Hub {
    pub config: Config,
    pub clock: Clock,
    pub store: Store,
    pub families: Arc<Families>,
    pub context: Context,
    pub metrics: metrics::Metrics,
    pub limits: Limits,
    snapshot: ArcSwap<Snapshot>,
    directory_changes: watch::Sender<()>,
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
            snapshot: ArcSwap::from_pointee(Snapshot::read(&store, &context).await?),
            metrics: metrics::Metrics::new(&families),
            limits: Limits::new(&config.limits, store.read_connections()),
            directory_changes: watch::Sender::new(()),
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
}
