//! Redirects and the outer HTML document, which need nobody to be signed in.

use actix_web::HttpResponse;
use actix_web::http::{StatusCode, header};
use maud::{DOCTYPE, Markup, html};

pub fn see_other(path: &str) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header((header::LOCATION, path))
        .finish()
}

/// What the script works on: a form that is typed into, its faults, a part that changes, and a form that was kept.
const MARKS_FOR_THE_SCRIPT: [&str; 4] = [r#"name="once""#, r#"id="faults""#, "data-live", "data-send-at-once"];

/// A page that gives the script nothing to do goes without it.
fn needs_script(body: &Markup) -> bool {
    MARKS_FOR_THE_SCRIPT.iter().any(|mark| body.0.contains(mark))
}

pub fn document(status: StatusCode, title: &str, body: Markup) -> HttpResponse {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · Fairway" }
                link rel="stylesheet" href="/console/style.css";
                link rel="icon" href="/console/icon.svg";
                @if needs_script(&body) { script src="/console/script.js" defer {} }
            }
            body { (body) }
        }
    };
    HttpResponse::build(status)
        .content_type("text/html; charset=utf-8")
        .body(page.into_string())
}

pub fn brand() -> Markup {
    html! { a.brand href="/console" { img src="/console/icon.svg" alt="" width="22" height="22"; "Fairway" } }
}

/// A page without the menu, for somebody who may not be signed in.
pub fn bare_page(status: StatusCode, title: &str, content: Markup) -> HttpResponse {
    document(
        status,
        title,
        html! { main.bare { (brand()) div.card { h1 { (title) } (content) } } },
    )
}
