//! Finds ships by a number, a call sign or the beginning of a name.
//!
//! The store names candidates in a fixed order. A ship is listed at the first of its candidates that the caller's own
//! sightings confirm, so the list says nothing about another ship. Only a page that ends early can have a cursor that
//! is not confirmed, and that comes from a notification or a call which was within the caller's view.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::str::FromStr;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use super::Reader;
use super::sightings::{Lookout, Ship, Sighting};
use crate::family::ssn::PORT_PLUS;
use crate::model::{Item, SearchField, SearchTerm, StoreResult, fold};
use crate::store::{NameQuery, NamedShip};

const CANDIDATES_AT_ONCE: usize = 256;
/// A page ends early once this many candidates have added no ship to it, since confirming each takes several reads.
const MOST_PASSED_OVER: usize = 256;

/// A place in a list of ships.
#[derive(Clone, Debug)]
pub struct ShipCursor(NamedShip);

impl fmt::Display for ShipCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let json = serde_json::json!([self.0.name, self.0.number]);
        f.write_str(&BASE64_URL_SAFE_NO_PAD.encode(json.to_string()))
    }
}

impl FromStr for ShipCursor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FAULT: &str = "it is not the `next` of an earlier page";
        let json = BASE64_URL_SAFE_NO_PAD.decode(text).map_err(|_| FAULT)?;
        let [name, number] = serde_json::from_slice(&json).map_err(|_| FAULT)?;
        Ok(Self(NamedShip { name, number }))
    }
}

impl Reader<'_> {
    /// A page of the ships that have had this number, this call sign or a name that begins so, and where the next
    /// page starts. Without a TestId it searches live traffic.
    pub async fn ships(
        &self,
        typed: String,
        test_id: Option<String>,
        cursor: Option<ShipCursor>,
        limit: usize,
    ) -> StoreResult<(Vec<Ship>, Option<ShipCursor>)> {
        if !self.sees_traffic(test_id.as_deref()) {
            return Ok((Vec::new(), None));
        }
        let text = fold(&typed);
        let call_access = self.call_access().clone();
        self.read(move |tx, view| {
            let lookout = Lookout {
                tx,
                view,
                call_access: &call_access,
                test_id,
                known: BTreeMap::new(),
            };
            Listing::new(lookout, &text, cursor, limit).page()
        })
        .await
    }
}

struct Listing<'a, 'tx> {
    lookout: Lookout<'a, 'tx>,
    by_call_sign: NameQuery,
    by_number: Vec<SearchTerm>,
    by_name: NameQuery,
    /// The place at which the page before has ended.
    after: Option<NamedShip>,
    limit: usize,
    /// Each ship so far, with its place. One more than the limit shows that another page follows.
    listed: Vec<(Ship, NamedShip)>,
    /// The candidates that were not confirmed, or whose ship is listed already.
    passed_over: Vec<NamedShip>,
}

impl<'a, 'tx> Listing<'a, 'tx> {
    fn new(mut lookout: Lookout<'a, 'tx>, text: &str, cursor: Option<ShipCursor>, limit: usize) -> Self {
        let after = cursor.map(|cursor| cursor.0);
        let by_name = NameQuery {
            test_id: lookout.test_id.clone(),
            name: Item::SHIP_NAME.term(text),
            is_beginning: true,
            view: lookout.view.clone(),
            widely_seen_message: PORT_PLUS,
            wider_view: lookout.view_of_calls(),
            after: after.clone(),
            limit: CANDIDATES_AT_ONCE,
        };
        let by_call_sign = NameQuery {
            name: Item::CALL_SIGN.term(text),
            is_beginning: false,
            ..by_name.clone()
        };
        Self {
            lookout,
            by_call_sign,
            by_number: numbers_in(text),
            by_name,
            after,
            limit,
            listed: Vec::new(),
            passed_over: Vec::new(),
        }
    }

    fn page(mut self) -> StoreResult<(Vec<Ship>, Option<ShipCursor>)> {
        // This is the order of the fields' names, and so that of the places.
        self.list_named(self.by_call_sign.clone())?;
        self.list_numbered()?;
        self.list_named(self.by_name.clone())?;

        let mut next = None;
        if self.is_full() {
            self.listed.pop();
            next = self.listed.last().map(|(_, place)| ShipCursor(place.clone()));
        } else if self.has_ended() {
            next = self.passed_over.pop().map(ShipCursor);
        }
        Ok((self.listed.into_iter().map(|(ship, _)| ship).collect(), next))
    }

    fn is_full(&self) -> bool {
        self.listed.len() > self.limit
    }

    fn has_ended(&self) -> bool {
        self.is_full() || self.passed_over.len() >= MOST_PASSED_OVER
    }

    fn list_named(&mut self, mut query: NameQuery) -> StoreResult<()> {
        while !self.has_ended() {
            let candidates = self.lookout.tx.named_ships(&query)?;
            for candidate in &candidates {
                if self.has_ended() {
                    break;
                }
                if self.lookout.confirms(candidate)? {
                    self.list(candidate)?;
                } else {
                    self.passed_over.push(candidate.clone());
                }
            }
            if candidates.len() < query.limit {
                break;
            }
            query.after = candidates.last().cloned();
        }
        Ok(())
    }

    /// The journal's own index finds numbers, also in the notifications that give no name.
    fn list_numbered(&mut self) -> StoreResult<()> {
        let mut places = BTreeSet::new();
        for number in &self.by_number {
            let sightings = self.lookout.with_number(number)?;
            let names = sightings.iter().flat_map(Sighting::names);
            places.extend(names.filter(|place| place.name == *number && Some(place) > self.after.as_ref()));
        }
        for place in &places {
            if !self.has_ended() {
                self.list(place)?;
            }
        }
        Ok(())
    }

    fn list(&mut self, place: &NamedShip) -> StoreResult<()> {
        let sightings = self.lookout.of_ship(&place.number)?;
        let ship = Ship::merged_from(&sightings);
        let is_on_this_page = self.listed.iter().any(|(listed, _)| listed.is_same_as(&ship));
        if is_on_this_page || self.is_on_earlier_page(&sightings) {
            self.passed_over.push(place.clone());
        } else {
            self.listed.push((ship, place.clone()));
        }
        Ok(())
    }

    fn is_on_earlier_page(&self, sightings: &[Sighting]) -> bool {
        let mut places = sightings.iter().flat_map(Sighting::names);
        places.any(|place| Some(&place) <= self.after.as_ref() && self.matches(&place.name))
    }

    fn matches(&self, name: &SearchTerm) -> bool {
        self.by_call_sign.matches(name) || self.by_number.contains(name) || self.by_name.matches(name)
    }
}

/// The numbers that a folded text may be. One may be written as it is painted on the hull: `IMO 9074729`.
fn numbers_in(text: &str) -> Vec<SearchTerm> {
    let number = |field: SearchField| {
        let digits = text.strip_prefix(field.name).unwrap_or(text).replace([' ', ':'], "");
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| field.term(&digits))
    };
    [Item::IMO, Item::MMSI].into_iter().filter_map(number).collect()
}
