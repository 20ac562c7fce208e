//! Incidents as a caller may see them.

use std::sync::Arc;

use uuid::Uuid;

use super::Reader;
use crate::engine::Refused;
use crate::family::ssn::incidents::{self, Incident, IncidentDocument, IncidentFilter, IncidentItem};
use crate::model::{Facts, RecordPlace, StoreResult};

impl Reader<'_> {
    /// A page of incidents, the latest reported first, and where the next one starts.
    pub async fn incidents(
        &self,
        filter: IncidentFilter,
        after: Option<RecordPlace>,
        limit: usize,
    ) -> StoreResult<(Vec<IncidentItem>, Option<RecordPlace>)> {
        let viewer = self.organisation.clone();
        self.read(move |tx, view| {
            let mut items = Vec::new();
            let add = |incident: &Incident| items.push(IncidentItem::new(incident, &viewer));
            let next = incidents::find(&filter, view, after, limit, tx.records(), add)?;
            Ok((items, next))
        })
        .await
    }

    pub async fn incident(&self, id: Uuid) -> Result<IncidentDocument, Refused> {
        let viewer = self.organisation.clone();
        let directory = Arc::clone(&self.directory);
        let found = self.read(move |tx, view| {
            let incident = Incident::seen(id, view, tx.records())?;
            let read = |incident| IncidentDocument::read(&incident, &viewer, &directory, tx);
            incident.map(read).transpose()
        });
        found.await?.ok_or(Refused::Gone)
    }

    pub(in crate::engine) async fn sees_incident(&self, id: Uuid) -> StoreResult<bool> {
        self.read(move |tx, view| Ok(Incident::seen(id, view, tx.records())?.is_some()))
            .await
    }

    /// How many live incidents the caller's authority has still to acknowledge, counted up to `most`.
    pub async fn unacknowledged_incidents(&self, most: usize) -> StoreResult<usize> {
        let authority = self.organisation.clone();
        if !self.sees(&authority) {
            return Ok(0);
        }
        self.read(move |tx, _| incidents::count_unacknowledged(&authority, most, tx.records()))
            .await
    }
}
