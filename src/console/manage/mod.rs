//! The pages that show and edit the directory.

mod authorities;
mod authority;
mod downtime;
mod editor;
mod fields;
mod history;
mod import;
mod list;
mod network;
mod parties;
mod ping;
mod review;
mod roles;
mod traffic;
mod users;

use actix_web::web;

use super::error::PageError;
use super::menu;
use super::posted::form_route;
use super::response::see_other;
use super::visit::Visit;
use crate::directory::edit::Reach;
use crate::directory::file::{
    AddressEntry, AuthorityEntry, DowntimeEntry, GroupEntry, PartyEntry, SubscriptionEntry, UserEntry,
};

pub fn routes(routes: &mut web::ServiceConfig) {
    routes
        .service(web::resource("/authorities").get(authorities::show))
        .service(
            web::resource("/authorities/import")
                .get(import::show)
                .route(form_route(import::submit)),
        )
        .service(
            web::resource("/authorities/ping")
                .get(ping::show)
                .route(form_route(ping::submit)),
        )
        .service(web::resource("/parties").get(parties::show))
        .service(web::resource("/users").get(users::show))
        .service(
            web::resource("/users/password")
                .get(|| async { see_other(menu::USERS) })
                .route(form_route(users::set_password)),
        )
        .service(web::resource("/history").get(history::show))
        .service(web::resource("/history/{revision}").get(history::show_one))
        .configure(editor::routes::<AuthorityEntry>)
        .configure(editor::routes::<DowntimeEntry>)
        .configure(editor::routes::<PartyEntry>)
        .configure(editor::routes::<SubscriptionEntry>)
        .configure(editor::routes::<AddressEntry>)
        .configure(editor::routes::<UserEntry>)
        .configure(editor::routes::<GroupEntry>);
}

impl Visit {
    fn reach(&self) -> Reach<'_> {
        self.directory.reach(&self.user)
    }

    fn must_read(&self, page: &str) -> Result<(), PageError> {
        let opens = menu::directory_items(self).iter().any(|item| item.path == page);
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
