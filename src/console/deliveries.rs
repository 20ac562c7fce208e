//! Deliveries that are pending or dead, with their attempts, and resending.

use std::sync::Arc;

use maud::{Markup, html};

use super::error::{PageError, PageResult};
use super::form::Form;
use super::results::page_after;
use super::visit::Visit;
use super::widgets::{attempts, card, queue_cells, table, time, with_query};
use crate::directory::Caller;
use crate::engine::{Action, DeliveryDocument, Done, Refused};
use crate::model::{DeliveryId, DeliveryState};
use crate::store::DeliveryFilter;

const PATH: &str = "/console/deliveries";
const ON_A_PAGE: usize = 25;
const RECIPIENTS_SHOWN: usize = 50;

pub async fn show(visit: Visit) -> PageResult {
    page(&visit, visit.query()).await
}

async fn page(visit: &Visit, mut form: Form) -> PageResult {
    let states = match form.read("state", str::parse) {
        Some(state) => vec![state],
        None => vec![DeliveryState::Dead, DeliveryState::Pending],
    };
    let recipient = form.given("recipient").map(|name| visit.directory.recipient(&name));
    let before = form.read("cursor", str::parse);
    let reader = visit.reader();
    let mut lists = Vec::new();
    for state in states {
        let filter = DeliveryFilter {
            state: Some(state),
            recipient: recipient.clone(),
            before,
        };
        lists.push((state, reader.deliveries(filter, ON_A_PAGE).await?));
    }
    let queues = reader.queues().await?;

    let here = filtered_list(&form);
    let button = |name: &str, value: &str, words: &str| {
        html! { @if visit.administers() { (visit.post_form(&here, html! { button name=(name) value=(value) { (words) } })) } }
    };
    let recipients = html! {
        @for queue in queues.iter().take(RECIPIENTS_SHOWN) {
            tr.flow {
                (queue_cells(queue))
                td.tight { @if reader.sees(&visit.directory.recipient(&queue.recipient)) { (button("recipient", &queue.recipient, "Resend all")) } }
            }
        }
    };
    let content = html! {
        (card("By recipient", table(&["Recipient", "Pending", "Dead", "Oldest (UTC)", ""], recipients, "Everything has been delivered.")))
        @for (state, page) in lists {
            @let rows = html! {
                @for delivery in &page.items {
                    @let id = delivery.id.to_string();
                    (row(delivery, html! {
                        @if delivery.is_resendable { (button("delivery", &id, "Resend")) }
                        @if visit.user.is_operator() { details { summary { "Discard…" } (button("discard", &id, "Discard for good")) } }
                    }))
                }
            };
            section.card {
                h2.state { (state.as_str()) " deliveries" @if let Some(name) = form.given("recipient") { " for " (name) } }
                (table(&["Recipient", "Message", "Attempts", "Next (UTC)", ""], rows, "None."))
                @if let Some(next) = page.next {
                    div.actions { a href=(with_query(PATH, [("state", state.as_str()), ("recipient", form.get("recipient")), ("cursor", &next)])) { "Older ones" } }
                }
            }
        }
    };
    Ok(visit.form_page(&form, "Deliveries", content))
}

fn row(delivery: &DeliveryDocument, resend: Markup) -> Markup {
    html! {
        tr.flow {
            td { (delivery.recipient) }
            td { a href={ "/console/messages/" (delivery.message_id) } { code { (delivery.message_id) } } }
            td.wrap {
                details { summary { (delivery.attempts) " tried" @if let Some(error) = &delivery.last_error { " · " (error) } } (attempts(delivery)) }
            }
            td data-label="Next" { @if let Some(due) = delivery.due_at { (time(due)) } }
            td.tight { (resend) }
        }
    }
}

/// This page with its filter, so that the person comes back to the list that they were looking at.
fn filtered_list(query: &Form) -> String {
    let path = with_query(PATH, ["state", "recipient"].map(|name| (name, query.get(name))));
    path.trim_end_matches('?').to_owned()
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    let next = filtered_list(&visit.query());
    let id_in = |name| form.get(name).parse().map_err(|_| PageError::NotFound);
    let done = if let Some(recipient) = form.given("recipient") {
        visit.act(Action::ResendAll { recipient }, &mut form, &next).await?
    } else if form.given("discard").is_some() {
        discard(&visit, id_in("discard")?, &form, &next).await?
    } else {
        let delivery = id_in("delivery")?;
        visit.act(Action::Resend { delivery }, &mut form, &next).await?
    };
    match done {
        Some(done) => Ok(page_after(&visit, &form, &done, &next)),
        None => page(&visit, visit.query().with_faults_of(form)).await,
    }
}

async fn discard(visit: &Visit, id: DeliveryId, form: &Form, next: &str) -> Result<Option<Done>, PageError> {
    visit.unless_held()?;
    if form.has_faults() {
        return Ok(None);
    }
    let caller = Caller::User(Arc::clone(&visit.user));
    match visit.hub.discard_for(&visit.directory, &caller, id).await {
        Ok(()) => {}
        // The other of two clicks may have discarded it.
        Err(Refused::Conflict(_)) if visit.reader().delivery(id).await?.state == DeliveryState::Expired => {}
        Err(refused) => return Err(refused.into()),
    }
    visit
        .hub
        .record_result(visit.submission(next), Done::Discarded(id))
        .await?;
    Ok(Some(Done::Discarded(id)))
}
