//! What the engine and the API ask about callers and recipients, whatever their kind.

use std::collections::HashSet;

use super::collateral::network::{ADDRESS, APPLICATION};
use super::people::roles;
use super::people::roles::Staff;
use super::tree::DEEPEST_EXPECTED;
use super::{
    Caller, Catalogue, Directory, INBOX, PROVIDER, REQUESTER, User, address_principal, application_principal,
    authority_principal,
};
use crate::config::Dispatch;
use crate::model::{Address, Bic, Credential, Dn, Endpoint, Principal, Target, View};

impl Directory {
    /// A name as the journal spells it.
    pub fn spelling(&self, name: &str) -> String {
        let authority = || self.authority(name).map(|authority| authority.id.clone());
        let address = || self.address(&Dn::parse(name).ok()?).map(|address| address.id.clone());
        // Only a party's: the id of an authority that is gone may look like a short BIC.
        let bic = || {
            name.trim()
                .to_ascii_uppercase()
                .parse::<Bic>()
                .ok()
                .filter(|bic| !self.parties.with_bic(bic).is_empty())
        };
        authority()
            .or_else(address)
            .or_else(|| bic().map(|bic| bic.to_string()))
            .unwrap_or_else(|| name.to_owned())
    }

    /// The recipient of deliveries that has, or once had, this name.
    pub fn recipient(&self, name: &str) -> Principal {
        match Dn::parse(name) {
            _ if self.authority(name).is_some() => authority_principal(name),
            Ok(dn) => address_principal(&dn),
            Err(_) if name.trim().eq_ignore_ascii_case(APPLICATION) => application_principal(),
            Err(_) => authority_principal(name),
        }
    }

    /// Active or not.
    pub fn caller_with(&self, credential: &Credential) -> Option<&Caller> {
        self.holders.get(credential)
    }

    pub fn caller_by_principal(&self, principal: &Principal) -> Option<Caller> {
        let authority = self
            .position(principal)
            .map(|index| Caller::Authority(self.authorities[index].clone()));
        authority
            .or_else(|| self.users.get(principal).cloned().map(Caller::User))
            .or_else(|| self.network.addresses.get(principal).cloned().map(Caller::Address))
            .or_else(|| {
                self.application
                    .clone()
                    .filter(|it| it.principal == *principal)
                    .map(Caller::Application)
            })
    }

    pub fn view(&self, holder: &Caller, catalogue: &Catalogue) -> View {
        match holder {
            Caller::Authority(authority) => self.view_of_authority(&authority.principal),
            Caller::User(_) if holder.is_operator() => View::All,
            Caller::User(user) => match self.staffed_by(user) {
                Some(authority) => self.view_of_authority(authority),
                None => View::of(self.seen_in_areas(user, catalogue)),
            },
            Caller::Address(_) | Caller::Application(_) => View::of([holder.principal().clone()]),
        }
    }

    fn view_of_authority(&self, authority: &Principal) -> View {
        let Some(index) = self.position(authority) else {
            return View::of([]);
        };
        let below = || View::of(self.subtree(&self.authorities[index]).map(|it| it.principal.clone()));
        // Keeping every view of a long chain would take memory by the square of its length.
        if self.tree.depth(index) > DEEPEST_EXPECTED {
            return below();
        }
        self.views[index].get_or_init(below).clone()
    }

    /// The user's authority, if that is active and the user holds a role there.
    fn staffed_by<'u>(&self, user: &'u User) -> Option<&'u Principal> {
        let is_staff = user
            .roles
            .iter()
            .filter_map(|role| roles::find(role))
            .any(|(role, _)| role.of == Staff::Authority);
        user.authority
            .as_ref()
            .filter(|it| is_staff && self.position(it).is_some_and(|at| self.authorities[at].active))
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
                &[PROVIDER, REQUESTER]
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
        let Some(holder) = self.caller_by_principal(&target.recipient) else {
            let name = target.recipient.key();
            return Endpoint::Missing(match target.recipient.kind() {
                ADDRESS => format!("{name} is no [[address]] in the directory"),
                APPLICATION => "the configuration has no [ecms], so there is no application".into(),
                _ => format!("{name} is no longer in the directory"),
            });
        };
        if !holder.is_active() {
            return Endpoint::Missing(format!("{} is switched off (inactive) in the directory", holder.id()));
        }
        let (address, name) = match (&holder, target.route.as_str()) {
            (Caller::Authority(authority), PROVIDER) => (authority.provider_url.as_ref(), "Provider"),
            (Caller::Authority(authority), REQUESTER) => (authority.requester_url.as_ref(), "Requester"),
            (Caller::Address(address), INBOX) => (Some(&address.url), INBOX),
            (Caller::Application(application), INBOX) => (Some(&application.url), INBOX),
            (_, other) => (None, other),
        };
        match address {
            Some(Address::Push(url)) => Endpoint::Push(url.clone()),
            Some(Address::Pull) => Endpoint::Pull,
            None => Endpoint::Missing(format!("{} has no {name} URL", holder.id())),
        }
    }
}
