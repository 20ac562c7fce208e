//! One authority's page.

use maud::{Markup, html};

use super::editor::Editable;
use super::fields::{Choice, Control, Field, yes_or_no};
use crate::console::form::Form;
use crate::console::menu::AUTHORITIES;
use crate::console::spelling;
use crate::console::visit::Visit;
use crate::console::widgets::with_query;
use crate::directory::edit::{Delta, OWN_KEYS, holds};
use crate::directory::file::AuthorityEntry;
use crate::directory::{ALERT_CHOICES, Authority, Directory, Edit, authority_principal, useful_permissions};

const ROLES: &[(&str, &str)] = &[
    ("POR", "POR: port"),
    ("CST", "CST: coastal station"),
    ("PSC", "PSC: port state control"),
    ("NCA", "NCA: national authority"),
    ("OTH", "OTH: other"),
];
const LAYOUTS: &[(&str, &str)] = &[("", "inherited"), ("sender", "sender"), ("legacy", "legacy")];
const ENVELOPES: &[(&str, &str)] = &[
    ("", "inherited"),
    ("none", "none"),
    ("soap11", "SOAP 1.1"),
    ("soap12", "SOAP 1.2"),
];

pub fn link(id: &str) -> String {
    with_query("/console/authorities/entry", [("id", id)])
}

/// The entries from which an authority inherits, nearest first.
fn entries_above<'v>(visit: &'v Visit, entry: &AuthorityEntry, is_new: bool) -> Vec<&'v AuthorityEntry> {
    let directory = &visit.directory;
    let Some(parent_id) = &entry.parent else {
        return Vec::new();
    };
    // A new authority's parent comes from the page's URL, so it may be one that the person must not see.
    if is_new && !visit.reach().has_authority(parent_id) {
        return Vec::new();
    }
    let Some(parent) = directory.authority(parent_id) else {
        return Vec::new();
    };
    let above = std::iter::once(parent).chain(directory.ancestors(parent));
    above
        .filter_map(|authority| directory.authority_entry(&authority.id))
        .collect()
}

fn call_details_field(above: &[&AuthorityEntry]) -> Field {
    let inherited = above.iter().find_map(|entry| entry.call_details);
    Field::new("call_details", "Gives details of calls", Control::InheritedFlag)
        .hint("Whether its provider is asked for a port call's dangerous goods, security and waste")
        .inherited(inherited.map(yes_or_no))
}

fn test_alerts_field(above: &[&AuthorityEntry]) -> Field {
    let inherited = above.iter().find_map(|entry| entry.test_alerts);
    Field::new("test_alerts", "Takes test alerts", Control::InheritedFlag)
        .hint("Whether other states' incident reports with a TestId go to its Alert URL")
        .inherited(inherited.map(yes_or_no))
}

fn alerts_field() -> Field {
    let choices = ALERT_CHOICES.map(Choice::check).into();
    Field::new("alerts", "Alerts passed on to it", Control::Choices(choices))
        .hint("It gets these types of incident whenever an authority above it does; * is all types")
}

fn test_only_field(above: &[&AuthorityEntry]) -> Field {
    let field = Field::new("test_only", "Test only", Control::Flag(false));
    if !above.iter().any(|entry| entry.test_only == Some(true)) {
        return field;
    }
    let hint = "An authority above it is test only, so its messages need a TestId too.";
    field.inherited(Some("yes".into())).hint(hint)
}

/// Such an authority stays active itself, but the one above can no longer post or collect for it.
pub fn is_below_an_inactive_one(directory: &Directory, authority: &Authority) -> bool {
    directory.ancestors(authority).any(|above| !above.active)
}

impl Editable for AuthorityEntry {
    const NOUN: &str = "authority";
    const LIST: &str = AUTHORITIES;
    const BASE: &str = AUTHORITIES;

    fn find(visit: &Visit, query: &Form) -> Option<Self> {
        visit
            .directory
            .authority_entry(query.get("id"))
            .filter(|entry| visit.reach().has_authority(&entry.id))
            .cloned()
    }

    fn blank(visit: &Visit, query: &Form) -> Self {
        let parent = query
            .given("parent")
            .or_else(|| visit.reach().own_authority().map(|own| own.id.clone()));
        Self {
            parent,
            ..Self::default()
        }
    }

    fn link(&self) -> String {
        link(&self.id)
    }

    fn title(&self) -> String {
        match &self.name {
            Some(name) => format!("{} · {name}", self.id),
            None => self.id.clone(),
        }
    }

    /// Nothing is checked here: `find` gives only authorities within the person's reach, and a new one has no place in
    /// the hierarchy yet.
    fn is_editable(&self, _: &Visit) -> bool {
        true
    }

    fn is_removable(&self, visit: &Visit) -> bool {
        visit.reach().own_principal() != Some(&authority_principal(&self.id))
    }

    fn fields(&self, visit: &Visit, is_new: bool) -> Vec<Field> {
        let own = visit.reach().own_authority();
        let is_own = !is_new && own.is_some_and(|own| own.principal == authority_principal(&self.id));
        let mut offered = useful_permissions(&visit.hub.context);
        offered.retain(|permission| own.is_none_or(|own| holds(own, permission)));
        let permissions = offered.iter().map(|permission| Choice::check(permission)).collect();
        let above = entries_above(visit, self, is_new);
        let inherited = |value: fn(&Self) -> &Option<String>| above.iter().find_map(|entry| value(entry).clone());
        let url = "An http(s) URL, or pull for the mailbox";
        let location_hint = if is_own { "" } else { "A code like ESBCN" };
        let parent = Field::text("parent", "Parent");
        let fields = [
            Field::text("id", "Id").required(),
            Field::text("name", "Name"),
            Field::new("role", "Role", Control::Select(ROLES)).required(),
            Field::text("location", "Location")
                .hint(location_hint)
                .spelled(spelling::code)
                .required(),
            if visit.reach().is_all() {
                parent
            } else {
                parent.required()
            },
            Field::new("layout", "Layout", Control::Select(LAYOUTS)).inherited(inherited(|entry| &entry.layout)),
            Field::text("provider_url", "Provider URL")
                .hint(url)
                .inherited(inherited(|entry| &entry.provider_url)),
            Field::text("requester_url", "Requester URL")
                .hint(url)
                .inherited(inherited(|entry| &entry.requester_url)),
            Field::text("alert_url", "Alert URL")
                .hint(format!("{url}. Without one, it is sent no incident reports"))
                .inherited(inherited(|entry| &entry.alert_url)),
            Field::new("envelope", "Envelope around pushes", Control::Select(ENVELOPES))
                .inherited(inherited(|entry| &entry.envelope)),
            Field::text("contact", "Contact")
                .hint("Whom to telephone")
                .inherited(inherited(|entry| &entry.contact)),
            call_details_field(&above),
            test_alerts_field(&above),
            Field::active(),
            test_only_field(&above),
            Field::new("permissions", "Permissions", Control::Choices(permissions)),
            alerts_field(),
            Field::credentials(),
        ];
        let lock = |field: Field| {
            let locked = (field.key == "id" && !is_new) || (is_own && !OWN_KEYS.contains(&field.key));
            field.locked(locked)
        };
        fields.map(lock).into()
    }

    fn edit(delta: Delta<Self>, _: &Form) -> Edit {
        Edit::Authority(delta)
    }

    fn more(&self, visit: &Visit, _: &Form) -> Markup {
        let to = |path, key| with_query(path, [(key, &*self.id)]);
        let authority = visit.directory.authority(&self.id);
        let is_cut_off = authority.is_some_and(|it| it.active && is_below_an_inactive_one(&visit.directory, it));
        html! {
            @if is_cut_off {
                p.notice.warn {
                    "An authority above it is switched off, and sends nothing on its behalf. "
                    "This one stays active, and can still post with a credential of its own."
                }
            }
            div.actions {
                a href=(to(AUTHORITIES, "under")) { "Authorities below it" }
                a href=(to("/console/messages", "from")) { "Its messages" }
                a href=(to("/console/deliveries", "recipient")) { "Its deliveries" }
                @if visit.administers() { a href=(to("/console/authorities/new", "parent")) { "Add an authority below it" } }
                @if visit.reach().is_all() { a href=(to("/console/users/new", "authority")) { "Add a user" } }
            }
            section.card { h2 { "Can the hub reach it?" } (super::ping::button(visit, &self.id)) }
            (super::downtime::card(visit, &self.id))
        }
    }
}
