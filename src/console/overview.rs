//! The first page: the last day's traffic, and what needs attention.

use std::collections::BTreeMap;

use chrono::{DurationRound, TimeDelta};
use maud::{Markup, html};

use super::chart::bars;
use super::visit::{Page, Visit};
use super::widgets::{badge, card, number, queue_cells, table, time, with_query};
use crate::family::ssn::LEGACY;
use crate::model::Time;
use crate::store::{Hour, Queue};

const HOURS: i64 = 24;
const EXPIRY_WARNING: TimeDelta = TimeDelta::days(60);
const LEGACY_SINCE: TimeDelta = TimeDelta::days(30);
const ROWS: usize = 12;

pub async fn show(state: actix_web::web::Data<crate::http::State>, visit: Visit) -> Page {
    let now = visit.hub.clock.now();
    let first = now.duration_trunc(TimeDelta::hours(1)).unwrap_or(now) - TimeDelta::hours(HOURS - 1);
    let reader = visit.reader();
    let traffic = reader.traffic_since(first).await?;
    let queues = reader.queues().await?;
    let legacy = reader.callers_in_layout(LEGACY, now - LEGACY_SINCE).await?;

    let by_hour = |refused: bool| -> Vec<(Time, u64)> {
        let count = |hour| {
            traffic
                .iter()
                .filter(|it| it.hour == hour && it.rule.is_some() == refused)
                .map(|it| it.messages)
                .sum()
        };
        (0..HOURS)
            .map(|offset| first + TimeDelta::hours(offset))
            .map(|hour| (hour, count(hour)))
            .collect()
    };
    let (accepted, refused) = (by_hour(false), by_hour(true));
    let total = |hours: &[(Time, u64)]| hours.iter().map(|(_, count)| count).sum();
    let tiles = [
        (
            "Accepted, 24 h",
            total(&accepted),
            "/console/messages?outcome=accepted",
            false,
        ),
        (
            "Refused, 24 h",
            total(&refused),
            "/console/messages?outcome=refused",
            false,
        ),
        (
            "Pending deliveries",
            queues.iter().map(|it| it.pending).sum(),
            "/console/deliveries?state=pending",
            false,
        ),
        (
            "Dead deliveries",
            queues.iter().map(|it| it.dead).sum(),
            "/console/deliveries?state=dead",
            true,
        ),
    ];
    let mut certificates = reader.certificates_ending_before(now + EXPIRY_WARNING).await?;
    if visit.user.is_operator() {
        certificates.extend(
            state
                .own_certificates()
                .into_iter()
                .filter(|(.., expires)| *expires < now + EXPIRY_WARNING),
        );
    }
    certificates.sort_by_key(|(.., expires)| *expires);

    let certificates = html! {
        @for (holder, what, expires) in certificates.iter().take(ROWS) {
            tr { td { (holder) } td.clip { (what) } td { (time(*expires)) @if *expires < now { " " (badge("past")) } } }
        }
    };
    let legacy = html! {
        @for (caller, count, last) in legacy.iter().take(ROWS) {
            @let name = visit.directory.spelling(caller.key());
            tr { td { a href=(with_query("/console/messages", [("sender", &*name)])) { (name) } } td { (number(*count)) } td { (last.format("%F %H:00")) } }
        }
    };
    let content = html! {
        div.tiles {
            @for (words, count, link, alarms) in tiles { a.tile.alarm[alarms && count > 0] href=(link) { span { (words) } strong { (number(count)) } } }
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

fn rules(traffic: &[Hour]) -> Markup {
    let mut counts = BTreeMap::<&str, u64>::new();
    for (rule, hour) in traffic.iter().filter_map(|hour| Some((hour.rule.as_deref()?, hour))) {
        *counts.entry(rule).or_default() += hour.messages;
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    let rows = html! {
        @for (rule, count) in counts { tr { td { a href=(with_query("/console/messages", [("rule", rule)])) { (rule) } } td { (number(count)) } } }
    };
    table(&["Rule", "Messages"], rows, "No message was refused.")
}
