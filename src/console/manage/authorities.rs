//! The hierarchy of authorities, as many levels deep as fit on a page.

use maud::html;

use super::authority::link;
use super::list::{ON_A_PAGE, matches_search, paged, tags, toolbar};
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::menu::AUTHORITIES;
use crate::console::visit::Visit;
use crate::console::widgets::{badge, number, table, with_query};
use crate::directory::{Authority, Directory};

/// The style sheet indents no further.
const DEEPEST: usize = 6;

struct Row<'d> {
    /// How many levels it lies below the top of the page.
    depth: usize,
    authority: &'d Authority,
}

/// The rows of `top` and of everything below it, depth first.
fn rows_from<'d>(directory: &'d Directory, top: &Authority) -> Vec<Row<'d>> {
    let mut rows = Vec::new();
    let mut path: Vec<&str> = Vec::new();
    for authority in directory.subtree(top) {
        while let Some(&last) = path.last()
            && Some(last) != authority.parent.as_deref()
        {
            path.pop();
        }
        rows.push(Row {
            depth: path.len(),
            authority,
        });
        path.push(&authority.id);
    }
    rows
}

/// The authority at the top of the page: the one that the query names, or else the person's own, if they have one.
fn top_authority<'v>(visit: &'v Visit, query: &Form) -> Result<Option<&'v Authority>, PageError> {
    let Some(id) = query.given("under") else {
        return Ok(visit.reach().own_authority());
    };
    match visit.directory.authority(&id) {
        Some(authority) if visit.reach().has_authority(&id) => Ok(Some(authority)),
        _ => Err(PageError::NotFound),
    }
}

fn all_rows<'v>(visit: &'v Visit, top: Option<&Authority>) -> Vec<Row<'v>> {
    let directory = &visit.directory;
    if let Some(top) = top {
        return rows_from(directory, top);
    }
    if !visit.reach().is_all() {
        return Vec::new();
    }
    let roots = directory.authorities().filter(|authority| authority.parent.is_none());
    roots.flat_map(|root| rows_from(directory, root)).collect()
}

/// Keeps the rows that match the search, as a flat list. Without a search it keeps as many levels as fit on a page.
fn narrow(rows: &mut Vec<Row<'_>>, query: &Form, has_top: bool) {
    if query.given("q").is_some() {
        rows.retain(|Row { authority, .. }| {
            let name = authority.name.as_deref().unwrap_or_default();
            matches_search(query, [&*authority.id, &authority.location, name])
        });
        for row in rows {
            row.depth = 0;
        }
        return;
    }
    let fits = |deepest: &usize| rows.iter().filter(|row| row.depth <= *deepest).count() <= ON_A_PAGE;
    let least = if has_top { 1 } else { 0 };
    let deepest = (1..=DEEPEST).rev().find(fits).unwrap_or(least);
    rows.retain(|row| row.depth <= deepest);
}

pub async fn show(visit: Visit) -> PageResult {
    visit.must_read(AUTHORITIES)?;
    let directory = &*visit.directory;
    let query = visit.query();
    let reach = visit.reach();
    let top = top_authority(&visit, &query)?;
    let mut found = all_rows(&visit, top);
    let count = found.len();
    narrow(&mut found, &query, top.is_some());
    let (shown, pager) = paged(AUTHORITIES, &query, "from", &found);
    let rows = html! {
        @for Row { depth, authority } in shown {
            @let below = directory.subtree(authority).count().saturating_sub(1);
            tr {
                td.node data-depth=(depth) {
                    a href=(link(&authority.id)) { (authority.id) }
                    @if !authority.active { " " (badge("inactive")) }
                    @if authority.test_only { " " (tags(&["test only"])) }
                }
                td.clip { (authority.name.as_deref().unwrap_or_default()) }
                td { (authority.role) } td { (authority.location) }
                td { @if below > 0 { a href=(with_query(AUTHORITIES, [("under", &*authority.id)])) { (number(below as u64)) " below" } } }
                td { (tags(authority.permissions())) }
            }
        }
    };
    let under = top.map_or("", |top| &top.id);
    let buttons = html! {
        @if visit.administers() {
            a.button href=(with_query("/console/authorities/import", [("under", under)])) { "Import a spreadsheet" }
            a.button.primary href=(with_query("/console/authorities/new", [("parent", under)])) { "Add an authority" }
        }
    };
    let above: Vec<_> = top
        .iter()
        .flat_map(|top| directory.ancestors(top))
        .take(DEEPEST)
        .filter(|authority| reach.has_authority(&authority.id))
        .collect();
    let content = html! {
        (toolbar(AUTHORITIES, &query, "Id, name or location", buttons))
        section.card {
            h2 {
                @if reach.is_all() && top.is_some() { a href=(AUTHORITIES) { "All" } "›" }
                @for authority in above.iter().rev() { a href=(with_query(AUTHORITIES, [("under", &*authority.id)])) { (authority.id) } "›" }
                span { (if top.is_some() { under } else { "All" }) }
                span.end { (number(count as u64)) " in all" }
            }
            (table(&["Authority", "Name", "Role", "Location", "", "Permissions"], rows, "No authority matches."))
            (pager)
        }
    };
    Ok(visit.page("Authorities", content))
}
