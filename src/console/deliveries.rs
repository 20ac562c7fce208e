//! Deliveries that are pending or dead, with their attempts, and resending.

use actix_web::web;
use maud::{Markup, html};

use super::layout::after;
use super::visit::{Page, Trouble, Visit};
use super::widgets::{attempts, card, queue_cells, table, time, with_query};
use crate::engine::{Action, check_resendable};
use crate::http::api::DeliveryDocument;
use crate::model::{DeliveryState, StoreResult};
use crate::store::{Delivery, DeliveryFilter};

const PATH: &str = "/console/deliveries";
const ON_A_PAGE: usize = 25;
const RECIPIENTS: usize = 50;

pub async fn show(visit: Visit) -> Page {
    let (mut form, view) = (visit.query(), visit.view());
    let states = form
        .read("state", str::parse)
        .map_or(vec![DeliveryState::Dead, DeliveryState::Pending], |state| vec![state]);
    let (recipient, before) = (
        form.given("recipient").map(|name| visit.directory.recipient(&name)),
        form.read("cursor", str::parse),
    );
    let seen = view.clone();
    let read = visit.read(move |tx| {
        let list = |state| {
            let (found, next) = tx.deliveries(
                &seen,
                &DeliveryFilter {
                    state: Some(state),
                    recipient: recipient.clone(),
                    before,
                },
                ON_A_PAGE,
            )?;
            let each = |it: Delivery| {
                Ok((
                    check_resendable(&it, &seen).is_ok(),
                    DeliveryDocument::of(tx, it, &seen)?,
                ))
            };
            Ok((
                state,
                found.into_iter().map(each).collect::<StoreResult<Vec<_>>>()?,
                next,
            ))
        };
        Ok((
            states.into_iter().map(list).collect::<StoreResult<Vec<_>>>()?,
            tx.queues(&seen)?,
        ))
    });
    let (lists, queues) = read.await?;

    let button = |name: &str, value: &str, words: &str| {
        html! { @if visit.administers() { (visit.post_form(PATH, html! { button name=(name) value=(value) { (words) } })) } }
    };
    let recipients = html! {
        @for queue in queues.iter().take(RECIPIENTS) {
            tr.flow {
                (queue_cells(queue))
                td.tight { @if view.includes(&visit.directory.recipient(&queue.recipient)) { (button("recipient", &queue.recipient, "Resend all")) } }
            }
        }
    };
    let content = html! {
        (form.other_faults(&[]))
        (card("By recipient", table(&["Recipient", "Pending", "Dead", "Oldest (UTC)", ""], recipients, "Everything has been delivered.")))
        @for (state, deliveries, next) in lists {
            @let rows = html! {
                @for (resendable, it) in &deliveries {
                    (row(it, if *resendable { button("delivery", &it.id.to_string(), "Resend") } else { html! {} }))
                }
            };
            section.card {
                h2.state { (state.as_str()) " deliveries" @if let Some(name) = form.given("recipient") { " for " (name) } }
                (table(&["Recipient", "Message", "Attempts", "Next (UTC)", ""], rows, "None."))
                @if let Some(next) = next.map(|next| next.to_string()) {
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

pub async fn resend(visit: Visit, payload: web::Payload) -> Page {
    let mut form = visit.form(payload).await?;
    let action = match form.given("recipient") {
        Some(recipient) => Action::ResendAll { recipient },
        None => Action::Resend {
            delivery: form.get("delivery").parse().map_err(|_| Trouble::NotFound)?,
        },
    };
    Ok(after(
        &visit.act(action, &mut form).await?.ok_or(Trouble::NotFound)?,
        PATH,
    ))
}
