//! The board: who is expected at a port on one day, who is there, and who has left.

use maud::{Markup, html};

use super::forms::may_report;
use super::list::{self, carries_dangerous_goods};
use super::place::{Place, ports_of_state};
use super::timeline::timeline;
use crate::console::error::PageResult;
use crate::console::form::Form;
use crate::console::menu::{CALLS, NEW_CALL};
use crate::console::ports::{Ports, SUGGESTIONS};
use crate::console::visit::Visit;
use crate::console::widgets::with_query;
use crate::engine::Board;
use crate::family::ssn::calls::{CallItem, Field};

const MOST_PORT_TABS: usize = 10;

pub async fn show(visit: Visit) -> PageResult {
    super::check_access(&visit)?;
    let ports = Ports::of(&visit);
    let mut query = visit.query();
    let Some(place) = Place::read(&visit, &ports, &mut query).await? else {
        let content = html! { div.card { (chooser(&query, &ports)) } };
        return Ok(visit.form_page(&query, "Port calls", content));
    };
    query.set("port", &place.port);
    query.set("day", place.day.to_string());

    let board = place.board(&visit).await?;
    let calls: Vec<&CallItem> = [&board.in_port, &board.expected, &board.departed]
        .into_iter()
        .flatten()
        .collect();
    let section = |id: &str, title: &str, calls: &[CallItem], empty: &str| {
        html! { section.card id=(id) { h2 { (title) } (list::of_port(calls, place.day, &ports, empty)) } }
    };
    let content = html! {
        (port_tabs(&visit, &place, &ports))
        div.board-bar { (days(&visit, &place)) (chooser(&query, &ports)) (actions(&visit, &place)) }
        (notices(&place, &board, &calls))
        (tiles(&board, &calls))
        @if !calls.is_empty() { (timeline(&calls, &place, visit.hub.clock.now())) }
        (section("expected", "Expected", &board.expected, "No ship is expected on this day."))
        (section("in-port", "In port", &board.in_port, "No ship that had arrived by this day is still in port."))
        (section("departed", "Departed", &board.departed, "No ship that came or left on this day has departed."))
        @if !board.cancelled.is_empty() { (section("cancelled", "Cancelled", &board.cancelled, "")) }
    };
    Ok(visit.page(&format!("Port calls at {}", ports.in_full(&place.port)), content))
}

fn port_tabs(visit: &Visit, place: &Place, ports: &Ports) -> Markup {
    let codes = ports_of_state(visit);
    html! {
        @if (2..=MOST_PORT_TABS).contains(&codes.len()) {
            nav.tabs aria-label="Ports" {
                @for code in codes {
                    a href=(place.at(code).address(CALLS)) aria-current=[(code == place.port).then_some("page")] {
                        (ports.name_or_code(code))
                    }
                }
            }
        }
    }
}

fn days(visit: &Visit, place: &Place) -> Markup {
    let today = visit.hub.clock.now().date_naive();
    let address = |day| place.on(day).address(CALLS);
    html! {
        div.days {
            @if let Some(day) = place.day.pred_opt() {
                a.button href=(address(day)) aria-label="Previous day" { "‹" }
            }
            @if let Some(day) = place.day.succ_opt() { a.button href=(address(day)) aria-label="Next day" { "›" } }
            strong { (place.day.format("%a %-d %b %Y")) }
            @if place.day == today { span.badge.plain { "today" } } @else { a href=(address(today)) { "Today" } }
        }
    }
}

fn chooser(query: &Form, ports: &Ports) -> Markup {
    let port = html! { input name="port" value=(query.raw("port")) list=(SUGGESTIONS) placeholder="Name or code"; };
    let day = html! { input type="date" name="day" value=(query.raw("day")); };
    html! {
        form.chooser action=(CALLS) {
            (query.field("port", "Port", "", port))
            (query.field("day", "Day", "", day))
            @if query.given("test_id").is_some() { (query.hidden("test_id")) }
            button { "Show" }
            (ports.suggestions())
        }
    }
}

fn actions(visit: &Visit, place: &Place) -> Markup {
    let test_id = place.test_id.as_deref().unwrap_or_default();
    let new_call = with_query(NEW_CALL, [(Field::Port.attribute(), &*place.port), ("TestId", test_id)]);
    html! {
        div.days {
            a.button href=(place.address("/console/calls.csv")) { "Export as CSV" }
            @if may_report(visit) { a.button.primary href=(new_call) { "Notify a call" } }
        }
    }
}

fn notices(place: &Place, board: &Board, calls: &[&CallItem]) -> Markup {
    let live = Place {
        test_id: None,
        ..place.clone()
    };
    html! {
        @if let Some(test_id) = &place.test_id {
            p.notice.warn {
                "These are the calls of test " (test_id) ". " a href=(live.address(CALLS)) { "Show the live ones" }
            }
        }
        @if board.is_truncated {
            p.notice.warn { "A board cannot hold all these calls, and shows the earliest. The JSON API lists all." }
        }
        @if calls.iter().any(|call| !call.shows_hazmat) {
            p.notice { "Other states' dangerous goods are not shown, since your authority lacks request:Hazmat." }
        }
    }
}

fn tiles(board: &Board, calls: &[&CallItem]) -> Markup {
    let dangerous = calls.iter().filter(|call| carries_dangerous_goods(call)).count();
    let is_cargo_known = calls.iter().all(|call| call.shows_hazmat);
    let missing = calls.iter().filter(|call| call.missing.is_some()).count();
    html! {
        div.tiles.board-tiles {
            a.tile href="#expected" { strong { (board.expected.len()) } "Expected" }
            a.tile href="#in-port" { strong { (board.in_port.len()) } "In port" }
            a.tile href="#departed" { strong { (board.departed.len()) } "Departed" }
            @if is_cargo_known { div.tile.alarm[dangerous > 0] { strong { (dangerous) } "With dangerous goods" } }
            div.tile.overdue[missing > 0] { strong { (missing) } "ATA or ATD missing" }
        }
    }
}
