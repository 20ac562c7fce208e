//! The messages about a ship, whichever of its two numbers they name.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::Reader;
use crate::family::ssn::{IMO, MMSI};
use crate::model::{Facts, Item, Outcome, SearchTerm, StoreResult, View};
use crate::store::{Filter, Tx};

/// This many of a ship's latest messages are read to learn its other number.
const MESSAGES_TO_LEARN_FROM: usize = 100;
/// A ship gets a new MMSI number with a new flag, so it can have had several.
const MOST_OTHER_NUMBERS: usize = 3;

impl Reader<'_> {
    /// The newest messages about the ship with this IMO or MMSI number, also those that name only its other number.
    pub async fn about_ship(&self, number: SearchTerm, in_dialogue: bool, limit: usize) -> StoreResult<Vec<Item>> {
        let search = ShipSearch {
            number,
            in_dialogue,
            limit,
        };
        self.read(move |tx, view| search.run(tx, view)).await
    }
}

struct ShipSearch {
    number: SearchTerm,
    /// Whether only the legs of dialogues are wanted.
    in_dialogue: bool,
    limit: usize,
}

impl ShipSearch {
    fn run(&self, tx: &mut Tx<'_>, view: &View) -> StoreResult<Vec<Item>> {
        let mut found = self.naming(tx, view, &self.number)?;
        let visible_proofs = self.naming_both_numbers(tx, view)?;
        // A requester does not see the notification that joins the two numbers, although it was answered from it.
        let all_proofs = self.naming_both_numbers(tx, &View::All)?;
        for other in self.other_numbers(visible_proofs.iter().chain(&all_proofs)) {
            for item in self.naming(tx, view, &other)? {
                // Such a message has been found already, or is about another ship.
                if self.own_number(&item).is_some() {
                    continue;
                }
                let is_proven = visible_proofs.iter().any(|proof| self.joins(proof, &item));
                if is_proven || self.was_answered_from_this_ship(tx, &item)? {
                    found.push(item);
                }
            }
        }
        found.sort_by_key(|item| Reverse(item.received_at));
        found.truncate(self.limit);
        Ok(found)
    }

    fn naming(&self, tx: &mut Tx<'_>, view: &View, number: &SearchTerm) -> StoreResult<Vec<Item>> {
        let filter = Filter {
            terms: vec![number.clone()],
            in_dialogue: self.in_dialogue,
            ..Filter::default()
        };
        let (items, _) = tx.search(view, &filter, None, self.limit)?;
        Ok(items)
    }

    /// Only accepted messages count, since a refused one may claim anything.
    fn naming_both_numbers(&self, tx: &mut Tx<'_>, view: &View) -> StoreResult<Vec<Item>> {
        let filter = Filter {
            terms: vec![self.number.clone()],
            outcome: Some(Outcome::Accepted),
            ..Filter::default()
        };
        let (mut items, _) = tx.search(view, &filter, None, MESSAGES_TO_LEARN_FROM)?;
        items.retain(|item| self.other_number(item).is_some());
        Ok(items)
    }

    fn other_numbers<'i>(&self, proofs: impl Iterator<Item = &'i Item>) -> Vec<SearchTerm> {
        let field = if self.is_by_imo() { MMSI } else { IMO };
        let mut seen = BTreeSet::new();
        proofs
            .filter_map(|proof| self.other_number(proof))
            .filter(|number| seen.insert(*number))
            .take(MOST_OTHER_NUMBERS)
            .map(|number| field.term(number))
            .collect()
    }

    /// A test may pair any two numbers, so a pair holds only among the messages with its own TestId.
    fn joins(&self, proof: &Item, item: &Item) -> bool {
        proof.test_id == item.test_id && self.other_number(proof) == self.other_number(item)
    }

    /// Whether the message is a leg of a dialogue whose notification names the number that is searched for.
    fn was_answered_from_this_ship(&self, tx: &mut Tx<'_>, item: &Item) -> StoreResult<bool> {
        let Some(id) = item.dialogue else { return Ok(false) };
        let Some(notification) = tx.dialogue(id)?.and_then(|dialogue| dialogue.notification) else {
            return Ok(false);
        };
        let notifications = tx.items(&View::All, &[notification])?;
        let named = notifications.first().and_then(|item| self.own_number(item));
        Ok(named == Some(self.number.value.as_str()))
    }

    fn is_by_imo(&self) -> bool {
        self.number.field == IMO.name
    }

    /// The message's number of the kind that is searched for.
    fn own_number<'i>(&self, item: &'i Item) -> Option<&'i str> {
        if self.is_by_imo() {
            item.imo.as_deref()
        } else {
            item.mmsi.as_deref()
        }
    }

    fn other_number<'i>(&self, item: &'i Item) -> Option<&'i str> {
        if self.is_by_imo() {
            item.mmsi.as_deref()
        } else {
            item.imo.as_deref()
        }
    }
}
