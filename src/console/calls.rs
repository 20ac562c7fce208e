//! Port calls: a port's board, one call's page, a ship's calls, and the forms that report a call.

mod board;
mod details;
mod export;
mod forms;
mod history;
mod list;
mod of_ship;
mod page;
mod place;
mod timeline;

use actix_web::web;

pub use self::list::{link_to_ship, of_any_port, state_badge};
pub use self::of_ship::cards_of_ship;

use self::forms::Report;
use super::error::PageError;
use super::posted::form_route;
use super::visit::Visit;

pub fn routes(routes: &mut web::ServiceConfig) {
    routes
        .service(web::resource("/calls").get(board::show))
        .service(web::resource("/calls.csv").get(export::download));
    for report in Report::ALL {
        let path = report.path().trim_start_matches("/console");
        routes.service(web::resource(path).get(forms::show).route(form_route(forms::submit)));
    }
    routes.service(web::resource("/calls/{id}").get(page::show));
}

fn check_access(visit: &Visit) -> Result<(), PageError> {
    if visit.sees_calls() {
        Ok(())
    } else {
        Err(PageError::Forbidden(
            "Port calls are for the people of maritime authorities.".into(),
        ))
    }
}
