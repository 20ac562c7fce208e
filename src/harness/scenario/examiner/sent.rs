//! The checklist: messages that the system posts of its own accord, at any time since the run began.

use std::collections::HashSet;

use anyhow::{Context, bail};
use humantime::format_duration;

use super::Examiner;
use crate::harness::scenario::examination::WantedPost;
use crate::harness::scenario::journal::{MOST_PAGES, Seen, meets_conditions, read_pages};
use crate::harness::scenario::outcome::{Came, Exchanged, OnWait, StepResult};
use crate::harness::scenario::poll::poll;
use crate::model::Item;

impl Examiner {
    pub(super) async fn sent(
        &self,
        wanted: &WantedPost,
        result: &mut StepResult,
        on_wait: OnWait<'_>,
    ) -> anyhow::Result<Came> {
        let wait = self.limits.wait.context("`sent` waits only with --wait")?;
        let mut unfitting = HashSet::new();
        let mut last_refused = None;
        let look = async || {
            for item in self.posts_of_system(wanted).await? {
                if unfitting.contains(&item.id) {
                    continue;
                }
                let seen = Seen::new(item, &self.run);
                let text = seen.text().await?;
                let fits = meets_conditions(&wanted.conditions, &text);
                if fits && seen.item.rule.is_none() {
                    return Ok(Some((seen, text)));
                }
                unfitting.insert(seen.item.id);
                if fits {
                    last_refused = Some((seen, text));
                }
            }
            Ok(None)
        };
        if let Some((seen, text)) = poll(&self.run, wait, on_wait, look).await? {
            result.id = Some(seen.item.id);
            result.messages.push(Exchanged::new("Posted by the system", &text));
            return Ok(Came {
                text,
                refusal: None,
                summary: format!("accepted as {}", seen.item.id),
            });
        }

        let mut expectation = format!("expected {} from {}", wanted.described(), self.authority.id);
        for condition in &wanted.conditions {
            expectation = format!("{}, and {condition},", expectation.trim_end_matches(','));
        }
        let Some((refused, text)) = last_refused else {
            bail!("{expectation} within {}, but none came", format_duration(wait));
        };
        result.messages.push(Exchanged::new("Posted by the system", &text));
        let rule = refused.item.rule.as_deref().unwrap_or_default();
        let cause = refused.cause_of_refusal().await?;
        bail!(
            "{}, but what came was refused by {rule}: {cause}",
            expectation.trim_end_matches(',')
        )
    }

    /// Oldest first. A response is left out, since the system did not think of it by itself.
    async fn posts_of_system(&self, wanted: &WantedPost) -> anyhow::Result<Vec<Item>> {
        let mut query = url::form_urlencoded::Serializer::new(String::new());
        query.append_pair("direction", "in");
        query.append_pair("limit", "1000");
        query.append_pair("sender", &self.authority.id);
        if let Some(name) = &wanted.message {
            query.append_pair("message", name);
        }
        let mut items = read_pages(&self.run, &query.finish(), MOST_PAGES).await?;
        items.retain(|item| {
            let is_for_another = item.from.is_some() && item.from != item.sender;
            let is_of_the_plan = self.posted.borrow().contains(&item.id);
            !is_of_the_plan && item.status.is_none() && (is_for_another || !wanted.from_below)
        });
        items.reverse();
        Ok(items)
    }
}
