//! The recent traffic that an edit of authorities would have refused, and what could not be tried.

use std::collections::HashSet;
use std::sync::Arc;

use maud::{Markup, html};

use crate::console::error::PageError;
use crate::console::visit::Visit;
use crate::console::widgets::{badge, card, number, or_dash, table};
use crate::directory::edit::label_of;
use crate::directory::revisions::changes::ChangeKind;
use crate::directory::{Authority, Change, Directory};
use crate::engine::Difference;
use crate::model::{MessageId, View};

/// A person waits for the review, so it tries no more authorities than this, with up to two samples for each.
const MOST_AUTHORITIES: usize = 25;
const LARGEST_SAMPLE: usize = 200;
/// The samples of one review share this many messages evenly.
const MOST_MESSAGES: usize = 2000;

/// Judging an old message again says nothing about a change of these.
const UNTRIED_KEYS: [&str; 6] = [
    "credentials",
    "provider_url",
    "requester_url",
    "alert_url",
    "alerts",
    "test_alerts",
];
/// No rule reads these.
const HARMLESS_KEYS: [&str; 3] = ["name", "contact", "envelope"];

/// The messages that are tried for one change.
struct Sample<'c> {
    change: &'c Change,
    /// Whose messages they are.
    title: String,
    view: View,
}

/// What came of judging a sample again.
struct Tried<'c> {
    sample: Sample<'c>,
    refused: Vec<Difference>,
    judged: Vec<MessageId>,
}

impl Tried<'_> {
    /// The labels of the changed fields about which the sample says nothing.
    fn untried_fields(&self) -> Vec<&str> {
        let change = self.sample.change;
        if change.action == ChangeKind::Removed {
            return Vec::new();
        }
        let keys = change.fields.iter().map(|field| field.key.as_str());
        keys.filter(|key| UNTRIED_KEYS.contains(key)).map(label_of).collect()
    }

    fn is_reassuring(&self) -> bool {
        self.refused.is_empty() && !self.judged.is_empty() && self.untried_fields().is_empty()
    }
}

/// The card with the recent messages that the proposed directory would have refused.
pub async fn traffic(visit: &Visit, next: Arc<Directory>, changes: &[Change]) -> Result<Markup, PageError> {
    let changed = changed_authorities(&visit.directory, changes);
    if changed.is_empty() {
        return Ok(html! {});
    }
    let (chosen, left_out) = changed.split_at(changed.len().min(MOST_AUTHORITIES));
    let mut samples = Vec::new();
    for &(change, authority) in chosen {
        samples.extend(samples_for(&visit.directory, change, authority));
    }
    let size = LARGEST_SAMPLE.min(MOST_MESSAGES / samples.len());
    let mut results = Vec::new();
    for sample in samples {
        let judging = visit
            .hub
            .would_refuse(&visit.user, Arc::clone(&next), sample.view.clone(), size);
        let (refused, judged) = judging.await?;
        results.push(Tried {
            sample,
            refused,
            judged,
        });
    }
    let content = html! {
        (summary(&results, left_out.len()))
        (table_of_samples(&results))
        (table_of_refusals(&results))
        p.hint {
            "Each line tries up to " (size) " of the newest accepted messages of the last 30 days. "
            "Older and very large messages are not tried."
        }
    };
    Ok(card("Traffic that it would have refused", content))
}

/// The authorities that exist already and that change. Those whose change could refuse a message come first, so that
/// they are tried if not all can be.
fn changed_authorities<'c>(directory: &'c Directory, changes: &'c [Change]) -> Vec<(&'c Change, &'c Authority)> {
    let mut changed = Vec::new();
    for change in changes.iter().filter(|change| change.table == "authority") {
        if let Some(authority) = directory.authority(&change.id) {
            changed.push((change, &**authority));
        }
    }
    changed.sort_by_key(|(change, _)| !could_refuse(change));
    changed
}

fn could_refuse(change: &Change) -> bool {
    let mut keys = change.fields.iter().map(|field| field.key.as_str());
    keys.any(|key| !UNTRIED_KEYS.contains(&key) && !HARMLESS_KEYS.contains(&key))
}

/// The authorities below it have a sample apart, so that their traffic cannot crowd out its own. The person may see
/// the changed authority, and so also those below it.
fn samples_for<'c>(directory: &Directory, change: &'c Change, authority: &Authority) -> Vec<Sample<'c>> {
    let mut samples = vec![Sample {
        change,
        title: authority.id.clone(),
        view: View::of([authority.principal.clone()]),
    }];
    let mut below = directory.subtree(authority).skip(1).peekable();
    if below.peek().is_some() {
        samples.push(Sample {
            change,
            title: format!("Those below {}, together", authority.id),
            view: View::of(below.map(|lower| lower.principal.clone())),
        });
    }
    samples
}

/// A message can be in several samples, and is listed once.
fn refusals<'r>(results: &'r [Tried]) -> Vec<&'r Difference> {
    let mut seen = HashSet::new();
    let all = results.iter().flat_map(|tried| &tried.refused);
    all.filter(|refusal| seen.insert(refusal.id)).collect()
}

fn summary(results: &[Tried], left_out: usize) -> Markup {
    let judged: HashSet<_> = results.iter().flat_map(|tried| &tried.judged).collect();
    let refused = refusals(results).len();
    let is_good = left_out == 0 && results.iter().all(Tried::is_reassuring);
    let is_worrying = refused > 0 || left_out > 0;
    html! {
        p.notice.good[is_good].warn[is_worrying] {
            @if judged.is_empty() { "Nothing was tried: no recent message could be judged again." }
            @else { "Recent messages judged again: " (judged.len()) ". It would have refused " (refused) " of them." }
            @if left_out > 0 {
                " Changed authorities that were not tried: " (number(left_out as u64)) ". "
                "A review tries only the " (MOST_AUTHORITIES) " below; import fewer rows at a time to try the others."
            }
        }
    }
}

fn table_of_samples(results: &[Tried]) -> Markup {
    let rows = html! {
        @for tried in results {
            @let untried = tried.untried_fields();
            tr {
                td.wrap { (tried.sample.title) }
                td { (tried.judged.len()) }
                td.wrap {
                    @if tried.judged.is_empty() { "Not tried: no recent message" }
                    @else if tried.refused.is_empty() { "None refused" }
                    @else { span.badge.bad { (tried.refused.len()) " refused" } }
                    @if !untried.is_empty() { div { "Not tried: the change of " (untried.join(", ")) } }
                }
            }
        }
    };
    table(&["Messages of", "Tried", "Result"], rows, "")
}

fn table_of_refusals(results: &[Tried]) -> Markup {
    let refusals = refusals(results);
    let rows = html! {
        @for refusal in &refusals {
            tr.flow {
                td { a href={ "/console/messages/" (refusal.id) } { (or_dash(&refusal.message)) } }
                td { (or_dash(&refusal.from)) }
                td.clip { (or_dash(&refusal.reference)) }
                td.tight { (badge(&refusal.now)) }
            }
        }
    };
    html! { @if !refusals.is_empty() { (table(&["Message", "From", "Reference", "Rule"], rows, "")) } }
}
