//! A dialogue on one screen: who asked, who was asked, what each leg did and when, and whom to call.

mod answer;
mod contacts;
mod diagram;

use actix_web::web;
use maud::{Markup, html};

use self::contacts::whom_to_call;
use self::diagram::diagram;
use super::error::{PageError, PageResult};
use super::ports::Ports;
use super::visit::Visit;
use super::waiting;
use super::widgets::{badge, card, live, shortened_source, time};
use super::words::Wording;
use crate::directory::Handling;
use crate::engine::{DialogueDocument, Leg, unless_gone};
use crate::model::{Raw, StoreResult};
use crate::xml::decode_lossily;

pub async fn show(visit: Visit, id: web::Path<String>) -> PageResult {
    let id = id.parse().map_err(|_| PageError::NotFound)?;
    let dialogue = visit.reader().dialogue(id).await?;
    let answer = body_of_answer(&visit, &dialogue).await?;
    let call = whom_to_call(&dialogue, answer.clone()).await;
    let content = html! {
        (card_of(&visit, &dialogue, call))
        @if let Some((leg, raw)) = dialogue.answer().zip(answer) {
            (answer_in_words(&visit, leg, raw.clone()).await)
            (card("The answer", shortened_source(leg.item.id, &decode_lossily(&raw), None, false)))
        }
    };
    Ok(visit.page("Request and answer", while_open(&dialogue, content)))
}

async fn answer_in_words(visit: &Visit, leg: &Leg, raw: Raw) -> Markup {
    let is_ship_call = leg.item.message.as_deref() == Some("SSN2MS_ShipCall_Res");
    let lists_calls = is_ship_call && visit.handling("ShipCall") == Handling::ShipCall;
    let test_id = leg.item.test_id.clone();
    let words = Wording::apart(Ports::of(visit), move |wording| {
        answer::in_words(&raw, lists_calls, test_id.as_deref(), wording).unwrap_or_default()
    });
    words.await
}

/// While the dialogue is open, this part of the page is fetched again, so the answer appears by itself.
pub fn while_open(dialogue: &DialogueDocument, content: Markup) -> Markup {
    live("dialogue", dialogue.status.is_none(), content)
}

async fn body_of_answer(visit: &Visit, dialogue: &DialogueDocument) -> StoreResult<Option<Raw>> {
    match dialogue.answer() {
        Some(leg) => unless_gone(visit.reader().body(leg.item.id).await),
        None => Ok(None),
    }
}

/// The card that sums a dialogue up: who took part, whom to call, and the diagram of its legs.
pub async fn summary_card(visit: &Visit, dialogue: &DialogueDocument) -> StoreResult<Markup> {
    let answer = body_of_answer(visit, dialogue).await?;
    let call = whom_to_call(dialogue, answer).await;
    Ok(card_of(visit, dialogue, call))
}

fn card_of(visit: &Visit, dialogue: &DialogueDocument, call: Markup) -> Markup {
    let first = dialogue.messages.first().map(|leg| &leg.item);
    let name_of = |id: &str| {
        visit
            .directory
            .authority(id)
            .and_then(|authority| authority.name.clone())
    };
    html! {
        section.card.story {
            h2 {
                a href={ "/console/dialogues/" (dialogue.id) } { "Dialogue" } " " (badge(dialogue.status.as_deref().unwrap_or("open")))
                @if let Some(first) = first {
                    @if let Some(test) = &first.test_id { " " span.badge.plain { "test " (test) } }
                    span.end { (time(first.received_at)) " UTC" }
                }
            }
            p.summary { (dialogue.summary) }
            @if let Some(offer) = waiting::offer(visit, dialogue.id) { div.actions { (offer) } }
            div.parties {
                div { span.label { "Who asked" } strong { (dialogue.requester) } span { (name_of(&dialogue.requester).unwrap_or_default()) } }
                div {
                    span.label { "Who was asked" } strong { (dialogue.provider.as_deref().unwrap_or("Nobody")) }
                    span { (dialogue.provider.as_deref().and_then(name_of).unwrap_or_default()) }
                }
                div.call { span.label { "Whom to call" } (call) }
            }
            (diagram(dialogue))
        }
    }
}
