//! The list of incidents, and the shorter ones on the overview and on a ship's page.

use maud::{Markup, html};

use super::rows::{address_of, incidents_table, status_in_words, title_of};
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::menu::INCIDENTS;
use crate::console::parts::TEST_ID;
use crate::console::visit::Visit;
use crate::console::web_application::{NEW_ALERT, may_alert};
use crate::console::widgets::{Pager, card, time, with_query};
use crate::console::words::vocabulary::INCIDENT_TYPES;
use crate::family::ssn::Vessel;
use crate::family::ssn::incidents::{IncidentFilter, IncidentItem, IncidentStatus};
use crate::model::{StoreResult, cut};

const PAGE: usize = 50;
const ON_OVERVIEW: usize = 3;
const LONGEST_ON_OVERVIEW: usize = 120;

pub fn check_access(visit: &Visit) -> Result<(), PageError> {
    if visit.sees_calls() {
        return Ok(());
    }
    let cause = "Incidents are for the people of maritime authorities.";
    Err(PageError::Forbidden(cause.into()))
}

pub async fn show(visit: Visit) -> PageResult {
    check_access(&visit)?;
    let mut query = visit.query();
    let filter = read_filter(&mut query);
    let lists = match query.read("cursor", str::parse) {
        _ if query.has_faults() => html! {},
        cursor => {
            let (mut others, next) = visit.reader().incidents(filter.clone(), cursor, PAGE).await?;
            let mut waiting = Waiting::default();
            if cursor.is_none() {
                waiting = Waiting::read(&visit, filter.clone(), PAGE).await?;
            }
            others.retain(|other| waiting.incidents.iter().all(|shown| shown.id != other.id));
            let next = next.map(|next| next.to_string());
            lists(&query, &waiting, &others, next.as_deref())
        }
    };
    let content = html! {
        (filters(&visit, &query))
        @if let Some(test_id) = &filter.test_id { p.notice.warn { "These are the incidents of test " (test_id) "." } }
        (lists)
    };
    Ok(visit.form_page(&query, "Incidents", content))
}

/// It also gives each choice its list's spelling, so that the list shows it.
fn read_filter(query: &mut Form) -> IncidentFilter {
    query.set("status", query.get("status").to_lowercase());
    let is_chosen = |kind: &str| kind.eq_ignore_ascii_case(query.get("type"));
    if let Some((kind, _)) = INCIDENT_TYPES.iter().find(|(kind, _)| is_chosen(kind)) {
        query.set("type", *kind);
    }
    IncidentFilter {
        status: query.read("status", str::parse),
        kind: query.given("type"),
        test_id: query.given("test_id"),
        ..IncidentFilter::default()
    }
}

fn filters(visit: &Visit, query: &Form) -> Markup {
    let any = [("", "Any")].into_iter();
    let statuses = IncidentStatus::ALL.map(|status| (status.as_str(), status_in_words(status)));
    html! {
        form.card action=(INCIDENTS) {
            div.fields.entry {
                (query.select("status", "Status", any.clone().chain(statuses)))
                (query.select("type", "Type", any.chain(INCIDENT_TYPES.iter().copied())))
                (query.text("test_id", TEST_ID.label, "without one, only live incidents"))
            }
            div.actions {
                button { "Show" }
                @if may_alert(visit) { a.button.primary.end href=(NEW_ALERT) { "Report an incident" } }
            }
        }
    }
}

fn lists(query: &Form, waiting: &Waiting, others: &[IncidentItem], next: Option<&str>) -> Markup {
    let pager = Pager {
        first_page: with_query(
            INCIDENTS,
            ["status", "type", "test_id"].map(|name| (name, query.get(name))),
        ),
        cursor: query.get("cursor"),
        trail: query.get("trail"),
    };
    let has_waiting = !waiting.incidents.is_empty();
    let empty = match next {
        Some(_) => "There are none on this page, but older ones may follow.",
        None => "No incident within your view matches.",
    };
    html! {
        @if has_waiting {
            section.card #to-acknowledge {
                h2 { "For your authority to acknowledge" }
                (incidents_table(&waiting.incidents, ""))
                @if waiting.has_more { p.hint { "More are waiting. They move up here as you acknowledge these." } }
            }
        }
        @if !has_waiting || !others.is_empty() || next.is_some() {
            section.card #latest {
                h2 { @if has_waiting { "Other incidents" } @else { "The latest first" } }
                (incidents_table(others, empty))
                (pager.links(next))
            }
        }
    }
}

/// The incidents that the person's authority has still to acknowledge.
#[derive(Default)]
struct Waiting {
    incidents: Vec<IncidentItem>,
    has_more: bool,
}

impl Waiting {
    async fn read(visit: &Visit, mut filter: IncidentFilter, most: usize) -> StoreResult<Self> {
        let Some(own) = visit.authority() else {
            return Ok(Self::default());
        };
        filter.unacknowledged_by = Some(own.principal.clone());
        let (incidents, next) = visit.reader().incidents(filter, None, most).await?;
        Ok(Self {
            incidents,
            has_more: next.is_some(),
        })
    }
}

/// For the top of the overview. It is empty if nothing waits.
pub async fn notice_of_unacknowledged(visit: &Visit) -> StoreResult<Markup> {
    if visit.unacknowledged_incidents == 0 {
        return Ok(html! {});
    }
    let waiting = Waiting::read(visit, IncidentFilter::default(), ON_OVERVIEW).await?;
    Ok(html! {
        div.notice.bad #to-acknowledge {
            p { strong {
                @if visit.unacknowledged_incidents == 1 { "An incident waits" } @else { "Incidents wait" }
                " for your authority to acknowledge"
            } }
            @for incident in &waiting.incidents {
                p {
                    a href=(address_of(incident)) { (title_of(incident)) }
                    ", " (incident.status) ", from " (incident.from) " at " (time(incident.reported_at)) " UTC"
                    @if let Some(text) = &incident.description { ": " (cut(text, LONGEST_ON_OVERVIEW)) }
                }
            }
            @if waiting.has_more { p { a href=(INCIDENTS) { "All that wait" } } }
        }
    })
}

/// A ship's open incidents, by either of its numbers. It is empty if there are none.
pub async fn card_of_ship(visit: &Visit, ship: &Vessel, test_id: Option<&str>) -> StoreResult<Markup> {
    let by_imo = ship.imo.clone().map(|imo| IncidentFilter {
        imo: Some(imo),
        ..IncidentFilter::default()
    });
    let by_mmsi = ship.mmsi.clone().map(|mmsi| IncidentFilter {
        mmsi: Some(mmsi),
        ..IncidentFilter::default()
    });
    let mut incidents: Vec<IncidentItem> = Vec::new();
    let mut has_more = false;
    for mut filter in by_imo.into_iter().chain(by_mmsi) {
        filter.status = Some(IncidentStatus::Open);
        filter.test_id = test_id.map(str::to_owned);
        let (found, next) = visit.reader().incidents(filter, None, PAGE).await?;
        incidents.extend(found);
        has_more |= next.is_some();
    }
    // An MMSI number can pass to another ship, which its IMO number then tells apart.
    incidents.retain(|incident| incident.imo.is_none() || ship.imo.is_none() || incident.imo == ship.imo);
    incidents.sort_by_key(|incident| std::cmp::Reverse((incident.reported_at, incident.id)));
    incidents.dedup_by_key(|incident| incident.id);
    let content = html! {
        (incidents_table(&incidents, ""))
        @if has_more { p.hint { "It has older ones too, which are among all " a href=(INCIDENTS) { "incidents" } "." } }
    };
    Ok(html! { @if !incidents.is_empty() { (card("Its open incidents", content)) } })
}
