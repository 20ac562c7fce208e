//! A form's values and faults. It renders its own fields, so a refused form comes back as it was sent.

use std::cell::RefCell;

use actix_web::http::StatusCode;
use maud::{Markup, html};

use super::error::PageError;
use crate::engine::Refused;

use crate::model::{Principal, sha256, token_of};

#[derive(Default)]
pub struct Form {
    values: Vec<(String, String)>,
    /// Each fault is the name of its field, if it has one, and its cause.
    faults: Vec<(Option<String>, String)>,
    required: Vec<String>,
    /// The text fields that are shown, but cannot be changed.
    fixed: Vec<String>,
    /// The name and label of each field that has been rendered, so that the summary of the faults can link to it.
    rendered: RefCell<Vec<(String, String)>>,
}

/// The hidden field that makes each showing of a form different. Its value is random, and is never stored.
pub const ONCE: &str = "once";
/// The hidden field that marks a form as put back after a sign-in, and not to be acted on.
pub const RESTORED: &str = "restored";
/// What is typed into these is never put back on a page.
const PASSWORD_FIELDS: [&str; 4] = ["password", "current", "new", "again"];

/// The token that every form sends back. Only a page that was served for this cookie can know it.
pub fn csrf_token(cookie: &str) -> String {
    hex::encode(sha256(format!("csrf {cookie}").as_bytes()))
}

/// A secret that follows from `seed` alone, and tells nothing of one that is made for another purpose.
pub fn derived_token(purpose: &str, seed: &str) -> String {
    token_of(sha256(format!("{purpose} {seed}").as_bytes()))
}

impl Form {
    pub fn parse(encoded: &[u8]) -> Self {
        Self {
            values: url::form_urlencoded::parse(encoded).into_owned().collect(),
            ..Self::default()
        }
    }

    /// Whether it came from a page that was served for this cookie.
    pub fn has_csrf_token_of(&self, cookie: &str) -> bool {
        let expected = csrf_token(cookie);
        aws_lc_rs::constant_time::verify_slices_are_equal(self.get("csrf").as_bytes(), expected.as_bytes()).is_ok()
    }

    /// The same for each sending of one form with the same content, in whichever session of that person.
    pub fn digest(&self, person: &Principal, path: &str) -> [u8; 32] {
        let content: Vec<_> = self
            .pairs()
            .filter(|(name, _)| !["csrf", RESTORED].contains(name))
            .collect();
        sha256(
            serde_json::json!([person.as_str(), path, content])
                .to_string()
                .as_bytes(),
        )
    }

    /// The pairs that may go onto another page, to be sent from there.
    pub fn pairs_to_keep(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs()
            .filter(|(name, _)| *name != "csrf" && !PASSWORD_FIELDS.contains(name))
    }

    /// The token that the person has asked for. It follows from a random value that only their page has, so a repeated
    /// form can show the same token again although the hub keeps only its hash.
    pub fn new_token(&self) -> Option<String> {
        self.given("token")?;
        let seed = self.given("seed").or_else(|| self.given(ONCE))?;
        Some(derived_token("token", &seed))
    }

    /// Marks a field as one that must be filled in.
    pub fn require(&mut self, name: &str) {
        self.required.push(name.to_owned());
    }

    /// Gives a text field a value that the person cannot change.
    pub fn fix(&mut self, name: &str, value: Option<&str>) {
        self.set(name, value.unwrap_or_default());
        self.fixed.push(name.to_owned());
    }

    /// Records a fault at each required field that is empty.
    pub fn check_required(&mut self) {
        for name in self.required.clone() {
            if self.given(&name).is_none() {
                self.fault(Some(&name), "this must be filled in");
            }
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
        self.add(name, value);
    }

    pub fn add(&mut self, name: &str, value: impl Into<String>) {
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

    pub fn with_faults_of(self, other: Self) -> Self {
        Self {
            faults: other.faults,
            ..self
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

    /// All faults, for the top of the page, each with a link to its field. Call it after the fields have been rendered.
    pub fn summary(&self) -> Markup {
        let rendered = self.rendered.borrow();
        let field_of = |name: &Option<String>| rendered.iter().find(|(rendered, _)| Some(rendered) == name.as_ref());
        html! {
            @if self.has_faults() {
                div.notice.bad #faults role="alert" tabindex="-1" {
                    @for (name, cause) in &self.faults {
                        @match field_of(name) {
                            Some((name, label)) => p { a href={ "#field-" (name) } { (label) } ": " (cause) },
                            None => p { (cause) },
                        }
                    }
                }
            }
        }
    }

    fn faults_of(&self, name: &str) -> impl Iterator<Item = &str> {
        let own = self
            .faults
            .iter()
            .filter(move |(field, _)| field.as_deref() == Some(name));
        own.map(|(_, cause)| cause.as_str())
    }

    fn is_invalid(&self, name: &str) -> Option<&'static str> {
        self.faults_of(name).next().map(|_| "true")
    }

    fn is_required(&self, name: &str) -> Option<&'static str> {
        self.required.iter().find(|required| *required == name).map(|_| "true")
    }

    /// A group of controls that share a name, with their faults.
    pub fn group(&self, name: &str, label: &str, hint: &str, controls: Markup) -> Markup {
        self.rendered.borrow_mut().push((name.to_owned(), label.to_owned()));
        html! {
            fieldset.whole id={ "field-" (name) } {
                legend.label { (label) }
                @for cause in self.faults_of(name) { p.fault { (cause) } }
                (controls)
                @if !hint.is_empty() { span.hint { (hint) } }
            }
        }
    }

    /// A label around a control, with a hint and the field's faults.
    pub fn field(&self, name: &str, label: &str, hint: &str, control: Markup) -> Markup {
        self.rendered.borrow_mut().push((name.to_owned(), label.to_owned()));
        html! {
            label.field.invalid[self.is_invalid(name).is_some()] id={ "field-" (name) } {
                span.label { (label) @if self.is_required(name).is_some() { span.required { " (required)" } } }
                (control)
                @for cause in self.faults_of(name) { span.fault { (cause) } }
                @if !hint.is_empty() { span.hint { (hint) } }
            }
        }
    }

    pub fn text(&self, name: &str, label: &str, hint: &str) -> Markup {
        let is_fixed = self.fixed.iter().any(|fixed| fixed == name);
        self.field(
            name,
            label,
            hint,
            html! { input aria-invalid=[self.is_invalid(name)] aria-required=[self.is_required(name)] name=(name) value=(self.raw(name)) readonly[is_fixed] spellcheck="false"; },
        )
    }

    /// A day. The browser shows it in the person's own format, and sends it like `2026-12-25`.
    pub fn date(&self, name: &str, label: &str, hint: &str) -> Markup {
        let control = html! { input type="date" aria-invalid=[self.is_invalid(name)] aria-required=[self.is_required(name)] name=(name) value=(self.raw(name)); };
        self.field(name, label, hint, control)
    }

    /// A text field that suggests the options of the `datalist` with the id `list`.
    pub fn suggesting(&self, name: &str, label: &str, list: &str) -> Markup {
        let control = html! { input aria-invalid=[self.is_invalid(name)] name=(name) value=(self.raw(name)) list=(list) spellcheck="false"; };
        self.field(name, label, "", control)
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
            html! { textarea aria-invalid=[self.is_invalid(name)] aria-required=[self.is_required(name)] name=(name) rows=(rows) spellcheck="false" { "\n" (self.raw(name)) } },
        )
    }

    /// Each option is a value and its words.
    pub fn select<'o>(&self, name: &str, label: &str, options: impl IntoIterator<Item = (&'o str, &'o str)>) -> Markup {
        let options = html! { @for (value, words) in options { option value=(value) selected[self.get(name) == value] { (words) } } };
        self.field(name, label, "", html! { select aria-invalid=[self.is_invalid(name)] aria-required=[self.is_required(name)] name=(name) { (options) } })
    }

    pub fn hidden(&self, name: &str) -> Markup {
        html! { input type="hidden" name=(name) value=(self.raw(name)); }
    }
}
