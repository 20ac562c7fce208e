//! A message's text with numbered lines. Where some of it is left out, the page says so and leads to the rest.

use maud::{Markup, html};

use crate::model::{MessageId, cut};
use crate::xml::lines;

const LINES_SHOWN: usize = 400;
const LONGEST_LINE: usize = 4000;
/// A browser is slow to lay out more bytes than this, so a larger text can only be downloaded.
const LARGEST_SHOWN_WHOLE: usize = 2 << 20;

/// The text of message `id`. A long one is shown around the marked line, unless the person has asked for all of it.
pub fn shortened_source(id: MessageId, text: &str, marked: Option<usize>, wants_all: bool) -> Markup {
    if fits(text) {
        return numbered(text, marked);
    }
    let can_show_all = text.len() <= LARGEST_SHOWN_WHOLE;
    if wants_all && can_show_all {
        return whole_source(text);
    }
    html! {
        p.notice {
            "This text is long, and only a part of it is shown. "
            @if can_show_all { a href={ "/console/messages/" (id) "?text=all#text" } { "Show all of it" } " · " }
            a href={ "/console/messages/" (id) "/raw" } { "Download all of it" }
        }
        (numbered(text, marked))
    }
}

/// All of a text. A long one has no line numbers, which would multiply its size.
pub fn whole_source(text: &str) -> Markup {
    if fits(text) {
        numbered(text, None)
    } else {
        html! { pre.source tabindex="0" { (text) } }
    }
}

fn fits(text: &str) -> bool {
    let is_short = |line: &str| line.chars().nth(LONGEST_LINE).is_none();
    lines(text).nth(LINES_SHOWN).is_none() && lines(text).all(is_short)
}

/// The marked line is never cut, since its fault may be anywhere in it.
fn numbered(text: &str, marked: Option<usize>) -> Markup {
    let count = lines(text).count();
    let skipped = match marked {
        Some(line) if line > LINES_SHOWN => line.min(count).saturating_sub(LINES_SHOWN / 2),
        _ => 0,
    };
    html! {
        div.source tabindex="0" {
            @for (line, at) in lines(text).zip(1..).skip(skipped).take(LINES_SHOWN) {
                @if Some(at) == marked {
                    div.line.marked #offending data-line=(at) { (line) }
                } @else {
                    div.line data-line=(at) { (cut(line, LONGEST_LINE)) }
                }
            }
        }
    }
}
