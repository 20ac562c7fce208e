//! The journal's messages as a caller may see them.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::Reader;
use super::deliveries::{DeliveryDocument, deliveries_of};
use crate::engine::Refused;
use crate::engine::limits::Reservation;
use crate::model::{Check, Entry, Facts, Item, MessageId, Outline, Principal, Raw, StoreError, StoreResult};
use crate::store::{Cursor, Filter};

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct MessageDocument {
    #[serde(flatten)]
    pub item: Item,
    /// Who posted it. The `sender` of a refused message is only what it claimed.
    #[schema(required)]
    pub caller: Option<String>,
    /// The IP address from which it was posted. Only that caller, those above it and the operator are told.
    #[serde(default)]
    #[schema(value_type = Option<String>, required)]
    pub caller_address: Option<IpAddr>,
    /// The journal holds only the message's beginning.
    cut_short: bool,
    pub checks: Vec<Check>,
    pub deliveries: Vec<DeliveryDocument>,
}

impl Reader<'_> {
    /// A page of messages, newest first, and where the next one starts.
    pub async fn search(
        &self,
        mut filter: Filter,
        cursor: Option<Cursor>,
        limit: usize,
    ) -> StoreResult<(Vec<Item>, Option<Cursor>)> {
        if let Some(certification) = &self.certification {
            let run = &certification.run;
            filter.since = filter.since.max(Some(run.began_at));
            if *filter.test_id.get_or_insert_with(|| run.test_id.clone()) != run.test_id {
                return Ok((Vec::new(), None));
            }
        }
        self.read(move |tx, view| tx.search(view, &filter, cursor, limit)).await
    }

    /// Those of these messages that the caller sees, in no certain order.
    pub async fn items(&self, ids: Vec<MessageId>) -> StoreResult<Vec<Item>> {
        self.read(move |tx, view| tx.items(view, &ids)).await
    }

    pub async fn message(&self, id: MessageId) -> Result<MessageDocument, Refused> {
        let Entry {
            item,
            checks,
            raw,
            viewers,
            caller_address,
            ..
        } = self.outline(id).await?.entry;
        let deliveries = self.read(move |tx, view| deliveries_of(tx, id, view)).await?;
        let is_own = |caller: &Principal| *caller == self.caller || self.sees(caller);
        let may_see_address = self.is_operator || viewers.caller.as_ref().is_some_and(is_own);
        Ok(MessageDocument {
            item,
            caller: viewers.caller.map(|caller| self.name_of(&caller)),
            caller_address: caller_address.filter(|_| may_see_address),
            cut_short: raw.cut_short,
            checks: checks.list(self.is_operator),
            deliveries,
        })
    }

    pub async fn body(&self, id: MessageId) -> Result<Raw, Refused> {
        let (raw, _room) = self.load_body(id).await?;
        self.record_reading([id]).await?;
        Ok(raw)
    }

    /// A large body is read only if the caller has room for it among the answers on their way out.
    async fn load_body(&self, id: MessageId) -> Result<(Raw, Option<Reservation>), Refused> {
        let outline = self.outline(id).await?;
        if outline.body().is_some() {
            return Ok((content_of(outline.entry)?, None));
        }
        let room = match self.limits {
            Some(limits) => {
                let reserved = limits.outgoing.reserve(&self.caller, outline.size);
                Some(reserved.map_err(|full| StoreError::busy(full.detail))?)
            }
            None => None,
        };
        let entry = self.read(move |tx, _| tx.entry(id)).await?;
        Ok((content_of(entry.ok_or(Refused::Gone)?)?, room))
    }

    pub(super) async fn outline(&self, id: MessageId) -> Result<Outline, Refused> {
        let found = self.read(move |tx, _| tx.outline(id)).await?;
        found
            .filter(|outline| outline.entry.viewers.within(&self.view))
            .filter(|outline| self.certification.as_ref().is_none_or(|it| it.includes(&outline.entry)))
            .ok_or(Refused::Gone)
    }

    /// The directory's spelling, or the stored one for a caller that has been removed since.
    fn name_of(&self, caller: &Principal) -> String {
        match self.directory.caller_by_principal(caller) {
            Some(caller) => caller.id().to_owned(),
            None => caller.key().to_owned(),
        }
    }
}

fn content_of(entry: Entry) -> Result<Raw, Refused> {
    match entry.item.erased_at {
        Some(at) => Err(Refused::Erased(at)),
        None => Ok(entry.raw),
    }
}
