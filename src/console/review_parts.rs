//! What an edit of the directory would do, for the person who makes it and for the one who approves it.

use maud::{Markup, html};

use super::widgets::before_and_after;
use crate::engine::Review;

pub fn effects_of(review: &Review) -> Markup {
    html! {
        @for warning in &review.warnings { p.notice.warn { (warning) "." } }
        (before_and_after(&review.changes))
        @if review.hidden > 0 { p.hint { "Further entries that change with these: " (review.hidden) "." } }
    }
}
