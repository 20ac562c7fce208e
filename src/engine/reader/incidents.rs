//! Incidents as a caller may see them.

use std::sync::Arc;

use uuid::Uuid;

use super::Reader;
use crate::engine::Refused;
use crate::family::ssn::incidents::{self, Incident, IncidentDocument, IncidentFilter, IncidentItem, IncidentKey};
use crate::model::{Facts, MessageId, RecordPlace, StoreResult};

impl Reader<'_> {
    /// A page of incidents, the latest reported first, and where the next one starts.
    pub async fn incidents(
        &self,
        filter: IncidentFilter,
        after: Option<RecordPlace>,
        limit: usize,
    ) -> StoreResult<(Vec<IncidentItem>, Option<RecordPlace>)> {
        if !self.sees_traffic(filter.test_id.as_deref()) {
            return Ok((Vec::new(), None));
        }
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
        let certification = self.certification.clone();
        let is_in_run =
            move |incident: &Incident| certification.is_none_or(|it| it.has_test_id(incident.key.test_id.as_deref()));
        let found = self.read(move |tx, view| {
            let incident = Incident::seen(id, view, tx.records())?.filter(is_in_run);
            let read = |incident| IncidentDocument::read(&incident, &viewer, &directory, tx);
            incident.map(read).transpose()
        });
        let document = found.await?.ok_or(Refused::Gone)?;
        let reports: Vec<MessageId> = document.history.iter().map(|report| report.id).collect();
        self.record_reading(reports).await?;
        Ok(document)
    }

    /// The id of the incident of which this message is a report, if the caller sees that incident.
    pub async fn incident_of_report(&self, report: MessageId) -> StoreResult<Option<Uuid>> {
        self.read(move |tx, view| incidents::id_by_report(report, view, tx.records()))
            .await
    }

    /// The id and the revision of an incident of the caller's own state. Any authority of that state can update it, so
    /// this does not depend on the view.
    pub async fn incident_revision(
        &self,
        incident_id: String,
        test_id: Option<String>,
    ) -> StoreResult<Option<(Uuid, u64)>> {
        let Some(own) = self.directory.authority(self.organisation.key()) else {
            return Ok(None);
        };
        let key = IncidentKey {
            owner: self.directory.state_of(own).principal.clone(),
            test_id,
            incident_id: Some(incident_id),
        };
        self.read(move |tx, _| incidents::revision_by_key(&key, tx.records()))
            .await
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
