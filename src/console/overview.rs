//! The first page: the last day's traffic, and what needs attention.

use std::collections::BTreeMap;

use actix_web::web;
use chrono::{DurationRound, TimeDelta};
use maud::{Markup, html};

use super::availability;
use super::chart::bars;
use super::error::PageResult;
use super::incidents::notice_of_unacknowledged;
use super::visit::Visit;
use super::widgets::{NO_BACKLOG, badge, card, folded_table, number, queue_cells, table, time, with_query};
use crate::family::ssn::LEGACY;
use crate::http::State;
use crate::model::{StoreResult, Time};
use crate::store::{HourlyTraffic, Queue};

const HOURS: i64 = 24;
const EXPIRY_WARNING: TimeDelta = TimeDelta::days(60);
const LEGACY_SINCE: TimeDelta = TimeDelta::days(30);
const ROWS: usize = 12;

/// The address of the messages from `since` on. With the conditions of a count, it lists just what was counted.
fn messages_since(since: Time, conditions: &[(&str, &str)]) -> String {
    let since = since.format("%F %R").to_string();
    let mut pairs = conditions.to_vec();
    pairs.push(("since", &since));
    with_query("/console/messages", pairs)
}

pub async fn show(state: web::Data<State>, visit: Visit) -> PageResult {
    let now = visit.hub.clock.now();
    // Messages are counted by the hour, so every period begins at a full hour.
    let this_hour = now.duration_trunc(TimeDelta::hours(1)).unwrap_or(now);
    let first = this_hour - TimeDelta::hours(HOURS - 1);
    let reader = visit.reader();
    let traffic = reader.traffic_since(first).await?;
    let queues = reader.queues().await?;
    let legacy = legacy_senders(&visit, this_hour - LEGACY_SINCE).await?;
    let certificates = expiring_certificates(&state, &visit, now).await?;

    let accepted = live_by_hour(&traffic, first, |hour| hour.rule.is_none());
    let refused = live_by_hour(&traffic, first, |hour| hour.rule.is_some());
    let total = |hours: &[(Time, u64)]| hours.iter().map(|(_, count)| count).sum();
    let live_list = |outcome| messages_since(first, &[("outcome", outcome), ("traffic", "live")]);
    let tests = traffic.iter().map(|hour| hour.tests).sum();
    let test_list = messages_since(first, &[("direction", "in"), ("traffic", "test")]);
    let pending = queues.iter().map(|queue| queue.pending).sum();
    let dead = queues.iter().map(|queue| queue.dead).sum();
    let content = html! {
        (notice_of_unacknowledged(&visit).await?)
        div.tiles {
            (tile("Accepted, 24 h", total(&accepted), &live_list("accepted"), false))
            (tile("Refused, 24 h", total(&refused), &live_list("refused"), false))
            @if visit.is_maritime() { (tile("Test messages, 24 h", tests, &test_list, false)) }
            (tile("Pending deliveries", pending, "/console/deliveries?state=pending", false))
            (tile("Dead deliveries", dead, "/console/deliveries?state=dead", dead > 0))
        }
        p.hint {
            "The 24 hours began at " (first.format("%F %R")) " UTC."
            @if visit.is_maritime() { " Accepted, Refused and the charts leave out messages with a TestId." }
        }
        div.columns {
            (card("Accepted messages by the hour (UTC)", bars("Accepted messages", "accent", &accepted)))
            (card("Refusals by the hour (UTC)", bars("Refusals", "bad", &refused)))
            (card("Backlog by recipient", backlog(&queues)))
            (card("Refusals by rule, 24 h", rules(&traffic, first)))
            (availability::cards(&visit, now).await?)
            (card("Certificates that expire within 60 days", certificates))
            @if visit.user.is_operator() { (revocation_lists(&state, now)) }
            @if visit.is_maritime() { (card("Still in the legacy layout, 30 days", legacy)) }
        }
    };
    Ok(visit.page("Overview", content))
}

async fn legacy_senders(visit: &Visit, since: Time) -> StoreResult<Markup> {
    let mut rows = Vec::new();
    for (caller, count, last) in visit.reader().callers_in_layout(LEGACY, since).await? {
        let name = visit.directory.spelling(caller.key());
        let list = messages_since(since, &[("sender", &name), ("direction", "in"), ("layout", LEGACY)]);
        rows.push(
            html! { tr { td { a href=(list) { (name) } } td { (number(count)) } td { (last.format("%F %H:00")) } } },
        );
    }
    Ok(folded_table(
        &["Sender", "Messages", "Last (UTC)"],
        &rows,
        ROWS,
        "Nobody within your view.",
    ))
}

fn tile(label: &str, count: u64, link: &str, is_alarming: bool) -> Markup {
    html! { a.tile.alarm[is_alarming] href=(link) { span { (label) } strong { (number(count)) } } }
}

/// Sums the live traffic that `counts` selects, for each of the 24 hours from `first` on.
fn live_by_hour(traffic: &[HourlyTraffic], first: Time, counts: fn(&HourlyTraffic) -> bool) -> Vec<(Time, u64)> {
    let mut hours = Vec::new();
    for offset in 0..HOURS {
        let start = first + TimeDelta::hours(offset);
        let counted = traffic.iter().filter(|hour| hour.hour == start && counts(hour));
        hours.push((start, counted.map(|hour| hour.live).sum()));
    }
    hours
}

/// The table of the certificates that expire soon. Only the operator sees the hub's own among them.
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
    let mut rows = Vec::new();
    for (holder, what, expires) in certificates {
        rows.push(html! {
            tr { td { (holder) } td.clip { (what) } td { (time(expires)) @if expires < now { " " (badge("past")) } } }
        });
    }
    let headings = ["Holder", "Certificate", "Expires (UTC)"];
    Ok(folded_table(
        &headings,
        &rows,
        ROWS,
        "None of those that the hub has seen.",
    ))
}

/// The card of the hub's CRLs, if it has any. All are shown, since a CRL is always due soon.
fn revocation_lists(state: &State, now: Time) -> Markup {
    let crls = state.expiries.crls();
    if crls.is_empty() {
        return html! {};
    }
    let mut crls: Vec<_> = crls.iter().collect();
    crls.sort_by_key(|crl| crl.next_update);
    let mut rows = Vec::new();
    for crl in crls {
        let file = crl.file.file_name().unwrap_or_default().display();
        rows.push(html! {
            tr {
                td.clip { (crl.issuer) }
                td.clip { (file) }
                td { (time(crl.next_update)) @if crl.next_update < now { " " (badge("past")) } }
            }
        });
    }
    let table = folded_table(&["Issuer", "File", "Next update (UTC)"], &rows, ROWS, "");
    card("Revocation lists (CRLs) in ecms.crls", table)
}

fn backlog(queues: &[Queue]) -> Markup {
    let rows: Vec<_> = queues
        .iter()
        .map(|queue| html! { tr.flow { (queue_cells(queue)) } })
        .collect();
    folded_table(
        &["Recipient", "Pending", "Dead", "Oldest (UTC)"],
        &rows,
        ROWS,
        NO_BACKLOG,
    )
}

#[derive(Default)]
struct Refusals {
    live: u64,
    tests: u64,
}

fn rules(traffic: &[HourlyTraffic], first: Time) -> Markup {
    let mut by_rule = BTreeMap::<&str, Refusals>::new();
    for hour in traffic {
        if let Some(rule) = hour.rule.as_deref() {
            let refusals = by_rule.entry(rule).or_default();
            refusals.live += hour.live;
            refusals.tests += hour.tests;
        }
    }
    let mut by_rule: Vec<_> = by_rule.into_iter().collect();
    by_rule.sort_by_key(|(_, refusals)| std::cmp::Reverse((refusals.live, refusals.tests)));
    let cell = |rule: &str, kind: &str, count: u64| {
        let list = messages_since(first, &[("rule", rule), ("traffic", kind)]);
        html! { td { @if count == 0 { "0" } @else { a href=(list) { (number(count)) } } } }
    };
    let rows = html! {
        @for (rule, refusals) in by_rule {
            tr { td { (rule) } (cell(rule, "live", refusals.live)) (cell(rule, "test", refusals.tests)) }
        }
    };
    table(
        &["Rule", "Live", "Tests"],
        rows,
        "No message within your view was refused.",
    )
}
