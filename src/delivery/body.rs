//! A delivery's bytes on their way out. A large body counts against the hub's memory for as long as it is held.

use bytes::Bytes;

use crate::engine::Hub;
use crate::engine::limits::Reservation;
use crate::model::{Principal, StoreError, StoreResult};
use crate::store::Leased;

pub struct Body {
    pub bytes: Bytes,
    pub _reservation: Option<Reservation>,
}

impl Body {
    /// Reads the body. This fails as busy if the account has no room for it in memory now.
    pub(super) async fn of(delivery: &Leased, account: &Principal, hub: &Hub) -> StoreResult<Self> {
        if let Some(bytes) = delivery.body.clone() {
            return Ok(Self {
                bytes,
                _reservation: None,
            });
        }
        let reservation = hub
            .limits
            .outgoing
            .reserve(account, delivery.size)
            .map_err(|full| StoreError::busy(full.detail))?;
        let id = delivery.id;
        let bytes = hub.read_for(account, move |tx| tx.body_of_delivery(id)).await?;
        let bytes = bytes.ok_or_else(|| StoreError::unavailable("the delivery is no longer in the store"))?;
        Ok(Self {
            bytes,
            _reservation: Some(reservation),
        })
    }
}
