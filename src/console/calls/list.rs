//! Calls as the rows of a table, and the marks that make a call stand out.

use chrono::NaiveDate;
use maud::{Markup, html};

use crate::console::menu::CALLS;
use crate::console::ports::Ports;
use crate::console::widgets::{table, with_query};
use crate::family::ssn::calls::{CallItem, CallState};
use crate::model::Time;

pub fn address_of(call: &CallItem) -> String {
    format!("{CALLS}/{}", call.id)
}

/// The ship's name, or else its number.
pub fn ship_of(call: &CallItem) -> String {
    call.ship_name.clone().unwrap_or_else(|| number_of(call))
}

pub fn title_of(call: &CallItem, ports: &Ports) -> String {
    match &call.port {
        Some(port) => format!("{} at {}", ship_of(call), ports.name_or_code(port)),
        None => ship_of(call),
    }
}

fn number_of(call: &CallItem) -> String {
    match (&call.imo, &call.mmsi) {
        (Some(imo), _) => format!("IMO {imo}"),
        (None, Some(mmsi)) => format!("MMSI {mmsi}"),
        (None, None) => String::new(),
    }
}

pub fn link_to_ship(number: &str, test_id: Option<&str>) -> String {
    with_query(
        "/console/find",
        [("q", number), ("test_id", test_id.unwrap_or_default())],
    )
}

pub fn carries_dangerous_goods(call: &CallItem) -> bool {
    call.hazmat_on_arrival == Some(true) || call.hazmat_on_departure == Some(true)
}

pub fn state_badge(state: CallState) -> Markup {
    let words = match state {
        CallState::Expected => "Expected",
        CallState::InPort => "In port",
        CallState::Departed => "Departed",
        CallState::Cancelled => "Cancelled",
    };
    html! { span class={ "badge " (state.as_str()) } { (words) } }
}

/// What an officer must not overlook. Each mark is in words, so that none depends on its colour.
pub fn marks(call: &CallItem) -> Markup {
    let when = match (call.hazmat_on_arrival, call.hazmat_on_departure) {
        (Some(true), Some(false)) => Some("on arrival"),
        (Some(false), Some(true)) => Some("on departure"),
        _ => None,
    };
    html! {
        @if carries_dangerous_goods(call) {
            span.badge.bad { span.diamond {} "Dangerous goods" } " "
            @if let Some(when) = when { span.hint { (when) } " " }
        }
        @if let Some(level @ 2..) = call.security_level { span.badge.warn { "Security level " (level) } " " }
        @if let Some(time) = call.missing { span.badge.warn { (time.to_uppercase()) " missing" } " " }
    }
}

/// One port's calls. A time on `day` is shown without its date.
pub fn of_port(calls: &[CallItem], day: NaiveDate, ports: &Ports, empty: &str) -> Markup {
    let rows = html! {
        @for call in calls {
            tr.flow.dangerous[carries_dangerous_goods(call)] {
                td.ship {
                    a href=(address_of(call)) { (ship_of(call)) }
                    @if call.ship_name.is_some() { " " span.hint { (number_of(call)) } }
                }
                (time_cells(call, Some(day)))
                (voyage_cells(call, ports))
                td data-label="Berth" { @if let Some(berth) = &call.berth { (berth) } }
                td { (marks(call)) }
            }
        }
    };
    let headings = [
        "Ship",
        "Arrival (UTC)",
        "Departure (UTC)",
        "From",
        "To",
        "Berth",
        "Notes",
    ];
    html! { div.calls.of-port { (table(&headings, rows, empty)) } }
}

/// One ship's calls.
pub fn of_ship(calls: &[CallItem], ports: &Ports) -> Markup {
    let rows = html! {
        @for call in calls {
            tr.flow.dangerous[carries_dangerous_goods(call)] {
                td.ship {
                    a href=(address_of(call)) {
                        (call.port.as_deref().map_or("No port".into(), |port| ports.in_full(port)))
                    }
                }
                td { (state_badge(call.state)) }
                (time_cells(call, None))
                td data-label="Reported by" { (call.reported_by) }
                td { (marks(call)) }
            }
        }
    };
    let headings = [
        "Port",
        "State",
        "Arrival (UTC)",
        "Departure (UTC)",
        "Reported by",
        "Notes",
    ];
    html! { div.calls { (table(&headings, rows, "")) } }
}

/// Calls of any ships at any ports.
pub fn of_any_port(calls: &[CallItem], ports: &Ports) -> Markup {
    let rows = html! {
        @for call in calls {
            tr.flow.dangerous[carries_dangerous_goods(call)] {
                td.ship { a href=(address_of(call)) { (title_of(call, ports)) } }
                (time_cells(call, None))
                td data-label="Reported by" { (call.reported_by) }
                td { (marks(call)) }
            }
        }
    };
    let headings = ["Call", "Arrival (UTC)", "Departure (UTC)", "Reported by", "Notes"];
    html! { div.calls { (table(&headings, rows, "No call matches.")) } }
}

fn voyage_cells(call: &CallItem, ports: &Ports) -> Markup {
    html! {
        @for (label, port) in [("From", &call.last_port), ("To", &call.next_port)] {
            td data-label=(label) title=[port] { @if let Some(code) = port { (ports.name_or_code(code)) } }
        }
    }
}

/// The arrival and the departure, each as the actual time or else the estimate.
fn time_cells(call: &CallItem, day: Option<NaiveDate>) -> Markup {
    let labelled = |label: &str, time: Option<Time>| {
        let time = time?;
        let format = match day {
            Some(day) if day == time.date_naive() => "%R",
            Some(_) => "%-d %b %R",
            None => "%F %R",
        };
        Some(html! { span.hint { (label) } " " time datetime=(time.to_rfc3339()) { (time.format(format)) } })
    };
    let arrival = labelled("ATA", call.ata).or_else(|| labelled("ETA", call.eta));
    let departure = labelled("ATD", call.atd).or_else(|| labelled("ETD", call.etd));
    html! { td { (arrival.unwrap_or_default()) } td { (departure.unwrap_or_default()) } }
}
