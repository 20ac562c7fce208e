//! Deliveries that are pending or dead, with their attempts, and resending.

use actix_web::web;
use maud::{Markup, html};

use super::error::{PageError, PageResult};
use super::layout::after;
use super::visit::Visit;
use super::widgets::{attempts, card, queue_cells, table, time, with_query};
use crate::engine::{Action, DeliveryDocument};
use crate::model::DeliveryState;
use crate::store::DeliveryFilter;

const PATH: &str = "/console/deliveries";
const ON_A_PAGE: usize = 25;
const RECIPIENTS_SHOWN: usize = 50;

pub async fn show(visit: Visit) -> PageResult {
    let mut form = visit.query();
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

    let button = |name: &str, value: &str, words: &str| {
        html! { @if visit.administers() { (visit.post_form(PATH, html! { button name=(name) value=(value) { (words) } })) } }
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
        (form.other_faults(&[]))
        (card("By recipient", table(&["Recipient", "Pending", "Dead", "Oldest (UTC)", ""], recipients, "Everything has been delivered.")))
        @for (state, page) in lists {
            @let rows = html! {
                @for delivery in &page.items {
                    (row(delivery, if delivery.is_resendable { button("delivery", &delivery.id.to_string(), "Resend") } else { html! {} }))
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
    Ok(visit.page_with(form.status(), "Deliveries", content))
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

pub async fn resend(visit: Visit, payload: web::Payload) -> PageResult {
    let mut form = visit.form(payload).await?;
    let action = match form.given("recipient") {
        Some(recipient) => Action::ResendAll { recipient },
        None => Action::Resend {
            delivery: form.get("delivery").parse().map_err(|_| PageError::NotFound)?,
        },
    };
    let done = visit.act(action, &mut form).await?;
    let done = done.ok_or(PageError::NotFound)?;
    Ok(after(&done, PATH))
}
