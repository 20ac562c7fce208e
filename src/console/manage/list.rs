//! What the lists of directory entries share: badges, the search box and paging.

use maud::{Markup, html};

use crate::console::form::Form;
use crate::console::widgets::{badge, number, with_query};
use crate::model::fold;

pub const ON_A_PAGE: usize = 100;

pub fn active_badge(active: bool) -> Markup {
    badge(if active { "active" } else { "inactive" })
}

pub fn tags<T: AsRef<str>>(words: &[T]) -> Markup {
    html! { @for word in words { span.badge.plain { (word.as_ref()) } " " } }
}

/// A list's search box, with the buttons beside it.
pub fn toolbar(path: &str, query: &Form, placeholder: &str, buttons: Markup) -> Markup {
    html! {
        div.toolbar {
            form action=(path) {
                input type="search" name="q" value=(query.get("q")) aria-label="Filter" placeholder=(placeholder);
                button { "Filter" }
            }
            (buttons)
        }
    }
}

/// Whether one of the texts holds what was typed into the search box. Case and accents do not count.
pub fn matches_search<'t>(query: &Form, texts: impl IntoIterator<Item = &'t str>) -> bool {
    let wanted = fold(query.get("q"));
    wanted.is_empty() || texts.into_iter().any(|text| fold(text).contains(&wanted))
}

/// One page of the rows, and the links to the other pages. The query parameter `key` holds the first row's index.
pub fn paged<'r, T>(path: &str, query: &Form, key: &str, rows: &'r [T]) -> (&'r [T], Markup) {
    let first = query.get(key).parse().unwrap_or(0).min(rows.len());
    let end = rows.len().min(first + ON_A_PAGE);
    (&rows[first..end], pager(path, query, key, first, rows.len()))
}

pub fn pager(path: &str, query: &Form, key: &str, first: usize, count: usize) -> Markup {
    let end = count.min(first + ON_A_PAGE);
    let link = |from: usize| {
        let kept = query.pairs().filter(|(name, _)| ![key, "done"].contains(name));
        with_query(path, kept.chain([(key, from.to_string().as_str())]).collect::<Vec<_>>())
    };
    html! {
        @if count > ON_A_PAGE {
            div.actions {
                span.hint { (number(end.min(first + 1) as u64)) " to " (number(end as u64)) " of " (number(count as u64)) }
                @if first > 0 { a href=(link(first.saturating_sub(ON_A_PAGE))) { "Previous" } }
                @if end < count { a href=(link(end)) { "Next" } }
            }
        }
    }
}
