//! The journal, searched by any field, and its export.

use actix_web::HttpResponse;
use actix_web::http::header;
use maud::html;

use super::error::{PageError, PageResult};
use super::form::Form;
use super::visit::Visit;
use super::widgets::{items, with_query};
use crate::family::search_fields;
use crate::model::Item;
use crate::store::{Cursor, Filter};

const ON_A_PAGE: usize = 50;
const MOST_EXPORTED: usize = 10_000;

const FIRST_FIELDS: [(&str, &str); 4] = [
    ("sender", "Sender"),
    ("from", "From"),
    ("message", "Message"),
    ("reference", "Reference"),
];
const MORE_FIELDS: [(&str, &str); 7] = [
    ("to", "To"),
    ("rule", "Rule"),
    ("status", "StatusCode"),
    ("dialogue", "Dialogue"),
    ("test_id", "TestId"),
    ("since", "Since (UTC)"),
    ("until", "Until (UTC)"),
];

const CSV_COLUMNS: [&str; 16] = [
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
];

/// A field's name in the query, and its label.
type TextField = (&'static str, &'static str);

/// The form's fields that are always shown, and those under "More fields".
fn text_fields() -> (Vec<TextField>, Vec<TextField>) {
    let mut of_families = search_fields().map(|field| (field.name, field.label));
    let first = FIRST_FIELDS.into_iter().chain(of_families.next()).collect();
    let more = of_families.chain(MORE_FIELDS).collect();
    (first, more)
}

async fn find(visit: &Visit, form: &mut Form, limit: usize) -> Result<(Vec<Item>, Option<Cursor>), PageError> {
    let filter = Filter::read(
        search_fields(),
        |name| form.given(name),
        |name| visit.directory.spelling(name),
    );
    let filter = match filter {
        Ok(filter) => Some(filter),
        Err((name, cause)) => {
            form.fault(Some(name), cause);
            None
        }
    };
    let cursor = form.read("cursor", str::parse);
    let filter = match filter {
        Some(filter) if !form.has_faults() => filter,
        _ => return Ok((Vec::new(), None)),
    };
    Ok(visit.reader().search(filter, cursor, limit).await?)
}

pub async fn show(visit: Visit) -> PageResult {
    let mut form = visit.query();
    let (found, next) = find(&visit, &mut form, ON_A_PAGE).await?;
    let filters = || form.pairs().filter(|(name, _)| *name != "cursor");
    let choice = |name, label, words: &[&'static str]| {
        form.select(
            name,
            label,
            [("", "any")].into_iter().chain(words.iter().map(|word| (*word, *word))),
        )
    };
    let (first_fields, more_fields) = text_fields();
    let more_names = more_fields.iter().map(|(name, _)| *name).chain(["family", "direction"]);
    let is_more_given = more_names.clone().any(|name| form.given(name).is_some());
    let families: Vec<_> = visit.hub.families.all().map(|family| family.name()).collect();
    let content = html! {
        form.card action="/console/messages" {
            div.fields {
                @for (name, label) in &first_fields { (form.text(name, label, "")) }
                (choice("outcome", "Outcome", &["accepted", "refused", "sent"]))
            }
            details open[is_more_given] {
                summary { "More fields" }
                div.fields {
                    @for (name, label) in &more_fields { (form.text(name, label, "")) }
                    (choice("family", "Family", &families))
                    (choice("direction", "Direction", &["in", "out"]))
                }
            }
            div.actions {
                button.primary { "Search" }
                a href="/console/messages" { "Clear" }
                a.end href=(with_query("/console/messages.csv", filters())) { "Export as CSV" }
            }
        }
        section.card {
            (items(&found, "No message matches."))
            @if let Some(next) = next.map(|next| next.to_string()) {
                div.actions { a href=(with_query("/console/messages", filters().chain([("cursor", &*next)]))) { "Older messages" } }
            }
        }
    };
    Ok(visit.form_page(&form, "Messages", content))
}

pub async fn export(visit: Visit) -> PageResult {
    let mut form = visit.query();
    let (found, next) = find(&visit, &mut form, MOST_EXPORTED).await?;
    if form.has_faults() || next.is_some() {
        return Err(PageError::Bad(format!(
            "An export takes a search without faults and with at most {MOST_EXPORTED} messages."
        )));
    }
    let body = to_csv(&found).ok_or(PageError::Unavailable("The export failed."))?;
    let name = (header::CONTENT_DISPOSITION, "attachment; filename=messages.csv");
    Ok(HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header(name)
        .body(body))
}

fn to_csv(items: &[Item]) -> Option<Vec<u8>> {
    // The byte order mark makes spreadsheets read it as UTF-8. Every cell is quoted, lest a semicolon start a new one.
    let mut out = csv::WriterBuilder::new()
        .quote_style(csv::QuoteStyle::Always)
        .from_writer("\u{FEFF}".as_bytes().to_vec());
    out.write_record(CSV_COLUMNS).ok()?;
    for item in items {
        let item = serde_json::json!(item);
        let cells = CSV_COLUMNS.map(|column| escape_formula(item[column].as_str().unwrap_or_default()));
        out.write_record(cells).ok()?;
    }
    out.into_inner().ok()
}

/// A spreadsheet would run a cell that starts like a formula, so such a cell gets an apostrophe in front.
fn escape_formula(cell: &str) -> String {
    let starts_formula = cell.starts_with(['\t', '\r', '\n'])
        || cell
            .trim_start()
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if starts_formula {
        format!("'{cell}")
    } else {
        cell.to_owned()
    }
}
