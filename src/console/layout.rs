//! What every page has around it.

use actix_web::HttpResponse;
use actix_web::http::{StatusCode, header};
use maud::{DOCTYPE, Markup, html};

use super::visit::Visit;
use crate::directory::Mode;
use crate::engine::Done;
use crate::family::ssn::WEB_ROLE;

pub fn see_other(path: &str) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header((header::LOCATION, path))
        .finish()
}

/// Where a person goes after an action; `otherwise` is a path without a query.
pub fn after(done: &Done, otherwise: &str) -> HttpResponse {
    see_other(&match done {
        Done::Waiting => "/console/approvals?done=waiting".to_owned(),
        Done::Judged(answer) => format!("/console/messages/{}", answer.id),
        Done::Revised(_) => format!("{otherwise}?done=saved"),
        Done::PasswordSet => format!("{otherwise}?done=password"),
        Done::Resent(_) | Done::Resending => format!("{otherwise}?done=resent"),
    })
}

/// Fixed sentences, so that a link cannot put words on a page.
fn notice(done: &str) -> Option<&'static str> {
    Some(match done {
        "waiting" => "Nothing has happened yet: this waits for a second person's approval.",
        "saved" => "Saved as a new revision of the directory.",
        "password" => "The password is set.",
        "resent" => "It is pending again.",
        "cancelled" => "Cancelled. It had no effect.",
        _ => return None,
    })
}

fn document(status: StatusCode, title: &str, body: Markup) -> HttpResponse {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · Fairway" }
                link rel="stylesheet" href="/console/style.css";
                link rel="icon" href="/console/icon.svg";
            }
            body { (body) }
        }
    };
    HttpResponse::build(status)
        .content_type("text/html; charset=utf-8")
        .body(page.into_string())
}

fn brand() -> Markup {
    html! { a.brand href="/console" { img src="/console/icon.svg" alt="" width="22" height="22"; "Fairway" } }
}

/// For somebody who may not be signed in.
pub fn bare_page(status: StatusCode, title: &str, content: Markup) -> HttpResponse {
    document(
        status,
        title,
        html! { main.bare { (brand()) div.card { h1 { (title) } (content) } } },
    )
}

impl Visit {
    pub fn page(&self, title: &str, content: Markup) -> HttpResponse {
        self.page_with(StatusCode::OK, title, content)
    }

    pub fn page_with(&self, status: StatusCode, title: &str, content: Markup) -> HttpResponse {
        let here = self.request.path().trim_end_matches('/');
        let is_current = |path: &str| here == path || (path != "/console" && here.starts_with(path));
        let body = html! {
            a.skip href="#content" { "Skip to the content" }
            header {
                (brand())
                form.find action="/console/find" role="search" {
                    input type="search" name="q" aria-label="Find" placeholder="IMO, MMSI, reference or message id" accesskey="f" required;
                    button { "Find" }
                }
                a.who href="/console/account" { (self.user.id) small { (self.user.owner().map_or("hub", |it| it.key())) } }
                (self.post_form("/console/sign-out", html! { button.quiet { "Sign out" } }))
            }
            div.frame {
                nav aria-label="Pages" {
                    @for (path, words, _) in self.pages().into_iter().filter(|(.., shown)| *shown) {
                        a href=(path) aria-current=[is_current(path).then_some("page")] {
                            (words)
                            @if path == "/console/approvals" && self.waiting > 0 { span.count { (self.waiting) } }
                        }
                    }
                }
                main #content {
                    h1 { (title) }
                    @if let Some(words) = notice(self.query().get("done")) { p class={ "notice " (if self.query().get("done") == "waiting" { "warn" } else { "good" }) } role="status" { (words) } }
                    (content)
                }
            }
        };
        document(status, title, body)
    }

    /// Each page's path and name, and whether this person has a use for it.
    fn pages(&self) -> Vec<(&'static str, &'static str, bool)> {
        let (user, posts) = (&self.user, self.may(WEB_ROLE, Mode::Execute));
        let mut pages = vec![
            ("/console", "Overview", true),
            ("/console/messages", "Messages", true),
            ("/console/deliveries", "Deliveries", true),
            ("/console/notify", "Notify", posts),
            ("/console/request", "Request", posts),
            (
                "/console/instruct",
                "Instruct",
                !super::instruct::roles_of(self).is_empty(),
            ),
            ("/console/approvals", "Approvals", user.owner().is_some()),
        ];
        pages.extend(super::manage::pages(self));
        pages
    }

    pub fn post_form(&self, action: &str, content: Markup) -> Markup {
        html! { form method="post" action=(action) { input type="hidden" name="csrf" value=(self.csrf()); (content) } }
    }
}
