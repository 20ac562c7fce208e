//! The states side by side. Each figure that is not zero links to what is behind it.

use maud::{Markup, html};

use super::selection::Selection;
use crate::console::availability::{length, percent};
use crate::console::menu::REPORT;
use crate::console::widgets::number;
use crate::engine::StateFigures;
use crate::model::Figure;

pub const FIGURE: &str = "/console/report/figure";
const AVAILABILITY: &str = "/console/report/availability";

const MESSAGES: [Figure; 3] = [Figure::Accepted, Figure::Warnings, Figure::Refused];
const REQUESTS: [Figure; 4] = [Figure::Asked, Figure::Answered, Figure::TimedOut, Figure::NotAvailable];
const ACTUAL_TIMES: [Figure; 6] = [
    Figure::AtaReported,
    Figure::AtaLate,
    Figure::AtaMissing,
    Figure::AtdReported,
    Figure::AtdLate,
    Figure::AtdMissing,
];

pub fn label(figure: Figure) -> &'static str {
    match figure {
        Figure::Accepted => "Accepted",
        Figure::Refused => "Refused",
        Figure::Warnings => "With warnings",
        Figure::Asked => "Asked",
        Figure::Answered => "Answered",
        Figure::TimedOut => "Timed out",
        Figure::NotAvailable => "Not available",
        Figure::AnswerTime => "Answered by the provider",
        Figure::AtaReported => "ATA reported",
        Figure::AtaLate => "ATA late",
        Figure::AtaMissing => "ATA missing",
        Figure::AtdReported => "ATD reported",
        Figure::AtdLate => "ATD late",
        Figure::AtdMissing => "ATD missing",
    }
}

pub fn messages(states: &[StateFigures], selection: &Selection) -> Markup {
    let heading = html! { th.rules scope="col" { "Refused by rule" } };
    side_by_side(states, selection, &MESSAGES, &heading, |state, of_state| {
        let mut rules: Vec<_> = state.counts.refused_by_rule.iter().collect();
        rules.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
        html! {
            td.rules {
                @for (rule, count) in rules {
                    @let list = of_state.address(FIGURE, &[("figure", Figure::Refused.as_str()), ("rule", rule)]);
                    a href=(list) { (rule) " " (number(*count)) } " "
                }
            }
        }
    })
}

pub fn requests(states: &[StateFigures], selection: &Selection) -> Markup {
    let headings = html! {
        @for heading in ["Half answered within", "95\u{a0}% within", "Availability", "Longest outage"] {
            th scope="col" { (heading) }
        }
    };
    side_by_side(states, selection, &REQUESTS, &headings, |state, of_state| {
        let answers = of_state.address(FIGURE, &[("figure", Figure::AnswerTime.as_str())]);
        let systems = of_state.address(AVAILABILITY, &[]);
        let within = |share| Some(format!("{}\u{a0}s", state.counts.answer_times.percentile(share)?));
        let outage = state.availability.filter(|it| it.longest_outage.num_seconds() > 0);
        html! {
            (cell(within(50), &answers))
            (cell(within(95), &answers))
            (cell(state.availability.map(|it| percent(it.share)), &systems))
            (cell(outage.map(|it| length(it.longest_outage)), &systems))
        }
    })
}

pub fn actual_times(states: &[StateFigures], selection: &Selection) -> Markup {
    side_by_side(states, selection, &ACTUAL_TIMES, &html! {}, |_, _| html! {})
}

fn cell(value: Option<String>, link: &str) -> Markup {
    html! { td { @if let Some(value) = value { a href=(link) { (value) } } @else { "–" } } }
}

/// A row for each state, with these counts and then some further cells.
fn side_by_side(
    states: &[StateFigures],
    selection: &Selection,
    figures: &[Figure],
    further_headings: &Markup,
    further_cells: impl Fn(&StateFigures, &Selection) -> Markup,
) -> Markup {
    if states.is_empty() {
        return html! { p.empty { "The directory has no authority yet." } };
    }
    let row = |state: &StateFigures| {
        let of_state = selection.with_state(Some(&state.id));
        html! {
            tr {
                th scope="row" { a href=(of_state.address(REPORT, &[])) { (state.id) } }
                @for &figure in figures {
                    @let count = state.counts.total(figure);
                    @let list = of_state.address(FIGURE, &[("figure", figure.as_str())]);
                    td { @if count == 0 { "0" } @else { a href=(list) { (number(count)) } } }
                }
                (further_cells(state, &of_state))
            }
        }
    };
    html! {
        div.scroll.figures tabindex="0" {
            table {
                thead { tr {
                    th scope="col" { "State" }
                    @for &figure in figures { th scope="col" { (label(figure)) } }
                    (further_headings)
                } }
                tbody { @for state in states { (row(state)) } }
            }
        }
    }
}
