//! The search field on every page: a ship's number, a message's id or a reference.

use maud::html;

use super::dialogue;
use super::layout::see_other;
use super::visit::{Page, Visit};
use super::widgets::{card, items, with_query};
use crate::store::Filter;

const RECENT: usize = 30;

pub async fn find(visit: Visit) -> Page {
    let typed = visit.query().get("q").to_owned();
    if let Ok(id) = typed.parse::<uuid::Uuid>() {
        return Ok(see_other(&format!("/console/messages/{id}")));
    }
    let number = typed
        .to_ascii_uppercase()
        .replace("IMO", "")
        .replace("MMSI", "")
        .replace([' ', '\u{A0}', ':'], "");
    let (title, field, filter) = match number.len() {
        7 if number.bytes().all(|byte| byte.is_ascii_digit()) => (
            "IMO",
            "imo",
            Filter {
                imo: Some(number.clone()),
                ..Filter::default()
            },
        ),
        9 if number.bytes().all(|byte| byte.is_ascii_digit()) => (
            "MMSI",
            "mmsi",
            Filter {
                mmsi: Some(number.clone()),
                ..Filter::default()
            },
        ),
        _ => return Ok(see_other(&with_query("/console/messages", [("reference", &*typed)]))),
    };
    let view = visit.view();
    let read = visit.read(move |tx| {
        // However many notifications came since, the latest dialogue is what a duty officer is after.
        let in_dialogues = tx
            .search(
                &view,
                &Filter {
                    in_dialogue: true,
                    ..filter.clone()
                },
                None,
                RECENT,
            )?
            .0;
        let latest = in_dialogues
            .iter()
            .filter_map(|item| Some((item.test_id.is_none(), item.dialogue?)))
            .max();
        Ok((tx.search(&view, &filter, None, RECENT)?, latest))
    });
    let ((recent, more), latest) = read.await?;
    let latest = match latest {
        Some((_, id)) => dialogue::find(&visit, id).await.ok(),
        None => None,
    };
    let content = html! {
        @match &latest {
            Some(latest) => (dialogue::story(&visit, latest)),
            None => p.notice { "No request about this ship is within your view." },
        }
        (card("Its latest messages", html! {
            (items(&recent, "No message about this ship is within your view."))
            @if more.is_some() { div.actions { a href=(with_query("/console/messages", [(field, &*number)])) { "All of them" } } }
        }))
    };
    let page = visit.page(&format!("{title} {number}"), content);
    Ok(latest.iter().fold(page, dialogue::refreshing))
}
