//! What the notifications and port calls that a caller sees say about a ship, and the one ship that they make up.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::family::ssn::calls::{Access, Call, CallFilter, Field};
use crate::model::{Facts, Item, SearchField, SearchTerm, StoreResult, Time, View, fold};
use crate::store::{Filter, NamedShip, Tx};

/// For each number, this many of the newest notifications and as many calls are merged.
const NEWEST_MERGED: usize = 20;
/// A name that a ship no longer has is looked for among this many of its calls.
const MOST_CALLS_SEARCHED: usize = 1000;
/// A ship gets a new MMSI number with a new flag, so it can have had several.
const MOST_MMSI_NUMBERS: usize = 3;

const FIELDS: [(SearchField, Field); 4] = [
    (Item::IMO, Field::Imo),
    (Item::MMSI, Field::Mmsi),
    (Item::SHIP_NAME, Field::ShipName),
    (Item::CALL_SIGN, Field::CallSign),
];

/// A ship, with the latest value of each field.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, utoipa::ToSchema)]
pub struct Ship {
    #[schema(required)]
    pub imo: Option<String>,
    #[schema(required)]
    pub mmsi: Option<String>,
    #[schema(required)]
    pub ship_name: Option<String>,
    #[schema(required)]
    pub call_sign: Option<String>,
}

/// A value, and the time as of which it was stated.
#[derive(Clone)]
struct Stated {
    value: String,
    as_of: Time,
}

/// What one notification or one call says about its ship, by the names of the fields.
#[derive(Clone)]
pub struct Sighting(BTreeMap<&'static str, Stated>);

impl Sighting {
    fn of_notification((item, as_of): (Item, Time)) -> Self {
        let values = [
            (Item::IMO, item.imo),
            (Item::MMSI, item.mmsi),
            (Item::SHIP_NAME, item.ship_name),
            (Item::CALL_SIGN, item.call_sign),
        ];
        let stated =
            |(field, value): (SearchField, Option<String>)| Some((field.name, Stated { value: value?, as_of }));
        Self(values.into_iter().filter_map(stated).collect())
    }

    fn of_call(call: &Call) -> Self {
        let stated = |(field, of_call): (SearchField, Field)| {
            let value = call.text(of_call)?.to_owned();
            let as_of = call.source_of(of_call)?.as_of;
            Some((field.name, Stated { value, as_of }))
        };
        Self(FIELDS.into_iter().filter_map(stated).collect())
    }

    fn states(&self, field: SearchField) -> bool {
        self.0.contains_key(field.name)
    }

    fn term(&self, field: SearchField) -> Option<SearchTerm> {
        Some(field.term(&self.0.get(field.name)?.value))
    }

    /// The ship under each of its names and numbers, by which a search may find it.
    pub fn names(&self) -> Vec<NamedShip> {
        let Some(number) = self.term(Item::IMO).or_else(|| self.term(Item::MMSI)) else {
            return Vec::new();
        };
        let named = |(field, _): (SearchField, Field)| {
            let name = field.term(&fold(&self.0.get(field.name)?.value));
            let number = number.clone();
            Some(NamedShip { name, number })
        };
        FIELDS.into_iter().filter_map(named).collect()
    }

    fn has_name(&self, name: &SearchTerm) -> bool {
        self.names().iter().any(|named| named.name == *name)
    }
}

impl Ship {
    pub(super) fn merged_from(sightings: &[Sighting]) -> Self {
        Self {
            imo: latest(sightings, Item::IMO),
            mmsi: latest(sightings, Item::MMSI),
            ship_name: latest(sightings, Item::SHIP_NAME),
            call_sign: latest(sightings, Item::CALL_SIGN),
        }
    }

    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        self.imo == other.imo && (self.imo.is_some() || self.mmsi == other.mmsi)
    }
}

/// The sightings are in the order of their arrival, newest first, which decides between equal times.
fn latest(sightings: &[Sighting], field: SearchField) -> Option<String> {
    let values = sightings.iter().filter_map(|sighting| sighting.0.get(field.name));
    let latest = values.rev().max_by_key(|stated| stated.as_of)?;
    Some(latest.value.clone())
}

/// Reads sightings for one caller, in live traffic or within one TestId.
pub struct Lookout<'a, 'tx> {
    pub tx: &'a mut Tx<'tx>,
    pub view: &'a View,
    pub call_access: &'a Access,
    pub test_id: Option<String>,
    /// The sightings of each number that was asked for so far.
    pub known: BTreeMap<SearchTerm, Vec<Sighting>>,
}

impl Lookout<'_, '_> {
    /// The newest sightings with this IMO or MMSI number.
    pub fn with_number(&mut self, number: &SearchTerm) -> StoreResult<Vec<Sighting>> {
        if let Some(known) = self.known.get(number) {
            return Ok(known.clone());
        }
        let mut found = self.notifications(vec![number.clone()], None, NEWEST_MERGED)?;
        if found.len() == NEWEST_MERGED {
            // A ship may report its position many times without giving its name again.
            let mut missing = FIELDS.map(|(field, _)| field).to_vec();
            missing.retain(|&field| !found.iter().any(|sighting| sighting.states(field)));
            for field in missing {
                found.extend(self.notifications(vec![number.clone()], Some(field), NEWEST_MERGED)?);
            }
        }
        found.extend(self.calls(number, NEWEST_MERGED)?);
        self.known.insert(number.clone(), found.clone());
        Ok(found)
    }

    /// Whether the caller sees a call, or a notification that is not withdrawn, with this name and number.
    pub fn confirms(&mut self, ship: &NamedShip) -> StoreResult<bool> {
        let has_name = |sightings: &[Sighting]| sightings.iter().any(|sighting| sighting.has_name(&ship.name));
        let newest = self.with_number(&ship.number)?;
        if has_name(&newest) {
            return Ok(true);
        }
        if newest.len() < NEWEST_MERGED {
            return Ok(false);
        }
        let both = vec![ship.name.clone(), ship.number.clone()];
        Ok(has_name(&self.notifications(both, None, 1)?) || has_name(&self.calls(&ship.number, MOST_CALLS_SEARCHED)?))
    }

    /// The sightings of the ship that has this number, also those that give only its other number.
    pub fn of_ship(&mut self, number: &SearchTerm) -> StoreResult<Vec<Sighting>> {
        let with_number = self.with_number(number)?;
        let Some(imo) = latest(&with_number, Item::IMO) else {
            return Ok(with_number);
        };
        let mut found = self.with_number(&Item::IMO.term(&imo))?;
        let mut mmsi_numbers = Vec::new();
        for mmsi in found.iter().chain(&with_number).filter_map(|one| one.term(Item::MMSI)) {
            if !mmsi_numbers.contains(&mmsi) {
                mmsi_numbers.push(mmsi);
            }
        }
        for mmsi in mmsi_numbers.iter().take(MOST_MMSI_NUMBERS) {
            let with_mmsi = self.with_number(mmsi)?;
            // An MMSI number can pass to another ship.
            if latest(&with_mmsi, Item::IMO).as_ref() == Some(&imo) {
                found.extend(with_mmsi.into_iter().filter(|sighting| !sighting.states(Item::IMO)));
            }
        }
        Ok(found)
    }

    /// The owners of the calls that the caller sees.
    pub fn view_of_calls(&mut self) -> View {
        self.call_access.finder(self.tx.records(), None).view
    }

    fn notifications(
        &mut self,
        terms: Vec<SearchTerm>,
        stating: Option<SearchField>,
        limit: usize,
    ) -> StoreResult<Vec<Sighting>> {
        let filter = Filter {
            terms,
            ..Filter::of_traffic(self.test_id.as_deref())
        };
        let found = self.tx.notifications(self.view, &filter, stating, limit)?;
        Ok(found.into_iter().map(Sighting::of_notification).collect())
    }

    fn calls(&mut self, number: &SearchTerm, limit: usize) -> StoreResult<Vec<Sighting>> {
        let value_if = |field: SearchField| (number.field == field.name).then(|| number.value.clone());
        let filter = CallFilter {
            imo: value_if(Item::IMO),
            mmsi: value_if(Item::MMSI),
            ..CallFilter::default()
        };
        let mut finder = self.call_access.finder(self.tx.records(), self.test_id.clone());
        let found = finder.list(&filter, None, limit)?;
        Ok(found.calls.iter().map(Sighting::of_call).collect())
    }
}
