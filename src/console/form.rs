//! A form's values and faults. It renders its own fields, so a refused form comes back as it was sent.

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, web};
use maud::{Markup, html};

use super::error::PageError;
use crate::engine::Refused;
use crate::http::State;
use crate::model::sha256;

#[derive(Default)]
pub struct Form {
    values: Vec<(String, String)>,
    /// Each fault is the name of its field, if it has one, and its cause.
    faults: Vec<(Option<String>, String)>,
}

/// The token that every form sends back. Only a page that was served for this cookie can know it.
pub fn csrf_token(cookie: &str) -> String {
    hex::encode(sha256(format!("csrf {cookie}").as_bytes()))
}

/// The body of a posted form, which counts against the hub's memory while it arrives.
pub async fn read_form(
    state: &State,
    request: &HttpRequest,
    payload: web::Payload,
    most: usize,
) -> Result<web::Bytes, PageError> {
    state
        .read_plain_body(request, payload, most)
        .await
        .map_err(|refusal| match refusal.rule.status {
            503 => PageError::Busy(refusal.detail),
            _ => PageError::Bad(format!(
                "The form is larger than {}, or broke off.",
                bytesize::ByteSize(most as u64)
            )),
        })
}

impl Form {
    pub fn parse(encoded: &[u8]) -> Self {
        Self {
            values: url::form_urlencoded::parse(encoded).into_owned().collect(),
            faults: Vec::new(),
        }
    }

    /// Refuses a form that lacks the CSRF token of this cookie.
    pub fn check_csrf(self, cookie: &str) -> Result<Self, PageError> {
        let expected = csrf_token(cookie);
        match aws_lc_rs::constant_time::verify_slices_are_equal(self.get("csrf").as_bytes(), expected.as_bytes()) {
            Ok(()) => Ok(self),
            Err(_) => Err(PageError::Forbidden(
                "The form is out of date, or came from another site. Load it again.".into(),
            )),
        }
    }

    /// A field's value as it was typed, or the empty string if the field is absent.
    pub fn raw(&self, name: &str) -> &str {
        self.values
            .iter()
            .find(|(key, _)| key == name)
            .map_or("", |(_, value)| value)
    }

    /// A field's value without the white space around it.
    pub fn get(&self, name: &str) -> &str {
        self.raw(name).trim()
    }

    /// A field's trimmed value, unless that is empty.
    pub fn given(&self, name: &str) -> Option<String> {
        match self.get(name) {
            "" => None,
            value => Some(value.to_owned()),
        }
    }

    pub fn set(&mut self, name: &str, value: impl Into<String>) {
        self.values.retain(|(key, _)| key != name);
        self.values.push((name.to_owned(), value.into()));
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.values.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub fn fault(&mut self, field: Option<&str>, cause: impl Into<String>) {
        self.faults.push((field.map(str::to_owned), cause.into()));
    }

    /// Moves the faults that the engine found into the form. Gives None if there were any.
    pub fn take_faults<T>(&mut self, result: Result<T, Refused>) -> Result<Option<T>, PageError> {
        let Err(Refused::Faults(faults)) = result else {
            return Ok(Some(result?));
        };
        self.faults
            .extend(faults.into_iter().map(|fault| (fault.field, fault.cause)));
        Ok(None)
    }

    /// Reads a field that is not empty, and records why it could not be read.
    pub fn read<T, E: ToString>(&mut self, name: &str, read: impl FnOnce(&str) -> Result<T, E>) -> Option<T> {
        let text = self.given(name)?;
        match read(&text) {
            Ok(value) => Some(value),
            Err(cause) => {
                self.fault(Some(name), cause.to_string());
                None
            }
        }
    }

    pub fn has_faults(&self) -> bool {
        !self.faults.is_empty()
    }

    pub fn status(&self) -> StatusCode {
        if self.has_faults() {
            StatusCode::UNPROCESSABLE_ENTITY
        } else {
            StatusCode::OK
        }
    }

    /// The faults that none of these fields will show.
    pub fn other_faults(&self, shown: &[&str]) -> Markup {
        let others = self
            .faults
            .iter()
            .filter(|(field, _)| field.as_deref().is_none_or(|field| !shown.contains(&field)));
        html! { @for (_, cause) in others { p.notice.bad role="alert" { (cause) } } }
    }

    /// The faults of a group of controls, which no one label can surround.
    pub fn faults_at(&self, name: &str) -> Markup {
        let faults = self.faults.iter().filter(|(field, _)| field.as_deref() == Some(name));
        html! { @for (_, cause) in faults { p.fault role="alert" { (cause) } } }
    }

    /// A label around a control, with a hint and the field's faults.
    pub fn field(&self, name: &str, label: &str, hint: &str, control: Markup) -> Markup {
        let faults: Vec<_> = self
            .faults
            .iter()
            .filter(|(field, _)| field.as_deref() == Some(name))
            .collect();
        html! {
            label.field.invalid[!faults.is_empty()] {
                span.label { (label) }
                (control)
                @for (_, cause) in &faults { span.fault role="alert" { (cause) } }
                @if faults.is_empty() && !hint.is_empty() { span.hint { (hint) } }
            }
        }
    }

    pub fn text(&self, name: &str, label: &str, hint: &str) -> Markup {
        self.field(
            name,
            label,
            hint,
            html! { input name=(name) value=(self.raw(name)) spellcheck="false"; },
        )
    }

    /// A password field is always shown empty, also when a refused form comes back.
    pub fn password(&self, name: &str, label: &str, autocomplete: &str) -> Markup {
        self.field(
            name,
            label,
            "",
            html! { input type="password" name=(name) autocomplete=(autocomplete) required; },
        )
    }

    pub fn textarea(&self, name: &str, label: &str, hint: &str, rows: usize) -> Markup {
        // A browser drops one line end after the start tag.
        self.field(
            name,
            label,
            hint,
            html! { textarea name=(name) rows=(rows) spellcheck="false" { "\n" (self.raw(name)) } },
        )
    }

    /// Each option is a value and its words.
    pub fn select<'o>(&self, name: &str, label: &str, options: impl IntoIterator<Item = (&'o str, &'o str)>) -> Markup {
        let options = html! { @for (value, words) in options { option value=(value) selected[self.get(name) == value] { (words) } } };
        self.field(name, label, "", html! { select name=(name) { (options) } })
    }

    pub fn hidden(&self, name: &str) -> Markup {
        html! { input type="hidden" name=(name) value=(self.raw(name)); }
    }
}
