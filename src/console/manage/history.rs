//! Each revision of the directory: who, when and what, as far as the person may see it.

use actix_web::web;
use maud::{Markup, html};

use super::{HISTORY, ON_A_PAGE, pager};
use crate::console::approvals::before_and_after;
use crate::console::visit::{Page, Trouble, Visit};
use crate::console::widgets::{number, time};
use crate::directory::history::operator;
use crate::model::Principal;
use crate::store::Revised;

const REVISIONS: usize = 20;
const CHANGES_OF_EACH: u64 = 3;

pub fn viewer(visit: &Visit) -> Principal {
    if visit.user.is_operator() {
        operator()
    } else {
        visit.user.owner().unwrap_or(&visit.user.principal).clone()
    }
}

fn revision(revised: &Revised, below: Markup) -> Markup {
    html! {
        section.card {
            h2 {
                a href={ (HISTORY) "/" (revised.number) } { "Revision " (revised.number) }
                span.end { (revised.author) " · " (time(revised.applied_at)) " UTC" }
            }
            (before_and_after(&revised.changes))
            (below)
        }
    }
}

pub async fn show(visit: Visit) -> Page {
    visit.must_read(HISTORY)?;
    let (viewer, mut before) = (
        viewer(&visit),
        visit.query().get("before").parse().unwrap_or(u32::MAX).into(),
    );
    let read = visit.read(move |tx| {
        let mut found = Vec::new();
        while let Some(number) = tx.revised_before(&viewer, before)? {
            if found.len() == REVISIONS {
                return Ok((found, Some(before)));
            }
            found.extend(tx.revised(&viewer, number, 0, CHANGES_OF_EACH)?);
            before = number;
        }
        Ok((found, None))
    });
    let (found, older) = read.await?;
    let content = html! {
        @for it in &found {
            (revision(it, html! {
                @if it.count > CHANGES_OF_EACH { div.actions { a href={ (HISTORY) "/" (it.number) } { "All " (number(it.count)) " changes" } } }
            }))
        }
        @if found.is_empty() { div.card { p.empty { "Nothing has changed." } } }
        @if let Some(before) = older { a href={ (HISTORY) "?before=" (before) } { "Older ones" } }
    };
    Ok(visit.page("History", content))
}

pub async fn show_one(visit: Visit, wanted: web::Path<String>) -> Page {
    visit.must_read(HISTORY)?;
    let (viewer, query) = (viewer(&visit), visit.query());
    let (wanted, skip): (u32, u32) = (
        wanted.parse().map_err(|_| Trouble::NotFound)?,
        query.get("from").parse().unwrap_or(0),
    );
    let read = visit.read(move |tx| tx.revised(&viewer, wanted.into(), skip.into(), ON_A_PAGE as u64));
    let found = read.await?.ok_or(Trouble::NotFound)?;
    let pager = pager(
        visit.request.path(),
        &query,
        "from",
        skip as usize,
        found.count as usize,
    );
    Ok(visit.page("History", revision(&found, pager)))
}
