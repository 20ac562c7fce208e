//! The fields by which SafeSeaNet messages can be found, besides those that every message has.
//!
//! The API, its OpenAPI document and the console's search form all offer what is listed here. These are fields of the
//! journal entry's `item`. For any other field, the family pushes `FIELD.term(value)` onto the entry's `terms`.

use crate::model::{Item, SearchField};

pub const IMO: SearchField = Item::IMO;
pub const MMSI: SearchField = Item::MMSI;

pub const SEARCH_FIELDS: &[SearchField] = &[IMO, MMSI, Item::SHIP_NAME, Item::CALL_SIGN, Item::PORT];
