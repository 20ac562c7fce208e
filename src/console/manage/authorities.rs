//! The hierarchy of authorities, as many levels deep as fit on a page.

use std::collections::HashMap;

use maud::{Markup, html};

use super::authority::{is_below_an_inactive_one, link};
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

/// The rows of `top` and of everything below it, depth first. Those with one parent are in the order of their ids.
fn rows_from<'d>(directory: &'d Directory, top: &Authority) -> Vec<Row<'d>> {
    let mut subtree = directory.subtree(top).map(AsRef::as_ref);
    let mut waiting = Vec::new();
    waiting.extend(subtree.next().map(|authority| Row { depth: 0, authority }));
    let mut children = HashMap::<Option<&str>, Vec<&Authority>>::new();
    for authority in subtree {
        children.entry(authority.parent.as_deref()).or_default().push(authority);
    }
    let mut rows = Vec::new();
    while let Some(row) = waiting.pop() {
        let mut below = children.remove(&Some(row.authority.id.as_str())).unwrap_or_default();
        sort_by_id(&mut below);
        // The last one that is pushed is the next to be taken, so they go in backwards.
        let depth = row.depth + 1;
        waiting.extend(below.into_iter().rev().map(|authority| Row { depth, authority }));
        rows.push(row);
    }
    rows
}

/// A principal holds the id in capitals, so case does not count.
fn sort_by_id(authorities: &mut [&Authority]) {
    authorities.sort_by(|one, other| one.principal.cmp(&other.principal));
}

/// The badges that say what limits an authority, whether its own entry or one above it is the cause.
fn limits_of(directory: &Directory, authority: &Authority) -> Markup {
    let entry = directory.authority_entry(&authority.id);
    let sets_test_only = entry.is_some_and(|entry| entry.test_only == Some(true));
    html! {
        @if !authority.active { " " (badge("inactive")) }
        @else if is_below_an_inactive_one(directory, authority) { " " (tags(&["below an inactive one"])) }
        @if sets_test_only { " " (tags(&["test only"])) }
        @else if authority.test_only { " " (tags(&["test only (inherited)"])) }
    }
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
    let mut roots: Vec<&Authority> = roots.map(AsRef::as_ref).collect();
    sort_by_id(&mut roots);
    roots.into_iter().flat_map(|root| rows_from(directory, root)).collect()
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
                    (limits_of(directory, authority))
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
            (table(&["Authority", "Name", "Role", "Location", "Below it", "Permissions"], rows, "No authority matches."))
            (pager)
        }
    };
    Ok(visit.page("Authorities", content))
}
