//! The fields by which SafeSeaNet messages can be found, besides those that every message has.
//!
//! The API, its OpenAPI document and the console's search form all offer what is listed here. A message is found by
//! a field if the family has pushed `FIELD.term(value)` onto the `terms` of its journal entry. The two ship numbers
//! are an exception: release 0.1 gave them JSON fields and columns, so they are set in the entry's `item`.

use crate::model::SearchField;

pub const IMO: SearchField = SearchField {
    name: "imo",
    label: "IMO number",
};
pub const MMSI: SearchField = SearchField {
    name: "mmsi",
    label: "MMSI number",
};

pub const SEARCH_FIELDS: &[SearchField] = &[IMO, MMSI];
