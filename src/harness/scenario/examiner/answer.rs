//! Finds the system's response to a request, also one that is too faulty for the hub to connect it with that request.

use std::collections::HashSet;

use anyhow::{Context, bail, ensure};
use chrono::SecondsFormat;
use humantime::format_duration;

use super::Examiner;
use crate::engine::DialogueDocument;
use crate::family::ssn::SsnRule;
use crate::harness::scenario::examination::WantedAnswer;
use crate::harness::scenario::journal::{Seen, read_pages};
use crate::harness::scenario::outcome::{Came, Exchanged, OnWait, StepResult};
use crate::harness::scenario::poll::poll;
use crate::model::{DialogueId, MessageId, Rule, cut};
use crate::xml::{Limits, Tree};

impl Examiner {
    pub(super) async fn answer(
        &self,
        wanted: &WantedAnswer,
        result: &mut StepResult,
        on_wait: OnWait<'_>,
    ) -> anyhow::Result<Came> {
        let id: DialogueId = wanted.request.parse().context("`answer_to` is no SSNRefId")?;
        let path = format!("/api/v1/dialogues/{id}");
        let mut unrelated = HashSet::new();
        let look = async || {
            let dialogue: DialogueDocument = self.run.get(&path).await?;
            let response = self.response_in(&dialogue, &mut unrelated).await?;
            let has_ended = response.is_some() || dialogue.status.is_some();
            Ok(has_ended.then_some((response, dialogue)))
        };
        let (response, dialogue) = match poll(&self.run, self.limits.timeout, on_wait, look).await? {
            Some(ended) => ended,
            None => (None, self.run.get(&path).await?),
        };
        let Some(response) = response else {
            let timeout = format_duration(self.limits.timeout);
            bail!(
                "expected an answer within {timeout}, but none came. {}",
                dialogue.summary
            );
        };

        let text = response.text().await?;
        let name = response.item.message.as_deref().unwrap_or("What came");
        result.id = Some(response.item.id);
        result
            .messages
            .push(Exchanged::new(format!("{name} from the system"), &text));
        let refusal = refusal_of(&response, &dialogue).await?;
        let mut summary = match &refusal {
            Some((rule, _)) => format!("it came; that the hub refused it by {rule} is for another case"),
            None => format!("accepted as {}", response.item.id),
        };
        let is_of_this_case = |rule: &String| wanted.fails_on.as_ref().is_none_or(|rules| rules.contains(rule));
        let refusal = refusal.filter(|(rule, _)| is_of_this_case(rule));
        if let (None, Some(original)) = (&refusal, &wanted.intact) {
            summary = check_intact(&text, original)?.to_owned();
        }
        Ok(Came { text, refusal, summary })
    }

    /// The dialogue's first response, or else a refused message since the request that names it or the run's TestId.
    async fn response_in(
        &self,
        dialogue: &DialogueDocument,
        unrelated: &mut HashSet<MessageId>,
    ) -> anyhow::Result<Option<Seen>> {
        if let Some(leg) = dialogue.messages.iter().find(|leg| leg.number() == 3) {
            return Ok(Some(Seen::new(leg.item.clone(), &self.run)));
        }
        let request = &dialogue.messages.first().context("the dialogue has no request")?.item;
        let since = request.received_at.to_rfc3339_opts(SecondsFormat::AutoSi, true);
        let query = format!("family=ssn&outcome=refused&limit=1000&since={since}");
        for item in read_pages(&self.issuer, &query, 1).await?.into_iter().rev() {
            let name = item.message.as_deref().unwrap_or_default();
            let is_no_response = name.ends_with("_Not") || name.ends_with("_Req");
            if is_no_response || item.dialogue.is_some() || unrelated.contains(&item.id) {
                continue;
            }
            let has_test_id = item.test_id.as_ref() == Some(&self.test_id);
            let is_the_systems = item.sender.as_ref() == Some(&self.authority.id);
            let seen = Seen::new(item, &self.issuer);
            if (has_test_id && is_the_systems) || seen.text().await?.contains(&dialogue.id.to_string()) {
                return Ok(Some(seen));
            }
            unrelated.insert(seen.item.id);
        }
        Ok(None)
    }
}

/// To the hub, a response of another type than the request's answers an unknown request. Here it has the wrong name.
async fn refusal_of(response: &Seen, dialogue: &DialogueDocument) -> anyhow::Result<Option<(String, String)>> {
    let Some(rule) = response.item.rule.clone() else {
        return Ok(None);
    };
    let request = dialogue.messages.first().and_then(|leg| leg.item.message.as_deref());
    let expected = request.unwrap_or_default().replace("_Req", "_Res");
    if let Some(name) = &response.item.message
        && *name != expected
    {
        let rule = Rule::from(SsnRule::UnknownMessage).name.to_owned();
        return Ok(Some((rule, format!("it is {name}, but the request needs {expected}"))));
    }
    Ok(Some((rule, response.cause_of_refusal().await?)))
}

/// A response need not repeat the text. But wherever it repeats the text's ASCII beginning, the rest must follow.
fn check_intact(response: &str, original: &str) -> anyhow::Result<&'static str> {
    let tree = Tree::parse(response, Limits::OF_OWN_FILES).map_err(|fault| anyhow::anyhow!("{fault}"))?;
    let beginning = original.split(|c: char| !c.is_ascii()).next().unwrap_or_default();
    let mut is_repeated = false;
    for element in tree.roots().flat_map(|root| root.subtree()) {
        let mut values: Vec<String> = element.attributes().map(|it| it.value.to_owned()).collect();
        if element.children().next().is_none() {
            values.push(element.text().to_string());
        }
        for value in values {
            let shown = cut(&value, 200);
            let repeats = !beginning.is_empty() && value.contains(beginning);
            ensure!(
                !repeats || value.contains(original),
                "expected {original:?} to come back intact, but got {shown:?}"
            );
            ensure!(
                !is_garbled(&value),
                "expected intact text, but {shown:?} was read in a wrong encoding"
            );
            is_repeated |= repeats;
        }
    }
    Ok(if is_repeated {
        "the answer repeats the text intact"
    } else {
        "it took the text and answered with nothing garbled; the answer does not repeat the text"
    })
}

/// Whether it has the replacement character, or a letter such as `ä` whose UTF-8 was read as ISO-8859-1.
fn is_garbled(text: &str) -> bool {
    let mut pairs = text.chars().zip(text.chars().skip(1));
    text.contains('\u{FFFD}') || pairs.any(|(first, second)| first == 'Ã' && ('\u{80}'..='\u{BF}').contains(&second))
}
