//! An incident's reports, the latest first.

use maud::{Markup, html};

use super::rows::status_in_words;
use crate::console::visit::Visit;
use crate::console::widgets::{folded_table, time};
use crate::console::words::vocabulary::incident_type;
use crate::directory::authority_principal;
use crate::family::ssn::incidents::IncidentDocument;

const SHOWN: usize = 20;

pub fn card(visit: &Visit, incident: &IncidentDocument) -> Markup {
    let reader = visit.reader();
    let standing = incident.history.iter().rfind(|report| report.withdrawn_by.is_none());
    let mut rows = Vec::new();
    for report in incident.history.iter().rev() {
        // A recipient sees the incident, but not the reporter's own messages.
        let sees_message = reader.sees(&authority_principal(&report.from));
        rows.push(html! {
            tr.flow {
                td.tight {
                    @if sees_message { a href={ "/console/messages/" (report.id) } { (time(report.sent_at)) } }
                    @else { (time(report.sent_at)) }
                }
                td data-label="From" { (report.from) }
                td { (incident_type(&report.kind)) }
                td { (report.status.map(status_in_words).unwrap_or_default()) }
                td.said { (report.description.as_deref().unwrap_or_default()) }
                td {
                    @if report.withdrawn_by.is_some() { span.badge.plain { "Withdrawn" } }
                    @if standing.is_some_and(|standing| standing.id == report.id) { span.badge.good { "Stands" } }
                }
            }
        });
    }
    let headings = ["Sent (UTC)", "From", "Type", "Status", "Description", "Notes"];
    html! { section.card #history { h2 { "Its reports" } (folded_table(&headings, &rows, SHOWN, "")) } }
}
