//! A dialogue on one screen: who asked, who was asked, what each leg did and when, and whom to call.

use actix_web::web;
use maud::{Markup, html};

use super::error::{PageError, PageResult};
use super::visit::Visit;
use super::widgets::{badge, card, live, source, time, tone};
use crate::engine::{DialogueDocument, Leg};
use crate::model::{DeliveryState, Outcome};
use crate::xml::decode_lossily;

/// The columns of the diagram, as indices into `COLUMN_X`.
const REQUESTER: usize = 0;
const HUB: usize = 1;
const PROVIDER: usize = 2;
const COLUMN_X: [f64; 3] = [70.0, 400.0, 730.0];
const FIRST_ROW_Y: f64 = 78.0;
const ROW_HEIGHT: f64 = 50.0;
/// The diagram stops after this many, since a provider may post any number of refused responses.
const MOST_LEGS: usize = 40;

pub async fn show(visit: Visit, id: web::Path<String>) -> PageResult {
    let id = id.parse().map_err(|_| PageError::NotFound)?;
    let dialogue = visit.reader().dialogue(id).await?;
    let content = html! { (summary_card(&visit, &dialogue)) (answer(&visit, &dialogue).await) };
    Ok(visit.page("Request and answer", while_open(&dialogue, content)))
}

/// While the dialogue is open, this part of the page is fetched again, so the answer appears by itself.
pub fn while_open(dialogue: &DialogueDocument, content: Markup) -> Markup {
    live("dialogue", dialogue.status.is_none(), content)
}

pub async fn answer(visit: &Visit, dialogue: &DialogueDocument) -> Markup {
    let Some(last) = dialogue.answer() else { return html! {} };
    match visit.reader().body(last.item.id).await {
        Ok(raw) => card("The answer", source(&decode_lossily(&raw), None)),
        Err(_) => html! {},
    }
}

/// The card that sums a dialogue up: who took part, whom to call, and the diagram of its legs.
pub fn summary_card(visit: &Visit, dialogue: &DialogueDocument) -> Markup {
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
            div.parties {
                div { span.label { "Who asked" } strong { (dialogue.requester) } span { (name_of(&dialogue.requester).unwrap_or_default()) } }
                div {
                    span.label { "Who was asked" } strong { (dialogue.provider.as_deref().unwrap_or("Nobody")) }
                    span { (dialogue.provider.as_deref().and_then(name_of).unwrap_or_default()) }
                }
                div.call { span.label { "Whom to call" } (whom_to_call(dialogue)) }
            }
            (diagram(dialogue))
        }
    }
}

/// The provider, unless the requester's URL is the one that fails. If both sides fail, both.
fn whom_to_call(dialogue: &DialogueDocument) -> Markup {
    let contact = |contact: &Option<String>| html! { strong { (contact.as_deref().unwrap_or("No contact is known")) } };
    if !dialogue.answer_is_stuck() {
        return contact(&dialogue.contact);
    }
    html! {
        (contact(&dialogue.requester_contact)) span { (dialogue.requester) " does not take the answer" }
        @if let Some(provider) = dialogue.provider.as_ref().filter(|_| dialogue.provider_failed()) {
            (contact(&dialogue.contact)) span { (provider) " did not answer" }
        }
    }
}

/// A narrow screen shows the list in place of the drawing.
fn diagram(dialogue: &DialogueDocument) -> Markup {
    let legs = &dialogue.messages[..dialogue.messages.len().min(MOST_LEGS)];
    let names = [&*dialogue.requester, "Hub", dialogue.provider.as_deref().unwrap_or("–")];
    let steps: Vec<_> = legs.iter().map(DrawnLeg::of).collect();
    let height = FIRST_ROW_Y + ROW_HEIGHT * legs.len() as f64 - 16.0;
    html! {
        svg.sequence viewBox={ "0 0 800 " (height) } role="group" aria-label="The dialogue's legs, in order" {
            @for (x, name) in COLUMN_X.into_iter().zip(names) {
                line.life x1=(x) x2=(x) y1="30" y2=(height) {}
                rect.actor x=(x - 68.0) y="2" width="136" height="28" rx="6" {}
                text.name x=(x) y="20.5" text-anchor="middle" { (name) }
            }
            @for (row, step) in steps.iter().enumerate() { (arrow(step, FIRST_ROW_Y + ROW_HEIGHT * row as f64 - 10.0)) }
        }
        ul.steps {
            @for step in &steps {
                li class=(step.tone) { a href=(step.link) { (step.what) } span { (names[step.from]) " → " (names[step.to]) } span.hint { (step.when) } }
            }
        }
    }
}

/// A leg in words. `from` and `to` are columns of the diagram.
struct DrawnLeg {
    from: usize,
    to: usize,
    tone: &'static str,
    link: String,
    what: String,
    when: String,
}

impl DrawnLeg {
    fn of(leg: &Leg) -> Self {
        let item = &leg.item;
        let number = leg.number();
        let (from, to) = match number {
            1 => (REQUESTER, HUB),
            2 => (HUB, PROVIDER),
            3 => (PROVIDER, HUB),
            _ => (HUB, REQUESTER),
        };
        let (state, result) = outcome_of(leg);
        let status = item
            .status
            .as_ref()
            .map(|status| format!(" · {status}"))
            .unwrap_or_default();
        Self {
            from,
            to,
            tone: tone(state),
            link: format!("/console/messages/{}", item.id),
            what: format!("{number}  {}{status}", item.message.as_deref().unwrap_or_default()),
            when: format!("{} · {result}", item.received_at.format("%T%.3f")),
        }
    }
}

/// The word that chooses a leg's colour, and what became of the leg.
fn outcome_of(leg: &Leg) -> (&'static str, String) {
    if let Some(delivery) = leg.deliveries.first() {
        let state = delivery.state;
        let words = match delivery.attempts {
            0 => state.to_string(),
            1 if state == DeliveryState::Delivered => state.to_string(),
            1 => format!("{state} after 1 attempt"),
            attempts => format!("{state} after {attempts} attempts"),
        };
        return (state.as_str(), words);
    }
    if leg.item.outcome == Outcome::Sent {
        return ("accepted", "shown here".to_owned());
    }
    if let Some(rule) = &leg.item.rule {
        return ("refused", format!("refused: {rule}"));
    }
    let sender = leg.item.sender.as_deref().unwrap_or_default();
    ("accepted", format!("posted by {sender}"))
}

fn arrow(step: &DrawnLeg, y: f64) -> Markup {
    let from = COLUMN_X[step.from];
    let to = COLUMN_X[step.to];
    let middle = (from + to) / 2.0;
    let head_base = if to > from { to - 9.0 } else { to + 9.0 };
    html! {
        a class={ "leg " (step.tone) } href=(step.link) {
            text.what x=(middle) y=(y - 8.0) text-anchor="middle" { (step.what) }
            line x1=(from) x2=(head_base) y1=(y) y2=(y) {}
            path d={ "M" (to) " " (y) "L" (head_base) " " (y - 4.5) "v9z" } {}
            text.when x=(middle) y=(y + 15.0) text-anchor="middle" { (step.when) }
        }
    }
}
