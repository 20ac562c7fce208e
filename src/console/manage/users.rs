//! Users and groups, and setting a password.

use maud::{Markup, html};

use super::editor::{Editable, Editor};
use super::fields::{Choice, Control, Field};
use super::list::{active_badge, matches_search, paged, tags, toolbar};
use super::roles;
use crate::console::account::new_password;
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::menu::USERS;
use crate::console::results::page_after;
use crate::console::session::{ACCOUNT, require_passwords};
use crate::console::spelling;
use crate::console::visit::Visit;
use crate::console::widgets::{card, table, with_query};
use crate::directory::edit::Delta;
use crate::directory::file::{GroupEntry, UserEntry};
use crate::directory::{Directory, Edit, User};
use crate::engine::Action;
use crate::model::Principal;

/// The `party` and `authority` of an entry.
type Owner = (Option<String>, Option<String>);

fn owner<'v>(visit: &'v Visit, party: &Option<String>, authority: &Option<String>) -> Option<&'v Principal> {
    visit.directory.owner_named(party.as_deref(), authority.as_deref())
}

fn owner_of_new(visit: &Visit, query: &Form) -> Owner {
    let reach = visit.reach();
    if reach.is_all() {
        return (query.given("party"), query.given("authority"));
    }
    (
        reach.own_party().map(|own| own.name().to_owned()),
        reach.own_authority().map(|own| own.id.clone()),
    )
}

fn owner_fields(party: &Option<String>, authority: &Option<String>, locked: bool) -> Vec<Field> {
    let mut fields = Vec::new();
    // A field that is both locked and empty is left out.
    if party.is_some() || !locked {
        fields.push(Field::text("party", "Party").spelled(spelling::code).locked(locked));
    }
    if authority.is_some() || !locked {
        fields.push(Field::text("authority", "Authority").locked(locked));
    }
    fields
}

/// A user can do nothing while their party or authority is switched off, whatever their own entry says.
fn is_owner_off(directory: &Directory, user: &User) -> bool {
    let party = directory.party_of_user(user);
    let authority = user
        .authority
        .as_ref()
        .and_then(|owner| directory.authority(owner.key()));
    party.is_some_and(|party| !party.active) || authority.is_some_and(|authority| !authority.active)
}

fn active_field(directory: &Directory, entry: &UserEntry) -> Field {
    let user = directory.user(&entry.id);
    if !user.is_some_and(|user| is_owner_off(directory, user)) {
        return Field::active();
    }
    let hint = match entry.party {
        Some(_) => "Their party is switched off, so this user can do nothing.",
        None => "Their authority is switched off, so this user can do nothing.",
    };
    Field::active().inherited(Some("no".into())).hint(hint)
}

pub fn user_table(directory: &Directory, users: &[&User]) -> Markup {
    let rows = html! {
        @for user in users {
            tr.flow {
                td { a href=(link(&user.id)) { (user.id) } }
                td { (user.owner().map_or("hub", Principal::key)) }
                td.tags { (tags(&user.roles)) }
                td.tight {
                    (active_badge(directory.is_in_service(user)))
                    @if user.active && is_owner_off(directory, user) { " " (tags(&["inherited"])) }
                }
            }
        }
    };
    table(&["User", "Of", "Roles", "State"], rows, "No user matches.")
}

fn link(id: &str) -> String {
    with_query("/console/users/entry", [("id", id)])
}

pub async fn show(visit: Visit) -> PageResult {
    visit.must_read(USERS)?;
    let file = visit.directory.file();
    let query = visit.query();
    let wanted = |id: &str, of: Option<&Principal>, roles: &[String]| {
        let names = [id, of.map_or("", Principal::key)];
        matches_search(&query, names.into_iter().chain(roles.iter().map(String::as_str)))
    };
    let mut users: Vec<&User> = Vec::new();
    for user in file.users.iter().filter_map(|entry| visit.directory.user(&entry.id)) {
        if visit.reach().has_user(user) && wanted(&user.id, user.owner(), &user.roles) {
            users.push(user);
        }
    }
    let mut groups = Vec::new();
    for group in &file.groups {
        let of = owner(&visit, &group.party, &group.authority);
        if visit.reach().is_own(of) && wanted(&group.id, of, &group.roles) {
            groups.push((group, of));
        }
    }
    let (users, more_users) = paged(USERS, &query, "from", &users);
    let (groups, more_groups) = paged(USERS, &query, "groups", &groups);
    let rows = html! {
        @for (group, of) in groups {
            tr.flow { td { a href=(group.link()) { (group.id) } } td { (of.map_or("", Principal::key)) } td.tags { (tags(&group.roles)) } }
        }
    };
    let buttons = html! {
        @if visit.administers() {
            a.button href="/console/users/groups/new" { "Add a group" }
            a.button.primary href="/console/users/new" { "Add a user" }
        }
    };
    let placeholder = match (visit.is_banking(), visit.is_maritime()) {
        (true, false) => "Id, party or role",
        (false, true) => "Id, authority or role",
        _ => "Id, party, authority or role",
    };
    let content = html! {
        (toolbar(USERS, &query, placeholder, buttons))
        (card("Users", html! { (user_table(&visit.directory, users)) (more_users) }))
        (card("Groups", html! { (table(&["Group", "Of", "Roles"], rows, "None.")) (more_groups) }))
    };
    Ok(visit.page("Users", content))
}

pub async fn set_password(visit: Visit, mut form: Form) -> PageResult {
    visit.must_edit(USERS)?;
    require_passwords(&visit.state)?;
    let entry = UserEntry::find(&visit, &form).ok_or(PageError::NotFound)?;
    let next = entry.link();
    if !form.has_faults()
        && let Some(hash) = new_password(&mut form, "password", &entry.id).await
    {
        let action = Action::Password {
            user: entry.id.clone(),
            hash,
        };
        if let Some(done) = visit.act(action, &mut form, &next).await? {
            return Ok(page_after(&visit, &form, &done, &next));
        }
    }
    let editor = Editor::of(&visit, entry);
    Ok(editor.page(&editor.fresh_form().with_faults_of(form)))
}

impl Editable for UserEntry {
    const NOUN: &str = "user";
    const LIST: &str = USERS;
    const BASE: &str = USERS;

    fn find(visit: &Visit, query: &Form) -> Option<Self> {
        let user = visit
            .directory
            .user(query.get("id"))
            .filter(|user| visit.reach().has_user(user))?;
        visit
            .directory
            .file()
            .users
            .iter()
            .find(|entry| entry.id.trim() == user.id)
            .cloned()
    }

    fn blank(visit: &Visit, query: &Form) -> Self {
        let (party, authority) = owner_of_new(visit, query);
        Self {
            party,
            authority,
            ..Self::default()
        }
    }

    fn link(&self) -> String {
        link(&self.id)
    }

    fn title(&self) -> String {
        format!("User {}", self.id)
    }

    fn fields(&self, visit: &Visit, is_new: bool) -> Vec<Field> {
        let mut fields = vec![Field::text("id", "Id").required().locked(!is_new)];
        fields.extend(owner_fields(&self.party, &self.authority, !visit.reach().is_all()));
        fields.extend([
            active_field(&visit.directory, self),
            roles::held_field(visit, self.party.as_deref(), self.authority.as_deref()),
        ]);
        let own = owner(visit, &self.party, &self.authority);
        let groups = visit
            .directory
            .file()
            .groups
            .iter()
            .filter(|group| owner(visit, &group.party, &group.authority) == own);
        let groups: Vec<_> = groups.map(|group| Choice::check(&group.id)).collect();
        if !groups.is_empty() {
            fields.push(Field::new("groups", "Groups", Control::Choices(groups)));
        }
        if self.authority.is_none() {
            fields.extend([
                Field::new("dns", "DNs", Control::Lines)
                    .hint("For a party's system user: the certificate subjects that may sign for it, one on each line"),
                Field::new("privileges", "Privileges", Control::Names)
                    .spelled(spelling::message_type)
                    .hint("Single message types such as admi.005, one on each line"),
            ]);
        }
        fields.push(match visit.hub.config.console.oidc {
            Some(_) => {
                Field::credentials().hint("One on each line: oidc:SUBJECT, dn:…, cert-sha256:… or token-sha256:…")
            }
            None => Field::credentials(),
        });
        fields
    }

    fn edit(delta: Delta<Self>, _: &Form) -> Edit {
        Edit::User(delta)
    }

    fn more(&self, visit: &Visit, form: &Form) -> Markup {
        if !visit.hub.config.console.passwords {
            return Markup::default();
        }
        if visit
            .directory
            .user(&self.id)
            .is_some_and(|user| user.principal == visit.user.principal)
        {
            return card(
                "Password",
                html! { p { "Change your own password on " a href=(ACCOUNT) { "your account page" } "." } },
            );
        }
        let may_set_password = visit
            .directory
            .user(&self.id)
            .is_some_and(|user| visit.directory.may_administer(&visit.user, user));
        let fields = html! {
            input type="hidden" name="id" value=(self.id);
            div.fields.entry {
                (form.password("password", "New password", "new-password"))
                (form.password("again", "New password, once more", "new-password"))
            }
            div.actions { button { "Set the password" } }
        };
        html! { @if may_set_password { (card("Password", visit.post_form("/console/users/password", fields))) } }
    }
}

impl Editable for GroupEntry {
    const NOUN: &str = "group";
    const LIST: &str = USERS;
    const BASE: &str = "/console/users/groups";

    fn find(visit: &Visit, query: &Form) -> Option<Self> {
        let of = owner(visit, &query.given("party"), &query.given("authority"));
        let is_named =
            |group: &&Self| group.id.trim() == query.get("id") && owner(visit, &group.party, &group.authority) == of;
        visit
            .directory
            .file()
            .groups
            .iter()
            .find(is_named)
            .filter(|group| group.is_editable(visit))
            .cloned()
    }

    fn blank(visit: &Visit, query: &Form) -> Self {
        let (party, authority) = owner_of_new(visit, query);
        Self {
            party,
            authority,
            ..Self::default()
        }
    }

    fn link(&self) -> String {
        let party = self.party.as_deref().unwrap_or_default();
        let authority = self.authority.as_deref().unwrap_or_default();
        with_query(
            "/console/users/groups/entry",
            [("id", &*self.id), ("party", party), ("authority", authority)],
        )
    }

    fn title(&self) -> String {
        format!("Group {}", self.id)
    }

    fn fields(&self, visit: &Visit, is_new: bool) -> Vec<Field> {
        let mut fields = vec![Field::text("id", "Id").required().locked(!is_new)];
        fields.extend(owner_fields(
            &self.party,
            &self.authority,
            !is_new || !visit.reach().is_all(),
        ));
        fields.push(roles::held_field(
            visit,
            self.party.as_deref(),
            self.authority.as_deref(),
        ));
        fields
    }

    fn edit(delta: Delta<Self>, _: &Form) -> Edit {
        Edit::Group(delta)
    }
}
