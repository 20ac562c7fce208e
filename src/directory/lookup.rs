//! What the engine and the API ask about callers and recipients, whatever their kind.

use std::collections::HashSet;
use std::sync::Arc;

use super::collateral::network::{ADDRESS, APPLICATION};
use super::hierarchy::DEEPEST_EXPECTED;
use super::people::roles::{self, Staff};
use super::{
    ALERT, Authority, Caller, Catalogue, Directory, INBOX, PROVIDER, REQUESTER, User, address_principal,
    application_principal, authority_principal,
};
use crate::config::Dispatch;
use crate::model::{Address, Bic, Credential, Dn, Endpoint, Principal, Target, View};

impl Directory {
    /// A name as the journal spells it.
    pub fn spelling(&self, name: &str) -> String {
        if let Some(authority) = self.authority(name) {
            return authority.id.clone();
        }
        if let Ok(dn) = Dn::parse(name)
            && let Some(address) = self.address(&dn)
        {
            return address.id.clone();
        }
        // Only a party's BIC is respelled, since the id of an authority that is gone may look like a short BIC.
        if let Ok(bic) = name.trim().to_ascii_uppercase().parse::<Bic>()
            && !self.parties.with_bic(&bic).is_empty()
        {
            return bic.to_string();
        }
        name.to_owned()
    }

    /// The recipient of deliveries that has, or once had, this name.
    pub fn recipient(&self, name: &str) -> Principal {
        if self.authority(name).is_some() {
            return authority_principal(name);
        }
        match Dn::parse(name) {
            Ok(dn) => address_principal(&dn),
            Err(_) if name.trim().eq_ignore_ascii_case(APPLICATION) => application_principal(),
            Err(_) => authority_principal(name),
        }
    }

    /// The caller that holds a credential, whether it is active or not.
    pub fn caller_with(&self, credential: &Credential) -> Option<&Caller> {
        self.callers.get(credential)
    }

    pub fn caller_by_principal(&self, principal: &Principal) -> Option<Caller> {
        if let Some(index) = self.position(principal) {
            return Some(Caller::Authority(self.authorities[index].clone()));
        }
        if let Some(user) = self.users.get(principal) {
            return Some(Caller::User(user.clone()));
        }
        if let Some(address) = self.network.addresses.get(principal) {
            return Some(Caller::Address(address.clone()));
        }
        match &self.application {
            Some(application) if application.principal == *principal => Some(Caller::Application(application.clone())),
            _ => None,
        }
    }

    pub fn view(&self, caller: &Caller, catalogue: &Catalogue) -> View {
        match caller {
            Caller::Authority(authority) => self.view_of_authority(&authority.principal),
            Caller::User(_) if caller.is_operator() => View::All,
            Caller::User(user) => match self.staffed_by(user) {
                Some(authority) => self.view_of_authority(&authority.principal),
                None => View::of(self.seen_in_areas(user, catalogue)),
            },
            Caller::Address(_) | Caller::Application(_) => View::of([caller.principal().clone()]),
            Caller::Certification(certification) => certification.members.clone(),
        }
    }

    /// The view of the authority's whole state: its root, and all below that.
    pub fn view_of_state(&self, authority: &Authority) -> View {
        match self.position(&authority.principal) {
            Some(index) => self.view_of_authority(&self.authorities[self.hierarchy.root(index)].principal),
            None => View::of([]),
        }
    }

    /// The authority that the caller is, or for which it works.
    pub fn authority_of<'d>(&'d self, caller: &'d Caller) -> Option<&'d Arc<Authority>> {
        match caller {
            Caller::Authority(authority) => Some(authority),
            Caller::User(user) => self.staffed_by(user),
            Caller::Address(_) | Caller::Application(_) | Caller::Certification(_) => None,
        }
    }

    fn view_of_authority(&self, authority: &Principal) -> View {
        let Some(index) = self.position(authority) else {
            return View::of([]);
        };
        let below = || View::of(self.subtree(&self.authorities[index]).map(|it| it.principal.clone()));
        // Keeping every view of a long chain would take memory by the square of its length.
        if self.hierarchy.depth(index) > DEEPEST_EXPECTED {
            return below();
        }
        self.views[index].get_or_init(below).clone()
    }

    /// The user's authority, if that is active and the user holds a role there.
    fn staffed_by(&self, user: &User) -> Option<&Arc<Authority>> {
        let is_staff = user
            .roles
            .iter()
            .filter_map(|role| roles::find(role))
            .any(|(role, _)| role.of == Staff::Authority);
        let authority = &self.authorities[self.position(user.authority.as_ref()?)?];
        (is_staff && authority.active).then_some(authority)
    }

    /// The targets whose deliveries a caller fetches from the mailbox.
    pub fn mailbox_of(&self, caller: &Caller, dispatch: Dispatch) -> HashSet<Target> {
        let mut recipients = vec![caller.principal()];
        if let Caller::Authority(authority) = caller {
            recipients.extend(self.subtree(authority).map(|below| &below.principal));
        }
        recipients.retain(|recipient| self.collects_for(caller, recipient, dispatch));
        let mut targets = HashSet::new();
        for recipient in recipients {
            let routes: &[&str] = if self.position(recipient).is_some() {
                &[PROVIDER, REQUESTER, ALERT]
            } else {
                &[INBOX]
            };
            let each = routes.iter().map(|&route| Target {
                recipient: recipient.clone(),
                route: route.to_owned(),
            });
            targets.extend(each.filter(|target| self.endpoint(target) == Endpoint::Pull));
        }
        targets
    }

    /// The recipient, and those whose place lets them fetch its deliveries.
    pub fn possible_collectors<'d>(&'d self, recipient: &'d Principal, dispatch: Dispatch) -> Vec<&'d Principal> {
        let mut collectors = vec![recipient];
        if let Some(index) = self.position(recipient) {
            collectors.extend(
                self.dispatchers(&self.authorities[index], dispatch)
                    .map(|above| &above.principal),
            );
        }
        collectors
    }

    pub fn endpoint(&self, target: &Target) -> Endpoint {
        let Some(caller) = self.caller_by_principal(&target.recipient) else {
            let name = target.recipient.key();
            return Endpoint::Missing(match target.recipient.kind() {
                ADDRESS => format!("{name} is no [[address]] in the directory"),
                APPLICATION => "the configuration has no [ecms], so there is no application".into(),
                _ => format!("{name} is no longer in the directory"),
            });
        };
        if !caller.is_active() {
            return Endpoint::Missing(format!("{} is switched off (inactive) in the directory", caller.id()));
        }
        let (address, name) = match (&caller, target.route.as_str()) {
            (Caller::Authority(authority), PROVIDER) => (authority.provider_url.as_ref(), "Provider"),
            (Caller::Authority(authority), REQUESTER) => (authority.requester_url.as_ref(), "Requester"),
            (Caller::Authority(authority), ALERT) => (authority.alert_url.as_ref(), "Alert"),
            (Caller::Address(address), INBOX) => (Some(&address.url), INBOX),
            (Caller::Application(application), INBOX) => (Some(&application.url), INBOX),
            (_, other) => (None, other),
        };
        match address {
            Some(Address::Push(url)) => Endpoint::Push(url.clone()),
            Some(Address::Pull) => Endpoint::Pull,
            None => Endpoint::Missing(format!("{} has no {name} URL", caller.id())),
        }
    }
}
