//! Incidents as the rows of a table, and the words that name an incident.

use maud::{Markup, html};

use crate::console::calls::link_to_ship;
use crate::console::menu::INCIDENTS;
use crate::console::widgets::{table, time};
use crate::console::words::vocabulary::incident_type;
use crate::family::ssn::incidents::{IncidentItem, IncidentStatus};
use crate::model::cut;

const LONGEST_DESCRIPTION: usize = 160;

pub fn address_of(incident: &IncidentItem) -> String {
    format!("{INCIDENTS}/{}", incident.id)
}

/// Such as `Pollution report (POLREP) ES-88`.
pub fn title_of(incident: &IncidentItem) -> String {
    let kind = incident_type(&incident.kind);
    match &incident.incident_id {
        Some(id) => format!("{kind} {id}"),
        None => kind.to_owned(),
    }
}

pub fn status_in_words(status: IncidentStatus) -> &'static str {
    match status {
        IncidentStatus::Open => "Open",
        IncidentStatus::Closed => "Closed",
        IncidentStatus::Withdrawn => "Withdrawn",
    }
}

pub fn status_badge(status: IncidentStatus) -> Markup {
    let is_open = status == IncidentStatus::Open;
    html! { span.badge.warn[is_open].plain[!is_open] { (status_in_words(status)) } }
}

pub fn ship_link(incident: &IncidentItem) -> Option<Markup> {
    let (kind, number) = match (&incident.imo, &incident.mmsi) {
        (Some(imo), _) => ("IMO", imo),
        (None, Some(mmsi)) => ("MMSI", mmsi),
        (None, None) => return None,
    };
    Some(html! {
        a href=(link_to_ship(number, incident.test_id.as_deref())) {
            @if let Some(name) = &incident.ship_name { (name) ", " }
            (kind) " " (number)
        }
    })
}

pub fn incidents_table(incidents: &[IncidentItem], empty: &str) -> Markup {
    let rows = html! {
        @for incident in incidents {
            tr.flow.urgent[incident.awaits_caller] {
                td.what {
                    a href=(address_of(incident)) { (title_of(incident)) }
                    @if let Some(text) = &incident.description { span.detail { (cut(text, LONGEST_DESCRIPTION)) } }
                }
                td {
                    (status_badge(incident.status))
                    @if incident.awaits_caller { " " span.badge.bad { "To acknowledge" } }
                }
                td { (ship_link(incident).unwrap_or_default()) }
                td data-label="From" { (incident.from) }
                td { (time(incident.reported_at)) }
                td data-label="Acknowledged by" {
                    @if incident.recipient_count == 0 { "no recipient" }
                    @else { (incident.acknowledged_count) " of " (incident.recipient_count) }
                }
            }
        }
    };
    let headings = [
        "Incident",
        "Status",
        "Ship",
        "From",
        "Reported (UTC)",
        "Acknowledged by",
    ];
    html! { div.incidents { (table(&headings, rows, empty)) } }
}
