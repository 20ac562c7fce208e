//! Finds a message's incident, and gathers the messages that tell its story.

use anyhow::bail;
use serde::Serialize;

use super::source::{PAGE_SIZE, Search, TraceSource};
use crate::engine::MessageDocument;
use crate::family::ssn::incidents::{IncidentDocument, RecipientItem};
use crate::harness::client::Page;
use crate::harness::label::{AlertResult, alert_results, claims_of, incident_id_in};
use crate::model::{DeliveryState, Item, MessageId, Outcome};

const REPORT: &str = "MS2SSN_Alert_Not";
const COPY: &str = "SSN2MS_Alert_Not";
const ACK: &str = "SSN2MS_Alert_Ack";

/// Each takes a few calls to the hub, so only this many reports, and as many failed copies, are looked up.
const MOST_LOOKED_UP: usize = 20;
/// The incident of an update is looked for in this many pages of a list.
const MOST_PAGES: usize = 25;

/// The messages are those that the caller may see.
#[derive(Serialize)]
pub struct IncidentTrace {
    #[serde(flatten)]
    pub incident: IncidentDocument,
    /// The journal's items for the latest reports.
    pub reports: Vec<Item>,
    pub acknowledgement_messages: Vec<AckTrace>,
    /// The latest copy for each recipient whose delivery is not through.
    pub undelivered: Vec<MessageDocument>,
}

#[derive(Serialize)]
pub struct AckTrace {
    pub report: MessageId,
    #[serde(flatten)]
    pub message: MessageDocument,
    pub results: Vec<AlertResult>,
}

/// The report that one of the hub's own messages names in its `SSNRefId`.
fn report_named_in(body: &[u8]) -> Option<MessageId> {
    Some(claims_of(body)?.dialogue?.request())
}

fn has_report(incident: &IncidentDocument, report: MessageId) -> bool {
    incident.history.iter().any(|reported| reported.id == report)
}

pub(super) fn is_undelivered(recipient: &RecipientItem) -> bool {
    recipient
        .delivery
        .is_some_and(|state| state != DeliveryState::Delivered)
}

impl TraceSource<'_> {
    /// The incident of a report, or of a message that the hub wrote about one.
    pub(super) async fn incident_of(&self, item: &Item) -> anyhow::Result<Option<IncidentDocument>> {
        let name = item.message.as_deref().unwrap_or_default();
        if item.outcome == Outcome::Refused || ![REPORT, COPY, ACK].contains(&name) {
            return Ok(None);
        }
        let mut body = self.body(item.id).await?;
        let report = if name == REPORT {
            Some(item.id)
        } else {
            report_named_in(&body)
        };
        let Some(report) = report else { return Ok(None) };
        // An incident has the id of its first report.
        if let Some(incident) = self.incident(*report.as_uuid()).await? {
            return Ok(Some(incident));
        }
        if name == ACK {
            body = self.body(report).await?;
        }
        let Some(incident_id) = incident_id_in(&body) else {
            return Ok(None);
        };
        let test_id = item.test_id.as_deref();
        // The ship's list is short and reaches far back, but an incident is listed under only one of its ships.
        if let Some(imo) = claims_of(&body).and_then(|claims| claims.vessel.imo)
            && let Some(incident) = self
                .updated_by(report, &incident_id, Some(imo.as_str()), test_id)
                .await?
        {
            return Ok(Some(incident));
        }
        self.updated_by(report, &incident_id, None, test_id).await
    }

    /// Several states may use one `IncidentID`, so the incident's history decides.
    async fn updated_by(
        &self,
        report: MessageId,
        incident_id: &str,
        imo: Option<&str>,
        test_id: Option<&str>,
    ) -> anyhow::Result<Option<IncidentDocument>> {
        let is_same = |known: &str| known.split_whitespace().eq(incident_id.split_whitespace());
        let mut cursor = None;
        for _ in 0..MOST_PAGES {
            let Page { items, next } = self.incidents(imo, test_id, cursor.as_deref()).await?;
            for item in items
                .iter()
                .filter(|item| item.incident_id.as_deref().is_some_and(is_same))
            {
                if let Some(incident) = self.incident(item.id).await?
                    && has_report(&incident, report)
                {
                    return Ok(Some(incident));
                }
            }
            if next.is_none() {
                return Ok(None);
            }
            cursor = next;
        }
        bail!(
            "the incident of report {report} is not among the latest {}; trace the id of its first report",
            MOST_PAGES * PAGE_SIZE
        )
    }

    /// The ship's latest live incident, or else that of its latest report with a `TestId`.
    pub(super) async fn latest_incident(&self, imo: &str) -> anyhow::Result<Option<IncidentDocument>> {
        if let Some(live) = self.incidents(Some(imo), None, None).await?.items.first() {
            return self.incident(live.id).await;
        }
        for name in [REPORT, COPY] {
            let search = Search {
                message: Some(name),
                imo: Some(imo),
                ..Search::default()
            };
            let items = self.search(&search, None).await?.items;
            let is_test = |item: &&Item| item.test_id.is_some() && item.outcome != Outcome::Refused;
            if let Some(item) = items.iter().find(is_test) {
                return self.incident_of(item).await;
            }
        }
        Ok(None)
    }

    pub(super) async fn trace_incident(&self, incident: IncidentDocument) -> anyhow::Result<IncidentTrace> {
        let mut reports = Vec::new();
        let mut acknowledgement_messages = Vec::new();
        let left_out = incident.history.len().saturating_sub(MOST_LOOKED_UP);
        for reported in &incident.history[left_out..] {
            let Some(report) = self.message(reported.id).await? else {
                continue;
            };
            acknowledgement_messages.extend(self.ack_of(&report.item).await?);
            reports.push(report.item);
        }
        let mut undelivered = Vec::new();
        for recipient in incident
            .recipients
            .iter()
            .filter(|it| is_undelivered(it))
            .take(MOST_LOOKED_UP)
        {
            undelivered.extend(self.latest_copy(&incident, &recipient.authority).await?);
        }
        Ok(IncidentTrace {
            incident,
            reports,
            acknowledgement_messages,
            undelivered,
        })
    }

    async fn ack_of(&self, report: &Item) -> anyhow::Result<Option<AckTrace>> {
        let search = Search {
            message: Some(ACK),
            reference: report.reference.as_deref(),
            ..Search::default()
        };
        let items = self.search(&search, None).await?.items;
        for item in items.iter().filter(|item| item.test_id == report.test_id) {
            let body = self.body(item.id).await?;
            if report_named_in(&body) == Some(report.id) {
                return Ok(self.message(item.id).await?.map(|message| AckTrace {
                    report: report.id,
                    message,
                    results: alert_results(&body),
                }));
            }
        }
        Ok(None)
    }

    /// It looks only among the recipient's newest copies.
    async fn latest_copy(
        &self,
        incident: &IncidentDocument,
        recipient: &str,
    ) -> anyhow::Result<Option<MessageDocument>> {
        let search = Search {
            message: Some(COPY),
            to: Some(recipient),
            ..Search::default()
        };
        let items = self.search(&search, None).await?.items;
        let candidates = items.iter().filter(|item| item.test_id == incident.item.test_id);
        for item in candidates.take(MOST_LOOKED_UP) {
            let report = report_named_in(&self.body(item.id).await?);
            if report.is_some_and(|report| has_report(incident, report)) {
                return self.message(item.id).await;
            }
        }
        Ok(None)
    }
}
