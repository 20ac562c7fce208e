//! Which instructions a person can ask to cancel, and what the request repeats of one.

use std::cmp::Reverse;

use maud::Markup;
use uuid::Uuid;

use super::documents::{Cancellation, Holding, QUANTITIES};
use crate::console::amount::Amount;
use crate::console::document::read_document;
use crate::console::error::PageError;
use crate::console::form::Form;
use crate::console::instructions::wording::{amount_of, status_in_words};
use crate::console::visit::Visit;
use crate::directory::{InstructionStatus, Party};
use crate::engine::unless_gone;
use crate::family::ecms::tracking::{InstructionFilter, InstructionItem, PartyName};
use crate::family::ecms::{Business, is_bare_document};
use crate::model::{Bic, MessageId, StoreResult};
use crate::xml::{self, Element, Tree};

pub const FIELD: &str = "instruction";
/// What a sese.020 cancels.
const CANCELLABLE: &str = "sese.023";
/// An older one is cancelled from its own page.
const LISTED_OF_EACH_STATUS: usize = 50;

/// Why the party cannot ask to cancel it. An NCB sees the instructions of those below it, but a request would not reach
/// them, since it names an instruction of its own sender.
pub fn obstacle(party: &Party, instruction: &InstructionItem) -> Option<String> {
    let is_own = instruction.party == party.bic.as_str()
        && instruction.parent.as_deref() == party.parent.as_ref().map(Bic::as_str);
    if !is_own {
        Some(format!("only {} can cancel its instruction", instruction.party))
    } else if instruction.message_type != CANCELLABLE {
        Some(format!("this form cancels only a {CANCELLABLE}"))
    } else if instruction.status.is_final() {
        Some(format!("it is {} already", status_in_words(instruction.status)))
    } else {
        None
    }
}

fn filter_for(party: &Party) -> InstructionFilter {
    InstructionFilter {
        party: Some(PartyName::of(party)),
        message_type: Some(CANCELLABLE.to_owned()),
        ..InstructionFilter::default()
    }
}

async fn chosen(visit: &Visit, form: &Form) -> StoreResult<Option<InstructionItem>> {
    let Ok(id) = form.get(FIELD).parse::<Uuid>() else {
        return Ok(None);
    };
    let found = unless_gone(visit.reader().instruction(id).await)?;
    Ok(found.map(|instruction| instruction.item))
}

/// The party's open instructions to choose from, the latest first. The chosen one is always among them.
pub async fn list(visit: &Visit, party: &Party, form: &Form) -> StoreResult<Markup> {
    let mut instructions = Vec::from_iter(chosen(visit, form).await?);
    let statuses = InstructionStatus::OF_DELIVERY
        .into_iter()
        .chain(InstructionStatus::OF_MESSAGES);
    for status in statuses.filter(|status| !status.is_final()) {
        let filter = InstructionFilter {
            status: Some(status),
            ..filter_for(party)
        };
        let (found, _) = visit.reader().instructions(filter, None, LISTED_OF_EACH_STATUS).await?;
        instructions.extend(found.into_iter().filter(|found| obstacle(party, found).is_none()));
    }
    instructions.sort_by_key(|instruction| Reverse((instruction.submitted_at, instruction.id)));
    instructions.dedup_by_key(|instruction| instruction.id);

    let unchosen = if instructions.is_empty() {
        "None is open"
    } else {
        "Choose…"
    };
    let described: Vec<_> = instructions
        .iter()
        .map(|it| (it.id.to_string(), describe(it)))
        .collect();
    let options = described.iter().map(|(id, words)| (id.as_str(), words.as_str()));
    Ok(form.select(FIELD, "Instruction", [("", unchosen)].into_iter().chain(options)))
}

fn describe(instruction: &InstructionItem) -> String {
    let parts = [
        instruction.tx_id.clone(),
        amount_of(instruction),
        instruction.isin.clone(),
        instruction.account.clone(),
        Some(status_in_words(instruction.status)),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

/// Reads the chosen instruction's own document. Gives None if the form has a fault there.
pub async fn read(visit: &Visit, party: &Party, form: &mut Form) -> Result<Option<Cancellation>, PageError> {
    if form.given(FIELD).is_none() {
        return Ok(None);
    }
    let read = match chosen(visit, form).await? {
        Some(instruction) => cancellation_of(visit, party, &instruction).await?,
        None => Err("choose one from the list".into()),
    };
    Ok(form.read(FIELD, |_| read))
}

async fn cancellation_of(
    visit: &Visit,
    party: &Party,
    instruction: &InstructionItem,
) -> Result<Result<Cancellation, String>, PageError> {
    if let Some(obstacle) = obstacle(party, instruction) {
        return Ok(Err(obstacle));
    }
    let same_id = InstructionFilter {
        tx_id: instruction.tx_id.clone(),
        ..filter_for(party)
    };
    let (newest, _) = visit.reader().instructions(same_id, None, 1).await?;
    if newest.first().is_some_and(|newest| newest.id != instruction.id) {
        return Ok(Err(
            "a later instruction has the same TxId, and the request would cancel that one".into(),
        ));
    }
    let raw = visit.reader().body(MessageId::from_uuid(instruction.id)).await?;
    let cancellation = read_document(visit, &xml::decode_lossily(&raw), repeated_from).await?;
    Ok(cancellation.ok_or_else(|| "it lacks its id, movement, payment or account; send the sese.020 as XML".into()))
}

/// The journal has a person's instruction as a bare document, and a system's with its header.
fn repeated_from(tree: &Tree<'_>) -> Option<Cancellation> {
    let roots: Vec<_> = tree.roots().collect();
    let document = match roots[..] {
        [root] if is_bare_document(root) => root,
        _ => Business::find(&roots).ok()?.document,
    };
    let instruction = document.children().next()?;
    Some(Cancellation {
        tx_id: text_at(instruction, "TxId")?,
        movement: text_at(instruction, "SttlmTpAndAddtlParams/SctiesMvmntTp")?,
        payment: text_at(instruction, "SttlmTpAndAddtlParams/Pmt")?,
        account: text_at(instruction, "QtyAndAcctDtls/SfkpgAcct/Id")?,
        holding: holding_in(instruction),
    })
}

fn holding_in(instruction: Element<'_>) -> Option<Holding> {
    let (counted_in, amount) = QUANTITIES.into_iter().find_map(|(name, _)| {
        let amount = text_at(instruction, &format!("QtyAndAcctDtls/SttlmQty/Qty/{name}"))?;
        Some((name, amount))
    })?;
    Some(Holding {
        isin: text_at(instruction, "FinInstrmId/ISIN")?.parse().ok()?,
        counted_in,
        amount: Amount::from_xml(&amount)?,
        date: text_at(instruction, "TradDtls/SttlmDt/Dt/Dt")?.parse().ok()?,
    })
}

fn text_at(from: Element<'_>, path: &str) -> Option<String> {
    Some(from.at_path(path)?.text().trim().to_owned())
}
