//! What the form for an alert has beyond its fields: the incident that it opens or updates, and its recipients.

pub mod recipients;

use actix_web::web;
use maud::{Markup, html};
use uuid::Uuid;

use super::controls::group;
use super::draft::Draft;
use super::slips::in_typed_form;
use crate::console::error::PageError;
use crate::console::form::Form;
use crate::console::menu::INCIDENTS;
use crate::console::parts::{
    self, DISTRIBUTION, IMO, INCIDENT_CONTACT, INCIDENT_ID, INCIDENT_LINK, Input, LATITUDE, LONGITUDE, MMSI, TEST_ID,
    TIMESTAMP, URL,
};
use crate::console::position::{Axis, in_degrees_and_minutes};
use crate::console::sender::Sender;
use crate::console::visit::Visit;
use crate::console::widgets::with_query;
use crate::family::ssn::incidents::{IncidentDocument, IncidentItem, IncidentStatus};
use crate::xml::{Limits, Tree};

pub const KIND: &str = "Alert";
pub const NEW_ALERT: &str = "/console/notify?type=Alert";
/// The hidden field with the id of the incident that the form updates.
const UPDATED: &str = "incident";
/// The hidden field that says which incident, at which revision, the person knows that they are updating.
const SEEN: &str = "seen";
const STATUS: &str = "Status";
/// What has happened comes first on the page, although the message begins with the ship.
const LEADING_PARTS: [&str; 3] = ["Incident", "Position", DISTRIBUTION.element];

pub fn may_alert(visit: &Visit) -> bool {
    Sender::of(visit).is_ok_and(|sender| sender.authority.may_notify(KIND))
}

/// Whether an alert from this person, with the incident's own `IncidentID`, would update it.
pub fn may_update(visit: &Visit, incident: &IncidentItem) -> bool {
    let directory = &visit.directory;
    let (Some(own), Some(reporter)) = (visit.authority(), directory.authority(&incident.from)) else {
        return false;
    };
    let is_of_own_state = directory.state_of(own).principal == directory.state_of(reporter).principal;
    is_of_own_state && incident.incident_id.is_some() && may_alert(visit)
}

/// `status` is chosen in the form instead of the present one.
pub fn address_of_update(incident: &IncidentItem, status: Option<&str>) -> String {
    let id = incident.id.to_string();
    let query = [("type", KIND), (UPDATED, &id), (STATUS, status.unwrap_or_default())];
    with_query("/console/notify", query)
}

fn version(incident: Uuid, revision: u64) -> String {
    format!("{incident} {revision}")
}

pub struct AlertForm<'v> {
    visit: &'v Visit,
    /// None if the form reports a new incident.
    updated: Option<IncidentDocument>,
}

impl<'v> AlertForm<'v> {
    /// For an update, it also fixes the fields that say which incident is meant.
    pub async fn of(visit: &'v Visit, form: &mut Form) -> Result<Self, PageError> {
        let Some(id) = form.given(UPDATED) else {
            return Ok(Self { visit, updated: None });
        };
        let id = id.parse().map_err(|_| PageError::NotFound)?;
        let incident = visit.reader().incident(id).await?;
        if !may_update(visit, &incident.item) {
            let cause =
                "Only the reporter's state can update an incident, with notify:Alert, and only one that has an id.";
            return Err(PageError::Forbidden(cause.into()));
        }
        form.fix(INCIDENT_ID.name, incident.item.incident_id.as_deref());
        form.fix(TEST_ID.name, incident.item.test_id.as_deref());
        Ok(Self {
            visit,
            updated: Some(incident),
        })
    }

    pub fn is_update(&self) -> bool {
        self.updated.is_some()
    }

    /// Gives a new incident an id, and an update all that the standing report says.
    pub async fn fill_in(&self, form: &mut Form) {
        let suggestions = match &self.updated {
            Some(incident) => present_values(incident).await,
            None => vec![(INCIDENT_ID.name, self.new_id()), (STATUS, "Open".to_owned())],
        };
        for (name, value) in suggestions {
            if form.given(name).is_none() {
                form.set(name, value);
            }
        }
    }

    /// Such as `ES-20261226-4F0A1C`.
    fn new_id(&self) -> String {
        let country = self.visit.authority().map(|own| own.country()).unwrap_or_default();
        format!("{country}-{}", self.visit.suggested_id(6))
    }

    /// Adds the recipients to the draft, and records in the form what stands against sending it.
    pub async fn complete(&self, draft: &mut Draft<'_>, form: &mut Form) -> Result<(), PageError> {
        draft.recipients = recipients::read(&self.visit.directory, form);
        self.complete_position(draft, form);
        check_contact_or_link(draft, form);
        self.check_that_nothing_unseen_is_replaced(form).await
    }

    /// A position without a time is as of now. A slip must not pass as the schema's code for "not available".
    fn complete_position(&self, draft: &mut Draft<'_>, form: &mut Form) {
        for (field, axis) in [(LATITUDE, Axis::Latitude), (LONGITUDE, Axis::Longitude)] {
            let Some(value) = draft.value(&field) else { continue };
            if value.parse().is_ok_and(|units| !axis.contains(units)) {
                form.fault(
                    Some(field.name),
                    format!("it must be {}", in_typed_form(field.input, "")),
                );
                draft.values.insert(field.name, field.example.to_owned());
            }
            let now = self.visit.hub.clock.now().format("%FT%TZ");
            draft.values.entry(TIMESTAMP.name).or_insert_with(|| now.to_string());
        }
    }

    /// The fault comes once. If the person then sends the form again, they know what it replaces.
    async fn check_that_nothing_unseen_is_replaced(&self, form: &mut Form) -> Result<(), PageError> {
        let Some(incident_id) = form.given(INCIDENT_ID.name) else {
            return Ok(());
        };
        let reader = self.visit.reader();
        let Some((id, revision)) = reader.incident_revision(incident_id, form.given(TEST_ID.name)).await? else {
            return Ok(());
        };
        if form.get(SEEN) == version(id, revision) {
            return Ok(());
        }
        form.set(SEEN, version(id, revision));
        if self.is_update() {
            let cause = "Nothing was sent, since the incident has changed after you opened this form. Read it as it \
                         stands now. If you then send this, it replaces that report.";
            form.fault(None, cause);
        } else {
            let cause =
                "an incident of your state has this id already; choose another, or send this again to update it";
            form.fault(Some(INCIDENT_ID.name), cause);
        }
        Ok(())
    }

    pub fn fields(&self, form: &Form) -> Markup {
        let mut parts = parts::of_notification(KIND).unwrap_or_default().to_vec();
        parts.sort_by_key(|part| !LEADING_PARTS.contains(&part.element));
        let updated = self.updated.as_ref();
        html! {
            (form.hidden(UPDATED)) (form.hidden(SEEN))
            @if let Some(IncidentDocument { item, .. }) = updated {
                p.lead {
                    "This replaces the report that stands, and every recipient has to acknowledge again. "
                    a href={ (INCIDENTS) "/" (item.id) } target="_blank" { "The incident as it stands now, in a new tab" }
                }
            }
            @for part in &parts {
                @if part.element == DISTRIBUTION.element { (recipients::fields(&self.visit.directory, form, updated)) }
                @else { (group(form, part)) }
            }
        }
    }
}

/// The link then leaves the draft, so that the schema goes on to judge the other fields.
fn check_contact_or_link(draft: &mut Draft<'_>, form: &mut Form) {
    if !draft.has(&INCIDENT_CONTACT) || !draft.has(&INCIDENT_LINK) {
        return;
    }
    let cause = "an alert says whom to call or where the details are, and not both; empty one of the two";
    form.fault(Some(URL.name), cause);
    for field in INCIDENT_LINK.fields {
        draft.values.remove(field.name);
    }
}

/// An incident's fields as a person would type them.
async fn present_values(incident: &IncidentDocument) -> Vec<(&'static str, String)> {
    let item = &incident.item;
    let is_closed = item.status == IncidentStatus::Closed;
    let mut values = vec![
        (SEEN, version(item.id, incident.revision)),
        (STATUS, if is_closed { "Closed" } else { "Open" }.to_owned()),
    ];
    let report = incident.report.clone();
    values.extend(web::block(move || values_in(&report)).await.unwrap_or_default());
    // An earlier report may have been the last to name the ship.
    for (name, value) in [
        (IMO.name, &item.imo),
        (MMSI.name, &item.mmsi),
        ("ShipName", &item.ship_name),
    ] {
        values.extend(value.clone().map(|value| (name, value)));
    }
    values
}

fn values_in(report: &str) -> Vec<(&'static str, String)> {
    let tree = Tree::parse(report, Limits::NONE).ok();
    let Some(root) = tree.as_ref().and_then(|tree| tree.root().ok()) else {
        return Vec::new();
    };
    let mut values = Vec::new();
    for part in parts::of_notification(KIND).unwrap_or_default() {
        let element = root.children().find(|child| child.name() == part.element);
        // Earlier recipients stay, so an update need not repeat the distribution.
        let Some(element) = element.filter(|_| part.element != DISTRIBUTION.element) else {
            continue;
        };
        for field in part.fields {
            let Some(text) = element.attribute(field.name) else {
                continue;
            };
            let typed = match field.input {
                Input::Latitude => in_degrees_and_minutes(text, Axis::Latitude),
                Input::Longitude => in_degrees_and_minutes(text, Axis::Longitude),
                Input::Time => Some(text.replace('T', " ")),
                _ => Some(text.to_owned()),
            };
            // A position that is not available is left out, with its time.
            let Some(typed) = typed else {
                values.retain(|(name, _)| *name != LATITUDE.name);
                break;
            };
            values.push((field.name, typed));
        }
    }
    values
}
