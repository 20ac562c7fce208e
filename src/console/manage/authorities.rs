//! The hierarchy of authorities, as many levels deep as fit on a page.

use maud::html;

use super::authority::link;
use super::list::{ON_A_PAGE, matches, paged, tags, toolbar};
use crate::console::error::{PageError, PageResult};
use crate::console::menu::AUTHORITIES;
use crate::console::visit::Visit;
use crate::console::widgets::{badge, number, table, with_query};
use crate::directory::{Authority, Directory};

/// The style sheet indents no further.
const DEEPEST: usize = 6;

/// Depth first, each with its depth below the top.
fn with_depths<'d>(
    directory: &'d Directory,
    top: &Authority,
) -> impl Iterator<Item = (usize, &'d Authority)> + use<'d> {
    let mut line: Vec<&str> = Vec::new();
    directory.subtree(top).map(move |authority| {
        while line
            .last()
            .is_some_and(|last| Some(*last) != authority.parent.as_deref())
        {
            line.pop();
        }
        line.push(&authority.id);
        (line.len() - 1, &**authority)
    })
}

pub async fn show(visit: Visit) -> PageResult {
    visit.must_read(AUTHORITIES)?;
    let (directory, query, reach) = (&*visit.directory, visit.query(), visit.reach());
    let top = match query.given("under") {
        Some(id) => Some(
            &**directory
                .authority(&id)
                .filter(|_| reach.has_authority(&id))
                .ok_or(PageError::NotFound)?,
        ),
        None => reach.own_authority(),
    };
    let roots = || {
        directory
            .authorities()
            .filter(|it| reach.is_all() && it.parent.is_none())
            .map(AsRef::as_ref)
            .collect()
    };
    let tops: Vec<&Authority> = top.map_or_else(roots, |top| vec![top]);
    let mut found: Vec<_> = tops.into_iter().flat_map(|top| with_depths(directory, top)).collect();
    let count = found.len();
    if query.given("q").is_some() {
        found.retain(|(_, it)| matches(&query, [&*it.id, &it.location, it.name.as_deref().unwrap_or_default()]));
        found.iter_mut().for_each(|(depth, _)| *depth = 0);
    } else {
        let fits = |most: &usize| found.iter().filter(|(depth, _)| depth <= most).count() <= ON_A_PAGE;
        let most = (1..=DEEPEST).rev().find(fits).unwrap_or(top.is_some().into());
        found.retain(|(depth, _)| *depth <= most);
    }
    let (shown, pager) = paged(AUTHORITIES, &query, "from", &found);
    let rows = html! {
        @for (depth, it) in shown {
            @let below = directory.subtree(it).count().saturating_sub(1);
            tr {
                td.node data-depth=(depth) {
                    a href=(link(&it.id)) { (it.id) }
                    @if !it.active { " " (badge("inactive")) }
                    @if it.test_only { " " (tags(&["test only"])) }
                }
                td.clip { (it.name.as_deref().unwrap_or_default()) }
                td { (it.role) } td { (it.location) }
                td { @if below > 0 { a href=(with_query(AUTHORITIES, [("under", &*it.id)])) { (number(below as u64)) " below" } } }
                td { (tags(it.permissions())) }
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
        .filter(|it| reach.has_authority(&it.id))
        .collect();
    let content = html! {
        (toolbar(AUTHORITIES, &query, "Id, name or location", buttons))
        section.card {
            h2 {
                @if reach.is_all() && top.is_some() { a href=(AUTHORITIES) { "All" } "›" }
                @for it in above.iter().rev() { a href=(with_query(AUTHORITIES, [("under", &*it.id)])) { (it.id) } "›" }
                span { (if top.is_some() { under } else { "All" }) }
                span.end { (number(count as u64)) " in all" }
            }
            (table(&["Authority", "Name", "Role", "Location", "", "Permissions"], rows, "No authority matches."))
            (pager)
        }
    };
    Ok(visit.page("Authorities", content))
}
