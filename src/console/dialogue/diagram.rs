//! A dialogue's legs as a drawing: what each did, and when.

use chrono::NaiveDate;
use maud::{Markup, html};

use crate::console::widgets::{status_in_effect, tone, with_query};
use crate::engine::{DeliveryDocument, DialogueDocument, Leg};
use crate::model::{DeliveryState, Outcome, Time};

/// The columns of the diagram, as indices into `COLUMN_X`.
const REQUESTER: usize = 0;
const HUB: usize = 1;
const PROVIDER: usize = 2;
const COLUMN_X: [f64; 3] = [70.0, 400.0, 730.0];
const FIRST_ROW_Y: f64 = 78.0;
const ROW_HEIGHT: f64 = 50.0;
/// The diagram stops after this many, since a provider may post any number of refused responses.
const MOST_LEGS: usize = 40;

/// A narrow screen shows the list in place of the drawing.
pub fn diagram(dialogue: &DialogueDocument) -> Markup {
    let legs = &dialogue.messages[..dialogue.messages.len().min(MOST_LEGS)];
    let names = [&*dialogue.requester, "Hub", dialogue.provider.as_deref().unwrap_or("–")];
    let first_day = legs.first().map(|leg| leg.item.received_at.date_naive());
    let steps: Vec<_> = legs.iter().map(|leg| DrawnLeg::of(leg, first_day)).collect();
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
        @if dialogue.messages.len() > MOST_LEGS {
            @let all = with_query("/console/messages", [("dialogue", &*dialogue.id.to_string())]);
            p { "Only the first " (MOST_LEGS) " messages are drawn. " a href=(all) { "List all of them" } }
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
    fn of(leg: &Leg, first_day: Option<NaiveDate>) -> Self {
        let item = &leg.item;
        let number = leg.number();
        let (from, to) = match number {
            1 => (REQUESTER, HUB),
            2 => (HUB, PROVIDER),
            3 => (PROVIDER, HUB),
            _ => (HUB, REQUESTER),
        };
        let (state, when) = outcome_of(leg, first_day);
        let status = status_in_effect(item)
            .map(|status| format!(" · {status}"))
            .unwrap_or_default();
        Self {
            from,
            to,
            tone: tone(state),
            link: format!("/console/messages/{}", item.id),
            what: format!("{number}  {}{status}", item.message.as_deref().unwrap_or_default()),
            when,
        }
    }
}

/// The word that chooses a leg's colour, and what became of the leg at which time.
fn outcome_of(leg: &Leg, first_day: Option<NaiveDate>) -> (&'static str, String) {
    let journalled = moment(leg.item.received_at, first_day);
    if let Some(delivery) = leg.deliveries.first() {
        let progress = progress_of(delivery);
        let words = match delivery.delivered_at() {
            Some(at) => format!("{} · {progress}", moment(at, first_day)),
            None => format!("written {journalled} · {progress}"),
        };
        return (delivery.state.as_str(), words);
    }
    if leg.item.outcome == Outcome::Sent {
        return ("accepted", format!("{journalled} · shown here"));
    }
    if let Some(rule) = &leg.item.rule {
        return ("refused", format!("{journalled} · refused: {rule}"));
    }
    let sender = leg.item.sender.as_deref().unwrap_or_default();
    ("accepted", format!("{journalled} · posted by {sender}"))
}

fn progress_of(delivery: &DeliveryDocument) -> String {
    let state = delivery.state;
    match delivery.attempts {
        0 => state.to_string(),
        1 if state == DeliveryState::Delivered => state.to_string(),
        1 => format!("{state} after 1 attempt"),
        attempts => format!("{state} after {attempts} attempts"),
    }
}

/// The card's heading has the dialogue's first day, so only a time on another day needs its date.
fn moment(at: Time, first_day: Option<NaiveDate>) -> String {
    if Some(at.date_naive()) == first_day {
        at.format("%T%.3f").to_string()
    } else {
        at.format("%F %T").to_string()
    }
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
