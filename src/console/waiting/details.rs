//! The fields in which a person gives the details that a request asks for, and the XML that they stand for.

use maud::{Markup, html};

use crate::console::amount::TypedAmount;
use crate::console::form::Form;
use crate::console::parts::Input;
use crate::console::web_application::for_schema;
use crate::console::words::vocabulary::{HAZARD_CLASSES, PACKING_GROUPS, label};
use crate::xml::Writer;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    /// A list of dangerous goods, and words.
    DangerousGoods,
    Words,
    /// Only the operator's schema knows what the response holds, so it is typed as XML.
    TypedBody,
}

const REMARKS: &str = "Remarks";
const BODY: &str = "body";
/// The hidden field that says how many rows the list of dangerous goods has, and the button that adds some.
const ROWS: &str = "rows";
const MORE: &str = "more";
const ROWS_AT_ONCE: usize = 3;
const MOST_ROWS: usize = 99;

/// An attribute of `DangerousGoods`.
#[derive(Clone, Copy)]
enum Column {
    UnNumber,
    Name,
    Class,
    PackingGroup,
    Weight,
    Location,
}

impl Column {
    const ALL: [Self; 6] = [
        Self::UnNumber,
        Self::Name,
        Self::Class,
        Self::PackingGroup,
        Self::Weight,
        Self::Location,
    ];

    fn attribute(self) -> &'static str {
        match self {
            Self::UnNumber => "UNNumber",
            Self::Name => "ProperShippingName",
            Self::Class => "IMOHazardClass",
            Self::PackingGroup => "PackingGroup",
            Self::Weight => "NetWeightKg",
            Self::Location => "Location",
        }
    }

    fn name_in(self, row: usize) -> String {
        format!("{}-{row}", self.attribute())
    }

    fn control(self, form: &Form, row: usize) -> Markup {
        let name = self.name_in(row);
        let label = label(self.attribute());
        let choices = match self {
            Self::Class => HAZARD_CLASSES,
            Self::PackingGroup => PACKING_GROUPS,
            _ => return form.text(&name, &label, ""),
        };
        form.select(&name, &label, [("", "Not chosen")].iter().chain(choices).copied())
    }

    /// No schema judges what is inside `Details`, so a slip in a number would otherwise reach the requester.
    fn read(self, typed: &str) -> Result<String, &'static str> {
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        match self {
            Self::UnNumber => {
                let number = for_schema(Input::Number("UN"), typed);
                let is_valid = number.len() == 4 && is_digits(&number);
                is_valid.then_some(number).ok_or("it must be 4 digits, like 1203")
            }
            Self::Weight => {
                let number: String = typed.split_whitespace().collect();
                if matches!(TypedAmount::parse(&number), Ok(TypedAmount::Ambiguous { .. })) {
                    return Err("this could mean thousands or decimals; write it like 24000, 24.5 or 24.1250");
                }
                let is_valid = number.splitn(2, '.').all(is_digits);
                is_valid
                    .then_some(number)
                    .ok_or("it must be a number, like 24000 or 0.5")
            }
            _ => Ok(typed.to_owned()),
        }
    }
}

fn rows_in(form: &Form) -> usize {
    form.get(ROWS).parse().unwrap_or(0).clamp(ROWS_AT_ONCE, MOST_ROWS)
}

/// Gives true if the person pressed the button for more rows, and so does not want to send the form yet.
pub fn add_rows_if_asked(form: &mut Form) -> bool {
    let is_asked = form.given(MORE).is_some();
    if is_asked {
        form.set(ROWS, (rows_in(form) + ROWS_AT_ONCE).to_string());
    }
    is_asked
}

pub fn button_for_more(wanted: Wanted, form: &Form) -> Markup {
    let has_room = wanted == Wanted::DangerousGoods && rows_in(form) < MOST_ROWS;
    html! { @if has_room { button name=(MORE) value="yes" { "More items" } } }
}

pub fn fields(wanted: Wanted, form: &Form) -> Markup {
    html! {
        @if wanted == Wanted::DangerousGoods {
            input type="hidden" name=(ROWS) value=(rows_in(form));
            @for row in 1..=rows_in(form) {
                fieldset {
                    legend { "Dangerous goods, item " (row) }
                    div.fields { @for column in Column::ALL { (column.control(form, row)) } }
                }
            }
        }
        @if wanted == Wanted::TypedBody {
            (form.textarea(BODY, "Body", "the XML that follows OriginatorDetails", 14))
        } @else {
            (form.textarea(REMARKS, "Details in words", "", 5))
        }
    }
}

/// Gives what follows `OriginatorDetails` in the response, and records every fault in the form.
pub fn read(wanted: Wanted, form: &mut Form, are_promised: bool) -> String {
    if wanted == Wanted::TypedBody {
        return form.raw(BODY).trim_end().to_owned();
    }
    let mut parts = Vec::new();
    if wanted == Wanted::DangerousGoods {
        parts.extend((1..=rows_in(form)).filter_map(|row| read_row(form, row)));
    }
    if let Some(remarks) = form.given(REMARKS) {
        parts.push(Writer::default().leaf(REMARKS, &remarks.replace("\r\n", "\n")).finish());
    }
    if parts.is_empty() {
        if are_promised {
            form.fault(Some(REMARKS), "give some details, or choose another answer");
        }
        return String::new();
    }
    if !are_promised {
        form.fault(
            None,
            "Your answer says that you give no details, but some are filled in. Change one of the two.",
        );
    }
    let mut out = Writer::default();
    out.open("Details");
    for part in &parts {
        out.markup(part);
    }
    out.finish()
}

/// Gives None if the row is empty.
fn read_row(form: &mut Form, row: usize) -> Option<String> {
    Column::ALL.iter().find_map(|column| form.given(&column.name_in(row)))?;
    let mut out = Writer::default();
    out.open("DangerousGoods");
    for column in Column::ALL {
        let value = form.read(&column.name_in(row), |typed| column.read(typed));
        out.optional(column.attribute(), value.as_deref());
    }
    Some(out.finish())
}
