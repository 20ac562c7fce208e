//! The links between the pages of a list that is read from its newest entry backwards.

use maud::{Markup, html};

/// An address carries the cursors of no more than this many earlier pages, so that it stays short.
const LONGEST_TRAIL: usize = 100;

/// The store only reads towards older entries, so each page's address remembers the way back.
pub struct Pager<'a> {
    /// The address of the first page, with a query that may be empty.
    pub first_page: String,
    /// The parameter `cursor`, which is empty on the first page.
    pub cursor: &'a str,
    /// The parameter `trail`: the cursors of the pages between the first and this one, separated by commas.
    pub trail: &'a str,
}

impl Pager<'_> {
    /// `next` is the cursor of the next older page, if there is one.
    pub fn links(&self, next: Option<&str>) -> Markup {
        let is_first = self.cursor.is_empty();
        html! {
            @if !is_first || next.is_some() {
                div.actions {
                    @if !self.trail.is_empty() { a href=(self.first_page) { "Newest" } }
                    @if !is_first { a href=(self.newer()) { "Newer" } }
                    @if let Some(next) = next { a href=(self.older(next)) { "Older" } }
                }
            }
        }
    }

    fn newer(&self) -> String {
        let (trail, cursor) = self.trail.rsplit_once(',').unwrap_or(("", self.trail));
        self.address(cursor, trail)
    }

    fn older(&self, next: &str) -> String {
        let mut cursors: Vec<&str> = self.trail.split(',').chain([self.cursor]).collect();
        cursors.retain(|cursor| !cursor.is_empty());
        let forgotten = cursors.len().saturating_sub(LONGEST_TRAIL);
        self.address(next, &cursors[forgotten..].join(","))
    }

    fn address(&self, cursor: &str, trail: &str) -> String {
        if cursor.is_empty() {
            return self.first_page.clone();
        }
        let place = url::form_urlencoded::Serializer::new(String::new())
            .append_pair("cursor", cursor)
            .append_pair("trail", trail)
            .finish();
        format!("{}&{place}", self.first_page)
    }
}
