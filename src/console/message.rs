//! One message: its names, each rule with its evidence, its text, its deliveries and its dialogue.

use std::net::IpAddr;

use actix_web::http::header;
use actix_web::web;
use maud::{Markup, html};

use super::error::{PageError, PageResult};
use super::menu::CALLS;
use super::ports::Ports;
use super::results::warning_of;
use super::visit::Visit;
use super::widgets::{
    attempts, badge, card, facts, for_screen_readers, plain, result_of, shortened_source, table, time, with_query,
};
use super::{audit, dialogue, incidents, instructions, proof, withdrawal};
use crate::engine::{MessageDocument, unless_gone};
use crate::http::api::raw_response;
use crate::model::{Check, Direction, Item, MessageId, Raw, StoreResult};
use crate::xml;

/// A longer line would push the rest of the page out of sight, so the refusal links to it instead.
const LONGEST_QUOTED_LINE: usize = 400;

fn id_in(path: &str) -> Result<MessageId, PageError> {
    path.parse().map_err(|_| PageError::NotFound)
}

pub async fn show(visit: Visit, id: web::Path<String>) -> PageResult {
    let id = id_in(&id)?;
    let reader = visit.reader();
    let MessageDocument {
        item,
        caller,
        caller_address,
        checks,
        deliveries,
        ..
    } = reader.message(id).await?;
    let raw = match item.erased_at {
        Some(_) => Raw::default(),
        None => reader.body(id).await?,
    };
    let dialogue = match item.dialogue {
        Some(dialogue) => unless_gone(reader.dialogue(dialogue).await)?,
        None => None,
    };
    let summary = match &dialogue {
        Some(dialogue) => dialogue::summary_card(&visit, dialogue).await?,
        None => html! {},
    };
    let text = xml::decode_lossily(&raw);
    let failed: Vec<&Check> = checks.iter().filter(|check| !check.passed).collect();
    let offending_line = failed.first().and_then(|check| check.line);
    let wants_all = visit.query().get("text") == "all";
    let names = names(&item, caller, caller_address, &Ports::of(&visit));
    let call = reader.call_of_message(id).await?;
    let offers = html! {
        @if let Some(call) = call { a.button href={ (CALLS) "/" (call) } { "Its port call" } }
        (incidents::link_from_message(&visit, &item, &text).await?)
        (proof::link(&visit, id))
        (instructions::link_from_message(&visit, &item).await?)
        (withdrawal::offer(&visit, &item).unwrap_or_default())
    };
    let content = html! {
        @if let [first, further @ ..] = &failed[..] { (refusal(first, further, &text, raw.cut_short)) }
        @if let Some(at) = item.erased_at {
            p.notice.warn { strong { "Its content was removed" } " at " (time(at)) " UTC. Only what this page shows is left." }
        }
        @if let Some(by) = item.withdrawn_by { (withdrawn(&visit, by).await?) }
        @if let Some(warning) = warning_of(&item) { p.notice.warn { "The message was accepted, with " (warning) "." } }
        section.card { (names) @if !offers.0.is_empty() { div.actions { (offers) } } }
        (summary)
        div.columns {
            @if !checks.is_empty() { (card("Rules, in their order", rules(&checks))) }
            @for delivery in &deliveries {
                section.card { h2 { "Delivery to " (delivery.recipient) " " (badge(delivery.state.as_str())) } (attempts(delivery)) }
            }
        }
        @if item.erased_at.is_none() {
            section.card #text {
                h2 { "The message" a.end href={ "/console/messages/" (item.id) "/raw" } { "Download" } }
                @if raw.cut_short { p.hint { "The journal holds only its beginning." } }
                (shortened_source(item.id, &text, offending_line, wants_all))
            }
        }
        (audit::readers_card(&visit, id).await?)
    };
    Ok(visit.page(item.message.as_deref().unwrap_or("An unreadable message"), content))
}

/// An authority above the originator may have withdrawn it, and the originator does not see that one's messages.
async fn withdrawn(visit: &Visit, by: MessageId) -> StoreResult<Markup> {
    let withdrawal = visit.reader().items(vec![by]).await?.pop();
    Ok(html! {
        p.notice.warn {
            strong { "Withdrawn" } " by "
            @match withdrawal {
                Some(item) => {
                    a href={ "/console/messages/" (by) } { "a message of " (item.from.unwrap_or_default()) }
                    " at " (time(item.received_at)) " UTC"
                }
                None => { "an authority above its originator, in message " code { (by) } }
            }
            ". It counts for nothing any more."
        }
    })
}

/// Who sent the message to whom, and what it is about.
fn names(item: &Item, caller: Option<String>, caller_address: Option<IpAddr>, ports: &Ports) -> Markup {
    let vessel = |number: &Option<String>| {
        number
            .as_deref()
            .map(|number| html! { a href=(with_query("/console/find", [("q", number)])) { (number) } })
    };
    let other_caller = caller.filter(|caller| Some(caller) != item.sender.as_ref());
    let time_label = match item.direction {
        Direction::In => "Received (UTC)",
        Direction::Out => "Written (UTC)",
    };
    facts([
        ("Result", Some(result_of(item))),
        (time_label, Some(time(item.received_at))),
        ("Sender (dispatcher)", plain(&item.sender)),
        ("From (originator)", plain(&item.from)),
        ("To", plain(&item.to)),
        ("Posted by", plain(&other_caller)),
        ("Posted from", caller_address.map(|address| html! { (address) })),
        ("Reference", plain(&item.reference)),
        ("TestId", plain(&item.test_id)),
        ("Ship's name", plain(&item.ship_name)),
        ("Call sign", plain(&item.call_sign)),
        ("Port", item.port.as_deref().map(|code| html! { (ports.in_full(code)) })),
        ("IMO number", vessel(&item.imo)),
        ("MMSI number", vessel(&item.mmsi)),
        ("Directory revision", Some(html! { (item.directory_revision) })),
        ("Id", Some(html! { code { (item.id) } })),
    ])
}

fn refusal(check: &Check, further: &[&Check], text: &str, is_cut_short: bool) -> Markup {
    html! {
        div.notice.bad {
            p { strong { "Refused: " (check.rule) } } p { (check.detail) }
            @if let Some(number) = check.line { (offending_line(number, text, is_cut_short)) }
            @if !further.is_empty() {
                p { "It has further faults:" }
                ul { @for fault in further { li { (fault.detail) } } }
            }
        }
    }
}

fn offending_line(number: usize, text: &str, is_cut_short: bool) -> Markup {
    let Some(line) = xml::line_of(text, number) else {
        return html! { @if is_cut_short { p { "Line " (number) " lies beyond the beginning that the journal holds." } } };
    };
    let is_incomplete = is_cut_short && xml::lines(text).count() == number;
    // The link leaves `text=all` behind, since the whole text has no marked line.
    html! {
        p {
            a href="?#offending" { "Line " (number) } " "
            @if is_incomplete {
                "is marked below, as far as the journal holds it."
            } @else if line.trim().len() > LONGEST_QUOTED_LINE {
                "is long. All of it is marked below."
            } @else {
                code { (line.trim()) }
            }
        }
    }
}

fn mark(passed: bool) -> Markup {
    html! {
        @if passed {
            span.mark.good aria-hidden="true" { "✓" } (for_screen_readers("Passed: "))
        } @else {
            span.mark.bad aria-hidden="true" { "✕" } (for_screen_readers("Failed: "))
        }
    }
}

fn rules(checks: &[Check]) -> Markup {
    let rows = html! {
        @for check in checks {
            tr.flow {
                td.tight { (mark(check.passed)) (check.rule) }
                td.wrap { (check.detail) }
            }
        }
    };
    table(&["Rule", "Evidence"], rows, "")
}

pub async fn download(visit: Visit, id: web::Path<String>) -> PageResult {
    let id = id_in(&id)?;
    let raw = visit.reader().body(id).await?;
    let name = (header::CONTENT_DISPOSITION, format!("attachment; filename={id}.xml"));
    Ok(raw_response(&raw).insert_header(name).body(raw.bytes))
}
