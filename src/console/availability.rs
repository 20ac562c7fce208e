//! The Overview's cards about the recipients' systems: what the probes find, and what downtime is planned.

use std::time::Duration;

use chrono::TimeDelta;
use maud::{Markup, html};

use super::visit::Visit;
use super::widgets::{card, folded_table, time, up_or_down};
use crate::directory::Downtime;
use crate::engine::Observations;
use crate::model::{StoreResult, Time};
use crate::store::ProbePeriod;

const ROWS: usize = 12;
const PERIOD: TimeDelta = TimeDelta::hours(24);
const HEADINGS: [&str; 4] = ["Authority", "Now", "Up, 24 h", "Longest outage"];

pub async fn cards(visit: &Visit, now: Time) -> StoreResult<Markup> {
    if !visit.sees_calls() {
        return Ok(html! {});
    }
    Ok(html! {
        @if visit.hub.config.delivery.probe_every.is_some() { (card("Systems, as the probes find them", probes(visit, now).await?)) }
        (card("Planned downtime", downtimes(visit, now)))
    })
}

async fn probes(visit: &Visit, now: Time) -> StoreResult<Markup> {
    let reader = visit.reader();
    let states = reader
        .present_states(visit.hub.config.delivery.longest_gap_between_probes())
        .await?;
    let observations = reader.observations(now - PERIOD..Time::MAX_UTC).await?;
    let mut by_authority: Vec<_> = states
        .chunk_by(|one, next| one.target.recipient == next.target.recipient)
        .collect();
    by_authority.sort_by_key(|urls| urls.iter().all(|url| url.result.is_up()));
    let rows: Vec<_> = by_authority
        .into_iter()
        .map(|urls| row(visit, urls, &observations))
        .collect();
    Ok(folded_table(
        &HEADINGS,
        &rows,
        ROWS,
        "No URL within your view is being probed.",
    ))
}

/// `urls` has the states of one authority's URLs.
fn row(visit: &Visit, urls: &[ProbePeriod], observations: &Observations) -> Markup {
    let Some(first) = urls.first() else { return html! {} };
    let authority = &first.target.recipient;
    let availability = observations.availability_of([authority]);
    html! {
        tr.flow {
            td { (visit.directory.spelling(authority.key())) }
            td.wrap {
                (up_or_down(urls.iter().all(|url| url.result.is_up())))
                @for url in urls {
                    @if let Some(cause) = &url.result.cause {
                        div.hint { "Its " (url.target.route) " URL, since " (time(url.period.start)) ": " (cause) }
                    }
                }
            }
            td data-label="Up" { @if let Some(it) = availability { (percent(it.share)) } }
            td data-label="Longest outage" { @if let Some(it) = availability { (length(it.longest_outage)) } }
        }
    }
}

/// Rounded down, so that only a system without any outage shows 100.
pub fn percent(share: f64) -> String {
    format!("{:.1}\u{a0}%", (share * 1000.0).floor() / 10.0)
}

pub fn length(outage: TimeDelta) -> String {
    match outage.num_seconds().unsigned_abs() {
        0 => "–".to_owned(),
        seconds => humantime::format_duration(Duration::from_secs(seconds)).to_string(),
    }
}

/// Those that have not ended, of the authorities in the person's view and of those above the person's own.
fn downtimes(visit: &Visit, now: Time) -> Markup {
    let reader = visit.reader();
    let directory = &visit.directory;
    let concerns = |downtime: &&Downtime| {
        let covers_own = visit
            .authority()
            .is_some_and(|own| directory.answers_for(&downtime.authority, &own.principal));
        now < downtime.period.end && (covers_own || reader.sees(&downtime.authority))
    };
    let mut coming: Vec<_> = directory.downtimes().filter(concerns).collect();
    coming.sort_by_key(|downtime| (downtime.period.start, &downtime.authority));
    let mut rows = Vec::new();
    for Downtime {
        authority,
        period,
        reason,
    } in coming
    {
        rows.push(html! {
            tr.flow {
                td.wrap {
                    (directory.spelling(authority.key()))
                    @if period.contains(&now) { " " span.badge.warn { "now" } }
                    @if let Some(reason) = reason { div.hint { (reason) } }
                }
                td data-label="From" { (time(period.start)) }
                td data-label="Until" { (time(period.end)) }
            }
        });
    }
    let headings = ["Authority", "From (UTC)", "Until (UTC)"];
    folded_table(&headings, &rows, ROWS, "None within your view.")
}
