//! The ECMS's instructions: their list, each one's timeline, and finding them from the search field.

mod find;
mod list;
mod page;
pub mod wording;

use actix_web::web;

pub use self::find::{link_from_message, page_for_search};

pub fn routes(routes: &mut web::ServiceConfig) {
    routes
        .service(web::resource("/instructions").get(list::show))
        .service(web::resource("/instructions/{id}").get(page::show));
}
