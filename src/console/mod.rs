//! The console: pages for people, rendered on the server. It holds no rule: what a form asks for goes to the engine
//! as an action.

mod account;
mod amount;
mod approvals;
mod audit;
mod availability;
mod calls;
mod chart;
mod codes;
mod deliveries;
mod dialogue;
mod document;
mod error;
mod find;
mod form;
mod incidents;
mod instruct;
mod instructions;
mod isin;
mod layout;
mod manage;
mod menu;
mod message;
mod overview;
mod parts;
mod ports;
mod position;
mod posted;
mod proof;
mod report;
mod response;
mod results;
mod review_parts;
mod search;
mod sender;
mod session;
mod ship;
mod sign_in;
mod sign_on;
mod spelling;
mod spreadsheet;
mod unsent;
mod upload;
mod visit;
mod waiting;
mod web_application;
mod widgets;
mod withdrawal;
mod words;

use actix_web::http::header;
use actix_web::middleware::DefaultHeaders;
use actix_web::{HttpResponse, web};

pub use self::sign_on::Provider;
pub use self::spreadsheet::escape_formula;

use self::posted::form_route;
#[cfg(fuzzing)]
pub use self::{amount::TypedAmount, form::Form, isin::Isin, search::period_in};

/// No script but our own file, and nothing from another host.
const POLICY: &str = "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self'; img-src 'self'; \
                      form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

const ASSETS: [(&str, &str, &str); 3] = [
    (
        "/script.js",
        "text/javascript; charset=utf-8",
        include_str!("assets/script.js"),
    ),
    (
        "/style.css",
        "text/css; charset=utf-8",
        include_str!("assets/style.css"),
    ),
    ("/icon.svg", "image/svg+xml", include_str!("assets/icon.svg")),
];

pub fn routes(routes: &mut web::ServiceConfig) {
    let headers = DefaultHeaders::new()
        .add((header::CONTENT_SECURITY_POLICY, POLICY))
        .add((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .add((header::REFERRER_POLICY, "same-origin"))
        .add((header::CACHE_CONTROL, "no-store"));
    let mut pages = web::scope("/console")
        .service(web::resource(["", "/"]).get(overview::show))
        .service(web::resource("/sign-in").get(sign_in::show).post(sign_in::submit))
        .service(web::resource("/sign-in/oidc").get(sign_on::begin))
        .service(web::resource("/sign-in/oidc/callback").get(sign_on::finish))
        .service(web::resource("/sign-out").post(sign_in::sign_out))
        .service(
            web::resource("/account")
                .get(account::show)
                .route(form_route(account::submit)),
        )
        .service(web::resource("/audit").get(audit::show))
        .service(web::resource("/find").get(find::show))
        .service(web::resource("/messages").get(search::show))
        .service(web::resource("/messages.csv").get(search::export))
        .service(web::resource("/messages/{id}").get(message::show))
        .service(web::resource("/messages/{id}/raw").get(message::download))
        .service(web::resource("/messages/{id}/proof").get(proof::download))
        .service(web::resource("/dialogues/{id}").get(dialogue::show))
        .service(
            web::resource("/deliveries")
                .get(deliveries::show)
                .route(form_route(deliveries::submit)),
        )
        .service(
            web::resource("/notify")
                .get(web_application::show)
                .route(form_route(web_application::submit)),
        )
        .service(
            web::resource("/request")
                .get(web_application::show)
                .route(form_route(web_application::submit)),
        )
        .service(
            web::resource("/instruct")
                .get(instruct::show)
                .route(form_route(instruct::submit)),
        )
        .service(
            web::resource("/approvals")
                .get(approvals::show)
                .route(form_route(approvals::decide)),
        )
        .service(
            web::resource("/withdraw")
                .get(withdrawal::show)
                .route(form_route(withdrawal::submit)),
        )
        .service(web::resource("/waiting").get(waiting::list))
        .service(
            web::resource("/waiting/answer")
                .get(waiting::show)
                .route(form_route(waiting::submit)),
        )
        .configure(calls::routes)
        .configure(incidents::routes)
        .configure(instructions::routes)
        .configure(report::routes)
        .configure(manage::routes);
    for (path, kind, content) in ASSETS {
        let asset = move || async move {
            HttpResponse::Ok()
                .content_type(kind)
                .insert_header((header::CACHE_CONTROL, "max-age=300"))
                .body(content)
        };
        pages = pages.service(web::resource(path).get(asset));
    }
    let absent = || async { Err::<HttpResponse, _>(error::PageError::NotFound) };
    routes.service(pages.default_service(web::to(absent)).wrap(headers));
    routes.service(web::resource("/").get(|| async { response::see_other("/console") }));
}
