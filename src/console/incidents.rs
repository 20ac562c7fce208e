//! Incidents: their list, and each one's page with who has it. They are reported on the page Notify.

mod history;
mod list;
mod of_message;
mod page;
mod recipients;
mod report;
mod rows;

use actix_web::web;

pub use self::list::{card_of_ship, notice_of_unacknowledged};
pub use self::of_message::link_from_message;

use super::posted::form_route;

pub fn routes(routes: &mut web::ServiceConfig) {
    routes.service(web::resource("/incidents").get(list::show)).service(
        web::resource("/incidents/{id}")
            .get(page::show)
            .route(form_route(page::acknowledge)),
    );
}
