//! The report for each state: a month's figures side by side, with charts, and what is behind each figure.

mod behind;
mod selection;
mod tables;

use actix_web::web;
use chrono::NaiveTime;
use maud::{Markup, html};

use self::selection::Selection;
use super::chart::daily_bars;
use super::error::{PageError, PageResult};
use super::form::Form;
use super::menu::REPORT;
use super::visit::Visit;
use super::widgets::card;
use crate::engine::StateFigures;
use crate::model::{Figure, Month};

/// Each chart's name, its bars' class, and the figures that it adds up.
const CHARTS: [(&str, &str, &[Figure]); 6] = [
    ("Accepted messages", "accent", &[Figure::Accepted]),
    ("Refused messages", "bad", &[Figure::Refused]),
    ("Requests", "accent", &[Figure::Asked]),
    ("Unanswered requests", "bad", &[Figure::TimedOut, Figure::NotAvailable]),
    (
        "Reported ATAs and ATDs",
        "accent",
        &[Figure::AtaReported, Figure::AtdReported],
    ),
    ("Late ATAs and ATDs", "warn", &[Figure::AtaLate, Figure::AtdLate]),
];

pub fn routes(routes: &mut web::ServiceConfig) {
    routes
        .service(web::resource("/report").get(show))
        .service(web::resource("/report/figure").get(behind::figure))
        .service(web::resource("/report/availability").get(behind::availability));
}

async fn show(visit: Visit) -> PageResult {
    let mut form = visit.query();
    let selection = Selection::read(&visit, &mut form)?;
    if form.has_faults() {
        return Ok(visit.form_page(&form, "Report", html! { div.report { (chooser(&form, &selection)) } }));
    }
    form.set("month", selection.month.to_string());
    let mut states = visit.reader().state_figures(&selection.query()).await?;
    if let Some(wanted) = &selection.state {
        states.retain(|state| state.id.eq_ignore_ascii_case(wanted));
        if states.is_empty() {
            return Err(PageError::NotFound);
        }
    }
    let late_after = humantime::format_duration(visit.hub.config.ssn.late_after);
    let content = html! {
        div.report {
            (chooser(&form, &selection))
            (card("Messages", tables::messages(&states, &selection)))
            (card("Requests to its providers, and its systems", tables::requests(&states, &selection)))
            (card("Arrivals and departures", html! {
                (tables::actual_times(&states, &selection))
                p.hint {
                    "A time is late if it was first sent more than " (late_after) " after it. "
                    "Missing are those that were overdue at the end of the month, and still are."
                }
            }))
            div.columns {
                @for (name, tone, figures) in CHARTS { (chart(name, tone, figures, &states, selection.month)) }
            }
        }
    };
    Ok(visit.page(&selection.title("Report"), content))
}

fn chooser(form: &Form, selection: &Selection) -> Markup {
    let of_month = |month| selection.with_month(month).address(REPORT, &[]);
    html! {
        div.board-bar {
            div.days {
                a.button href=(of_month(selection.month.previous())) { "Previous month" }
                a.button href=(of_month(selection.month.next())) { "Next month" }
            }
            form.chooser action=(REPORT) {
                (form.text("month", "Month", ""))
                (form.text("test_id", "TestId", ""))
                (form.hidden("state"))
                button { "Show" }
            }
            @if selection.state.is_some() { a href=(selection.with_state(None).address(REPORT, &[])) { "All states" } }
        }
    }
}

fn chart(name: &str, tone: &str, figures: &[Figure], states: &[StateFigures], month: Month) -> Markup {
    let mut days = Vec::new();
    for day in month.days() {
        let of_state = |state: &StateFigures| figures.iter().map(|it| state.counts.on_day(*it, day)).sum::<u64>();
        days.push((
            day.and_time(NaiveTime::MIN).and_utc(),
            states.iter().map(of_state).sum(),
        ));
    }
    card(&format!("{name} by the day (UTC)"), daily_bars(name, tone, &days))
}
