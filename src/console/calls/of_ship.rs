//! What a ship's page says of its calls: its dangerous goods as they stand, and its calls in every state.

use maud::{Markup, html};

use super::{details, list};
use crate::console::ports::Ports;
use crate::console::visit::Visit;
use crate::console::widgets::card;
use crate::console::words::Wording;
use crate::engine::{ActiveHazmat, ShipCalls};
use crate::family::ssn::calls::Block;

pub async fn cards_of_ship(visit: &Visit, found: ShipCalls, test_id: Option<&str>) -> Markup {
    let ports = Ports::of(visit);
    let hazmat = hazmat_in_words(visit, found.hazmat, &ports).await;
    let ask = details::form(visit, &found.ship, test_id).unwrap_or_default();
    let calls = html! {
        (list::of_ship(&found.calls, &ports))
        @if found.is_truncated {
            p.hint { "These are its latest " (found.calls.len()) " calls. The JSON API lists all." }
        }
    };
    html! {
        @if let Some(test_id) = test_id { p.notice.warn { "These are the calls of test " (test_id) "." } }
        section.card #hazmat { h2 { "Dangerous goods now" } (hazmat) (ask) }
        (card("Its port calls", calls))
    }
}

async fn hazmat_in_words(visit: &Visit, hazmat: ActiveHazmat, ports: &Ports) -> Markup {
    match hazmat {
        ActiveHazmat::NotStated => html! { p.empty { "Neither its last call nor its next one says what it carries." } },
        ActiveHazmat::Denied { permission } => {
            html! { p.empty { "They are not shown, since your authority lacks " (permission) "." } }
        }
        ActiveHazmat::Stated {
            call,
            block,
            xml,
            stated_by,
            ..
        } => {
            let occasion = if block == Block::HazmatOnArrival {
                "arrival at"
            } else {
                "departure from"
            };
            let port = call.port.as_deref().map(|code| ports.in_full(code)).unwrap_or_default();
            html! {
                p {
                    "As " (stated_by) " reported them for "
                    a href=(list::address_of(&call)) { "its " (occasion) " " (port) } "."
                }
                (Wording::apart(Ports::of(visit), move |wording| wording.of_xml(&xml)).await)
            }
        }
    }
}
