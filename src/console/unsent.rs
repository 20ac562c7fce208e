//! Carries a form whose session has ended through the sign-in, and back to its page. The hub stores nothing of it.

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse};
use maud::{Markup, html};

use super::form::{Form, RESTORED, csrf_token};
use super::response::bare_page;
use super::session::own_page;

/// In the sign-in form, the names of the carried fields begin with this.
const PREFIX: &str = "unsent.";
const ACTION: &str = "unsent";

pub struct Unsent {
    /// The path and query to which it was posted.
    action: String,
    pairs: Vec<(String, String)>,
}

impl Unsent {
    pub fn of(request: &HttpRequest, form: &Form) -> Self {
        let pairs = form
            .pairs_to_keep()
            .map(|(name, value)| (name.to_owned(), value.to_owned()));
        Self {
            action: request.uri().to_string(),
            pairs: pairs.collect(),
        }
    }

    /// The form that a sign-in form carries, if it does.
    pub fn carried_by(sign_in: &Form) -> Option<Self> {
        let action = own_page(sign_in.get(ACTION))?.to_owned();
        let pairs = sign_in
            .pairs()
            .filter_map(|(name, value)| Some((name.strip_prefix(PREFIX)?.to_owned(), value.to_owned())));
        Some(Self {
            action,
            pairs: pairs.collect(),
        })
    }

    /// The hidden fields that carry it in a sign-in form.
    pub fn fields(&self) -> Markup {
        html! {
            input type="hidden" name=(ACTION) value=(self.action);
            @for (name, value) in &self.pairs { input type="hidden" name={ (PREFIX) (name) } value=(value); }
        }
    }

    fn restoring_fields(&self) -> Markup {
        html! {
            input type="hidden" name=(RESTORED) value="yes";
            @for (name, value) in self.pairs.iter().filter(|(name, _)| name != RESTORED) {
                input type="hidden" name=(name) value=(value);
            }
        }
    }

    /// Posts it again, marked so that it is only shown, for a person who has signed in in another tab.
    pub fn button_back(&self) -> Markup {
        html! { form.stack method="post" action=(self.action) { (self.restoring_fields()) button { "Back to what you typed" } } }
    }

    /// The page that posts it again in the new session, marked so that it is only shown. The script presses the button.
    pub fn page(&self, cookie: &str) -> HttpResponse {
        let content = html! {
            p { "Your session had ended. What you typed has been kept." }
            form method="post" action=(self.action) data-send-at-once {
                input type="hidden" name="csrf" value=(csrf_token(cookie));
                (self.restoring_fields())
                button.primary { "Back to what you typed" }
            }
        };
        bare_page(StatusCode::OK, "Signed in again", content)
    }
}
