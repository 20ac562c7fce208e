//! The addresses that the hub may connect to. Those who edit URLs must not reach the hub's own network through it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

#[derive(Clone)]
pub struct Guard {
    pub allow_loopback: bool,
    pub allow_networks: Option<Vec<IpNet>>,
}

impl Guard {
    /// The error names the kind of address only, since callers who may not see the URL read it.
    pub fn check(&self, address: IpAddr) -> Result<(), String> {
        let address = embedded_v4(address).map_or(address, IpAddr::V4);
        match self.forbidden_kind(address) {
            Some(kind) => Err(format!("the hub does not connect to {kind}")),
            None => Ok(()),
        }
    }

    fn forbidden_kind(&self, address: IpAddr) -> Option<&'static str> {
        if is_link_local(address) {
            Some("a link-local address")
        } else if is_unspecified(address) {
            Some("an unspecified address")
        } else if address.is_multicast() || address == Ipv4Addr::BROADCAST {
            Some("a multicast address")
        } else if address.is_loopback() && !self.allow_loopback {
            Some("a loopback address without delivery.allow_loopback")
        } else if is_private(address) && !self.allows_private(address) {
            Some("a private address outside delivery.allow_networks")
        } else {
            None
        }
    }

    fn allows_private(&self, address: IpAddr) -> bool {
        match &self.allow_networks {
            Some(networks) => networks.iter().any(|network| network.contains(&address)),
            None => true,
        }
    }

    /// Checks a URL whose host is an IP address, since that never reaches the resolver, where names are checked.
    pub fn check_url(&self, url: &Url) -> Result<(), String> {
        match url.host() {
            Some(Host::Ipv4(address)) => self.check(address.into()),
            Some(Host::Ipv6(address)) => self.check(address.into()),
            _ => Ok(()),
        }
    }
}

/// Whether the address can only be in the hub's own network.
pub fn is_internal(address: IpAddr) -> bool {
    let address = embedded_v4(address).map_or(address, IpAddr::V4);
    address.is_loopback() || is_private(address) || is_link_local(address) || is_unspecified(address)
}

fn is_link_local(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(v4) => v4.is_link_local(),
        IpAddr::V6(v6) => v6.is_unicast_link_local(),
    }
}

fn is_unspecified(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(v4) => v4.octets()[0] == 0,
        IpAddr::V6(v6) => v6.is_unspecified(),
    }
}

fn is_private(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(v4) => {
            let is_carrier_nat = matches!(v4.octets(), [100, 64..128, ..]);
            v4.is_private() || is_carrier_nat
        }
        IpAddr::V6(v6) => {
            let is_site_local = v6.segments()[0] & 0xFFC0 == 0xFEC0;
            v6.is_unique_local() || is_site_local
        }
    }
}

/// The IPv4 address behind a mapped or a NAT64 one.
fn embedded_v4(address: IpAddr) -> Option<Ipv4Addr> {
    let IpAddr::V6(v6) = address else { return None };
    match v6.segments() {
        [0x64, 0xFF9B, 0, 0, 0, 0, high, low] => Ipv6Addr::new(0, 0, 0, 0, 0, 0xFFFF, high, low).to_ipv4_mapped(),
        _ => v6.to_ipv4_mapped(),
    }
}

/// The connection goes to the very addresses that were checked, so a name cannot change in between.
impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = self.clone();
        Box::pin(async move {
            let addresses: Vec<_> = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            for address in &addresses {
                guard.check(address.ip())?;
            }
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_classified() {
        let default = Guard {
            allow_loopback: false,
            allow_networks: None,
        };
        let narrow = Guard {
            allow_loopback: true,
            allow_networks: Some(vec!["10.1.0.0/16".parse().unwrap()]),
        };
        for (addresses, by_default, when_narrow) in [
            ("192.0.2.1 2001:db8::1 10.1.2.3 ::ffff:10.1.2.3", true, true),
            ("10.2.0.1 172.16.0.1 192.168.0.1 100.64.0.1 fd00::1", true, false),
            ("127.0.0.1 127.9.9.9 ::1 ::ffff:127.0.0.1", false, true),
            ("169.254.0.1 fe80::1 ::ffff:169.254.0.1 64:ff9b::a9fe:1", false, false),
            ("0.0.0.0 0.1.2.3 :: 224.0.0.1 ff02::1 255.255.255.255", false, false),
        ] {
            for address in addresses.split(' ').map(|address| address.parse().unwrap()) {
                let allowed = (default.check(address).is_ok(), narrow.check(address).is_ok());
                assert_eq!(allowed, (by_default, when_narrow), "{address}");
            }
        }
    }
}
