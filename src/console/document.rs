//! Reads an XML document for a page, within the hub's limits and without holding up other callers.

use super::visit::Visit;
use crate::engine::Workload;
use crate::model::StoreResult;
use crate::xml::{Limits, Tree};

/// A larger document waits for the person's turn, and is parsed on another thread.
const LARGEST_QUICK: usize = 32 * 1024;

/// Gives None if `read` does, and if the text is no XML or past a limit.
pub async fn read_document<T: Send + 'static>(
    visit: &Visit,
    text: &str,
    read: impl FnOnce(&Tree<'_>) -> Option<T> + Send + 'static,
) -> StoreResult<Option<T>> {
    let person = visit.user.principal.clone();
    let workload = if text.len() <= LARGEST_QUICK {
        Workload::small(person)
    } else {
        visit.hub.large_workload(person, text.len()).await?
    };
    let limits = Limits::from(&visit.hub.config.limits);
    let text = text.to_owned();
    let reading = workload.run(move || {
        let tree = Tree::parse(&text, limits).ok()?;
        read(&tree)
    });
    reading.await
}
