//! One message: its names, each rule with its evidence, its text, its deliveries and its dialogue.

use actix_web::http::header;
use actix_web::web;
use maud::{Markup, html};

use super::dialogue;
use super::error::{PageError, PageResult};
use super::visit::Visit;
use super::widgets::{attempts, badge, card, facts, plain, result_of, source, table, time, with_query};
use crate::engine::{MessageDocument, unless_gone};
use crate::http::api::raw_response;
use crate::model::{Check, Item, MessageId, cut};
use crate::xml;

fn id_in(path: &str) -> Result<MessageId, PageError> {
    path.parse().map_err(|_| PageError::NotFound)
}

pub async fn show(visit: Visit, id: web::Path<String>) -> PageResult {
    let id = id_in(&id)?;
    let reader = visit.reader();
    let MessageDocument {
        item,
        caller,
        checks,
        deliveries,
        ..
    } = reader.message(id).await?;
    let raw = reader.body(id).await?;
    let dialogue = match item.dialogue {
        Some(dialogue) => unless_gone(reader.dialogue(dialogue).await)?,
        None => None,
    };
    let text = xml::decode_lossily(&raw);
    let failed = checks.iter().find(|check| !check.passed);
    let names = names(&item, caller);
    let content = html! {
        @if let Some(check) = failed { (refusal(check, &text)) }
        section.card { (names) }
        @if let Some(dialogue) = &dialogue { (dialogue::summary_card(&visit, dialogue)) }
        div.columns {
            @if !checks.is_empty() { (card("Rules, in their order", rules(&checks))) }
            @for delivery in &deliveries {
                section.card { h2 { "Delivery to " (delivery.recipient) " " (badge(delivery.state.as_str())) } (attempts(delivery)) }
            }
        }
        section.card {
            h2 { "The message" a.end href={ "/console/messages/" (item.id) "/raw" } { "Download" } }
            @if raw.cut_short { p.hint { "The journal holds only its beginning." } }
            (source(&text, failed.and_then(|check| check.line)))
        }
    };
    Ok(visit.page(item.message.as_deref().unwrap_or("An unreadable message"), content))
}

/// Who sent the message to whom, and what it is about.
fn names(item: &Item, caller: Option<String>) -> Markup {
    let vessel = |number: &Option<String>| {
        number
            .as_deref()
            .map(|number| html! { a href=(with_query("/console/find", [("q", number)])) { (number) } })
    };
    let other_caller = caller.filter(|caller| Some(caller) != item.sender.as_ref());
    facts([
        ("Result", Some(result_of(item))),
        ("Received (UTC)", Some(time(item.received_at))),
        ("Sender (dispatcher)", plain(&item.sender)),
        ("From (originator)", plain(&item.from)),
        ("To", plain(&item.to)),
        ("Posted by", plain(&other_caller)),
        ("Reference", plain(&item.reference)),
        ("TestId", plain(&item.test_id)),
        ("IMO number", vessel(&item.imo)),
        ("MMSI number", vessel(&item.mmsi)),
        ("Directory revision", Some(html! { (item.directory_revision) })),
        ("Id", Some(html! { code { (item.id) } })),
    ])
}

fn refusal(check: &Check, text: &str) -> Markup {
    html! {
        div.notice.bad {
            p { strong { "Refused: " (check.rule) } } p { (check.detail) }
            @if let Some((number, line)) = check.line.and_then(|number| Some((number, xml::line_of(text, number)?))) {
                p { a href="#offending" { "Line " (number) } " " code { (cut(line.trim(), 400)) } }
            }
        }
    }
}

fn rules(checks: &[Check]) -> Markup {
    let rows = html! {
        @for check in checks {
            tr.flow {
                td.tight { @if check.passed { span.mark.good aria-label="passed" { "✓" } } @else { span.mark.bad aria-label="failed" { "✕" } } (check.rule) }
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
