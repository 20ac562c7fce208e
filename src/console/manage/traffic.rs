//! The recent traffic that an edit of authorities would have refused.

use std::collections::BTreeSet;
use std::sync::Arc;

use maud::{Markup, html};

use crate::console::error::PageError;
use crate::console::visit::Visit;
use crate::console::widgets::{badge, card, or_dash, table};
use crate::directory::{Change, Directory};
use crate::model::View;

/// The card with the recent messages that the proposed directory would have refused.
pub async fn traffic(visit: &Visit, next: Arc<Directory>, changes: &[Change]) -> Result<Markup, PageError> {
    let directory = &visit.directory;
    let mut touched = BTreeSet::new();
    // The person may see every authority in `changes`, and so also those below it, which inherit from it.
    for change in changes.iter().filter(|change| change.table == "authority") {
        let Some(authority) = directory.authority(&change.id) else {
            continue;
        };
        if !touched.contains(&authority.principal) {
            touched.extend(directory.subtree(authority).map(|below| below.principal.clone()));
        }
    }
    if touched.is_empty() {
        return Ok(html! {});
    }
    let (refused, judged) = visit.hub.would_refuse(&visit.user, next, View::of(touched)).await?;
    let rows = html! {
        @for refusal in &refused {
            tr.flow {
                td { a href={ "/console/messages/" (refusal.id) } { (or_dash(&refusal.message)) } }
                td { (or_dash(&refusal.from)) } td.clip { (or_dash(&refusal.reference)) } td.tight { (badge(&refusal.now)) }
            }
        }
    };
    let content = html! {
        p.notice.warn[!refused.is_empty()].good[refused.is_empty()] {
            "Recent messages judged again: " (judged) ". It would have refused " (refused.len()) " of them."
        }
        @if !refused.is_empty() { (table(&["Message", "From", "Reference", "Rule"], rows, "")) }
        p.hint { "These are the newest accepted messages of the authorities that change, and of those below them. A change of credentials or URLs is not tried." }
    };
    Ok(card("Traffic that it would have refused", content))
}
