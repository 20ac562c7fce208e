//! How the hub ends a dialogue whose provider does not answer.

use super::legs::DialogueContext;
use super::notice::Notice;
use crate::directory::{Directory, is_tester};
use crate::family::{Excerpt, Lapsed};
use crate::model::{DeliveryState, Dialogue, Effect, Facts, StoreResult};

pub fn lapse(
    dialogue: &Dialogue,
    excerpt: Option<&Excerpt>,
    directory: &Directory,
    facts: &mut dyn Facts,
) -> StoreResult<Lapsed> {
    let (None, Some(question)) = (&dialogue.ending, dialogue.question) else {
        return Ok(Lapsed::With(Vec::new()));
    };
    let context = DialogueContext::resume(dialogue.clone(), directory, facts.now())?;
    let seconds = context.request.timeout;
    let delivery_state = match &dialogue.provider {
        // A certification's tester has a question as soon as the journal has it.
        Some(provider) if is_tester(&provider.principal) => Some(DeliveryState::Delivered),
        _ => facts.delivery_state(question)?,
    };
    let (status, what_happened) = match delivery_state {
        Some(DeliveryState::Dead) => ("NotAvailable", "did not take the request".to_owned()),
        Some(DeliveryState::Expired) => (
            "NotAvailable",
            "was not asked: the operator discarded the request".to_owned(),
        ),
        _ if context.now < dialogue.deadline => return Ok(Lapsed::With(Vec::new())),
        Some(DeliveryState::Delivered) => (
            "Timeout",
            format!("took the request but did not answer within {seconds} s"),
        ),
        _ => {
            let provider = dialogue.provider.as_ref();
            match provider.and_then(|provider| directory.downtime_of(&provider.principal, context.now)) {
                Some(downtime) => ("NotAvailable", format!("is in {downtime}")),
                None => ("NotAvailable", format!("could not be reached within {seconds} s")),
            }
        }
    };
    let mut notice = None;
    if let Some(id) = dialogue.notification
        && let Some(notification) = facts.outline(id)?
    {
        notice = Notice::of(&notification, excerpt, directory);
        if notice.is_none() {
            return Ok(Lapsed::NeedsExcerpt(Box::new(notification)));
        }
    }
    let mut effects = vec![Effect::Withdraw {
        delivery: question,
        state: DeliveryState::Expired,
    }];
    effects.extend(context.answer_for_provider(status, &what_happened, notice.as_ref()));
    Ok(Lapsed::With(effects))
}

pub fn abandon(dialogue: &Dialogue, directory: &Directory, facts: &mut dyn Facts) -> StoreResult<Vec<Effect>> {
    let context = DialogueContext::recover(dialogue.clone(), directory, facts)?;
    let mut effects = Vec::new();
    if let Some(question) = dialogue.question {
        effects.push(Effect::Withdraw {
            delivery: question,
            state: DeliveryState::Expired,
        });
    }
    effects.extend(context.server_error());
    Ok(effects)
}
