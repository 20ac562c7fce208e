//! A port's day as a drawing: one bar for each ship, from its arrival to its departure.
//!
//! Positions are percentages, so the drawing fits any width while its text keeps its size.

use chrono::TimeDelta;
use maud::{Markup, html};

use super::list::{address_of, carries_dangerous_goods, ship_of};
use super::place::Place;
use crate::console::widgets::for_screen_readers;
use crate::family::ssn::calls::{CallItem, CallState};
use crate::model::Time;

const MOST_ROWS: usize = 40;
/// The style sheet gives the list of names the same two measures.
const ROW_HEIGHT: usize = 24;
const AXIS_HEIGHT: usize = 22;
const BAR_HEIGHT: usize = 14;
/// A stay of which only one end is known is drawn this wide, in percent.
const NARROWEST_BAR: f64 = 0.8;

/// The time between two moments, as percentages of the day.
#[derive(Clone, Copy)]
struct Span {
    from: f64,
    to: f64,
}

/// A ship's row.
struct Stay<'c> {
    call: &'c CallItem,
    /// The part that has happened.
    actual: Option<Span>,
    /// The part that is an estimate.
    estimated: Option<Span>,
}

pub fn timeline(calls: &[&CallItem], place: &Place, now: Time) -> Markup {
    let start = place.start();
    let mut stays: Vec<Stay<'_>> = calls.iter().map(|call| Stay::of(call, start, now)).collect();
    stays.retain(|stay| stay.actual.is_some() || stay.estimated.is_some());
    if stays.is_empty() {
        return html! {};
    }
    stays.sort_by_key(|stay| stay.call.ata.or(stay.call.eta));
    let left_out = stays.len().saturating_sub(MOST_ROWS);
    stays.truncate(MOST_ROWS);

    let height = AXIS_HEIGHT + ROW_HEIGHT * stays.len();
    html! {
        section.card {
            h2 { "The day (UTC)" (legend()) }
            div.timeline {
                ol { @for stay in &stays { li { (name(stay.call)) } } }
                svg width="100%" height=(height) role="img" aria-label="The stays that the tables below list" {
                    @for hour in (0..24).step_by(2) {
                        @let x = percent(f64::from(hour) / 24.0 * 100.0);
                        line.grid.minor[hour % 6 != 0] x1=(x) x2=(x) y1="2" y2=(height) {}
                        text.minor[hour % 6 != 0] x=(x) dx="4" y="12" { (format!("{hour:02}:00")) }
                    }
                    @for (row, stay) in stays.iter().enumerate() { (stay.bars(row)) }
                    @if now.date_naive() == place.day {
                        @let x = percent(share_of_day(now, start));
                        line.now x1=(x) x2=(x) y1=(AXIS_HEIGHT - 5) y2=(height) { title { "Now, " (now.format("%R")) } }
                        circle.now cx=(x) cy=(AXIS_HEIGHT - 5) r="3" {}
                    }
                }
            }
            @if left_out > 0 { p.hint { "The tables below have " (left_out) " more." } }
        }
    }
}

fn legend() -> Markup {
    html! {
        span.end.legend aria-hidden="true" {
            span { span.key.in-port {} "In port" }
            span { span.key.estimated {} "Estimated" }
            span { span.key.departed {} "Departed" }
            span { span.diamond {} "Dangerous goods" }
        }
    }
}

fn name(call: &CallItem) -> Markup {
    html! {
        a href=(address_of(call)) { (ship_of(call)) }
        @if carries_dangerous_goods(call) { span.diamond { (for_screen_readers("with dangerous goods")) } }
    }
}

impl<'c> Stay<'c> {
    fn of(call: &'c CallItem, start: Time, now: Time) -> Self {
        let span = |from: Option<Time>, to: Option<Time>| Span::within_day(from?, to?, start);
        let (actual, estimated) = match call.state {
            CallState::Departed => (span(call.ata.or(call.atd), call.atd), None),
            CallState::InPort => {
                let so_far = call.ata.max(Some(now));
                let still_to_come = call.etd.filter(|etd| Some(*etd) > so_far);
                (span(call.ata, so_far), span(so_far, still_to_come))
            }
            CallState::Expected | CallState::Cancelled => (None, span(call.eta, call.etd.or(call.eta))),
        };
        Self {
            call,
            actual,
            estimated,
        }
    }

    fn bars(&self, row: usize) -> Markup {
        let y = AXIS_HEIGHT + ROW_HEIGHT * row + (ROW_HEIGHT - BAR_HEIGHT) / 2;
        let bar = |span: Span, class: &str| {
            let width = (span.to - span.from).max(NARROWEST_BAR);
            let x = span.from.min(100.0 - width);
            html! { rect class=(class) x=(percent(x)) y=(y) width=(percent(width)) height=(BAR_HEIGHT) rx="3" {} }
        };
        html! {
            g {
                title { (self.in_words()) }
                @if let Some(span) = self.estimated { (bar(span, "estimated")) }
                @if let Some(span) = self.actual { (bar(span, self.call.state.as_str())) }
            }
        }
    }

    fn in_words(&self) -> String {
        let call = self.call;
        let mut words = vec![ship_of(call)];
        for (label, time) in [
            ("ETA", call.eta),
            ("ATA", call.ata),
            ("ETD", call.etd),
            ("ATD", call.atd),
        ] {
            words.extend(time.map(|time| format!("{label} {}", time.format("%-d %b %R"))));
        }
        words.join(", ")
    }
}

impl Span {
    /// Gives None if nothing of it lies within the day that begins at `start`.
    fn within_day(from: Time, to: Time, start: Time) -> Option<Self> {
        // Merged times can contradict each other.
        let earlier = share_of_day(from.min(to), start);
        let later = share_of_day(from.max(to), start);
        (later >= 0.0 && earlier < 100.0).then(|| Self {
            from: earlier.max(0.0),
            to: later.min(100.0),
        })
    }
}

fn share_of_day(time: Time, start: Time) -> f64 {
    (time - start).as_seconds_f64() / TimeDelta::days(1).as_seconds_f64() * 100.0
}

fn percent(share: f64) -> String {
    format!("{share:.2}%")
}
