//! The pipeline that every message takes. The rules that judge a message are not here, but in its family.

mod background;
mod certifications;
mod evidence;
pub mod limits;
mod messages;
mod metrics;
mod people;
mod reader;
mod refused;
mod retention;
mod revisions;
mod setup;

#[cfg(test)]
mod tests;

use std::sync::Arc;

use arc_swap::{ArcSwap, ArcSwapOption};
use tokio::sync::watch;

pub use background::chores::Chore;
pub use background::counts::{CountCache, Counts};
pub use certifications::{IssuedCertification, is_certification_token};
pub use evidence::load_checkpoint_signer;
pub use messages::deadlines::Lapse;
pub use messages::post::refusal_for;
pub use messages::resend::ResendRequest;
pub use messages::trial::Trial;
pub use messages::workload::Workload;
pub use metrics::{LANE_TASK, OUTBOX_TASK, PROBES_TASK};
pub use people::action::{Action, Done, Slip};
pub use people::approvals::{Approval, ApprovalState, EndedApproval, Ending};
pub use people::common_passwords::is_very_common;
pub use people::passwords::{NotSignedIn, SignInSource, hash_password, proof_of_browser};
pub use people::sessions::Activity;
pub use people::submissions::Submission;
pub use reader::{
    ActiveHazmat, Behind, Board, DeliveryDocument, DialogueDocument, Leg, MessageDocument, Observations, Occasion,
    Reader, Report, ReportQuery, Ship, ShipCalls, Shown, StateFigures, StateReport,
};
pub use refused::{Refused, unless_gone};
pub use retention::{Erasure, Pruned, doubt_about_name, erase, prune};
pub use revisions::review::Review;
pub use revisions::what_if::Difference;
pub use setup::context::load_context;
pub use setup::families::{Families, load_ssn};
pub use setup::keys::{load_signer, load_trust};

use self::limits::Limits;
use self::revisions::snapshot::Snapshot;
use crate::clock::Clock;
use crate::config::Config;
use crate::directory::{Context, Directory};
use crate::model::StoreResult;
use crate::model::evidence::CheckpointSigner;
use crate::store::{Purpose, Store};

/// The shared state of one running hub. Its methods are in this module's folders, by subject.
pub struct Hub {
    pub config: Config,
    pub clock: Clock,
    pub store: Store,
    pub families: Arc<Families>,
    pub context: Context,
    pub metrics: metrics::Metrics,
    pub limits: Limits,
    snapshot: ArcSwap<Snapshot>,
    checkpoint_signer: ArcSwapOption<CheckpointSigner>,
    directory_changes: watch::Sender<()>,
    uses: background::uses::Uses,
    retention: tokio::sync::Mutex<retention::Passes>,
}

impl Hub {
    pub async fn open(config: Config, clock: Clock, purpose: Purpose) -> anyhow::Result<Arc<Self>> {
        retention::check_retention(&config)?;
        let context = load_context(&config)?;
        let families = Families::load(&config, &context)?;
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
            checkpoint_signer: ArcSwapOption::empty(),
            families: Arc::new(families),
            uses: background::uses::Uses::default(),
            retention: tokio::sync::Mutex::default(),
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
