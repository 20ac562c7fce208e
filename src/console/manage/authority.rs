//! One authority's page.

use maud::{Markup, html};

use super::editor::Editable;
use super::fields::{Choice, Control, Field};
use crate::console::form::Form;
use crate::console::menu::AUTHORITIES;
use crate::console::visit::Visit;
use crate::console::widgets::with_query;
use crate::directory::edit::{Delta, OWN_KEYS, holds};
use crate::directory::file::AuthorityEntry;
use crate::directory::{Edit, authority_principal, known_permissions};
use crate::model::masked;

const ROLES: &[(&str, &str)] = &[
    ("POR", "POR: port"),
    ("CST", "CST: coastal station"),
    ("PSC", "PSC: port state control"),
    ("NCA", "NCA: national authority"),
    ("OTH", "OTH: other"),
];
const LAYOUTS: &[(&str, &str)] = &[("", "inherited"), ("sender", "sender"), ("legacy", "legacy")];

pub fn link(id: &str) -> String {
    with_query("/console/authorities/entry", [("id", id)])
}

impl Editable for AuthorityEntry {
    const NOUN: &str = "authority";
    const LIST: &str = AUTHORITIES;
    const BASE: &str = AUTHORITIES;

    fn find(visit: &Visit, query: &Form) -> Option<Self> {
        visit
            .directory
            .authority_entry(query.get("id"))
            .filter(|it| visit.reach().has_authority(&it.id))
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
        self.name
            .as_ref()
            .map_or_else(|| self.id.clone(), |name| format!("{} · {name}", self.id))
    }

    /// `find` keeps to the reach, and a new one has no place yet.
    fn is_editable(&self, _: &Visit) -> bool {
        true
    }

    fn fields(&self, visit: &Visit, is_new: bool) -> Vec<Field> {
        let (own, directory) = (visit.reach().own_authority(), &visit.directory);
        let is_own = !is_new && own.is_some_and(|own| own.principal == authority_principal(&self.id));
        let mut offered = known_permissions(&visit.hub.context);
        offered.retain(|permission| own.is_none_or(|own| holds(own, permission)));
        // A new one's parent comes from the address, so it may be anybody's.
        let parent = self
            .parent
            .as_ref()
            .filter(|id| !is_new || visit.reach().has_authority(id));
        let above: Vec<_> = parent
            .and_then(|id| directory.authority(id))
            .into_iter()
            .flat_map(|it| [it].into_iter().chain(directory.ancestors(it)))
            .collect();
        let inherited = |value: fn(&Self) -> &Option<String>, otherwise: &str| {
            let found = above
                .iter()
                .find_map(|it| value(directory.authority_entry(&it.id)?).as_deref());
            found.map_or(otherwise.to_owned(), |text| {
                format!("If empty, inherited: {}", masked(text))
            })
        };
        let url = "An http(s) URL, or pull for the mailbox";
        let fields = [
            Field::text("id", "Id"),
            Field::text("name", "Name"),
            Field::new("role", "Role", Control::Select(ROLES)),
            Field::text("location", "Location").hint(if is_own { "" } else { "A code like ESBCN" }),
            Field::text("parent", "Parent"),
            Field::new("layout", "Layout", Control::Select(LAYOUTS)),
            Field::text("provider_url", "Provider URL").hint(inherited(|it| &it.provider_url, url)),
            Field::text("requester_url", "Requester URL").hint(inherited(|it| &it.requester_url, url)),
            Field::text("contact", "Contact").hint(inherited(|it| &it.contact, "Whom to telephone")),
            Field::active(),
            Field::new("test_only", "Test only", Control::Flag(false)),
            Field::new(
                "permissions",
                "Permissions",
                Control::Choices(offered.iter().map(|it| Choice::check(it)).collect()),
            ),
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
        html! {
            div.actions {
                a href=(to(AUTHORITIES, "under")) { "Authorities below it" }
                a href=(to("/console/messages", "from")) { "Its messages" }
                a href=(to("/console/deliveries", "recipient")) { "Its deliveries" }
                @if visit.administers() { a href=(to("/console/authorities/new", "parent")) { "Add an authority below it" } }
                @if visit.reach().is_all() { a href=(to("/console/users/new", "authority")) { "Add a user" } }
            }
        }
    }
}
