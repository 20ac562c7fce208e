//! The pages that show and edit the directory.

mod authorities;
mod authority;
mod editor;
mod fields;
mod history;
mod import;
mod network;
mod parties;
mod review;
mod roles;
mod users;

use actix_web::web;
use maud::{Markup, html};

use super::form::Form;
use super::visit::{PageError, Visit};
use super::widgets::{badge, number, with_query};
use crate::directory::edit::Reach;
use crate::directory::file::{AddressEntry, AuthorityEntry, GroupEntry, PartyEntry, SubscriptionEntry, UserEntry};
use crate::directory::{PARTY_ADMINISTRATOR, SSN_ADMINISTRATOR};

const AUTHORITIES: &str = "/console/authorities";
const PARTIES: &str = "/console/parties";
const USERS: &str = "/console/users";
const HISTORY: &str = "/console/history";
const ON_A_PAGE: usize = 100;

pub fn routes(routes: &mut web::ServiceConfig) {
    routes
        .service(web::resource("/authorities").get(authorities::show))
        .service(
            web::resource("/authorities/import")
                .get(import::show)
                .post(import::submit),
        )
        .service(web::resource("/parties").get(parties::show))
        .service(web::resource("/users").get(users::show))
        .service(web::resource("/users/password").post(users::set_password))
        .service(web::resource("/history").get(history::show))
        .service(web::resource("/history/{revision}").get(history::show_one))
        .configure(editor::routes::<AuthorityEntry>)
        .configure(editor::routes::<PartyEntry>)
        .configure(editor::routes::<SubscriptionEntry>)
        .configure(editor::routes::<AddressEntry>)
        .configure(editor::routes::<UserEntry>)
        .configure(editor::routes::<GroupEntry>);
}

/// Each page's path and name, and whether this person may open it.
pub fn pages(visit: &Visit) -> [(&'static str, &'static str, bool); 4] {
    let holds = |wanted: fn(&str) -> bool| {
        visit.user.is_operator() || visit.user.people_roles().any(|(role, _)| wanted(&role.id))
    };
    let authorities = holds(|role| role == SSN_ADMINISTRATOR);
    let parties = holds(|role| role == PARTY_ADMINISTRATOR || role.ends_with("-reference-data"));
    [
        (AUTHORITIES, "Authorities", authorities),
        (PARTIES, "Parties", parties),
        (USERS, "Users", authorities || parties),
        (HISTORY, "History", authorities || parties),
    ]
}

impl Visit {
    fn reach(&self) -> Reach<'_> {
        self.directory.reach(&self.user)
    }

    fn must_read(&self, page: &str) -> Result<(), PageError> {
        let opens = pages(self).iter().any(|&(path, _, opens)| opens && path == page);
        if opens {
            Ok(())
        } else {
            Err(PageError::Forbidden("None of your roles opens this page.".into()))
        }
    }

    fn must_edit(&self, page: &str) -> Result<(), PageError> {
        self.must_read(page)?;
        if self.administers() {
            Ok(())
        } else {
            Err(PageError::Forbidden("You may read this, but not edit it.".into()))
        }
    }
}

fn state(active: bool) -> Markup {
    badge(if active { "active" } else { "inactive" })
}

fn tags<T: AsRef<str>>(words: &[T]) -> Markup {
    html! { @for word in words { span.badge.plain { (word.as_ref()) } " " } }
}

/// A list's search box, with the buttons beside it.
fn toolbar(path: &str, query: &Form, placeholder: &str, buttons: Markup) -> Markup {
    html! {
        div.toolbar {
            form action=(path) {
                input type="search" name="q" value=(query.get("q")) aria-label="Filter" placeholder=(placeholder);
                button { "Filter" }
            }
            (buttons)
        }
    }
}

/// Whether one of the texts holds what was typed into the search box.
fn matches<'t>(query: &Form, texts: impl IntoIterator<Item = &'t str>) -> bool {
    let wanted = query.get("q").to_lowercase();
    wanted.is_empty() || texts.into_iter().any(|text| text.to_lowercase().contains(&wanted))
}

/// The rows from the query's `key` on, and the links to the others.
fn paged<'r, T>(path: &str, query: &Form, key: &str, rows: &'r [T]) -> (&'r [T], Markup) {
    let first = query.get(key).parse().unwrap_or(0).min(rows.len());
    let end = rows.len().min(first + ON_A_PAGE);
    (&rows[first..end], pager(path, query, key, first, rows.len()))
}

fn pager(path: &str, query: &Form, key: &str, first: usize, count: usize) -> Markup {
    let end = count.min(first + ON_A_PAGE);
    let link = |from: usize| {
        let kept = query.pairs().filter(|(name, _)| ![key, "done"].contains(name));
        with_query(path, kept.chain([(key, from.to_string().as_str())]).collect::<Vec<_>>())
    };
    html! {
        @if count > ON_A_PAGE {
            div.actions {
                span.hint { (number(end.min(first + 1) as u64)) " to " (number(end as u64)) " of " (number(count as u64)) }
                @if first > 0 { a href=(link(first.saturating_sub(ON_A_PAGE))) { "Previous" } }
                @if end < count { a href=(link(end)) { "Next" } }
            }
        }
    }
}
