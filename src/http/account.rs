//! Whose share of the hub's limits a request uses: its caller's or, without a credential, its address's.

use std::net::{IpAddr, Ipv6Addr};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use actix_web::{HttpMessage, HttpRequest};

use super::State;
use super::connections::Connection;
use crate::model::{CommonRule, Principal, Refusal};

const ADDRESS: &str = "peer";

/// The caller that a request has proved to be.
struct Proven(Principal);

/// Counts as one of its account's requests until it is dropped.
pub struct UnderWay {
    _count: Arc<()>,
}

/// Whoever has one IPv6 address has the whole network of 64 bits around it.
pub fn of_address(address: IpAddr) -> Principal {
    let network = match address.to_canonical() {
        IpAddr::V6(v6) => Ipv6Addr::from_bits(v6.to_bits() >> 64 << 64).into(),
        v4 => v4,
    };
    Principal::new(ADDRESS, &network.to_string())
}

pub fn is_address(account: &Principal) -> bool {
    account.kind() == ADDRESS
}

pub fn connection_of(request: &HttpRequest) -> Option<&Rc<Connection>> {
    request.conn_data()
}

/// From now on the request and its connection count as this caller's.
pub fn charge_to(request: &HttpRequest, caller: &Principal) {
    request.extensions_mut().insert(Proven(caller.clone()));
    if let Some(connection) = connection_of(request) {
        connection.assign_to(caller);
    }
}

impl State {
    pub fn account_of(&self, request: &HttpRequest) -> Principal {
        if let Some(Proven(caller)) = request.extensions().get() {
            return caller.clone();
        }
        // A proxy adds the address that it sees at the end. Whatever stands before that is the client's own word.
        let forwarded = request
            .headers()
            .get_all("x-forwarded-for")
            .last()
            .filter(|_| self.is_from_proxy(request));
        let forwarded = forwarded.and_then(|value| value.to_str().ok()?.rsplit(',').next()?.trim().parse().ok());
        let peer = request.peer_addr().map(|peer| peer.ip());
        of_address(forwarded.or(peer).unwrap_or(Ipv6Addr::UNSPECIFIED.into()))
    }

    pub(super) fn is_from_proxy(&self, request: &HttpRequest) -> bool {
        let Some(peer) = request.peer_addr() else { return false };
        self.hub
            .config
            .server
            .trusted_proxies
            .iter()
            .any(|proxy| proxy.contains(&peer.ip().to_canonical()))
    }

    /// An account may occupy half of the connections with its requests.
    pub(super) fn begin_request(&self, account: &Principal) -> Result<UnderWay, Refusal> {
        let most = self.connections.most().div_ceil(2);
        let count = self.requests.get_or_make(account, || ());
        if Arc::strong_count(&count) > most {
            let detail =
                format!("a caller may have {most} requests under way, half of limits.connections; try again later");
            return Err(Refusal::new(CommonRule::RateLimit, detail));
        }
        Ok(UnderWay { _count: count })
    }

    pub(super) fn within_rate(&self, account: &Principal) -> Result<(), Refusal> {
        let Some(rate) = &self.rate else { return Ok(()) };
        if rate.take(account, 1, Instant::now()) {
            return Ok(());
        }
        let detail = format!(
            "a caller may post {} in a second (limits.rate_per_second); post it again later",
            rate.amount()
        );
        Err(Refusal::new(CommonRule::RateLimit, detail))
    }
}
