//! The counts and warnings of the console's first page.

use super::Reader;
use crate::directory::Caller;
use crate::model::{Principal, StoreResult, Time};
use crate::store::{HourlyTraffic, Queue};

impl Reader<'_> {
    /// How many messages were accepted or refused in each hour.
    pub async fn traffic_since(&self, first_hour: Time) -> StoreResult<Vec<HourlyTraffic>> {
        self.read(move |tx, view| tx.traffic(view, first_hour)).await
    }

    /// The pending and dead deliveries that [`Reader::deliveries`] lists, counted by recipient.
    pub async fn queues(&self) -> StoreResult<Vec<Queue>> {
        self.read(|tx, view| tx.queues(view)).await
    }

    /// Who has posted in that layout, how often, and in which hour last.
    pub async fn callers_in_layout(
        &self,
        layout: &'static str,
        since: Time,
    ) -> StoreResult<Vec<(Principal, u64, Time)>> {
        self.read(move |tx, view| tx.callers_in_layout(view, layout, since))
            .await
    }

    /// The callers' certificates that end before that time: each one's caller, credential and end.
    pub async fn certificates_ending_before(&self, time: Time) -> StoreResult<Vec<(String, String, Time)>> {
        let expiring = self.read(move |tx, _| tx.expiring_credentials(time)).await?;
        let is_visible = |caller: &&Caller| self.sees(caller.principal()) || *caller.principal() == self.caller;
        let with_caller = |(credential, end): (String, Time)| {
            let caller = self
                .directory
                .caller_with(&credential.parse().ok()?)
                .filter(is_visible)?;
            Some((caller.id().to_owned(), credential, end))
        };
        Ok(expiring.into_iter().filter_map(with_caller).collect())
    }
}
