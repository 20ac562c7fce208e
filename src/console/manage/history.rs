//! Each revision of the directory: who, when and what, as far as the person may see it.

use actix_web::web;
use maud::{Markup, html};

use super::list::{ON_A_PAGE, pager};
use crate::console::error::{PageError, PageResult};
use crate::console::menu::HISTORY;
use crate::console::review_parts::table_of_changes;
use crate::console::visit::Visit;
use crate::console::widgets::{number, time};
use crate::store::Revised;

const REVISIONS: usize = 20;
const CHANGES_OF_EACH: u64 = 3;

fn revision(revised: &Revised, below: Markup) -> Markup {
    html! {
        section.card {
            h2 {
                a href={ (HISTORY) "/" (revised.number) } { "Revision " (revised.number) }
                span.end { (revised.author) " · " (time(revised.applied_at)) " UTC" }
            }
            (table_of_changes(&revised.changes))
            (below)
        }
    }
}

pub async fn show(visit: Visit) -> PageResult {
    visit.must_read(HISTORY)?;
    let before = visit.query().get("before").parse().unwrap_or(u32::MAX);
    let page = visit
        .reader()
        .history(before.into(), REVISIONS, CHANGES_OF_EACH)
        .await?;
    let content = html! {
        @for revised in &page.revisions {
            (revision(revised, html! {
                @if revised.count > CHANGES_OF_EACH { div.actions { a href={ (HISTORY) "/" (revised.number) } { "All " (number(revised.count)) " changes" } } }
            }))
        }
        @if page.revisions.is_empty() { div.card { p.empty { "Nothing has changed." } } }
        @if let Some(before) = page.older { a href={ (HISTORY) "?before=" (before) } { "Older ones" } }
    };
    Ok(visit.page("History", content))
}

pub async fn show_one(visit: Visit, wanted: web::Path<String>) -> PageResult {
    visit.must_read(HISTORY)?;
    let query = visit.query();
    let wanted: u32 = wanted.parse().map_err(|_| PageError::NotFound)?;
    let skip: u32 = query.get("from").parse().unwrap_or(0);
    let found = visit
        .reader()
        .revision(wanted.into(), skip.into(), ON_A_PAGE as u64)
        .await?;
    let found = found.ok_or(PageError::NotFound)?;
    let pager = pager(
        visit.request.path(),
        &query,
        "from",
        skip as usize,
        found.count as usize,
    );
    Ok(visit.page("History", revision(&found, pager)))
}
