//! The link from a message's page to its incident.

use actix_web::web;
use maud::{Markup, html};

use crate::console::menu::INCIDENTS;
use crate::console::visit::Visit;
use crate::model::{Item, MessageId, StoreResult};
use crate::xml::{Limits, Tree};

/// It is empty unless the message is a report, or one that the hub wrote about a report. `text` is its XML.
pub async fn link_from_message(visit: &Visit, item: &Item, text: &str) -> StoreResult<Markup> {
    let report = match item.message.as_deref() {
        Some("MS2SSN_Alert_Not") => Some(item.id),
        Some("SSN2MS_Alert_Not" | "SSN2MS_Alert_Ack") => {
            let text = text.to_owned();
            web::block(move || report_in_header(&text)).await.unwrap_or_default()
        }
        _ => None,
    };
    let Some(report) = report else { return Ok(html! {}) };
    let incident = visit.reader().incident_of_report(report).await?;
    Ok(html! { @if let Some(id) = incident { a.button href={ (INCIDENTS) "/" (id) } { "Its incident" } } })
}

fn report_in_header(message: &str) -> Option<MessageId> {
    let tree = Tree::parse(message, Limits::NONE).ok()?;
    let header = tree.root().ok()?.children().next()?;
    header.attribute("SSNRefId")?.parse().ok()
}
