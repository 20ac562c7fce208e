//! An entry's keys as a form's fields, in both directions.

use maud::{Markup, html};
use serde_json::{Value, json};

use crate::console::form::Form;
use crate::model::masked;

pub struct Field {
    pub key: &'static str,
    label: &'static str,
    hint: String,
    control: Control,
    /// A locked field is shown, but is neither editable nor read back.
    locked: bool,
}

pub enum Control {
    Text,
    /// Each option is a value and its words.
    Select(&'static [(&'static str, &'static str)]),
    /// Yes or no. The value is what an absent key means.
    Flag(bool),
    /// A list, with an element on each line.
    Lines,
    /// A list, with an element or none from each choice.
    Choices(Vec<Choice>),
}

pub struct Choice {
    pub label: String,
    /// Values and their words. A single one without words is a checkbox.
    pub options: Vec<(String, String)>,
}

impl Choice {
    pub fn check(value: &str) -> Self {
        Self {
            label: value.to_owned(),
            options: vec![(value.to_owned(), String::new())],
        }
    }
}

/// The strings in a value, trimmed, and without the empty ones.
fn texts(value: &Value) -> Vec<String> {
    match value {
        Value::Array(items) => items.iter().flat_map(texts).collect(),
        Value::String(text) if !text.trim().is_empty() => vec![text.trim().to_owned()],
        _ => Vec::new(),
    }
}

impl Field {
    pub fn new(key: &'static str, label: &'static str, control: Control) -> Self {
        Self {
            key,
            label,
            hint: String::new(),
            control,
            locked: false,
        }
    }

    pub fn text(key: &'static str, label: &'static str) -> Self {
        Self::new(key, label, Control::Text)
    }

    pub fn active() -> Self {
        Self::new("active", "Active", Control::Flag(true))
    }

    pub fn credentials() -> Self {
        Self::new("credentials", "Credentials", Control::Lines)
            .hint("One on each line: dn:…, cert-sha256:… or token-sha256:…")
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self {
            hint: hint.into(),
            ..self
        }
    }

    pub fn locked(self, locked: bool) -> Self {
        Self { locked, ..self }
    }

    pub fn is_list(&self) -> bool {
        matches!(self.control, Control::Lines | Control::Choices(_))
    }

    /// The entry's value, as the texts that the control holds.
    fn held(&self, entry: &Value) -> Vec<String> {
        match self.control {
            Control::Flag(absent) => {
                let is_set = entry[self.key].as_bool().unwrap_or(absent);
                let word = if is_set { "yes" } else { "no" };
                vec![word.to_owned()]
            }
            _ => texts(&entry[self.key]),
        }
    }

    fn typed(&self, form: &Form) -> Vec<String> {
        let values = form
            .pairs()
            .filter(|(name, _)| *name == self.key)
            .map(|(_, value)| value);
        match self.control {
            Control::Lines => texts(&values.flat_map(str::lines).collect()),
            _ => texts(&values.collect()),
        }
    }

    /// Writes what was typed into the entry, unless it says the same as the entry does.
    pub fn read(&self, form: &Form, entry: &mut Value) {
        let typed = self.typed(form);
        let held = self.held(entry);
        // A browser sends nothing for checkboxes that are all off, but always something for the other controls.
        let is_sent = matches!(self.control, Control::Choices(_)) || form.pairs().any(|(name, _)| name == self.key);
        let is_same = typed.iter().all(|text| held.contains(text)) && held.iter().all(|text| typed.contains(text));
        if self.locked || !is_sent || is_same {
            return;
        }
        let Some(entry) = entry.as_object_mut() else { return };
        let value = match (&self.control, typed.first()) {
            (_, None) => None,
            (Control::Flag(absent), Some(word)) => {
                let flag = word == "yes";
                if flag == *absent { None } else { Some(Value::Bool(flag)) }
            }
            (Control::Text | Control::Select(_), Some(text)) => Some(json!(text)),
            (Control::Lines | Control::Choices(_), _) => Some(json!(typed)),
        };
        entry.remove(self.key);
        if let Some(value) = value {
            entry.insert(self.key.to_owned(), value);
        }
    }

    /// The field's label and value, for somebody who may only read the entry.
    pub fn fact(&self, entry: &Value) -> (&'static str, Option<Markup>) {
        let held = self.held(entry);
        if held.is_empty() {
            return (self.label, None);
        }
        let value = html! { @for text in &held { div { (masked(text)) } } };
        (self.label, Some(value))
    }

    pub fn render(&self, form: &Form, entry: &Value) -> Markup {
        let Self { key, label, hint, .. } = self;
        match &self.control {
            _ if self.locked => form.field(key, label, hint, html! { div.fixed { (self.held(entry).join(", ")) } }),
            Control::Text => form.text(key, label, hint),
            Control::Select(options) => form.select(key, label, options.iter().copied()),
            Control::Flag(_) => form.select(key, label, [("yes", "yes"), ("no", "no")]),
            Control::Lines => {
                html! { div.whole { (form.textarea(key, label, hint, self.typed(form).len().clamp(1, 9) + 1)) } }
            }
            Control::Choices(choices) => self.choices(choices, form),
        }
    }

    fn choices(&self, choices: &[Choice], form: &Form) -> Markup {
        let mut unmatched = self.typed(form);
        let mut selects = Vec::new();
        let mut checks = Vec::new();
        let check = |value: &str, checked| html! { label { input type="checkbox" name=(self.key) value=(value) checked[checked]; " " (value) } };
        for Choice { label, options } in choices {
            let position = options
                .iter()
                .find_map(|(value, _)| unmatched.iter().position(|typed| typed == value));
            let chosen = position.map(|position| unmatched.remove(position));
            match options.as_slice() {
                [(value, words)] if words.is_empty() => checks.push(check(value, chosen.is_some())),
                _ => selects.push(html! {
                    label.choice {
                        span { (label) }
                        select name=(self.key) {
                            option value="" { "–" }
                            @for (value, words) in options { option value=(value) selected[chosen.as_ref() == Some(value)] { (words) } }
                        }
                    }
                }),
            }
        }
        // What the entry holds beyond the choices must not be lost by saving.
        checks.extend(unmatched.iter().map(|value| check(value, true)));
        let controls = html! {
            @if !selects.is_empty() { div.choices { @for select in selects { (select) } } }
            div.checks { @for check in checks { (check) } }
        };
        form.group(self.key, self.label, &self.hint, controls)
    }
}

/// The form as it first shows an entry.
pub fn filled(fields: &[Field], entry: &Value) -> Form {
    let mut encoded = url::form_urlencoded::Serializer::new(String::new());
    for field in fields {
        match (&field.control, field.held(entry)) {
            (Control::Lines, lines) => encoded.append_pair(field.key, &lines.join("\n")),
            (_, values) => encoded.extend_pairs(values.iter().map(|value| (field.key, value))),
        };
    }
    Form::parse(encoded.finish().as_bytes())
}
