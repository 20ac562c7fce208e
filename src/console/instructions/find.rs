//! The ways to an instruction from the search field and from a message's page.

use maud::{Markup, html};

use crate::console::menu::INSTRUCTIONS;
use crate::console::spelling;
use crate::console::visit::Visit;
use crate::console::widgets::with_query;
use crate::family::ecms::FAMILY;
use crate::family::ecms::tracking::InstructionFilter;
use crate::model::{Item, StoreResult};

/// The page for a `TxId`, an ISIN or an account, if an instruction within the person's view has it.
pub async fn page_for_search(visit: &Visit, typed: &str) -> StoreResult<Option<String>> {
    if !visit.sees_instructions() || typed.is_empty() {
        return Ok(None);
    }
    let mut spellings = vec![typed.to_owned(), typed.to_uppercase()];
    spellings.dedup();
    for tx_id in &spellings {
        let filter = InstructionFilter {
            tx_id: Some(tx_id.clone()),
            ..InstructionFilter::default()
        };
        match visit.reader().instructions(filter, None, 2).await?.0.as_slice() {
            [] => {}
            [only] => return Ok(Some(format!("{INSTRUCTIONS}/{}", only.id))),
            _ => return Ok(Some(list_with("tx_id", tx_id))),
        }
    }
    let isin = spelling::code(typed);
    let filter = InstructionFilter {
        isin: Some(isin.clone()),
        ..InstructionFilter::default()
    };
    if finds_any(visit, filter).await? {
        return Ok(Some(list_with("isin", &isin)));
    }
    for account in &spellings {
        let filter = InstructionFilter {
            account: Some(account.clone()),
            ..InstructionFilter::default()
        };
        if finds_any(visit, filter).await? {
            return Ok(Some(list_with("account", account)));
        }
    }
    Ok(None)
}

async fn finds_any(visit: &Visit, filter: InstructionFilter) -> StoreResult<bool> {
    let (found, _) = visit.reader().instructions(filter, None, 1).await?;
    Ok(!found.is_empty())
}

/// The address of the list with one filter.
pub fn list_with(filter: &str, value: &str) -> String {
    with_query(INSTRUCTIONS, [(filter, value)])
}

/// It is empty unless the message is in the history of an instruction that the person sees.
pub async fn link_from_message(visit: &Visit, item: &Item) -> StoreResult<Markup> {
    if item.family != FAMILY || !visit.sees_instructions() {
        return Ok(html! {});
    }
    let instruction = visit.reader().instruction_of_message(item.id).await?;
    Ok(
        html! { @if let Some(id) = instruction { a.button href={ (INSTRUCTIONS) "/" (id) } { "Its status and timeline" } } },
    )
}
