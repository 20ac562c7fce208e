//! Subscriptions and technical addresses.

use std::collections::BTreeSet;

use maud::{Markup, html};

use super::editor::Editable;
use super::fields::{Control, Field};
use super::list::{matches_search, paged, tags};
use crate::console::form::Form;
use crate::console::menu::PARTIES;
use crate::console::spelling;
use crate::console::visit::Visit;
use crate::console::widgets::{table, with_query};
use crate::directory::edit::Delta;
use crate::directory::file::{AddressEntry, SubscriptionEntry};
use crate::directory::{Edit, Party};
use crate::model::masked;

/// The subscriptions of the parties within the person's reach, or of `only` that party.
fn visible_subscriptions<'v>(visit: &'v Visit, only: Option<&'v Party>) -> impl Iterator<Item = &'v SubscriptionEntry> {
    let all = visit.directory.file().subscriptions.iter();
    all.filter(move |subscription| {
        let Ok(party) = visit.directory.party_named(&subscription.party) else {
            return false;
        };
        visit.reach().has_party(party) && only.is_none_or(|only| only.principal == party.principal)
    })
}

pub fn subscriptions(visit: &Visit, only: Option<&Party>) -> Markup {
    let query = visit.query();
    let found: Vec<_> = visible_subscriptions(visit, only)
        .filter(|entry| matches_search(&query, [&*entry.party, &entry.address]))
        .collect();
    let (found, pager) = paged(visit.request.path(), &query, "subscriptions", &found);
    let rows = html! {
        @for entry in found { tr.flow { td { (entry.party) } td { a href=(entry.link()) { (entry.address) } } td.tags { (tags(&entry.messages)) } } }
    };
    let add = with_query(
        "/console/parties/subscriptions/new",
        [("party", only.map_or("", Party::name))],
    );
    html! {
        section.card {
            h2 { "Subscriptions" @if visit.administers() && is_ncb_or_operator(visit) { a.end href=(add) { "Add a subscription" } } }
            (table(&["Party", "Goes to", "Messages"], rows, "None."))
            (pager)
        }
    }
}

fn is_ncb_or_operator(visit: &Visit) -> bool {
    let reach = visit.reach();
    reach.is_over(reach.own_party().map(|own| &own.bic))
}

/// The DNs from which a subscription's address is picked. Only the operator sees every technical address, so an NCB is
/// offered those that its community uses already.
fn addresses_to_pick(visit: &Visit) -> Vec<String> {
    let dns: BTreeSet<&String> = if visit.reach().is_all() {
        visit.directory.file().addresses.iter().map(|entry| &entry.dn).collect()
    } else {
        visible_subscriptions(visit, None).map(|entry| &entry.address).collect()
    };
    dns.into_iter().cloned().collect()
}

fn parties_to_pick(visit: &Visit) -> Vec<String> {
    let directory = &visit.directory;
    let parties = directory
        .file()
        .parties
        .iter()
        .filter_map(|entry| directory.party_of(entry));
    let own = parties.filter(|party| visit.reach().has_in_community(party));
    let mut names: Vec<String> = own.map(|party| party.name().to_owned()).collect();
    names.sort();
    names
}

pub fn addresses(visit: &Visit) -> Markup {
    if !visit.reach().is_all() {
        return html! {};
    }
    let query = visit.query();
    let found: Vec<_> = visit
        .directory
        .file()
        .addresses
        .iter()
        .filter(|entry| matches_search(&query, [&*entry.dn]))
        .collect();
    let (found, pager) = paged(PARTIES, &query, "addresses", &found);
    let rows = html! {
        @for entry in found {
            tr.flow {
                td { a href=(entry.link()) { (entry.dn) } }
                td.wrap { (masked(entry.url.as_deref().unwrap_or("pull"))) }
                td.tight { @if entry.closed_user_group == Some(true) { (tags(&["closed user group"])) } }
            }
        }
    };
    html! {
        section.card {
            h2 { "Technical addresses" a.end href="/console/parties/addresses/new" { "Add an address" } }
            (table(&["DN", "URL", "Group"], rows, "None."))
            (pager)
        }
    }
}

impl Editable for SubscriptionEntry {
    const NOUN: &str = "subscription";
    const LIST: &str = PARTIES;
    const BASE: &str = "/console/parties/subscriptions";

    /// Several may have one party and address, so their messages are a part of what names one.
    fn find(visit: &Visit, query: &Form) -> Option<Self> {
        let is_named = |entry: &&Self| {
            entry.party == query.raw("party")
                && entry.address == query.raw("address")
                && entry.messages.join(" ") == query.raw("messages")
        };
        visible_subscriptions(visit, None).find(is_named).cloned()
    }

    fn blank(_: &Visit, query: &Form) -> Self {
        Self {
            party: query.get("party").into(),
            ..Self::default()
        }
    }

    fn link(&self) -> String {
        let keys = [
            ("party", &*self.party),
            ("address", &self.address),
            ("messages", &self.messages.join(" ")),
        ];
        with_query("/console/parties/subscriptions/entry", keys)
    }

    fn title(&self) -> String {
        format!("Subscription of {}", self.party)
    }

    /// This asks only about the person, since a new subscription has no party yet.
    fn is_editable(&self, visit: &Visit) -> bool {
        is_ncb_or_operator(visit)
    }

    fn fields(&self, visit: &Visit, is_new: bool) -> Vec<Field> {
        vec![
            Field::new("party", "Party", Control::Suggested(parties_to_pick(visit)))
                .spelled(spelling::code)
                .required()
                .locked(!is_new),
            Field::new("address", "Goes to", Control::Suggested(addresses_to_pick(visit)))
                .hint("Pick a technical address, or type its DN")
                .required(),
            Field::new("messages", "Messages", Control::Names)
                .spelled(spelling::message_type)
                .hint("Types without a version, such as sese.024, one on each line"),
        ]
    }

    fn edit(delta: Delta<Self>, _: &Form) -> Edit {
        Edit::Subscription(delta)
    }
}

impl Editable for AddressEntry {
    const NOUN: &str = "technical address";
    const LIST: &str = PARTIES;
    const BASE: &str = "/console/parties/addresses";

    fn find(visit: &Visit, query: &Form) -> Option<Self> {
        visit
            .directory
            .file()
            .addresses
            .iter()
            .find(|entry| entry.dn == query.raw("dn") && entry.is_editable(visit))
            .cloned()
    }

    fn blank(_: &Visit, _: &Form) -> Self {
        Self::default()
    }

    fn link(&self) -> String {
        with_query("/console/parties/addresses/entry", [("dn", &*self.dn)])
    }

    fn title(&self) -> String {
        format!("Technical address {}", self.dn)
    }

    fn fields(&self, _: &Visit, is_new: bool) -> Vec<Field> {
        vec![
            Field::text("dn", "DN").required().locked(!is_new),
            Field::text("url", "URL").hint("If empty, it collects from its mailbox"),
            Field::new("closed_user_group", "In the closed user group", Control::Flag(false)),
            Field::credentials(),
        ]
    }

    fn edit(delta: Delta<Self>, _: &Form) -> Edit {
        Edit::Address(delta)
    }
}
