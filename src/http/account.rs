//! Whose share of the hub's limits a request uses: its caller's or, without a credential, its address's.

use std::net::{IpAddr, Ipv6Addr};
use std::rc::Rc;

use actix_web::{HttpMessage, HttpRequest};

use super::connections::Connection;
use super::{State, forwarded, peer};
use crate::model::Principal;

/// The caller that a request has proved to be.
struct Proven(Principal);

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
        peer::account(self.address_of(request))
    }

    /// The caller's IP address, which behind a trusted proxy is the one that the proxy reports.
    pub fn address_of(&self, request: &HttpRequest) -> IpAddr {
        let peer = request
            .peer_addr()
            .map_or(Ipv6Addr::UNSPECIFIED.into(), |peer| peer.ip());
        forwarded::client_address(peer, request.headers(), |address| self.is_proxy(address))
    }

    pub(super) fn is_from_proxy(&self, request: &HttpRequest) -> bool {
        request.peer_addr().is_some_and(|peer| self.is_proxy(peer.ip()))
    }

    fn is_proxy(&self, address: IpAddr) -> bool {
        let proxies = &self.hub.config.server.trusted_proxies;
        proxies.iter().any(|proxy| proxy.contains(&address.to_canonical()))
    }
}
