//! The list of instructions, each with its status.

use maud::{Markup, html};

use super::wording::{amount_of, status_badge, status_in_words};
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::menu::INSTRUCTIONS;
use crate::console::spelling;
use crate::console::visit::Visit;
use crate::console::widgets::{Pager, live, table, time, with_query};
use crate::directory::InstructionStatus;
use crate::family::ecms::tracking::{InstructionFilter, InstructionItem};

const PAGE: usize = 50;
const FILTERS: [&str; 6] = ["tx_id", "isin", "account", "status", "type", "party"];

pub fn check_access(visit: &Visit) -> Result<(), PageError> {
    if visit.sees_instructions() {
        return Ok(());
    }
    let cause = "This page is for people whose role opens a business area of a party.";
    Err(PageError::Forbidden(cause.into()))
}

pub async fn show(visit: Visit) -> PageResult {
    check_access(&visit)?;
    let mut query = visit.query();
    let filter = read_filter(&mut query);
    let cursor = query.read("cursor", str::parse);
    if query.has_faults() {
        return Ok(visit.form_page(&query, "Instructions", filters(&query)));
    }
    let (instructions, next) = visit.reader().instructions(filter, cursor, PAGE).await?;
    let next = next.map(|next| next.to_string());
    let pager = Pager {
        first_page: with_query(INSTRUCTIONS, FILTERS.map(|name| (name, query.get(name)))),
        cursor: query.get("cursor"),
        trail: query.get("trail"),
    };
    let empty = match next {
        Some(_) => "There are none on this page, but older ones may follow.",
        None => "No instruction within your view matches.",
    };
    let found = html! { (instructions_table(&instructions, empty)) (pager.links(next.as_deref())) };
    let may_change = cursor.is_none() && instructions.iter().any(|it| !it.status.is_final());
    let content = html! {
        (filters(&query))
        section.card { (live("instructions", may_change, found)) }
    };
    Ok(visit.form_page(&query, "Instructions", content))
}

/// It also gives the status its list's spelling, so that the list shows it.
fn read_filter(query: &mut Form) -> InstructionFilter {
    query.set("status", query.get("status").to_lowercase());
    InstructionFilter {
        party: query.read("party", str::parse),
        message_type: query.given("type"),
        tx_id: query.given("tx_id"),
        status: query.read("status", str::parse),
        isin: query.given("isin").as_deref().map(spelling::code),
        account: query.given("account"),
    }
}

fn filters(query: &Form) -> Markup {
    let statuses = InstructionStatus::OF_DELIVERY
        .into_iter()
        .chain(InstructionStatus::OF_MESSAGES);
    let labelled: Vec<_> = statuses
        .map(|status| (status.as_str(), status_in_words(status)))
        .collect();
    let options = labelled.iter().map(|(word, label)| (*word, label.as_str()));
    html! {
        form.card action=(INSTRUCTIONS) {
            div.fields {
                (query.text("tx_id", "TxId", ""))
                (query.text("isin", "ISIN", ""))
                (query.text("account", "Account", ""))
                (query.select("status", "Status", [("", "any")].into_iter().chain(options)))
                (query.text("type", "Type", "Such as sese.023"))
                (query.text("party", "Party", "Its BIC"))
            }
            div.actions {
                button.primary { "Show" }
                a href=(INSTRUCTIONS) { "Clear" }
            }
        }
    }
}

fn instructions_table(instructions: &[InstructionItem], empty: &str) -> Markup {
    let rows = html! {
        @for instruction in instructions {
            tr.flow {
                td.said {
                    a href={ (INSTRUCTIONS) "/" (instruction.id) } { (instruction.tx_id.as_deref().unwrap_or("No id")) }
                }
                td.wrap {
                    (status_badge(instruction.status))
                    @if let Some(reason) = &instruction.reason { div.hint { bdi { (reason) } } }
                }
                td { (instruction.message_type) }
                td data-label="ISIN" { (instruction.isin.as_deref().unwrap_or_default()) }
                td data-label="Amount" { (amount_of(instruction).unwrap_or_default()) }
                td data-label="Account" { (instruction.account.as_deref().unwrap_or_default()) }
                td data-label="Party" { (instruction.party) }
                td data-label="Submitted" { (time(instruction.submitted_at)) }
            }
        }
    };
    let headings = [
        "TxId",
        "Status",
        "Type",
        "ISIN",
        "Amount",
        "Account",
        "Party",
        "Submitted (UTC)",
    ];
    table(&headings, rows, empty)
}
