//! Messages as CSV that a spreadsheet opens safely.

use crate::model::Item;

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

pub fn to_csv(items: &[Item]) -> Option<Vec<u8>> {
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
