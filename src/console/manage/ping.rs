//! The button that has the hub test an authority's URLs, and the page with the results.

use std::sync::Arc;

use maud::{Markup, html};

use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::menu::AUTHORITIES;
use crate::console::visit::Visit;
use crate::console::widgets::{card, table, up_or_down, with_query};
use crate::delivery::{NotPinged, PingReport};
use crate::directory::Caller;

pub fn button(visit: &Visit, id: &str) -> Markup {
    let action = with_query("/console/authorities/ping", [("id", id)]);
    let controls = html! {
        div.actions {
            button { "Ping its URLs" }
            span.hint { "The hub connects as it would for a delivery, and sends no message." }
        }
    };
    visit.post_form(&action, controls)
}

pub async fn show(visit: Visit) -> PageResult {
    page(&visit, &visit.query(), None)
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    visit.must_read(AUTHORITIES)?;
    visit.unless_held()?;
    if form.has_faults() {
        return page(&visit, &form, None);
    }
    let caller = Caller::User(Arc::clone(&visit.user));
    let query = visit.query();
    match visit
        .state
        .outbox
        .ping_for(&visit.directory, &caller, query.get("id"))
        .await
    {
        Ok(report) => page(&visit, &form, Some(&report)),
        Err(NotPinged::Unknown) => Err(PageError::NotFound),
        Err(cause @ NotPinged::TooSoon) => {
            form.fault(None, format!("Try again in a moment: {cause}."));
            page(&visit, &form, None)
        }
    }
}

fn page(visit: &Visit, form: &Form, report: Option<&PingReport>) -> PageResult {
    visit.must_read(AUTHORITIES)?;
    let authority = visit.directory.authority(visit.query().get("id"));
    let authority = authority.filter(|authority| visit.reach().has_authority(&authority.id));
    let id = &authority.ok_or(PageError::NotFound)?.id;
    let content = html! {
        @if let Some(report) = report { (card("Results", results(report))) }
        (button(visit, id))
        p { a href=(with_query("/console/authorities/entry", [("id", id.as_str())])) { "Back to " (id) } }
    };
    Ok(visit.form_page(form, &format!("Ping {id}"), content))
}

fn results(report: &PingReport) -> Markup {
    let rows = html! {
        @for result in &report.results {
            tr.flow {
                td.tight { (up_or_down(result.ok)) }
                td { (result.kind) }
                td.wrap { (result.url) }
                td.wrap { (result.details()) }
            }
        }
    };
    html! {
        (table(&["State", "Kind", "URL", "Details"], rows, "There is no URL to test: each is pull or not set."))
        p.hint { "A repeat within 10 seconds shows the same results." }
    }
}
