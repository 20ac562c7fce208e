//! From the text of a sheet to a header and rows of tidy cells.

use super::SheetFault;
use crate::model::cut;

pub const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
/// How far down the header may be.
pub const TITLE_ROWS: usize = 100;
pub const MOST_ROWS: usize = 200_000;
/// As many as a spreadsheet has.
const MOST_CELLS_IN_ROW: usize = 16_384;
const MOST_CELLS: usize = 4_000_000;

/// What stands for a workbook's cell that holds a date, or a formula without a result. Like a spreadsheet's own errors,
/// they are faults only in a column that is imported.
pub const DATE: &str = "#DATE!";
pub const UNCALCULATED: &str = "#UNCALCULATED!";

pub struct Row {
    /// As the spreadsheet shows it: empty rows count, line ends within a cell do not.
    pub number: usize,
    pub cells: Vec<String>,
}

pub struct Sheet {
    pub header: Row,
    /// Those below the header that are not empty.
    pub rows: Vec<Row>,
}

impl Sheet {
    /// The header and the separator are those that `score` rates highest, and above 0.
    pub fn read(text: &str, score: impl Fn(&Row) -> usize) -> Result<Option<Self>, SheetFault> {
        let (first, rest) = text.split_once('\n').unwrap_or_default();
        let first = first.trim_start_matches('"').to_ascii_lowercase();
        let named = first.strip_prefix("sep=").and_then(|line| line.chars().next());
        // Excel does not show a `sep=` line as a row.
        let text = if named.is_some() { rest } else { text };
        let candidates = named.into_iter().chain(SEPARATORS).flat_map(|separator| {
            let top = rows(text, separator).take(TITLE_ROWS).filter_map(Result::ok);
            top.map(move |row| (separator, row))
        });
        let best = candidates
            .filter(|(_, row)| score(row) > 0)
            .min_by_key(|(_, row)| std::cmp::Reverse(score(row)));
        let Some((separator, header)) = best else {
            return Ok(None);
        };
        let mut kept = Vec::new();
        let mut cells = 0;
        for row in rows(text, separator).skip(header.number) {
            let mut row = row?;
            if row.is_blank_or_comment() || row.cells == header.cells {
                continue;
            }
            // A spreadsheet may write thousands of empty cells at the end of each row.
            let filled = row.cells.iter().rposition(|cell| !cell.is_empty()).unwrap_or(0) + 1;
            row.cells.truncate(filled);
            row.cells.shrink_to_fit();
            cells += filled;
            if kept.len() == MOST_ROWS || cells > MOST_CELLS {
                let cause = format!("the sheet has more than {MOST_ROWS} rows or {MOST_CELLS} cells; split it");
                return Err(SheetFault::nowhere(cause));
            }
            kept.push(row);
        }
        Ok(Some(Self { header, rows: kept }))
    }
}

impl Row {
    pub fn is_blank_or_comment(&self) -> bool {
        self.cells
            .iter()
            .find(|cell| !cell.is_empty())
            .is_none_or(|first| first.starts_with("# "))
    }
}

/// Splits the text into rows. The `csv` crate is not used, since it drops empty rows, keeps the quotes after `, ` and
/// lets an open quote swallow rows.
fn rows(mut text: &str, separator: char) -> impl Iterator<Item = Result<Row, SheetFault>> {
    let mut number = 0;
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        number += 1;
        Some(take_row(&mut text, separator, number))
    })
}

/// Reads the row at the start of `text`, and moves `text` on to the next one.
pub fn take_row(text: &mut &str, separator: char, number: usize) -> Result<Row, SheetFault> {
    let mut cells = Vec::new();
    loop {
        let Some((cell, rest)) = cell(text, separator) else {
            *text = text.split_once('\n').unwrap_or_default().1;
            let cause = "a quotation mark opens this cell and none closes it";
            return Err(SheetFault::at(number, &letters(cells.len()), cause));
        };
        if cells.len() == MOST_CELLS_IN_ROW {
            *text = text.split_once('\n').unwrap_or_default().1;
            let cause = format!("the row has more than {MOST_CELLS_IN_ROW} cells");
            return Err(SheetFault::at(number, &letters(cells.len()), cause));
        }
        cells.push(tidy(&cell));
        if let Some(next_cell) = rest.strip_prefix(separator) {
            *text = next_cell;
        } else {
            *text = rest.strip_prefix('\n').unwrap_or(rest);
            return Ok(Row { number, cells });
        }
    }
}

/// The cell at the start of `text`, and the rest from its separator or line end on.
fn cell(text: &str, separator: char) -> Option<(String, &str)> {
    let is_padding = |c: char| c.is_whitespace() && c != separator && c != '\n';
    let (bare, after_bare) = text.split_at(text.find([separator, '\n']).unwrap_or(text.len()));
    let Some(inside) = text.trim_start_matches(is_padding).strip_prefix('"') else {
        return Some((bare.to_owned(), after_bare));
    };
    let mut end = inside.find('"')?;
    while inside[end + 1..].starts_with('"') {
        end += 2 + inside[end + 2..].find('"')?;
    }
    let rest = inside[end + 1..].trim_start_matches(is_padding);
    if rest.is_empty() || rest.starts_with([separator, '\n']) {
        return Some((inside[..end].replace("\"\"", "\""), rest));
    }
    // Quotation marks that were typed by hand, as in `"Old" harbour`, are part of the value.
    if end < bare.len() && bare.matches('"').count() > 1 {
        return Some((bare.to_owned(), after_bare));
    }
    None
}

/// One line, without what a person cannot see in the cell.
fn tidy(cell: &str) -> String {
    let is_invisible = |c| {
        matches!(
            c,
            '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}' | '\u{ad}' | '\u{1a}'
        )
    };
    let plain = cell
        .replace(is_invisible, "")
        .replace(['\t', '\u{a0}', '\u{202f}'], " ");
    let line = plain
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .collect::<Vec<_>>()
        .join(" ");
    // The two ways to keep a spreadsheet from reading text as a number or a formula.
    let formula = line.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    let guarded = line
        .strip_prefix('\'')
        .filter(|rest| rest.starts_with(['+', '=', '-', '@']));
    formula.or(guarded).unwrap_or(&line).to_owned()
}

/// Makes `Provider URL` and `provider_url` the same.
pub fn bare(heading: &str) -> String {
    heading.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// A spreadsheet's name for a column: `A` for 0, `AA` for 26.
pub fn letters(index: usize) -> String {
    let last = char::from(b'A' + (index % 26) as u8);
    if index < 26 {
        last.into()
    } else {
        format!("{}{last}", letters(index / 26 - 1))
    }
}

/// Refuses what a spreadsheet leaves in place of a value that it has destroyed, such as a telephone number.
pub fn intact(cell: &str) -> Result<&str, String> {
    if cell == UNCALCULATED {
        return Err("this formula has no stored result; open the workbook in a spreadsheet, and save it again".into());
    }
    if cell == DATE {
        return Err("the spreadsheet made a date of this value; format the cell as text and type it again".into());
    }
    let is_error = cell.starts_with('#') && (cell.ends_with(['!', '?']) || ["#N/A", "#NV"].contains(&cell));
    let is_rounded = cell.contains("E+") && cell.replace(',', ".").parse::<f64>().is_ok();
    if is_error || is_rounded {
        return Err(format!(
            "the spreadsheet made {:?} of this value; format the cell as text and type it again",
            cut(cell, 60)
        ));
    }
    Ok(cell)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn reads_what_the_csv_crate_writes(table in prop::collection::vec(prop::collection::vec("[aä\";, \n]{0,6}", 3), 0..5)) {
            let mut writer = csv::WriterBuilder::new().delimiter(b';').from_writer(Vec::new());
            table.iter().for_each(|row| writer.write_record(row).unwrap());
            let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            let read: Vec<_> = rows(&text, ';').map(|row| row.unwrap().cells).collect();
            let tidied: Vec<Vec<_>> = table.iter().map(|row| row.iter().map(|cell| tidy(cell)).collect()).collect();
            prop_assert_eq!(read, tidied);
        }

        #[test]
        fn any_text_ends_within_its_lines(text in "[aä\";\u{a0} \n]{0,30}") {
            prop_assert!(rows(&text, ';').count() <= text.lines().count());
        }
    }
}
