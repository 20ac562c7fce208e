//! What an edit of the directory would do, for the person who makes it and for the one who approves it.

mod changes;

use maud::{Markup, html};

pub use changes::{credential_in_words, table_of_changes};

use crate::engine::Review;

pub fn effects_of(review: &Review) -> Markup {
    html! {
        @for warning in &review.warnings { p.notice.warn { (warning) "." } }
        (table_of_changes(&review.changes))
        @if review.hidden > 0 { p.hint { "Further entries that change with these: " (review.hidden) "." } }
    }
}
