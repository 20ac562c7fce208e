//! Who gets a report, and how each of them is told.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use super::incident::{Incident, Reason, Recipient};
use super::report::{Named, Report};
use crate::directory::{ALERT, Authority, Directory};
use crate::family::ssn::rule::SsnRule;
use crate::model::{Principal, Refusal, Target, nearest};

/// An authority that a report leads to, and the way by which it does.
pub type Addressee = (Arc<Authority>, Reason);

/// Applies the rule `unknown-recipient`, and gives the authorities that the report names, by id or by country.
pub fn named_by(report: &Report, directory: &Directory) -> Result<Vec<Addressee>, Refusal> {
    let mut addressees = Vec::new();
    let mut seen = HashSet::new();
    let mut countries = BTreeSet::new();
    for named in &report.named {
        match named {
            Named::Country(country) => drop(countries.insert(country.as_str())),
            Named::Authority(id) => {
                let authority = directory
                    .authority(id)
                    .ok_or_else(|| unknown_authority(id, directory))?;
                if seen.insert(&authority.principal) {
                    addressees.push((Arc::clone(authority), Reason::Named));
                }
            }
        }
    }
    for country in countries {
        let roots = roots_in(country, directory);
        if roots.is_empty() {
            return Err(unknown_country(country, directory));
        }
        addressees.extend(roots.into_iter().map(|root| (root, Reason::Country)));
    }
    Ok(addressees)
}

pub fn roots_in(country: &str, directory: &Directory) -> Vec<Arc<Authority>> {
    let in_country = directory
        .roots()
        .filter(|root| root.active && root.country() == country);
    in_country.cloned().collect()
}

fn unknown_authority(id: &str, directory: &Directory) -> Refusal {
    let states = directory.roots().map(|root| root.id.as_str());
    let hint = nearest(id, states).map(|near| format!(" Did you mean {near}?"));
    let detail = format!(
        "Recipient Authority {id:?} is not in the directory, so nobody was told; correct it, or name its Country.{}",
        hint.unwrap_or_default()
    );
    Refusal::new(SsnRule::UnknownRecipient, detail)
}

fn unknown_country(country: &str, directory: &Directory) -> Refusal {
    let active = directory.roots().filter(|root| root.active);
    let known: BTreeSet<&str> = active.map(|root| root.country()).collect();
    let known: Vec<&str> = known.into_iter().collect();
    let is_list = country.trim().contains([',', ';', ' ']);
    let hint = if is_list { "; write one Recipient for each" } else { "" };
    let detail = format!(
        "Recipient Country {country:?} has no active national authority in the directory, so nobody was told; the \
         countries are {}{hint}",
        known.join(", ")
    );
    Refusal::new(SsnRule::UnknownRecipient, detail)
}

impl Incident {
    /// Adds those who are not recipients yet, and then those below any recipient who have asked for this type.
    pub(super) fn add_recipients(&mut self, addressees: &[Addressee], directory: &Directory) {
        let mut known: HashSet<Principal> = self.recipients.iter().map(Recipient::principal).collect();
        let mut add = |recipients: &mut Vec<Recipient>, authority: &Authority, reason| {
            if known.insert(authority.principal.clone()) {
                recipients.push(Recipient {
                    authority: authority.id.clone(),
                    reason,
                    round: None,
                    acknowledged: None,
                });
            }
        };
        for (authority, reason) in addressees {
            add(&mut self.recipients, authority, *reason);
        }
        let mut searched = HashSet::new();
        for place in 0..self.recipients.len() {
            let Some(above) = directory.authority(&self.recipients[place].authority) else {
                continue;
            };
            if searched.contains(&above.principal) {
                continue;
            }
            for below in directory.subtree(above) {
                searched.insert(&below.principal);
                if below.active && below.takes_alerts(&self.standing.kind) {
                    add(&mut self.recipients, below, Reason::PassedOn);
                }
            }
        }
    }

    pub(super) fn way_to<'d>(&self, recipient: &Recipient, directory: &'d Directory) -> Way<'d> {
        let Some(authority) = directory.authority(&recipient.authority).filter(|it| it.active) else {
            return Way::Unreachable;
        };
        if self.is_closed_to(authority, directory) {
            return Way::ConsoleOnly;
        }
        // An authority that is being certified has asked for the test.
        let is_abroad = self.certified.is_none() && !directory.answers_for(&self.key.owner, &authority.principal);
        let is_unwanted_test = self.key.test_id.is_some() && is_abroad && !authority.test_alerts;
        if authority.alert_url.is_none() || is_unwanted_test {
            return Way::ConsoleOnly;
        }
        Way::Message(authority)
    }
}

/// How a recipient learns of a report.
pub enum Way<'d> {
    Message(&'d Authority),
    ConsoleOnly,
    /// It is switched off or gone, so not even its people can sign in.
    Unreachable,
}

pub fn alert_target(authority: &Authority) -> Target {
    Target {
        recipient: authority.principal.clone(),
        route: ALERT.to_owned(),
    }
}
