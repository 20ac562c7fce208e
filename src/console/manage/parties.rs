//! Parties with their accounts, and one party's page.

use maud::{Markup, html};

use super::editor::Editable;
use super::fields::{Control, Field};
use super::list::{ON_A_PAGE, active_badge, matches_search, paged, tags, toolbar};
use super::users::user_table;
use super::{network, roles};
use crate::console::error::PageResult;
use crate::console::form::Form;
use crate::console::menu::{PARTIES, USERS};
use crate::console::spelling;
use crate::console::visit::Visit;
use crate::console::widgets::{card, table, with_query};
use crate::directory::edit::{Delta, label_of};
use crate::directory::file::{PartyEntry, UserEntry};
use crate::directory::people::roles::{EXECUTION, EYES};
use crate::directory::{Edit, PARTY_ADMINISTRATOR, Party};
use crate::model::cut;

const KINDS: &[(&str, &str)] = &[
    ("counterparty", "counterparty"),
    ("csd", "CSD"),
    ("tpa", "TPA"),
    ("ncb", "NCB"),
];

fn link(name: &str) -> String {
    with_query("/console/parties/entry", [("party", name)])
}

pub async fn show(visit: Visit) -> PageResult {
    visit.must_read(PARTIES)?;
    let directory = &visit.directory;
    let query = visit.query();
    let all = directory
        .file()
        .parties
        .iter()
        .filter_map(|entry| directory.party_of(entry))
        .map(AsRef::as_ref);
    let wanted =
        |party: &Party| matches_search(&query, party.accounts.iter().map(String::as_str).chain([party.name()]));
    let mut parties: Vec<&Party> = all
        .filter(|party| visit.reach().has_party(party) && wanted(party))
        .collect();
    parties.sort_by_key(|party| party.name());
    let (parties, pager) = paged(PARTIES, &query, "from", &parties);
    let indents_below_ncb =
        visit.reach().own_party().is_none_or(|own| own.parent.is_none()) && query.given("q").is_none();
    let rows = html! {
        @for party in parties {
            tr {
                td.node data-depth=(u8::from(indents_below_ncb && party.parent.is_some())) { a href=(link(party.name())) { (party.bic.as_str()) } }
                td { (party.kind.to_string()) }
                td { (party.parent.as_ref().map_or("", |ncb| ncb.as_str())) }
                td.wrap { (cut(&party.accounts.join(", "), 120)) }
                td.tight { (active_badge(party.active)) @if party.four_eyes { " " (tags(&["two administrators required"])) } }
            }
        }
    };
    let may_add = visit.administers() && PartyEntry::blank(&visit, &Form::default()).is_editable(&visit);
    let button = html! { @if may_add { a.button.primary href="/console/parties/new" { "Add a party" } } };
    let content = html! {
        (toolbar(PARTIES, &query, "BIC or account", button))
        (card("Parties", html! { (table(&["Party", "Kind", "NCB", "Accounts", "State"], rows, "No party matches.")) (pager) }))
        (network::subscriptions(&visit, None))
        (network::addresses(&visit))
    };
    Ok(visit.page("Parties", content))
}

/// Says what a party's `four_eyes` does, and whom it leaves free to act alone.
fn four_eyes_card(visit: &Visit, party: &Party) -> Markup {
    let content = html! {
        p {
            "This party must keep two active administrators, so that one can approve the other's edits. "
            "A person needs approval only if they hold the role 4-eyes, and not 2-eyes."
        }
        @match visit.reach().people_acting_alone(party) {
            Some(people) => p.notice.warn { "Not under four eyes, and acting alone: " (people) "." },
            None => p { "None of its people can act alone." },
        }
    };
    card("Four eyes", content)
}

impl Editable for PartyEntry {
    const NOUN: &str = "party";
    const LIST: &str = PARTIES;
    const BASE: &str = PARTIES;

    fn find(visit: &Visit, query: &Form) -> Option<Self> {
        let directory = &visit.directory;
        let party = directory
            .party_named(query.get("party"))
            .ok()
            .filter(|party| visit.reach().has_party(party))?;
        let is_its_entry = |entry: &&Self| {
            directory
                .party_of(entry)
                .is_some_and(|found| found.principal == party.principal)
        };
        directory.file().parties.iter().find(is_its_entry).cloned()
    }

    fn blank(visit: &Visit, _: &Form) -> Self {
        Self {
            parent: visit.reach().own_party().map(|own| own.bic.to_string()),
            ..Self::default()
        }
    }

    fn link(&self) -> String {
        match &self.parent {
            Some(parent) => link(&format!("{parent}/{}", self.bic)),
            None => link(&self.bic),
        }
    }

    fn title(&self) -> String {
        format!("Party {}", self.bic)
    }

    fn fields(&self, visit: &Visit, is_new: bool) -> Vec<Field> {
        let four_eyes_hint = if is_new {
            "Its first administrators then get the role 4-eyes. Later users each get 2-eyes or 4-eyes of their own."
        } else {
            "This puts nobody under four eyes. Each user's own role, 2-eyes or 4-eyes, decides that."
        };
        let mut fields = vec![
            Field::text("bic", "BIC")
                .spelled(spelling::code)
                .required()
                .locked(!is_new),
            Field::text("parent", "NCB")
                .spelled(spelling::code)
                .locked(!is_new || !visit.reach().is_all()),
            Field::new("kind", "Kind", Control::Select(KINDS)).required(),
            Field::new("four_eyes", label_of("four_eyes"), Control::Flag(false)).hint(four_eyes_hint),
            Field::active(),
        ];
        if is_new {
            let hint =
                "The id of a new user, or two if two are required, one on each line. Set their passwords afterwards.";
            fields.push(
                Field::new("administrators", "First administrators", Control::Names)
                    .hint(hint)
                    .required(),
            );
        }
        fields.push(
            Field::new("accounts", "Accounts", Control::Names)
                .hint("Asset accounts, cash accounts and pools, one on each line"),
        );
        fields.push(roles::limit_field(
            visit,
            visit.directory.party_of(self).map(AsRef::as_ref),
        ));
        fields
    }

    fn edit(delta: Delta<Self>, form: &Form) -> Edit {
        let mut administrators = Vec::new();
        if let Delta::Add(party) = &delta {
            let eyes = EYES[usize::from(party.four_eyes == Some(true))];
            let roles = vec![format!("{PARTY_ADMINISTRATOR}:{EXECUTION}"), eyes.to_owned()];
            let ids = spelling::items(form.get("administrators"));
            administrators.extend(ids.map(|id| UserEntry {
                id: id.into(),
                roles: roles.clone(),
                ..UserEntry::default()
            }));
        }
        Edit::Party { delta, administrators }
    }

    fn more(&self, visit: &Visit, _: &Form) -> Markup {
        let directory = &visit.directory;
        let Some(party) = directory.party_of(self) else {
            return html! {};
        };
        let users = directory
            .file()
            .users
            .iter()
            .filter_map(|entry| directory.user(&entry.id))
            .map(AsRef::as_ref);
        let users: Vec<_> = users
            .filter(|user| user.party.as_ref() == Some(&party.principal) && visit.reach().has_user(user))
            .collect();
        let is_own = visit.reach().is_own(Some(&party.principal));
        html! {
            @if party.four_eyes { (four_eyes_card(visit, party)) }
            section.card {
                h2 {
                    (if is_own { "Users" } else { "Administrators" })
                    @if is_own && visit.administers() { a.end href=(with_query("/console/users/new", [("party", party.name())])) { "Add a user" } }
                }
                (user_table(directory, &users[..users.len().min(ON_A_PAGE)]))
                @if users.len() > ON_A_PAGE { div.actions { a href=(with_query(USERS, [("q", party.name())])) { "All of them" } } }
            }
            (network::subscriptions(visit, Some(party)))
        }
    }
}
