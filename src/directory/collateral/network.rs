//! The ends of the ECMS's network: technical addresses, NSPs, subscriptions and the business application.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::catalogue::check_type;
use super::party::{Parties, Party};
use crate::directory::checking::findings::{FilePlace, Findings};
use crate::directory::checking::owners::NameOwners;
use crate::directory::file::{AddressEntry, File, NspEntry, SubscriptionEntry};
use crate::directory::maritime::authority::fold;
use crate::directory::{Caller, Context, Directory};
use crate::model::{Address, Credential, Dn, Principal};

pub(in crate::directory) const ADDRESS: &str = "address";
pub(in crate::directory) const APPLICATION: &str = "application";

#[derive(Debug)]
pub struct TechnicalAddress {
    pub dn: Dn,
    /// Its DN as written.
    pub id: String,
    pub url: Address,
    /// Whether it may send through the built-in NSP.
    pub closed_user_group: bool,
    pub principal: Principal,
    pub(in crate::directory) credentials: Vec<Credential>,
}

/// An outside network service provider.
#[derive(Debug)]
pub struct Nsp {
    pub name: String,
    pub dn: Dn,
}

/// The business application behind the hub.
#[derive(Debug)]
pub struct Application {
    pub url: Address,
    pub principal: Principal,
    pub(in crate::directory) credentials: Vec<Credential>,
}

/// The store's name for a technical address, whether or not the directory has it.
pub fn address_principal(dn: &Dn) -> Principal {
    Principal::new(ADDRESS, dn.key())
}

pub fn application_principal() -> Principal {
    Principal::new(APPLICATION, APPLICATION)
}

#[derive(Debug, Default)]
pub(in crate::directory) struct Network {
    pub addresses: HashMap<Principal, Arc<TechnicalAddress>>,
    nsps: HashMap<Dn, Nsp>,
    /// By party, then by message type.
    subscribers: HashMap<Principal, HashMap<String, Vec<Arc<TechnicalAddress>>>>,
}

impl Network {
    pub fn check<'f>(
        file: &'f File,
        parties: &Parties,
        name_owners: &mut NameOwners<'f>,
        findings: &mut Findings<'f>,
    ) -> Self {
        let mut network = Self::default();
        for (index, entry) in file.addresses.iter().enumerate() {
            network.add_address(
                entry,
                FilePlace::named(ADDRESS, index, "dn", &entry.dn),
                name_owners,
                findings,
            );
        }
        network.add_nsps(&file.nsps, findings);
        for (index, entry) in file.subscriptions.iter().enumerate() {
            network.subscribe(entry, FilePlace::entry("subscription", index, ""), parties, findings);
        }
        network
    }

    fn add_address<'f>(
        &mut self,
        entry: &AddressEntry,
        at: FilePlace<'f>,
        name_owners: &mut NameOwners<'f>,
        findings: &mut Findings<'f>,
    ) {
        let url = match &entry.url {
            Some(text) => {
                let parsed = Address::parse(text).map_err(|cause| format!("`url` {cause}"));
                findings.check(at.key("url"), parsed).unwrap_or(Address::Pull)
            }
            None => Address::Pull,
        };
        let credentials = name_owners.credentials(at, &entry.credentials, findings);
        let Some(dn) = findings.required(at, &entry.dn, Dn::parse) else {
            return;
        };
        let address = TechnicalAddress {
            id: dn.to_string(),
            principal: address_principal(&dn),
            dn,
            url,
            closed_user_group: entry.closed_user_group.unwrap_or(false),
            credentials,
        };
        if let Some(first) = self.addresses.insert(address.principal.clone(), Arc::new(address)) {
            findings.fault(
                at,
                format!("the DN is used twice: the address {} is the same", first.dn),
            );
        }
    }

    fn add_nsps<'f>(&mut self, entries: &'f [NspEntry], findings: &mut Findings<'f>) {
        let mut names = HashSet::new();
        for (index, entry) in entries.iter().enumerate() {
            let at = FilePlace::named("nsp", index, "name", &entry.name);
            let name = findings.id(at, 1, 64);
            if name.eq_ignore_ascii_case("built-in") {
                findings.fault(at, "the name built-in is that of the hub's own NSP");
            } else if !names.insert(fold(&name).into_owned()) {
                findings.fault(at, "the name is used twice (ignoring case)");
            }
            let Some(dn) = findings.required(at.key("dn"), &entry.dn, Dn::parse) else {
                continue;
            };
            if let Some(first) = self.nsps.insert(dn.clone(), Nsp { name, dn }) {
                findings.fault(
                    at.key("dn"),
                    format!("the DN {} is used twice: the NSP {:?} has it too", first.dn, first.name),
                );
            }
        }
    }

    fn subscribe<'f>(
        &mut self,
        entry: &SubscriptionEntry,
        at: FilePlace<'f>,
        parties: &Parties,
        findings: &mut Findings<'f>,
    ) {
        let party = findings.required(at.key("party"), &entry.party, |name| parties.named(name));
        let address = findings.required(at.key("address"), &entry.address, |text| {
            let dn = Dn::parse(text)?;
            self.addresses
                .get(&address_principal(&dn))
                .ok_or_else(|| format!("unknown address: no [[address]] has the DN {dn}"))
        });
        if entry.messages.is_empty() {
            findings.warn(at.key("messages"), "it has no `messages`, so nothing is sent by it");
        }
        for (item, message_type) in entry.messages.iter().enumerate() {
            findings.check(at.item("messages", item), check_type(message_type));
            let Some((party, address)) = party.zip(address) else {
                continue;
            };
            let known = self
                .subscribers
                .entry(party.principal.clone())
                .or_default()
                .entry(message_type.clone())
                .or_default();
            if !known.iter().any(|other| other.dn == address.dn) {
                known.push(Arc::clone(address));
            }
        }
    }
}

impl Directory {
    /// Adds the application, which the configuration names. If an older revision gave one of its credentials to another
    /// caller, the application gets that credential.
    #[must_use]
    pub fn with_application(mut self, context: &Context) -> Self {
        let Some(configured) = &context.application else {
            return self;
        };
        let application = Arc::new(Application {
            url: configured.url.clone(),
            principal: application_principal(),
            credentials: configured.credentials.clone(),
        });
        let caller = Caller::Application(Arc::clone(&application));
        for credential in caller.credentials() {
            self.callers.insert(credential.clone(), caller.clone());
        }
        self.application = Some(application);
        self
    }

    pub fn address(&self, dn: &Dn) -> Option<&Arc<TechnicalAddress>> {
        self.network.addresses.get(&address_principal(dn))
    }

    pub fn nsp(&self, dn: &Dn) -> Option<&Nsp> {
        self.network.nsps.get(dn)
    }

    /// The addresses that get a party's messages of a type, each once, in the file's order.
    pub fn subscribers(&self, party: &Party, message_type: &str) -> Vec<&Arc<TechnicalAddress>> {
        let by_type = self.network.subscribers.get(&party.principal);
        by_type
            .and_then(|by_type| by_type.get(message_type))
            .into_iter()
            .flatten()
            .collect()
    }
}
