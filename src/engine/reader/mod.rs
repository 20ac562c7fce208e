//! The one way in which the API, the console and the commands read the journal and the outbox.
//!
//! A [`Reader`] belongs to one caller, and each of its methods applies that caller's view. So a new page or route
//! cannot forget to. What lies outside the view is reported as if it did not exist.
//! Each method that gives a message's content also records that in the audit trail.

mod audit;
mod availability;
mod calls;
mod deliveries;
mod dialogues;
mod history;
mod incidents;
mod instructions;
mod messages;
mod overview;
mod proofs;
mod report;
mod ship_search;
mod ships;
mod sightings;

use std::sync::Arc;

pub use audit::{Occasion, Shown};
pub use availability::Observations;
pub use calls::{ActiveHazmat, Board, ShipCalls};
pub use deliveries::DeliveryDocument;
pub use dialogues::{DialogueDocument, Leg};
pub use messages::MessageDocument;
pub use report::{Behind, Report, ReportQuery, StateFigures, StateReport};
pub use sightings::Ship;

use super::Hub;
use super::limits::Limits;
use crate::directory::revisions::history::operator;
use crate::directory::{Caller, Certification, Directory};
use crate::family::ssn::calls::Access;
use crate::model::{Principal, StoreResult, View};
use crate::store::{Actor, AuditView, Store, Tx};

pub struct Reader<'a> {
    store: &'a Store,
    /// None for a command, which shares its process with no other caller.
    limits: Option<&'a Limits>,
    directory: Arc<Directory>,
    /// Who reads. The reads count against its share of the limits.
    caller: Principal,
    /// For whom it reads: a person's authority or party, or else the caller itself.
    organisation: Principal,
    is_operator: bool,
    view: View,
    call_access: Access,
    /// Narrows the view to one run. Only the methods behind the routes in `http/certification.rs` apply it.
    certification: Option<Arc<Certification>>,
    actor: Actor,
    audit_view: AuditView,
    occasion: Arc<Occasion>,
}

impl Hub {
    pub fn reader(&self, directory: &Arc<Directory>, caller: &Caller) -> Reader<'_> {
        let organisation = match caller {
            Caller::User(user) => user.owner(),
            _ => None,
        };
        Reader {
            store: &self.store,
            limits: Some(&self.limits),
            directory: Arc::clone(directory),
            caller: caller.principal().clone(),
            organisation: organisation.unwrap_or(caller.principal()).clone(),
            is_operator: caller.is_operator(),
            view: directory.view(caller, &self.context.catalogue),
            call_access: Access::of_caller(directory, caller),
            certification: caller.certification().cloned(),
            actor: Actor::of_caller(caller),
            audit_view: audit::audit_view(directory, caller),
            occasion: Arc::default(),
        }
    }
}

impl<'a> Reader<'a> {
    /// For a command. Whoever can open the store can read all of it anyway.
    pub fn of_operator(store: &'a Store, directory: Arc<Directory>) -> Self {
        Self {
            store,
            limits: None,
            directory,
            caller: operator(),
            organisation: operator(),
            is_operator: true,
            view: View::All,
            call_access: Access::of_operator(),
            certification: None,
            actor: Actor::named("command line"),
            audit_view: AuditView::All,
            occasion: Arc::default(),
        }
    }

    /// Whether this principal's messages are within the caller's view.
    pub fn sees(&self, principal: &Principal) -> bool {
        self.view.includes(principal)
    }

    /// Whether the caller may read the traffic with this TestId, or without one the live traffic.
    fn sees_traffic(&self, test_id: Option<&str>) -> bool {
        self.certification.as_ref().is_none_or(|it| it.has_test_id(test_id))
    }

    /// Runs `work` on one snapshot of the store, and hands it the view to apply.
    async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Tx<'_>, &View) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        let view = self.view.clone();
        let work = move |tx: &mut Tx<'_>| work(tx, &view);
        match self.limits {
            Some(limits) => limits.read_for(self.store, &self.caller, work).await,
            None => self.store.read_slowly(work).await,
        }
    }
}
