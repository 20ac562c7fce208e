//! The results of work that is too slow for a write transaction. `settle` asks for it, and finds it here when it runs again.

use arc_swap::ArcSwapOption;

use super::calls::Call;
use super::calls::answer::Findings;
use crate::family::Excerpt;

#[derive(Default)]
pub struct Prepared {
    /// For a request: the parts of a large notification that the answer may quote.
    pub excerpt: ArcSwapOption<Excerpt>,
    /// For a question about port calls: what the records say.
    pub findings: ArcSwapOption<Findings>,
    /// For a withdrawal: a call with a long history, merged again without the message.
    pub call: ArcSwapOption<Call>,
}

impl Prepared {
    /// About how much the results add to what the message writes.
    pub fn bytes(&self) -> usize {
        match self.findings.load().as_deref() {
            Some(Findings::Calls { results, .. } | Findings::AskProvider { results, .. }) => results.len(),
            _ => 0,
        }
    }
}
