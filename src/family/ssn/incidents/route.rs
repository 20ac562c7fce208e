//! Distribution along a ship's route: to the countries of its calls now, and of those that it reports later.
//!
//! Each ship number has a *watch*, a record that lists the open incidents which follow that ship. A report and a call
//! both lock it, so whichever commits second sees the other, also on two hubs.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::incident::{Incident, Reason};
use super::recipients::{Addressee, roots_in};
use super::send::{self, Share};
use super::topic::Topic;
use crate::directory::Directory;
use crate::family::key;
use crate::family::ssn::Vessel;
use crate::family::ssn::calls::update::ChangedCall;
use crate::family::ssn::calls::{Access, Call, CallState, Field, Finder};
use crate::family::ssn::failure::Failure;
use crate::family::ssn::prepared::Prepared;
use crate::model::{Effect, Facts, Record, RecordChange, RecordKey, Records, StoreResult, Versioned};

const KIND: &str = "watch";
/// Location codes that begin with these name no country: unknown places, and installations at sea.
const NO_COUNTRY: [&str; 2] = ["ZZ", "XZ"];
/// A ferry may have notified its calls for months ahead, but so many of them name all its countries.
const MOST_CALLS: usize = 200;
const MOST_INCIDENTS_OF_A_SHIP: usize = 1000;
/// A call's own transaction deals with this many incidents, and leaves the others to reminders.
const FOLLOWED_AT_ONCE: usize = 4;

#[derive(Default, Serialize, Deserialize)]
struct Watch {
    incidents: BTreeSet<Uuid>,
}

impl Versioned for Watch {}

pub fn watch_keys(ship: &Vessel, test_id: Option<&str>) -> Vec<RecordKey> {
    let numbers = [("imo", &ship.imo), ("mmsi", &ship.mmsi)];
    let key_of = |(kind, number): (&str, &Option<String>)| {
        Some(RecordKey {
            kind: KIND.to_owned(),
            key: key(&[test_id.unwrap_or_default(), kind, number.as_deref()?]),
        })
    };
    numbers.into_iter().filter_map(key_of).collect()
}

fn read_watch(key: &RecordKey, records: &mut dyn Records) -> StoreResult<(Uuid, Watch)> {
    match records.get(key)? {
        Some(record) => Ok((record.id, Watch::from_stored(&record.document)?)),
        None => Ok((Uuid::now_v7(), Watch::default())),
    }
}

pub(super) fn finder<'r>(test_id: Option<&str>, records: &'r mut dyn Records) -> Finder<'r> {
    Access::of_operator().finder(records, test_id.map(str::to_owned))
}

/// Completes the ship's identity, and locks its watches.
fn lock_ship(ship: &Vessel, test_id: Option<&str>, records: &mut dyn Records) -> StoreResult<Vessel> {
    let ship = finder(test_id, records).complete(ship)?;
    for key in watch_keys(&ship, test_id) {
        records.get(&key)?;
    }
    Ok(ship)
}

/// The countries that a call puts on its ship's route.
fn countries_of(call: &Call) -> BTreeSet<String> {
    if !matches!(call.state(), CallState::Expected | CallState::InPort) {
        return BTreeSet::new();
    }
    let ports = [Field::Port, Field::NextPort].map(|field| call.text(field));
    let countries = ports.into_iter().flatten().filter_map(|port| port.get(..2));
    countries
        .filter(|country| !NO_COUNTRY.contains(country))
        .map(str::to_owned)
        .collect()
}

impl Incident {
    /// The watches that list it now, and those of its ship if its route is about to be read.
    pub(super) fn watches_to_lock(&self, reads_route: bool, records: &mut dyn Records) -> StoreResult<Vec<RecordKey>> {
        let test_id = self.key.test_id.as_deref();
        let mut keys: Vec<RecordKey> = self.watched.iter().flat_map(|ship| watch_keys(ship, test_id)).collect();
        if reads_route {
            let ship = finder(test_id, records).complete(&self.naming_the_ship().ship)?;
            keys.extend(watch_keys(&ship, test_id));
        }
        Ok(keys)
    }

    /// The national authorities along the ship's route, and a warning for each gap in it.
    pub(super) fn along_route(
        &self,
        directory: &Directory,
        records: &mut dyn Records,
    ) -> StoreResult<(Vec<Addressee>, Vec<String>)> {
        let named = &self.naming_the_ship().ship;
        if !named.is_named() {
            let warning = "AlongRoute reaches nobody, since the report names no ship".to_owned();
            return Ok((Vec::new(), vec![warning]));
        }
        let test_id = self.key.test_id.as_deref();
        let ship = lock_ship(named, test_id, records)?;
        let calls = finder(test_id, records).open_calls(&ship, MOST_CALLS)?;
        let mut warnings = Vec::new();
        if calls.is_empty() {
            warnings.push(format!(
                "AlongRoute reaches nobody yet, since {ship} has no call that is expected or in port"
            ));
        }
        let mut addressees = Vec::new();
        let mut lacking = Vec::new();
        for country in calls.iter().flat_map(countries_of).collect::<BTreeSet<String>>() {
            let roots = roots_in(&country, directory);
            if roots.is_empty() {
                lacking.push(country);
            }
            addressees.extend(roots.into_iter().map(|root| (root, Reason::Route)));
        }
        if !lacking.is_empty() {
            let lacking = lacking.join(", ");
            warnings.push(format!(
                "the route leads to {lacking}, where the directory has nobody to tell"
            ));
        }
        Ok((addressees, warnings))
    }

    /// Enters the incident in its ship's watches while it follows the route, and takes it out of all others.
    pub(super) fn update_watches(
        &mut self,
        warnings: &mut Vec<String>,
        records: &mut dyn Records,
    ) -> StoreResult<Vec<Effect>> {
        let test_id = self.key.test_id.as_deref();
        let named = &self.naming_the_ship().ship;
        let mut wanted = None;
        if self.follows_route() && named.is_named() {
            wanted = Some(lock_ship(named, test_id, records)?);
        }
        let keys_of = |ship: &Option<Vessel>| -> BTreeSet<RecordKey> {
            ship.iter().flat_map(|ship| watch_keys(ship, test_id)).collect()
        };
        let wanted_keys = keys_of(&wanted);
        let mut effects = Vec::new();
        for key in keys_of(&self.watched).symmetric_difference(&wanted_keys) {
            let (id, mut watch) = read_watch(key, records)?;
            if !wanted_keys.contains(key) {
                watch.incidents.remove(&self.id);
            } else if watch.incidents.len() < MOST_INCIDENTS_OF_A_SHIP {
                watch.incidents.insert(self.id);
            } else {
                let warning =
                    "later calls will add no recipients, since 1,000 open incidents follow this ship".to_owned();
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
            effects.push(save_watch(id, key, &watch)?);
        }
        self.watched = wanted;
        Ok(effects)
    }
}

fn save_watch(id: Uuid, key: &RecordKey, watch: &Watch) -> StoreResult<Effect> {
    if watch.incidents.is_empty() {
        return Ok(RecordChange::Delete(key.clone()).into());
    }
    let record = Record {
        id,
        key: key.clone(),
        document: watch.to_stored()?,
        viewers: Vec::new(),
    };
    Ok(RecordChange::Save(record, Vec::new()).into())
}

/// Whom a call adds to an incident that belongs to a certification.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// Only those within that certification.
    Permitted,
    /// For a call that a certification's token reports. It is refused if that leads outside, so nobody is left out.
    Everybody,
}

/// The effects of a call's change. If it has changed the route, they send the ship's incidents along it.
pub fn with_incidents(
    change: ChangedCall,
    reach: Reach,
    directory: &Directory,
    prepared: &Arc<Prepared>,
    facts: &mut dyn Facts,
) -> Result<Vec<Effect>, Failure> {
    let ChangedCall {
        before,
        after,
        mut effects,
    } = change;
    let countries = countries_of(&after);
    let is_unchanged = countries == countries_of(&before) && after.vessel() == before.vessel();
    if countries.is_empty() || is_unchanged {
        return Ok(effects);
    }
    let test_id = after.key.test_id.as_deref();
    let ship = finder(test_id, facts.records()).complete(&after.vessel())?;
    let mut records = watch_keys(&ship, test_id);
    records.push(after.key.record_key());
    prepared.require_locked(records)?;
    let mut incidents = BTreeSet::new();
    for key in watch_keys(&ship, test_id) {
        let (_, watch) = read_watch(&key, facts.records())?;
        incidents.extend(watch.incidents);
    }
    for (count, incident) in incidents.into_iter().enumerate() {
        if count < FOLLOWED_AT_ONCE {
            effects.extend(follow(incident, &ship, &countries, reach, directory, facts)?);
            continue;
        }
        let topic = Topic::Route {
            incident,
            ship: ship.clone(),
            countries: countries.clone(),
        };
        effects.push(topic.remind_at(facts.now())?);
    }
    Ok(effects)
}

/// Sends the standing report to those in these countries who are no recipients yet.
pub(super) fn follow(
    id: Uuid,
    ship: &Vessel,
    countries: &BTreeSet<String>,
    reach: Reach,
    directory: &Directory,
    facts: &mut dyn Facts,
) -> StoreResult<Vec<Effect>> {
    let Some(mut incident) = Incident::locked(id, facts.records())? else {
        return Ok(Vec::new());
    };
    // Two ships may have had one MMSI number.
    if incident.watched.as_ref().and_then(|watched| watched.matches(ship)) != Some(true) {
        return Ok(Vec::new());
    }
    let roots = countries.iter().flat_map(|country| roots_in(country, directory));
    let roots = roots.filter(|root| reach == Reach::Everybody || !incident.is_closed_to(root, directory));
    let addressees: Vec<Addressee> = roots.map(|root| (root, Reason::Route)).collect();
    let first_new = incident.recipients.len();
    incident.add_recipients(&addressees, directory);
    if incident.recipients.len() == first_new {
        return Ok(Vec::new());
    }
    incident.begin_round(first_new, facts.now());
    send::send_and_save(&mut incident, Share::OfPost, None, directory, facts)
}
