//! The first page: the last day's traffic, and what needs attention.

use std::collections::BTreeMap;

use actix_web::web;
use chrono::{DurationRound, TimeDelta};
use maud::{Markup, html};

use super::chart::bars;
use super::error::PageResult;
use super::visit::Visit;
use super::widgets::{badge, card, number, queue_cells, table, time, with_query};
use crate::family::ssn::LEGACY;
use crate::http::State;
use crate::model::{StoreResult, Time};
use crate::store::{HourlyTraffic, Queue};

const HOURS: i64 = 24;
const EXPIRY_WARNING: TimeDelta = TimeDelta::days(60);
const LEGACY_SINCE: TimeDelta = TimeDelta::days(30);
const ROWS: usize = 12;

pub async fn show(state: web::Data<State>, visit: Visit) -> PageResult {
    let now = visit.hub.clock.now();
    let first = now.duration_trunc(TimeDelta::hours(1)).unwrap_or(now) - TimeDelta::hours(HOURS - 1);
    let reader = visit.reader();
    let traffic = reader.traffic_since(first).await?;
    let queues = reader.queues().await?;
    let legacy = reader.callers_in_layout(LEGACY, now - LEGACY_SINCE).await?;
    let certificates = expiring_certificates(&state, &visit, now).await?;

    let accepted = by_hour(&traffic, first, |hour| hour.rule.is_none());
    let refused = by_hour(&traffic, first, |hour| hour.rule.is_some());
    let total = |hours: &[(Time, u64)]| hours.iter().map(|(_, count)| count).sum();
    let pending = queues.iter().map(|queue| queue.pending).sum();
    let dead = queues.iter().map(|queue| queue.dead).sum();
    let legacy = html! {
        @for (caller, count, last) in legacy.iter().take(ROWS) {
            @let name = visit.directory.spelling(caller.key());
            tr { td { a href=(with_query("/console/messages", [("sender", &*name)])) { (name) } } td { (number(*count)) } td { (last.format("%F %H:00")) } }
        }
    };
    let content = html! {
        div.tiles {
            (tile("Accepted, 24 h", total(&accepted), "/console/messages?outcome=accepted", false))
            (tile("Refused, 24 h", total(&refused), "/console/messages?outcome=refused", false))
            (tile("Pending deliveries", pending, "/console/deliveries?state=pending", false))
            (tile("Dead deliveries", dead, "/console/deliveries?state=dead", dead > 0))
        }
        div.columns {
            (card("Accepted messages by the hour (UTC)", bars("Accepted messages", "accent", &accepted)))
            (card("Refusals by the hour (UTC)", bars("Refusals", "bad", &refused)))
            (card("Backlog by recipient", backlog(&queues)))
            (card("Refusals by rule, 24 h", rules(&traffic)))
            (card("Certificates that expire within 60 days", table(&["Holder", "Certificate", "Expires (UTC)"], certificates, "None of those that the hub has seen.")))
            (card("Still in the legacy layout, 30 days", table(&["Sender", "Messages", "Last (UTC)"], legacy, "Nobody.")))
        }
    };
    Ok(visit.page("Overview", content))
}

fn tile(label: &str, count: u64, link: &str, is_alarming: bool) -> Markup {
    html! { a.tile.alarm[is_alarming] href=(link) { span { (label) } strong { (number(count)) } } }
}

/// Sums the traffic that `counts` selects, for each of the 24 hours from `first` on.
fn by_hour(traffic: &[HourlyTraffic], first: Time, counts: fn(&HourlyTraffic) -> bool) -> Vec<(Time, u64)> {
    let mut hours = Vec::new();
    for offset in 0..HOURS {
        let start = first + TimeDelta::hours(offset);
        let counted = traffic.iter().filter(|hour| hour.hour == start && counts(hour));
        hours.push((start, counted.map(|hour| hour.messages).sum()));
    }
    hours
}

/// The table rows of the certificates that expire soon. Only the operator sees the hub's own among them.
async fn expiring_certificates(state: &State, visit: &Visit, now: Time) -> StoreResult<Markup> {
    let soon = now + EXPIRY_WARNING;
    let mut certificates = visit.reader().certificates_ending_before(soon).await?;
    if visit.user.is_operator() {
        for own in state.expiries.all() {
            if own.at < soon {
                certificates.push((own.purpose.to_owned(), own.subject, own.at));
            }
        }
    }
    certificates.sort_by_key(|(.., expires)| *expires);
    Ok(html! {
        @for (holder, what, expires) in certificates.iter().take(ROWS) {
            tr { td { (holder) } td.clip { (what) } td { (time(*expires)) @if *expires < now { " " (badge("past")) } } }
        }
    })
}

fn backlog(queues: &[Queue]) -> Markup {
    let rows = html! {
        @for queue in queues.iter().take(ROWS) {
            tr.flow { (queue_cells(queue)) }
        }
    };
    table(
        &["Recipient", "Pending", "Dead", "Oldest (UTC)"],
        rows,
        "Everything has been delivered.",
    )
}

fn rules(traffic: &[HourlyTraffic]) -> Markup {
    let mut counts = BTreeMap::<&str, u64>::new();
    for hour in traffic {
        if let Some(rule) = hour.rule.as_deref() {
            *counts.entry(rule).or_default() += hour.messages;
        }
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    let rows = html! {
        @for (rule, count) in counts { tr { td { a href=(with_query("/console/messages", [("rule", rule)])) { (rule) } } td { (number(count)) } } }
    };
    table(&["Rule", "Messages"], rows, "No message was refused.")
}
