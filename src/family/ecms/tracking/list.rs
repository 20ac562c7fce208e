//! Finds instructions by a filter, the latest submitted first.

use std::collections::{BTreeSet, HashMap};
use std::str::FromStr;

use super::item::InstructionItem;
use super::record::{
    BY_ACCOUNT, BY_ISIN, BY_PARTY, BY_STATUS, BY_TX_ID, KIND, TrackedInstruction, parent_and_party, party_list,
    status_list,
};
use crate::directory::{InstructionStatus, Party, party_of_area};
use crate::family::ecms::business::type_of;
use crate::model::{Bic, Facts, Record, RecordPlace, RecordQuery, StoreResult, View};

/// A search stops after reading this many instructions, and says where it would go on.
const MOST_EXAMINED: usize = 10_000;
const READ_AT_ONCE: usize = 500;
/// A view with more parties than this reads the lists of all parties.
const MOST_PARTIES_READ_APART: usize = 8;

/// `PARENT/BIC`, or a BIC under any NCB.
#[derive(Clone, Debug)]
pub struct PartyName {
    parent: Option<Bic>,
    bic: Bic,
}

impl PartyName {
    pub fn of(party: &Party) -> Self {
        Self {
            parent: party.parent.clone(),
            bic: party.bic.clone(),
        }
    }
}

impl FromStr for PartyName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let capitals = text.trim().to_ascii_uppercase();
        let (parent, bic) = match capitals.split_once('/') {
            Some((parent, bic)) => (Some(parent.parse()?), bic),
            None => (None, capitals.as_str()),
        };
        Ok(Self {
            parent,
            bic: bic.parse()?,
        })
    }
}

/// Every field that is set must match.
#[derive(Clone, Debug, Default)]
pub struct InstructionFilter {
    pub party: Option<PartyName>,
    /// A version in it does not count.
    pub message_type: Option<String>,
    pub tx_id: Option<String>,
    pub status: Option<InstructionStatus>,
    pub isin: Option<String>,
    pub account: Option<String>,
}

impl InstructionFilter {
    fn accepts(&self, item: &InstructionItem) -> bool {
        let is_party = |party: &PartyName| {
            let parent = party.parent.as_ref().map(Bic::as_str);
            party.bic.as_str() == item.party && (parent.is_none() || parent == item.parent.as_deref())
        };
        let is_type = |name: &str| type_of(name).eq_ignore_ascii_case(&item.message_type);
        self.party.as_ref().is_none_or(is_party)
            && self.message_type.as_deref().is_none_or(is_type)
            && self.status.is_none_or(|status| status == item.status)
            && (self.tx_id.is_none() || self.tx_id == item.tx_id)
            && (self.isin.is_none() || self.isin == item.isin)
            && (self.account.is_none() || self.account == item.account)
    }

    /// The field and its values whose lists hold every match, and are likely to be the shortest that do.
    fn lists(&self, view: &View) -> (&'static str, Vec<String>) {
        for (field, value) in [
            (BY_TX_ID, &self.tx_id),
            (BY_ISIN, &self.isin),
            (BY_ACCOUNT, &self.account),
        ] {
            if let Some(value) = value {
                return (field, vec![value.clone()]);
            }
        }
        let mut statuses = vec![status_list(self.status)];
        if self.status.is_none() {
            statuses.extend(InstructionStatus::OF_MESSAGES.map(|status| status_list(Some(status))));
        }
        let parties = match &self.party {
            Some(party) => Some(BTreeSet::from([party.bic.as_str()])),
            None => few_parties_in(view),
        };
        let Some(parties) = parties else {
            return (BY_STATUS, statuses.into_iter().map(str::to_owned).collect());
        };
        let mut values = Vec::new();
        for party in parties {
            values.extend(statuses.iter().map(|status| party_list(party, status)));
        }
        (BY_PARTY, values)
    }
}

/// The BICs of the parties whose people have this view. None for any other caller, or if they are many.
fn few_parties_in(view: &View) -> Option<BTreeSet<&str>> {
    let View::Of(members) = view else { return None };
    let mut parties = BTreeSet::new();
    for member in members.iter() {
        let (_, bic) = parent_and_party(party_of_area(member)?);
        parties.insert(bic);
    }
    (parties.len() <= MOST_PARTIES_READ_APART).then_some(parties)
}

/// Gives up to `limit` instructions, and the place where more may follow.
pub fn find(
    filter: &InstructionFilter,
    view: &View,
    after: Option<RecordPlace>,
    limit: usize,
    facts: &mut dyn Facts,
) -> StoreResult<(Vec<InstructionItem>, Option<RecordPlace>)> {
    let (field, values) = filter.lists(view);
    let mut query = RecordQuery {
        kind: KIND.to_owned(),
        field: field.to_owned(),
        values,
        positions: i64::MIN..=i64::MAX,
        descending: true,
        view: view.clone(),
        after,
        limit: READ_AT_ONCE.min(limit + 1),
    };
    let mut matching = Vec::new();
    for _ in 0..MOST_EXAMINED / READ_AT_ONCE {
        let (records, places): (Vec<_>, Vec<_>) = facts.records().find(&query)?.into_iter().unzip();
        let is_last_read = records.len() < query.limit;
        for (item, place) in items_of(records, facts)?.into_iter().zip(places) {
            if filter.accepts(&item) {
                if matching.len() == limit {
                    return Ok((matching, query.after));
                }
                matching.push(item);
            }
            query.after = Some(place);
        }
        if is_last_read {
            return Ok((matching, None));
        }
        query.limit = READ_AT_ONCE;
    }
    Ok((matching, query.after))
}

/// Reads the deliveries of all those without an answer with one statement.
fn items_of(records: Vec<Record>, facts: &mut dyn Facts) -> StoreResult<Vec<InstructionItem>> {
    let mut instructions = Vec::new();
    let mut unanswered = Vec::new();
    for record in records {
        let instruction = TrackedInstruction::of_record(record)?;
        if instruction.state.progress.status().is_none() {
            unanswered.push(instruction.id);
        }
        instructions.push(instruction);
    }
    let deliveries = facts.deliveries_of_messages(&unanswered)?;
    let by_message: HashMap<_, _> = deliveries.iter().map(|delivery| (delivery.message, delivery)).collect();
    let item = |it: &TrackedInstruction| InstructionItem::new(it, by_message.get(&it.id).copied());
    Ok(instructions.iter().map(item).collect())
}
