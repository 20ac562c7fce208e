//! An entry's keys as a form's fields, in both directions.

pub mod spelling;

use maud::{Markup, html};
use serde_json::{Value, json};

use crate::console::form::Form;
use crate::console::review_parts::credential_in_words;
use crate::model::masked;

/// A longer list would make the page heavy. What it lacks can still be typed.
const MOST_SUGGESTIONS: usize = 1000;

pub struct Field {
    pub key: &'static str,
    label: &'static str,
    hint: String,
    control: Control,
    /// A locked field is shown, but is neither editable nor read back.
    locked: bool,
    required: bool,
    /// The value in force that comes from another entry, while this one sets none.
    inherited: Option<String>,
    /// Turns a typed value into the directory's spelling.
    spelling: fn(&str) -> String,
}

pub enum Control {
    Text,
    /// Text that can be typed, or picked from these values.
    Suggested(Vec<String>),
    /// Each option is a value and its words.
    Select(&'static [(&'static str, &'static str)]),
    /// Yes or no. The value is what an absent key means.
    Flag(bool),
    /// A list, with an element on each line.
    Lines,
    /// A list of short names, which commas separate as well as line ends do.
    Names,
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
            required: false,
            inherited: None,
            spelling: str::to_owned,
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

    pub fn required(self) -> Self {
        Self { required: true, ..self }
    }

    pub fn inherited(self, inherited: Option<String>) -> Self {
        Self { inherited, ..self }
    }

    pub fn spelled(self, spelling: fn(&str) -> String) -> Self {
        Self { spelling, ..self }
    }

    pub fn is_list(&self) -> bool {
        matches!(self.control, Control::Lines | Control::Names | Control::Choices(_))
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
            Control::Lines | Control::Names => texts(&values.flat_map(str::lines).collect()),
            _ => texts(&values.collect()),
        }
    }

    /// What was typed, in the directory's spelling. A value that the entry holds already is left as it is.
    fn meant(&self, form: &Form, held: &[String]) -> Vec<String> {
        let mut meant = Vec::new();
        for text in self.typed(form) {
            if held.contains(&text) {
                meant.push(text);
            } else if matches!(self.control, Control::Names) {
                meant.extend(spelling::items(&text).map(self.spelling));
            } else {
                meant.push(self.option_like(&text).unwrap_or_else(|| (self.spelling)(&text)));
            }
        }
        meant
    }

    /// The control's own value that differs from the text at most in case. An exact match wins.
    fn option_like(&self, text: &str) -> Option<String> {
        let values: Vec<&str> = match &self.control {
            Control::Select(options) => options.iter().map(|(value, _)| *value).collect(),
            Control::Choices(choices) => {
                let options = choices.iter().flat_map(|choice| &choice.options);
                options.map(|(value, _)| value.as_str()).collect()
            }
            _ => Vec::new(),
        };
        let alike = values.into_iter().filter(|value| value.eq_ignore_ascii_case(text));
        alike.max_by_key(|value| *value == text).map(str::to_owned)
    }

    /// Writes what was typed into the entry, unless it says the same as the entry does.
    pub fn read(&self, form: &Form, entry: &mut Value) {
        let held = self.held(entry);
        let typed = self.meant(form, &held);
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
            (Control::Text | Control::Suggested(_) | Control::Select(_), Some(text)) => Some(json!(text)),
            (Control::Lines | Control::Names | Control::Choices(_), _) => Some(json!(typed)),
        };
        entry.remove(self.key);
        if let Some(value) = value {
            entry.insert(self.key.to_owned(), value);
        }
    }

    /// The value in force, as a person reads it.
    fn in_words(&self, entry: &Value) -> Vec<String> {
        let held = self.held(entry);
        let sets_its_own = match self.control {
            Control::Flag(absent) => entry[self.key].as_bool().is_some_and(|flag| flag != absent),
            _ => !held.is_empty(),
        };
        match self.inherited_in_words() {
            Some(inherited) if !sets_its_own => vec![inherited],
            _ if self.key == "credentials" => held.iter().map(|text| credential_in_words(text)).collect(),
            _ => held.iter().map(|text| masked(text)).collect(),
        }
    }

    fn inherited_in_words(&self) -> Option<String> {
        let value = self.inherited.as_ref()?;
        Some(format!("{} (inherited)", masked(value)))
    }

    /// The field's label and value, for somebody who may only read the entry.
    pub fn fact(&self, entry: &Value) -> (&'static str, Option<Markup>) {
        let words = self.in_words(entry);
        if words.is_empty() {
            return (self.label, None);
        }
        let value = html! { @for text in &words { div { (text) } } };
        (self.label, Some(value))
    }

    pub fn render(&self, form: &Form, entry: &Value) -> Markup {
        let Self { key, label, hint, .. } = self;
        match &self.control {
            _ if self.locked => form.field(
                key,
                label,
                hint,
                html! { div.fixed { (self.in_words(entry).join(", ")) } },
            ),
            Control::Text => match &self.inherited {
                Some(value) => form.text(key, label, &format!("If empty, inherited: {}", masked(value))),
                None => form.text(key, label, hint),
            },
            Control::Suggested(values) => self.suggested(values, form),
            Control::Select(options) => form.select(key, label, options.iter().copied()),
            Control::Flag(absent) => self.flag(*absent, form),
            Control::Lines | Control::Names => {
                html! { div.whole { (form.textarea(key, label, hint, self.typed(form).len().clamp(1, 9) + 1)) } }
            }
            Control::Choices(choices) => self.choices(choices, form),
        }
    }

    fn suggested(&self, values: &[String], form: &Form) -> Markup {
        let list = format!("suggested-{}", self.key);
        let required = self.required.then_some("true");
        let input = html! {
            input aria-required=[required] list=(list) name=(self.key) value=(form.raw(self.key)) spellcheck="false" autocomplete="off";
        };
        html! {
            (form.field(self.key, self.label, &self.hint, input))
            datalist id=(list) { @for value in values.iter().take(MOST_SUGGESTIONS) { option value=(value) {} } }
        }
    }

    /// The option that sets nothing reads as the inherited value, if there is one, since that is what it leads to.
    fn flag(&self, absent: bool, form: &Form) -> Markup {
        let inherited = self.inherited_in_words();
        let options = match inherited.as_deref() {
            Some(words) if absent => [("yes", words), ("no", "no")],
            Some(words) => [("yes", "yes"), ("no", words)],
            None => [("yes", "yes"), ("no", "no")],
        };
        html! {
            div.explained {
                (form.select(self.key, self.label, options))
                @if !self.hint.is_empty() { span.hint { (self.hint) } }
            }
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

pub fn mark_required(fields: &[Field], form: &mut Form) {
    for field in fields.iter().filter(|field| field.required && !field.locked) {
        form.require(field.key);
    }
}

/// The form as it first shows an entry.
pub fn filled(fields: &[Field], entry: &Value) -> Form {
    let mut encoded = url::form_urlencoded::Serializer::new(String::new());
    for field in fields {
        match (&field.control, field.held(entry)) {
            (Control::Lines | Control::Names, lines) => encoded.append_pair(field.key, &lines.join("\n")),
            (_, values) => encoded.extend_pairs(values.iter().map(|value| (field.key, value))),
        };
    }
    Form::parse(encoded.finish().as_bytes())
}
