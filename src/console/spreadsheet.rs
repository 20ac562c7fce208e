//! Rows as CSV that a spreadsheet opens safely.

use actix_web::HttpResponse;
use actix_web::http::header;
use serde_json::Value;

use super::error::{PageError, PageResult};

/// Each row is a JSON object, and each column is one of its fields. `name` must be fit for a header as it is.
pub fn download(name: &str, columns: &[&str], rows: impl Iterator<Item = Value>) -> PageResult {
    let body = to_csv(columns, rows).ok_or(PageError::Unavailable("The export failed."))?;
    Ok(HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header((header::CONTENT_DISPOSITION, format!("attachment; filename={name}")))
        .body(body))
}

fn to_csv(columns: &[&str], rows: impl Iterator<Item = Value>) -> Option<Vec<u8>> {
    // The byte order mark makes spreadsheets read it as UTF-8. Every cell is quoted, lest a semicolon start a new one.
    let mut out = csv::WriterBuilder::new()
        .quote_style(csv::QuoteStyle::Always)
        .from_writer("\u{FEFF}".as_bytes().to_vec());
    out.write_record(columns).ok()?;
    for row in rows {
        out.write_record(columns.iter().map(|column| cell(&row[column]))).ok()?;
    }
    out.into_inner().ok()
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => escape_formula(text),
        other => escape_formula(&other.to_string()),
    }
}

/// A spreadsheet would run a cell that starts like a formula, so such a cell gets an apostrophe in front.
pub fn escape_formula(cell: &str) -> String {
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
