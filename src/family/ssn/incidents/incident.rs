//! An incident's record: its reports, its recipients, and what still has to be sent to them.

use std::collections::VecDeque;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::directory::authority_principal;
use crate::family::ssn::Vessel;
use crate::model::{MessageId, Principal, Time, Versioned, words};

words! {
    /// Where an incident stands.
    IncidentStatus { Open = "open", Closed = "closed", Withdrawn = "withdrawn" }
}

impl IncidentStatus {
    pub const ALL: [Self; 3] = [Self::Open, Self::Closed, Self::Withdrawn];

    pub(super) fn in_xml(self) -> &'static str {
        match self {
            Self::Open => "Open",
            Self::Closed => "Closed",
            Self::Withdrawn => "Withdrawn",
        }
    }
}

words! {
    /// The first way by which an authority became a recipient.
    Reason { Named = "named", Country = "country", Route = "route", PassedOn = "passed-on" }
}

/// What identifies an incident to those who report it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IncidentKey {
    /// The root of the hierarchy above the reporters.
    pub owner: Principal,
    pub test_id: Option<String>,
    /// None for a report that is an incident of its own.
    pub incident_id: Option<String>,
}

/// What the record holds of one report. Its content is stored as a part.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reported {
    pub message: MessageId,
    pub from: String,
    pub sent_at: Time,
    /// Its `SentAt`, or its time of arrival if that is earlier.
    pub as_of: Time,
    pub kind: String,
    pub status: Option<IncidentStatus>,
    /// The beginning of its description.
    pub summary: Option<String>,
    pub ship: Vessel,
    pub ship_name: Option<String>,
    pub is_along_route: bool,
    pub withdrawn_by: Option<MessageId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recipient {
    pub authority: String,
    pub reason: Reason,
    /// The last round that goes to it. None while it has only been the reporter.
    pub round: Option<u64>,
    pub acknowledged: Option<Acknowledged>,
}

impl Recipient {
    pub fn principal(&self) -> Principal {
        authority_principal(&self.authority)
    }

    pub fn has_to_acknowledge(&self) -> bool {
        self.round.is_some() && self.acknowledged.is_none()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Acknowledged {
    pub at: Time,
    pub by: String,
}

/// The sending of one report to some recipients.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Round {
    pub number: u64,
    pub report: MessageId,
    /// The report's originator, which gets no copy.
    pub from: String,
    pub status: IncidentStatus,
    /// The places of those in [`Incident::recipients`] to whom it has still to go.
    pub unsent: Range<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Incident {
    pub id: Uuid,
    pub key: IncidentKey,
    /// In the order of their arrival.
    pub(super) reports: Vec<Reported>,
    /// The report that stands, or that stood last if all are withdrawn.
    pub(super) standing: Reported,
    pub(super) description: Option<String>,
    /// It rises each time that the recipients have something new to acknowledge.
    pub(super) revision: u64,
    /// Recipients are only ever added, so a range of places says whom a round goes to.
    pub(super) recipients: Vec<Recipient>,
    /// The rounds that are not fully sent, oldest first. They are sent in that order.
    pub(super) rounds: VecDeque<Round>,
    rounds_begun: u64,
    /// The ship whose later calls add recipients.
    pub(super) watched: Option<Vessel>,
    /// If a certification's token posted the last report: the authority that is certified. Nobody outside it is told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) certified: Option<Principal>,
}

impl Versioned for Incident {}

impl Incident {
    /// An incident whose first report is not yet among its `reports`.
    pub(super) fn new(key: IncidentKey, first: &Reported) -> Self {
        Self {
            // With the id of its first message, an incident gets the same id when the journal is replayed.
            id: *first.message.as_uuid(),
            key,
            reports: Vec::new(),
            standing: first.clone(),
            description: None,
            revision: 0,
            recipients: Vec::new(),
            rounds: VecDeque::new(),
            rounds_begun: 0,
            watched: None,
            certified: None,
        }
    }

    /// The reports that are not withdrawn, latest first.
    pub(super) fn in_force(&self) -> impl Iterator<Item = &Reported> {
        let mut reports: Vec<&Reported> = self.reports.iter().filter(|it| it.withdrawn_by.is_none()).collect();
        // The sort is stable, so of two with one time the later arrival stays behind.
        reports.sort_by_key(|report| report.as_of);
        reports.into_iter().rev()
    }

    pub fn status(&self) -> IncidentStatus {
        let mut in_force = self.in_force().peekable();
        if in_force.peek().is_none() {
            return IncidentStatus::Withdrawn;
        }
        let stated = in_force.find_map(|report| report.status);
        stated.unwrap_or(IncidentStatus::Open)
    }

    /// The latest report that names a ship. An update need not repeat it.
    pub(super) fn naming_the_ship(&self) -> &Reported {
        let naming = self.in_force().find(|report| report.ship.is_named());
        naming.unwrap_or(&self.standing)
    }

    /// Whether a later call of its ship adds recipients.
    pub(super) fn follows_route(&self) -> bool {
        self.status() == IncidentStatus::Open && self.in_force().any(|report| report.is_along_route)
    }

    /// The recipients without a reporter that only its own distribution has named.
    pub(super) fn told(&self) -> impl Iterator<Item = &Recipient> {
        self.recipients.iter().filter(|recipient| recipient.round.is_some())
    }

    /// Queues the standing report for the recipients from this place on, who then have to acknowledge it.
    pub(super) fn begin_round(&mut self, first: usize, now: Time) -> Round {
        self.rounds_begun += 1;
        let round = Round {
            number: self.rounds_begun,
            report: self.standing.message,
            from: self.standing.from.clone(),
            status: self.status(),
            unsent: first..self.recipients.len(),
        };
        for recipient in &mut self.recipients[first..] {
            if round.goes_to(recipient) {
                recipient.round = Some(round.number);
                recipient.acknowledged = None;
            } else {
                // A recipient that has written the report itself knows it.
                recipient.acknowledged = Some(Acknowledged {
                    at: now,
                    by: recipient.authority.clone(),
                });
            }
        }
        if !round.unsent.is_empty() {
            self.rounds.push_back(round.clone());
        }
        round
    }

    /// Whether that round has still to be written for the recipient at this place.
    pub(super) fn is_unsent(&self, round: u64, place: usize) -> bool {
        let queued = self.rounds.iter().find(|queued| queued.number == round);
        queued.is_some_and(|queued| queued.unsent.contains(&place))
    }
}

impl Round {
    pub fn goes_to(&self, recipient: &Recipient) -> bool {
        recipient.principal() != authority_principal(&self.from)
    }
}
