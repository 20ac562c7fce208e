//! What every page of a signed-in person has around it: the header, the menu and the notice of what was just done.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use maud::{Markup, html};

use super::form::{Form, ONCE};
use super::menu::{self, MenuItem};
use super::response::{brand, document};
use super::visit::Visit;
use crate::model::new_token;

impl Visit {
    pub fn page(&self, title: &str, content: Markup) -> HttpResponse {
        self.page_with(StatusCode::OK, title, content)
    }

    /// A page that shows a form. Its faults are summed up at the top, and the title says that there are some.
    pub fn form_page(&self, form: &Form, title: &str, content: Markup) -> HttpResponse {
        self.page_with(form.status(), title, html! { (form.summary()) (content) })
    }

    pub fn page_with(&self, status: StatusCode, title: &str, content: Markup) -> HttpResponse {
        let here = self.request.path().trim_end_matches('/');
        let is_current = |path: &str| here == path || (path != "/console" && here.starts_with(&format!("{path}/")));
        let what_can_be_found = match (self.sees_calls(), self.sees_instructions()) {
            (true, true) => "Ship, TxId, ISIN, account, reference or id",
            (true, false) => "Ship's name, call sign, IMO, MMSI, reference or id",
            (false, true) => "TxId, ISIN, account, reference or id",
            (false, false) => "Reference or message id",
        };
        let body = html! {
            a.skip href="#content" { "Skip to the content" }
            header {
                (brand())
                form.find action="/console/find" role="search" {
                    input type="search" name="q" aria-label="Find" placeholder=(what_can_be_found)
                        accesskey="f" required;
                    button { "Find" }
                }
                a.who href="/console/account" { (self.user.id) small { (self.user.owner().map_or("hub", |owner| owner.key())) } }
                (self.repeatable_form("/console/sign-out", html! { button.quiet { "Sign out" } }))
            }
            div.frame {
                nav aria-label="Pages" {
                    @for MenuItem { path, label } in menu::items(self) {
                        a href=(path) aria-current=[is_current(path).then_some("page")] {
                            (label)
                            @if let count @ 1.. = menu::count_beside(self, path) { span.count { (count) } }
                        }
                    }
                }
                main #content tabindex="-1" {
                    h1 { (title) }
                    (self.notice)
                    (content)
                }
            }
        };
        let problem = if status.is_success() { "" } else { "Not done: " };
        document(status, &format!("{problem}{title}"), body)
    }

    /// The browser must not fill in such a form by itself: after Back, it would lay old values over new ones.
    pub fn post_form(&self, action: &str, content: Markup) -> Markup {
        html! { form method="post" action=(action) autocomplete="off" { (self.form_proofs()) (content) } }
    }

    /// A form that does nothing new when it is sent again, and so need not tell one showing from another.
    pub fn repeatable_form(&self, action: &str, buttons: Markup) -> Markup {
        html! {
            form method="post" action=(action) { input type="hidden" name="csrf" value=(self.csrf()); (buttons) }
        }
    }

    /// The hidden fields that show a form to be ours, and tell this showing of it from every other.
    pub fn form_proofs(&self) -> Markup {
        html! {
            input type="hidden" name="csrf" value=(self.csrf());
            input type="hidden" name=(ONCE) value=(new_token().trim_start_matches("fw_"));
        }
    }
}
