//! The account of a caller that has shown no credential, which is named after its IP address.

use std::net::{IpAddr, Ipv6Addr};

use crate::model::Principal;

const KIND: &str = "peer";

/// An IPv6 address counts as its /64 network, since whoever has one address has that whole network.
pub fn account(address: IpAddr) -> Principal {
    let network = match address.to_canonical() {
        IpAddr::V6(v6) => Ipv6Addr::from_bits(v6.to_bits() >> 64 << 64).into(),
        v4 => v4,
    };
    Principal::new(KIND, &network.to_string())
}

pub fn is_anonymous(account: &Principal) -> bool {
    account.kind() == KIND
}
