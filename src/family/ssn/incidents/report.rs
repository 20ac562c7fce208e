//! Reads an `MS2SSN_Alert_Not` that opens or updates an incident.

use serde::{Deserialize, Serialize};

use super::incident::IncidentStatus;
use crate::family::ssn::NAMESPACE;
use crate::family::ssn::claims::value;
use crate::family::ssn::fault::{fault, wrong_value};
use crate::model::{CommonRule, Refusal, Time, Versioned, cut};
use crate::xml::{Carry, Element, Limits, Tree};

/// Each recipient gets a copy, so a report's size counts hundreds of times.
const LARGEST_REPORT: usize = 2 << 20;
/// The record holds this much of a description. The report itself has all of it.
const LONGEST_DESCRIPTION: usize = 4000;

pub struct Report {
    pub incident_id: Option<String>,
    /// The `Type` of the incident, such as `POLREP`.
    pub kind: String,
    pub status: Option<IncidentStatus>,
    pub sent_at: Time,
    pub is_along_route: bool,
    pub named: Vec<Named>,
    pub content: Content,
}

/// A `Recipient` element.
pub enum Named {
    Authority(String),
    Country(String),
}

/// What recipients get of a report. It is stored as the report's part of its incident.
#[derive(Clone, Serialize, Deserialize)]
pub struct Content {
    pub version: String,
    pub reference: String,
    pub description: Option<String>,
    /// The element `Notification` up to the value of `Incident/@Status`, and from there on.
    /// The hub writes that value itself, and this way it parses nothing when it does.
    before_status: String,
    after_status: String,
}

impl Versioned for Content {}

impl Content {
    pub fn notification(&self, status: IncidentStatus) -> String {
        [&self.before_status, status.in_xml(), &self.after_status].concat()
    }

    pub fn bytes(&self) -> usize {
        self.before_status.len() + self.after_status.len()
    }
}

impl Report {
    /// None for an alert with neither `IncidentID` nor `Distribution`, which is an ordinary notification.
    pub fn read(message: Element<'_>, sent_at: Time, version: &str, reference: &str) -> Result<Option<Self>, Refusal> {
        let Some(notification) = message.at_path("Body/Notification") else {
            return Ok(None);
        };
        let incident = notification.child("Incident");
        let distribution = notification.child("Distribution");
        let status = incident.map(read_status).transpose()?.flatten();
        let incident_id = incident.and_then(|incident| value(incident, "IncidentID"));
        if incident_id.is_none() && distribution.is_none() {
            return Ok(None);
        }
        let incident = incident.ok_or_else(|| fault(notification, "it has a Distribution but no Incident"))?;
        if incident_id.is_some_and(|id| id.chars().count() > 36) {
            return Err(wrong_value(incident, "IncidentID", "1 to 36 characters"));
        }
        let kind = value(incident, "Type").ok_or_else(|| wrong_value(incident, "Type", "a type such as POLREP"))?;
        let (before_status, after_status) = split_at_status(notification)?;
        let description = incident.attribute("Description").filter(|text| !text.trim().is_empty());
        let along_route = distribution.and_then(|distribution| value(distribution, "AlongRoute"));
        let recipients = distribution.into_iter().flat_map(Element::children);
        Ok(Some(Self {
            incident_id: incident_id.map(str::to_owned),
            kind: cut(kind, 64).into_owned(),
            status,
            sent_at,
            is_along_route: matches!(along_route, Some("true" | "1")),
            named: recipients.map(read_recipient).collect::<Result<_, _>>()?,
            content: Content {
                version: cut(version, 16).into_owned(),
                reference: reference.to_owned(),
                description: description.map(|text| cut(text, LONGEST_DESCRIPTION).into_owned()),
                before_status,
                after_status,
            },
        }))
    }
}

fn read_status(incident: Element<'_>) -> Result<Option<IncidentStatus>, Refusal> {
    match value(incident, "Status") {
        None => Ok(None),
        Some("Open") => Ok(Some(IncidentStatus::Open)),
        Some("Closed") => Ok(Some(IncidentStatus::Closed)),
        Some(_) => Err(wrong_value(
            incident,
            "Status",
            "Open or Closed; to take a report back, post an MS2SSN_Withdrawal_Not",
        )),
    }
}

fn read_recipient(recipient: Element<'_>) -> Result<Named, Refusal> {
    match (value(recipient, "Authority"), value(recipient, "Country")) {
        (Some(authority), None) => Ok(Named::Authority(cut(authority, 30).into_owned())),
        (None, Some(country)) => Ok(Named::Country(cut(country, 30).to_uppercase())),
        _ => Err(fault(recipient, "it needs either Authority or Country, and not both")),
    }
}

/// Copies the notification, and cuts the copy where the value of `Incident/@Status` belongs.
fn split_at_status(notification: Element<'_>) -> Result<(String, String), Refusal> {
    const EMPTY_STATUS: &str = " Status=\"";
    let copy = notification.copy(Carry::Meaning, NAMESPACE);
    if copy.len() > LARGEST_REPORT {
        let detail = format!(
            "a report that is distributed may have {LARGEST_REPORT} bytes, and this one has {}; point to its \
             attachments by UrlDetails",
            copy.len()
        );
        return Err(Refusal::new(CommonRule::TooLarge, detail));
    }
    let tree = Tree::parse(&copy, Limits::NONE)?;
    let incident = tree
        .root()?
        .child("Incident")
        .ok_or_else(|| fault(notification, "it has no Incident"))?;
    // A quote within a value is escaped, so the first of these is the attribute itself.
    let amended = incident.with_attributes(&[("Status", "")]);
    let (start, end) = amended.split_once(EMPTY_STATUS).unwrap_or_default();
    let before = [&copy[..incident.range().start], start, EMPTY_STATUS].concat();
    let after = [end, &copy[incident.range().end..]].concat();
    Ok((before, after))
}
