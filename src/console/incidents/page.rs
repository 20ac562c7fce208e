//! One incident's page, and the form by which a person acknowledges it.

use actix_web::web;
use maud::{Markup, html};
use uuid::Uuid;

use super::list::check_access;
use super::recipients::{self, ACKNOWLEDGING};
use super::rows::{address_of, title_of};
use super::{history, report};
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::menu::INCIDENTS;
use crate::console::response::see_other;
use crate::console::results::page_after;
use crate::console::visit::Visit;
use crate::console::web_application::{address_of_update, may_update};
use crate::directory::Caller;
use crate::engine::{Done, Refused};
use crate::family::ssn::incidents::{IncidentDocument, IncidentStatus};
use crate::model::MessageId;

/// The id of any of an incident's reports leads to its page too.
pub async fn show(visit: Visit, id: web::Path<String>) -> PageResult {
    check_access(&visit)?;
    let id: Uuid = id.parse().map_err(|_| PageError::NotFound)?;
    match visit.reader().incident_of_report(MessageId::from_uuid(id)).await? {
        Some(incident) if incident != id => {
            let query = visit.request.query_string();
            Ok(see_other(&format!("{INCIDENTS}/{incident}?{query}")))
        }
        _ => page(&visit, id, &Form::default()).await,
    }
}

pub async fn acknowledge(visit: Visit, mut form: Form) -> PageResult {
    check_access(&visit)?;
    visit.unless_held()?;
    let id = visit.request.match_info().query("id");
    let id: Uuid = id.parse().map_err(|_| PageError::NotFound)?;
    if form.has_faults() {
        return page(&visit, id, &form).await;
    }
    let Ok(revision) = form.get("revision").parse() else {
        return Err(PageError::foreign_form());
    };
    let caller = Caller::User(visit.user.clone());
    let named = form.given("authority");
    let hub = &visit.hub;
    match hub
        .acknowledge(&visit.directory, &caller, id, named.as_deref(), Some(revision))
        .await
    {
        Err(Refused::Outdated) => {
            let cause = "Nothing was acknowledged, since the incident has changed meanwhile. Read it as it stands now.";
            form.fault(None, cause);
            return page(&visit, id, &form).await;
        }
        other => other?,
    }
    let recipient = hub.acknowledging_for(&visit.directory, &caller, named.as_deref())?;
    let done = Done::Acknowledged {
        incident: id,
        authority: recipient.id.clone(),
    };
    let next = format!("{INCIDENTS}/{id}");
    hub.record_result(visit.submission(&next), done.clone()).await?;
    Ok(page_after(&visit, &form, &done, &next))
}

async fn page(visit: &Visit, id: Uuid, form: &Form) -> PageResult {
    let mut incident = visit.reader().incident(id).await?;
    let xml = std::mem::take(&mut incident.report);
    let report = report::card(visit, &incident.item, xml, actions(visit, &incident)).await;
    let content = html! {
        @if incident.item.status == IncidentStatus::Withdrawn {
            p.notice.warn { strong { "Withdrawn." } " Every report has been taken back. This was the last one." }
        }
        (report)
        (recipients::card(visit, &incident))
        (history::card(visit, &incident))
    };
    Ok(visit.form_page(form, &title_of(&incident.item), content))
}

/// The form is outside the part of the page that updates itself, so its revision stays that of the report shown.
fn actions(visit: &Visit, incident: &IncidentDocument) -> Markup {
    let item = &incident.item;
    html! {
        form.actions id=(ACKNOWLEDGING) method="post" action=(address_of(item)) autocomplete="off" {
            (visit.form_proofs())
            input type="hidden" name="revision" value=(incident.revision);
            @if item.awaits_caller {
                button.primary { "Acknowledge" }
                span.hint { "This shows the reporter that a person at your authority has read it." }
            }
            @if may_update(visit, item) {
                a.button href=(address_of_update(item, None)) { "Update the incident" }
                @if item.status == IncidentStatus::Open {
                    a.button href=(address_of_update(item, Some("Closed"))) { "Close the incident" }
                }
            }
        }
    }
}
