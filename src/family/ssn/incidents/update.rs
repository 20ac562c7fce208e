//! What a report, and the withdrawal of one, change in an incident.

use std::sync::Arc;
use std::time::Duration;

use super::ack::OwedAck;
use super::incident::{Incident, IncidentKey, IncidentStatus, Reported};
use super::recipients::{Addressee, named_by};
use super::report::Report;
use super::route::finder;
use super::send::{Share, content_of, send_and_save};
use crate::directory::{Authority, Certification, Directory};
use crate::family::key;
use crate::family::ssn::failure::Failure;
use crate::family::ssn::prepared::Prepared;
use crate::family::ssn::rule::SsnRule;
use crate::family::ssn::{Claims, FAMILY};
use crate::model::{
    CommonRule, Effect, Entry, Facts, MessageId, Principal, RecordChange, RecordPart, Refusal, StoreError, Versioned,
    cut,
};

/// Each change rewrites the incident's record, so these keep it small enough for a write transaction.
const MOST_REPORTS: usize = 2000;
const MOST_RECIPIENTS: usize = 5000;
/// A full incident can still be closed. Withdrawing that report opens it again, so this needs a bound too.
const MOST_REPORTS_TO_CLOSE: usize = MOST_REPORTS + 100;
/// A reporter that updates faster than the hub can tell the recipients is asked to wait.
const MOST_QUEUED_ROUNDS: usize = 200;
const LONGEST_SUMMARY: usize = 200;

/// All that is known about a report's distribution before the store is asked.
pub struct Distribution {
    key: IncidentKey,
    reporter: Arc<Authority>,
    named: Result<Vec<Addressee>, Refusal>,
    /// How long the acknowledgement message waits for deliveries.
    deadline: Duration,
    /// The authority that is certified, if a certification's token has posted the report.
    certified: Option<Principal>,
}

impl Distribution {
    pub fn new(
        report: &Report,
        reporter: &Arc<Authority>,
        claims: &Claims,
        deadline: Duration,
        directory: &Directory,
        certification: Option<&Certification>,
    ) -> Self {
        Self {
            key: IncidentKey {
                owner: directory.state_of(reporter).principal.clone(),
                test_id: claims.test_id.clone(),
                incident_id: report.incident_id.clone(),
            },
            reporter: Arc::clone(reporter),
            named: named_by(report, directory),
            deadline,
            certified: certification.map(|it| it.authority.principal.clone()),
        }
    }

    pub fn refusal(&self) -> Option<&Refusal> {
        self.named.as_ref().err()
    }

    /// The lock that makes the reports of one incident run one after the other.
    ///
    /// The incident's own lock cannot serve, since it must be taken after those of its ship's watches.
    pub fn lock(&self) -> Option<String> {
        let test_id = self.key.test_id.as_deref().unwrap_or_default();
        let incident_id = self.key.incident_id.as_deref()?;
        Some(key(&[FAMILY, "reports", self.key.owner.key(), test_id, incident_id]))
    }

    /// Applies the rule `unknown-recipient`, enters the report in its incident, and begins to send it.
    pub fn apply(
        &self,
        report: &Report,
        claims: &Claims,
        directory: &Directory,
        prepared: &Arc<Prepared>,
        entry: &mut Entry,
        facts: &mut dyn Facts,
    ) -> Result<Vec<Effect>, Failure> {
        let named = self.named.as_ref().map_err(Refusal::clone)?;
        let evidence = "the directory has every recipient";
        entry.checks.pass(SsnRule::UnknownRecipient, evidence);

        let id = entry.item.id;
        let mut reported = summary_of(report, claims, &self.reporter, entry);
        reported.ship = finder(self.key.test_id.as_deref(), facts.records()).complete(&reported.ship)?;
        let stored = Incident::with_key(&self.key.record_key(id), facts.records())?;
        let mut incident = stored.unwrap_or_else(|| Incident::new(self.key.clone(), &reported));
        if incident.rounds.len() >= MOST_QUEUED_ROUNDS {
            return Err(
                StoreError::busy("the incident's earlier reports are still being sent; try again later").into(),
            );
        }
        let status_before = incident.status();
        incident.certified = self.certified.clone();
        incident.reports.push(reported.clone());
        let is_standing = incident.in_force().next().is_some_and(|latest| latest.message == id);
        if is_standing {
            incident.standing = reported;
            incident.description = report.content.description.clone();
        }
        // A late report decides the status if no newer one states any, and the recipients must hear of that.
        let is_news = is_standing || incident.status() != status_before;
        if is_news {
            incident.revision += 1;
        }

        let warnings = &mut entry.item.warnings;
        let first_new = incident.recipients.len();
        let mut addressees = named.clone();
        let reads_route = report.is_along_route || incident.follows_route();
        prepared.require_locked(incident.watches_to_lock(reads_route, facts.records())?)?;
        if reads_route {
            let (along_route, gaps) = incident.along_route(directory, facts.records())?;
            addressees.extend(along_route);
            if report.is_along_route {
                warnings.extend(gaps);
            }
        }
        incident.add_recipients(&addressees, directory);
        let closes = status_before == IncidentStatus::Open && incident.status() == IncidentStatus::Closed;
        check_size(&incident, first_new, closes)?;

        let now = facts.now();
        let round = incident.begin_round(if is_news { 0 } else { first_new }, now);
        warnings.extend(warnings_of(&incident, named, is_standing));

        let part = RecordPart {
            record: incident.id,
            message: id,
            document: report.content.to_stored()?,
        };
        let owed = OwedAck::new(id, &self.reporter.id, &report.content, &round, now + self.deadline);
        let mut effects = incident.update_watches(warnings, facts.records())?;
        effects.push(RecordChange::SavePart(part).into());
        effects.extend(owed.save(incident.id, round.number, now)?);
        if round.unsent.is_empty() {
            effects.push(incident.save()?);
        } else {
            let unstored = Some((id, &report.content));
            effects.extend(send_and_save(&mut incident, Share::OfPost, unstored, directory, facts)?);
        }
        Ok(effects)
    }
}

fn summary_of(report: &Report, claims: &Claims, reporter: &Authority, entry: &Entry) -> Reported {
    let description = report.content.description.as_deref();
    Reported {
        message: entry.item.id,
        from: reporter.id.clone(),
        sent_at: report.sent_at,
        as_of: report.sent_at.min(entry.item.received_at),
        kind: report.kind.clone(),
        status: report.status,
        summary: description.map(|text| cut(text, LONGEST_SUMMARY).into_owned()),
        ship: claims.vessel.clone(),
        ship_name: claims.ship_name.clone(),
        is_along_route: report.is_along_route,
        withdrawn_by: None,
    }
}

fn check_size(incident: &Incident, first_new: usize, closes: bool) -> Result<(), Refusal> {
    let recipients = incident.recipients.len();
    let most_reports = if closes { MOST_REPORTS_TO_CLOSE } else { MOST_REPORTS };
    let detail = if incident.reports.len() > most_reports {
        format!("an incident takes {MOST_REPORTS} reports, and this one has them; go on under a new IncidentID")
    } else if recipients > MOST_RECIPIENTS && recipients > first_new {
        format!("an incident may have {MOST_RECIPIENTS} recipients, and this one would have {recipients}; name fewer")
    } else {
        return Ok(());
    };
    Err(Refusal::new(CommonRule::TooLarge, detail))
}

fn warnings_of(incident: &Incident, named: &[Addressee], is_standing: bool) -> Vec<String> {
    let mut warnings = Vec::new();
    if !is_standing {
        warnings.push(format!(
            "this report is not distributed, since a later one stands (SentAt {})",
            incident.standing.sent_at.format("%FT%TZ")
        ));
    } else if incident.told().all(|recipient| !recipient.has_to_acknowledge()) {
        warnings.push("the report reaches nobody; name a Recipient in Distribution".to_owned());
    }
    let switched_off = named.iter().filter(|(authority, _)| !authority.active);
    let switched_off: Vec<&str> = switched_off.map(|(authority, _)| authority.id.as_str()).collect();
    if !switched_off.is_empty() {
        let names = switched_off.join(", ");
        warnings.push(format!("switched off, and so not told: {}", cut(&names, 150)));
    }
    warnings
}

/// If the message is a report, takes it out of its incident, and tells the recipients what stands now.
pub fn withdraw(
    report: MessageId,
    withdrawal: &mut Entry,
    directory: &Directory,
    prepared: &Arc<Prepared>,
    facts: &mut dyn Facts,
) -> Result<Vec<Effect>, Failure> {
    let Some(found) = Incident::of_report(report, facts.records())? else {
        return Ok(Vec::new());
    };
    let Some(mut incident) = Incident::with_key(&found.record_key(), facts.records())? else {
        return Ok(Vec::new());
    };
    let status_before = incident.status();
    for reported in incident.reports.iter_mut().filter(|it| it.message == report) {
        reported.withdrawn_by = Some(withdrawal.item.id);
    }
    let has_stood = incident.standing.message == report;
    let latest = incident.in_force().next().cloned();
    if has_stood && let Some(latest) = latest {
        incident.description = content_of(latest.message, facts.records())?.description;
        incident.standing = latest;
    }
    prepared.require_locked(incident.watches_to_lock(incident.follows_route(), facts.records())?)?;
    let mut effects = incident.update_watches(&mut withdrawal.item.warnings, facts.records())?;
    // An older report may have been the one that closed the incident, so its withdrawal is news too.
    if !has_stood && incident.status() == status_before {
        effects.push(incident.save()?);
        return Ok(effects);
    }
    let mut addressees = Vec::new();
    if incident.follows_route() {
        (addressees, _) = incident.along_route(directory, facts.records())?;
    }
    if incident.in_force().next().is_some() {
        incident.add_recipients(&addressees, directory);
    }
    incident.revision += 1;
    incident.begin_round(0, facts.now());
    effects.extend(send_and_save(&mut incident, Share::OfPost, None, directory, facts)?);
    Ok(effects)
}
