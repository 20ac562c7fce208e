//! The journal, searched by any field, and its export.

mod typed;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use maud::{Markup, html};

pub use typed::period_in;

use super::error::PageResult;
use super::form::Form;
use super::spreadsheet;
use super::visit::Visit;
use super::widgets::{Pager, items, number, with_query};
use crate::family::search_fields;
use crate::family::ssn::LEGACY;

const PATH: &str = "/console/messages";
const ON_A_PAGE: usize = 50;
const MOST_EXPORTED: usize = 10_000;

const FIRST_FIELDS: [(&str, &str); 4] = [
    ("sender", "Sender"),
    ("from", "From"),
    ("message", "Message"),
    ("reference", "Reference"),
];
const MARITIME_FIELDS: [(&str, &str); 3] = [
    ("status", "StatusCode"),
    ("dialogue", "Dialogue"),
    ("test_id", "TestId"),
];
const MORE_FIELDS: [(&str, &str); 4] = [
    ("to", "To"),
    ("rule", "Rule"),
    ("since", "Since (UTC)"),
    ("until", "Until (UTC)"),
];

const CSV_COLUMNS: [&str; 20] = [
    "id",
    "received_at",
    "family",
    "direction",
    "message",
    "sender",
    "from",
    "to",
    "reference",
    "outcome",
    "rule",
    "status",
    "dialogue",
    "test_id",
    "imo",
    "mmsi",
    "ship_name",
    "call_sign",
    "port",
    "withdrawn_by",
];

/// A field's name in the query, and its label.
type TextField = (&'static str, &'static str);

/// The form's fields that are always shown, and those under "More fields".
fn text_fields(visit: &Visit) -> (Vec<TextField>, Vec<TextField>) {
    if !visit.is_maritime() {
        return (FIRST_FIELDS.into(), MORE_FIELDS.into());
    }
    let mut of_families = search_fields().map(|field| (field.name, field.label));
    let first = FIRST_FIELDS.into_iter().chain(of_families.next()).collect();
    let more = of_families.chain(MARITIME_FIELDS).chain(MORE_FIELDS).collect();
    (first, more)
}

fn hint_of(visit: &Visit, name: &str) -> &'static str {
    match name {
        "message" if !visit.is_maritime() => "A name, or a type: sese.023",
        "message" if !visit.is_banking() => "A name, or a type: Hazmat",
        "message" => "A name, or a type: Hazmat, sese.023",
        "since" => "2026-12-25 or 2026-12-25 09:00",
        "until" => "Includes that day or minute",
        _ => "",
    }
}

fn search_form(visit: &Visit, form: &Form) -> Markup {
    let choice = |name, label, words: &[&'static str]| {
        let options = words.iter().map(|word| (*word, *word));
        form.select(name, label, [("", "any")].into_iter().chain(options))
    };
    let (first_fields, more_fields) = text_fields(visit);
    let mut more_names = more_fields
        .iter()
        .map(|(name, _)| *name)
        .chain(["family", "direction", "layout"]);
    let is_more_given = more_names.any(|name| form.given(name).is_some());
    let families: Vec<_> = visit.hub.families.all().map(|family| family.name()).collect();
    html! {
        form.card action=(PATH) {
            div.fields {
                @for (name, label) in &first_fields { (form.text(name, label, hint_of(visit, name))) }
                (choice("outcome", "Outcome", &["accepted", "refused", "sent"]))
                @if visit.is_maritime() { (choice("traffic", "Live or test", &["live", "test"])) }
            }
            details open[is_more_given] {
                summary { "More fields" }
                div.fields {
                    @for (name, label) in &more_fields { (form.text(name, label, hint_of(visit, name))) }
                    @if visit.is_maritime() && visit.is_banking() { (choice("family", "Family", &families)) }
                    (choice("direction", "Direction", &["in", "out"]))
                    @if visit.is_maritime() { (choice("layout", "Layout", &[LEGACY])) }
                }
            }
            div.actions {
                button.primary { "Search" }
                a href=(PATH) { "Clear" }
                // This is a button of the form, so that it exports what is typed now and not the last search.
                button.end formaction="/console/messages.csv" { "Export as CSV" }
            }
        }
    }
}

pub async fn show(visit: Visit) -> PageResult {
    let mut form = visit.query();
    let filter = typed::filter_in(&mut form, &visit.directory);
    let cursor = form.read("cursor", str::parse);
    if form.has_faults() {
        return Ok(visit.form_page(&form, "Messages", search_form(&visit, &form)));
    }
    let (found, next) = visit.reader().search(filter, cursor, ON_A_PAGE).await?;
    let next = next.map(|next| next.to_string());
    let filters = form.pairs().filter(|(name, _)| !["cursor", "trail"].contains(name));
    let pager = Pager {
        first_page: with_query(PATH, filters),
        cursor: form.get("cursor"),
        trail: form.get("trail"),
    };
    let content = html! {
        (search_form(&visit, &form))
        section.card {
            (items(&found, visit.is_maritime(), "No message matches."))
            (pager.links(next.as_deref()))
        }
    };
    Ok(visit.form_page(&form, "Messages", content))
}

pub async fn export(visit: Visit) -> PageResult {
    let mut form = visit.query();
    let filter = typed::filter_in(&mut form, &visit.directory);
    if form.has_faults() {
        return Ok(refused_export(&visit, &form));
    }
    let (found, next) = visit.reader().search(filter, None, MOST_EXPORTED).await?;
    if next.is_some() {
        let most = number(MOST_EXPORTED as u64);
        form.fault(
            None,
            format!("An export takes at most {most} messages. Narrow the search, such as by Since and Until."),
        );
        return Ok(refused_export(&visit, &form));
    }
    let ids: Vec<_> = found.iter().map(|item| item.id).collect();
    visit.reader().record_reading(ids).await?;
    let rows = found.iter().map(|item| serde_json::json!(item));
    spreadsheet::download("messages.csv", &CSV_COLUMNS, rows)
}

/// The form comes back with its faults, so that nothing typed is lost.
fn refused_export(visit: &Visit, form: &Form) -> HttpResponse {
    let fields = search_form(visit, form);
    visit.page_with(StatusCode::BAD_REQUEST, "Messages", html! { (form.summary()) (fields) })
}
