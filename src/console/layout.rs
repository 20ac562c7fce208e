//! What every page of a signed-in person has around it: the header, the menu and the notice of what was just done.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use maud::{Markup, html};

use super::menu::{self, MenuItem};
use super::response::{brand, document, see_other};
use super::visit::Visit;
use crate::engine::Done;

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

/// The query only chooses among fixed sentences, so that a link cannot put words on a page.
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

impl Visit {
    pub fn page(&self, title: &str, content: Markup) -> HttpResponse {
        self.page_with(StatusCode::OK, title, content)
    }

    pub fn page_with(&self, status: StatusCode, title: &str, content: Markup) -> HttpResponse {
        let here = self.request.path().trim_end_matches('/');
        let is_current = |path: &str| here == path || (path != "/console" && here.starts_with(path));
        let query = self.query();
        let done = query.get("done");
        let tone = if done == "waiting" { "warn" } else { "good" };
        let body = html! {
            a.skip href="#content" { "Skip to the content" }
            header {
                (brand())
                form.find action="/console/find" role="search" {
                    input type="search" name="q" aria-label="Find" placeholder="IMO, MMSI, reference or message id" accesskey="f" required;
                    button { "Find" }
                }
                a.who href="/console/account" { (self.user.id) small { (self.user.owner().map_or("hub", |owner| owner.key())) } }
                (self.post_form("/console/sign-out", html! { button.quiet { "Sign out" } }))
            }
            div.frame {
                nav aria-label="Pages" {
                    @for MenuItem { path, label } in menu::items(self) {
                        a href=(path) aria-current=[is_current(path).then_some("page")] {
                            (label)
                            @if path == "/console/approvals" && self.waiting > 0 { span.count { (self.waiting) } }
                        }
                    }
                }
                main #content {
                    h1 { (title) }
                    @if let Some(words) = notice(done) { p class={ "notice " (tone) } role="status" { (words) } }
                    (content)
                }
            }
        };
        document(status, title, body)
    }

    pub fn post_form(&self, action: &str, content: Markup) -> Markup {
        html! { form method="post" action=(action) { input type="hidden" name="csrf" value=(self.csrf()); (content) } }
    }
}
