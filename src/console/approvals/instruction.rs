//! An instruction in words, for whoever approves it: a sentence, a table of every value, and the XML.
//!
//! All three are made from the stored document, and nothing from the form, so pasted XML is shown in the same way.

use maud::{Markup, html};

use super::sentence::sentence;
use super::values::{Value, Values};
use super::vocabulary::{Term, term_for};
use crate::console::document::read_document;
use crate::console::visit::Visit;
use crate::console::widgets::whole_source;
use crate::model::StoreResult;

pub async fn in_words(visit: &Visit, document: &str) -> StoreResult<Markup> {
    let Some(values) = read_document(visit, document, Values::of).await? else {
        return Ok(whole_source(document));
    };
    let sentence = sentence(&values);
    Ok(html! {
        @match &sentence {
            Some(sentence) => p.sentence { (sentence) },
            None => p.sentence { "Send a " (values.message) " with these values" },
        }
        @if !values.is_complete {
            p.notice.warn { "The document holds more than this table has room for. Read its XML below." }
        } @else if sentence.is_some() && values.all.iter().any(is_unusual) {
            p.notice.warn { "The document says more than this sentence. Read the rows that are marked “also”." }
        }
        table.values {
            tbody {
                tr { th scope="row" { "Message" } td { (values.message) } }
                @for value in &values.all { (row(value, sentence.is_some())) }
            }
        }
        details.xml open[!values.is_complete] { summary { "The XML that will be sent" } (whole_source(document)) }
    })
}

/// Whether no form would have written it. A sentence may leave such a value out.
fn is_unusual(value: &Value) -> bool {
    value.is_repeated() || term_for(value).and_then(|term| term.words(value)).is_none()
}

fn row(value: &Value, marks_unusual: bool) -> Markup {
    let term = term_for(value);
    html! {
        tr {
            th scope="row" {
                @match term {
                    Some(Term { label, .. }) => { (label) @if value.is_repeated() { " " code { (value.path) } } }
                    None => code { (value.path) },
                }
                @if marks_unusual && is_unusual(value) { " " span.badge.warn { "also" } }
            }
            td {
                bdi { (term.and_then(|term| term.words(value)).unwrap_or_else(|| value.as_written())) }
                @if let Some(doubt) = term.and_then(|term| term.doubt(value)) { " " span.fault { (doubt) } }
            }
        }
    }
}
