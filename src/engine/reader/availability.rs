//! What the probes have seen of the authorities within a caller's view.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::Reader;
use crate::model::{Availability, Observed, Principal, StoreResult, Time, View};
use crate::store::ProbePeriod;

/// For each authority that sets a URL, the times in which one was up or down, without its planned downtime.
pub struct Observations(BTreeMap<Principal, Vec<Observed>>);

impl Observations {
    /// The authorities that were probed.
    pub fn authorities(&self) -> impl Iterator<Item = &Principal> {
        self.0.keys()
    }

    /// Of all these authorities together, such as those of a state. None if none of them was probed.
    pub fn availability_of<'p>(&self, authorities: impl IntoIterator<Item = &'p Principal>) -> Option<Availability> {
        let theirs = authorities.into_iter().filter_map(|authority| self.0.get(authority));
        Availability::of(&theirs.flatten().cloned().collect::<Vec<_>>())
    }
}

impl Reader<'_> {
    pub async fn observations(&self, within: Range<Time>) -> StoreResult<Observations> {
        self.observations_of(self.view.clone(), within).await
    }

    /// The report covers a caller's whole state, which may be more than its view.
    pub(super) async fn observations_of(&self, view: View, within: Range<Time>) -> StoreResult<Observations> {
        let directory = Arc::clone(&self.directory);
        let reading = self.read(move |tx, _| {
            let downtimes = tx.downtimes_in_force(&within)?;
            let mut by_authority = BTreeMap::<Principal, Vec<Observed>>::new();
            for probed in tx.probe_periods(&within)? {
                let authority = probed.target.recipient;
                if !view.includes(&authority) {
                    continue;
                }
                let observed = Observed {
                    period: probed.period.start.max(within.start)..probed.period.end.min(within.end),
                    is_up: probed.result.is_up(),
                };
                let its_own = downtimes
                    .iter()
                    .filter(|(planner, _)| directory.answers_for(planner, &authority));
                let unplanned = observed.without(its_own.map(|(_, period)| period.clone()));
                by_authority.entry(authority).or_default().extend(unplanned);
            }
            Ok(Observations(by_authority))
        });
        reading.await
    }

    /// The present state of each URL that is being probed. Only the operator learns why a private one is down.
    pub async fn present_states(&self, longest_gap: Duration) -> StoreResult<Vec<ProbePeriod>> {
        let directory = Arc::clone(&self.directory);
        let mut states = self
            .read(move |tx, _| tx.present_probe_periods(&directory, longest_gap))
            .await?;
        states.retain(|state| self.sees(&state.target.recipient));
        for state in &mut states {
            if state.result.is_internal
                && !self.is_operator
                && let Some(cause) = &mut state.result.cause
            {
                *cause = "the address is private, so only the operator is told why".to_owned();
            }
        }
        Ok(states)
    }
}
