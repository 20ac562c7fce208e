//! Deliveries that are pending or dead, with their attempts, and resending.

use std::sync::Arc;

use maud::{Markup, html};

use super::error::{PageError, PageResult};
use super::form::Form;
use super::results::page_after;
use super::visit::Visit;
use super::widgets::{
    NO_BACKLOG, Pager, attempts, card, folded_table, message_link, queue_cells, reference_cell, ship_link, table, time,
    with_query,
};
use crate::directory::Caller;
use crate::engine::{Action, DeliveryDocument, Done, Refused};
use crate::model::{DeliveryId, DeliveryState, Item};
use crate::store::DeliveryFilter;

const PATH: &str = "/console/deliveries";
const ON_A_PAGE: usize = 25;
const RECIPIENTS_SHOWN: usize = 50;

const VESSEL: &str = "Vessel";
const RECIPIENT_HEADINGS: [&str; 5] = ["Recipient", "Pending", "Dead", "Oldest (UTC)", ""];
const DELIVERY_HEADINGS: [&str; 7] = [
    "Recipient",
    "Message",
    "Reference",
    VESSEL,
    "Attempts",
    "Next (UTC)",
    "",
];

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
            ..DeliveryFilter::default()
        };
        let page = reader.deliveries(filter, ON_A_PAGE).await?;
        let ids = page.items.iter().map(|delivery| delivery.message_id).collect();
        let messages = reader.items(ids).await?;
        lists.push((state, page, messages));
    }
    let queues = reader.queues().await?;

    let here = filtered_list(&form);
    let button = |name: &str, value: &str, words: &str| {
        html! { @if visit.administers() { (visit.post_form(&here, html! { button name=(name) value=(value) { (words) } })) } }
    };
    let mut recipients = Vec::new();
    for queue in &queues {
        let may_resend = reader.sees(&visit.directory.recipient(&queue.recipient));
        recipients.push(html! {
            tr.flow {
                (queue_cells(queue))
                td.tight { @if may_resend { (button("recipient", &queue.recipient, "Resend all")) } }
            }
        });
    }
    let empty = if before.is_some() {
        "No older ones."
    } else {
        "None within your view."
    };
    let mut headings = DELIVERY_HEADINGS.to_vec();
    headings.retain(|heading| *heading != VESSEL || visit.is_maritime());
    let content = html! {
        (card("By recipient", folded_table(&RECIPIENT_HEADINGS, &recipients, RECIPIENTS_SHOWN, NO_BACKLOG)))
        @for (state, page, messages) in lists {
            @let rows = html! {
                @for delivery in &page.items {
                    @let id = delivery.id.to_string();
                    @let message = messages.iter().find(|item| item.id == delivery.message_id);
                    (row(visit, delivery, message, html! {
                        @if delivery.is_resendable { (button("delivery", &id, "Resend")) }
                        @if visit.user.is_operator() { details { summary { "Discard…" } (button("discard", &id, "Discard for good")) } }
                    }))
                }
            };
            section.card {
                h2.state { (state.as_str()) " deliveries" @if let Some(name) = form.given("recipient") { " for " (name) } }
                (table(&headings, rows, empty))
                (pager(&form, state).links(page.next.as_deref()))
            }
        }
    };
    Ok(visit.form_page(&form, "Deliveries", content))
}

fn pager(query: &Form, state: DeliveryState) -> Pager<'_> {
    Pager {
        first_page: with_query(PATH, [("state", state.as_str()), ("recipient", query.get("recipient"))]),
        cursor: query.get("cursor"),
        trail: query.get("trail"),
    }
}

/// `message` is None if it was pruned just after the delivery was read.
fn row(visit: &Visit, delivery: &DeliveryDocument, message: Option<&Item>, resend: Markup) -> Markup {
    html! {
        tr.flow {
            td { (delivery.recipient) }
            @match message {
                Some(item) => { td { (message_link(item)) } (reference_cell(item)) }
                None => td colspan="2" { code { (delivery.message_id) } },
            }
            @if visit.is_maritime() { td { @if let Some(item) = message { (ship_link(item)) } } }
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
