//! The messages, calls or systems behind one figure of the report.

use std::str::FromStr;

use maud::{Markup, html};

use super::selection::Selection;
use super::tables::{FIGURE, label};
use crate::console::availability::{length, percent};
use crate::console::calls::of_any_port;
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::menu::REPORT;
use crate::console::ports::Ports;
use crate::console::visit::Visit;
use crate::console::widgets::{Pager, items, table};
use crate::engine::Behind;
use crate::model::{Figure, cut};

const ON_A_PAGE: usize = 50;

/// These pages are reached only by links, so an address that is wrong leads nowhere.
fn read_state(visit: &Visit, form: &mut Form) -> Result<(Selection, String), PageError> {
    let selection = Selection::read(visit, form)?;
    let state = selection.state.clone().filter(|_| !form.has_faults());
    Ok((selection, state.ok_or(PageError::NotFound)?))
}

fn read_cursor<T: FromStr>(form: &Form) -> Result<Option<T>, PageError> {
    let parsed = form.given("cursor").map(|cursor| cursor.parse());
    parsed.transpose().map_err(|_| PageError::NotFound)
}

pub async fn figure(visit: Visit) -> PageResult {
    let mut form = visit.query();
    let (selection, state) = read_state(&visit, &mut form)?;
    let figure: Figure = form.get("figure").parse().map_err(|_| PageError::NotFound)?;
    let behind = Behind {
        query: selection.query(),
        state,
        figure,
        rule: form.given("rule").filter(|_| figure == Figure::Refused),
    };
    let reader = visit.reader();
    let (list, next) = if figure.is_outstanding() {
        let (calls, next) = reader.calls_behind(&behind, read_cursor(&form)?, ON_A_PAGE).await?;
        (
            of_any_port(&calls, &Ports::of(&visit)),
            next.map(|next| next.to_string()),
        )
    } else {
        let (found, next) = reader.messages_behind(&behind, read_cursor(&form)?, ON_A_PAGE).await?;
        (
            items(&found, true, "No message matches."),
            next.map(|next| next.to_string()),
        )
    };
    let pager = Pager {
        first_page: selection.address(FIGURE, &[("figure", figure.as_str()), ("rule", form.get("rule"))]),
        cursor: form.get("cursor"),
        trail: form.get("trail"),
    };
    let subject = match &behind.rule {
        Some(rule) => format!("{} by {}", label(figure), cut(rule, 40)),
        None => label(figure).to_owned(),
    };
    let content = html! {
        (lead(&selection, "The figure also counts what is outside your view, and what has been pruned."))
        section.card { (list) (pager.links(next.as_deref())) }
    };
    Ok(visit.page(&selection.title(&subject), content))
}

pub async fn availability(visit: Visit) -> PageResult {
    let (selection, state) = read_state(&visit, &mut visit.query())?;
    let systems = visit
        .reader()
        .availabilities_in(&state, selection.month.period())
        .await?;
    let rows = html! {
        @for (authority, availability) in systems {
            tr { td { (authority) } td { (percent(availability.share)) } td { (length(availability.longest_outage)) } }
        }
    };
    let headings = ["Authority", "Availability", "Longest outage"];
    let content = html! {
        (lead(&selection, "A state is down while any of its URLs is. Planned downtime is left out."))
        section.card { (table(&headings, rows, "No URL within your view was probed.")) }
    };
    Ok(visit.page(&selection.title("Availability"), content))
}

fn lead(selection: &Selection, words: &str) -> Markup {
    html! { p.lead { (words) " " a href=(selection.with_state(None).address(REPORT, &[])) { "Back to the report" } } }
}
