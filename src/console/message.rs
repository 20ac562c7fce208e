//! One message: its names, each rule with its evidence, its text, its deliveries and its dialogue.

use actix_web::{HttpResponse, web};
use maud::{Markup, html};

use super::dialogue;
use super::visit::{Page, Trouble, Visit};
use super::widgets::{attempts, badge, card, facts, plain, result_of, source, table, time, with_query};
use crate::http::api::{DialogueDocument, MessageDocument, raw_response};
use crate::model::{Check, Entry, cut};
use crate::xml;

async fn visible(visit: &Visit, id: &str) -> Result<Entry, Trouble> {
    Ok(visit
        .hub
        .visible_entry(
            id.parse().map_err(|_| Trouble::NotFound)?,
            &visit.user.principal,
            &visit.view(),
        )
        .await?)
}

pub async fn show(visit: Visit, id: web::Path<String>) -> Page {
    let entry = visible(&visit, &id).await?;
    let (raw, view, directory, is_operator) = (
        entry.raw.clone(),
        visit.view(),
        visit.directory.clone(),
        visit.user.is_operator(),
    );
    let read = visit.read(move |tx| {
        let dialogue = entry
            .item
            .dialogue
            .map(|id| DialogueDocument::find(tx, id, &view, &directory))
            .transpose()?;
        Ok((
            MessageDocument::of(tx, entry, &view, &directory, is_operator)?,
            dialogue.flatten(),
        ))
    });
    let (
        MessageDocument {
            item,
            caller,
            checks,
            deliveries,
            ..
        },
        dialogue,
    ) = read.await?;
    let (text, failed) = (xml::decode_lossily(&raw), checks.iter().find(|check| !check.passed));
    let vessel = |number: &Option<String>| {
        number
            .as_deref()
            .map(|it| html! { a href=(with_query("/console/find", [("q", it)])) { (it) } })
    };
    let names = facts([
        ("Result", Some(result_of(&item))),
        ("Received (UTC)", Some(time(item.received_at))),
        ("Sender (dispatcher)", plain(&item.sender)),
        ("From (originator)", plain(&item.from)),
        ("To", plain(&item.to)),
        (
            "Posted by",
            plain(&caller.filter(|caller| Some(caller) != item.sender.as_ref())),
        ),
        ("Reference", plain(&item.reference)),
        ("TestId", plain(&item.test_id)),
        ("IMO number", vessel(&item.imo)),
        ("MMSI number", vessel(&item.mmsi)),
        ("Directory revision", Some(html! { (item.directory_revision) })),
        ("Id", Some(html! { code { (item.id) } })),
    ]);
    let content = html! {
        @if let Some(check) = failed { (refusal(check, &text)) }
        section.card { (names) }
        @if let Some(dialogue) = &dialogue { (dialogue::story(&visit, dialogue)) }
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

pub async fn download(visit: Visit, id: web::Path<String>) -> Result<HttpResponse, Trouble> {
    let entry = visible(&visit, &id).await?;
    let name = (
        actix_web::http::header::CONTENT_DISPOSITION,
        format!("attachment; filename={}.xml", entry.item.id),
    );
    Ok(raw_response(&entry.raw).insert_header(name).body(entry.raw.bytes))
}
