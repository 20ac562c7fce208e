//! One call: where it stands, what can be reported next, each of its blocks in words, and its history.

use actix_web::web;
use maud::{Markup, html};

use super::forms::{Report, may_report};
use super::list::{link_to_ship, marks, state_badge, title_of};
use super::place::Place;
use super::{details, history};
use crate::console::error::{PageError, PageResult};
use crate::console::menu::CALLS;
use crate::console::ports::Ports;
use crate::console::visit::Visit;
use crate::console::widgets::card;
use crate::console::words::Wording;
use crate::console::words::vocabulary::label;
use crate::family::ssn::Vessel;
use crate::family::ssn::calls::{Block, CallItem, CallState};
use crate::model::Time;

pub async fn show(visit: Visit, id: web::Path<String>) -> PageResult {
    super::check_access(&visit)?;
    let id = id.parse().map_err(|_| PageError::NotFound)?;
    let mut document = visit.reader().call(id).await?;
    let blocks = std::mem::take(&mut document.blocks);
    let blocks = Wording::apart(Ports::of(&visit), move |wording| blocks_in_words(&blocks, wording)).await;
    let ports = Ports::of(&visit);
    let history = history::card(&visit, &document, &ports).await?;

    let call = &document.item;
    let ship = Vessel {
        imo: call.imo.clone(),
        mmsi: call.mmsi.clone(),
    };
    let content = html! {
        (summary(&visit, call, &ports))
        @if !call.shows_hazmat {
            p.notice { "Its dangerous goods are not shown, since your authority lacks request:Hazmat." }
        }
        @if !call.shows_security {
            p.notice { "Its security level is not shown, since your authority lacks request:Security." }
        }
        @if document.are_blocks_truncated {
            p.notice { "Some of this call is too large to show. Its messages have all of it." }
        }
        (blocks)
        @if let Some(form) = details::form(&visit, &ship, call.test_id.as_deref()) { (card("Ask for details", form)) }
        (history)
    };
    Ok(visit.page(&title_of(call, &ports), content))
}

fn blocks_in_words(blocks: &[(Block, String)], wording: &mut Wording) -> Markup {
    let mut card_of = |(block, xml): &(Block, String)| card(&label(block.element()), wording.of_xml(xml));
    // Dangerous goods come first and get the whole width, since they may be a long table.
    let (hazmat, others): (Vec<_>, Vec<_>) = blocks.iter().partition(|(block, _)| block.is_hazmat());
    html! {
        @for block in hazmat { (card_of(block)) }
        div.columns { @for block in others { (card_of(block)) } }
    }
}

fn summary(visit: &Visit, call: &CallItem, ports: &Ports) -> Markup {
    let reporter = visit.directory.authority(&call.reported_by);
    let port = |code: &Option<String>| code.as_deref().map(|code| ports.name_or_code(code).to_owned());
    let when = |actual: (&str, Option<Time>), estimate: (&str, Option<Time>)| {
        let (label, time) = if actual.1.is_some() { actual } else { estimate };
        html! { @if let Some(time) = time { (label) " " (time.format("%F %R")) } @else { "Not stated" } }
    };
    html! {
        section.card.call {
            h2 {
                (state_badge(call.state)) " " (marks(call))
                @if let Some(test_id) = &call.test_id { span.badge.plain { "test " (test_id) } }
            }
            div.parties {
                div {
                    span.label { "Arrival (UTC)" } strong { (when(("ATA", call.ata), ("ETA", call.eta))) }
                    @if let Some(port) = port(&call.last_port) { span { "from " (port) } }
                }
                div {
                    span.label { "Departure (UTC)" } strong { (when(("ATD", call.atd), ("ETD", call.etd))) }
                    @if let Some(port) = port(&call.next_port) { span { "for " (port) } }
                }
                div.call {
                    span.label { "Reported by" } strong { (call.reported_by) }
                    @if let Some(reporter) = reporter {
                        @for words in [&reporter.name, &reporter.contact].into_iter().flatten() { span { (words) } }
                    }
                }
            }
            div.actions {
                @if call.is_own && may_report(visit) { (next_reports(call)) }
                (links(visit, call))
            }
        }
    }
}

/// A button for each form that makes sense now. The first is what usually comes next.
fn next_reports(call: &CallItem) -> Markup {
    let offered: &[(Report, &str)] = match call.state {
        CallState::Expected => &[
            (Report::Arrival, "Report the arrival"),
            (Report::Change, "Change the ETA or other data"),
            (Report::Cancellation, "Cancel the call"),
        ],
        CallState::InPort => &[
            (Report::Departure, "Report the departure"),
            (Report::Change, "Change the ETD or other data"),
            (Report::Arrival, "Correct the arrival"),
        ],
        CallState::Departed => &[
            (Report::Change, "Change its data"),
            (Report::Arrival, "Correct the arrival"),
            (Report::Departure, "Correct the departure"),
        ],
        CallState::Cancelled => &[(Report::Change, "Revive the call")],
    };
    let is_under_way = matches!(call.state, CallState::Expected | CallState::InPort);
    html! {
        @for (at, (report, words)) in offered.iter().enumerate() {
            a.button.primary[is_under_way && at == 0] href=(report.address_for(call)) { (words) }
        }
    }
}

fn links(visit: &Visit, call: &CallItem) -> Markup {
    let number = call.imo.as_deref().or(call.mmsi.as_deref()).unwrap_or_default();
    let time = match call.state {
        CallState::Expected | CallState::Cancelled => call.eta,
        CallState::InPort => None,
        CallState::Departed => call.atd,
    };
    let board = call.port.clone().map(|port| Place {
        port,
        day: time.unwrap_or_else(|| visit.hub.clock.now()).date_naive(),
        test_id: call.test_id.clone(),
    });
    html! {
        a.end href=(link_to_ship(number, call.test_id.as_deref())) { "The ship's page" }
        @if let Some(board) = board { a href=(board.address(CALLS)) { "The port's board" } }
    }
}
