//! Whose share of the hub's limits a request uses: its caller's or, without a credential, its address's.

use std::net::{IpAddr, Ipv6Addr};
use std::rc::Rc;

use actix_web::{HttpMessage, HttpRequest};

use super::connections::Connection;
use super::{State, peer};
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
        let peer_address = request.peer_addr().map(|address| address.ip());
        let address = self.forwarded_address(request).or(peer_address);
        peer::account(address.unwrap_or(Ipv6Addr::UNSPECIFIED.into()))
    }

    /// The client's address according to a trusted proxy.
    fn forwarded_address(&self, request: &HttpRequest) -> Option<IpAddr> {
        if !self.is_from_proxy(request) {
            return None;
        }
        // A proxy adds the address that it sees at the end. Whatever stands before that is the client's own word.
        let last_header = request.headers().get_all("x-forwarded-for").last()?;
        let last_address = last_header.to_str().ok()?.rsplit(',').next()?;
        last_address.trim().parse().ok()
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
}
