//! An entry's keys as a form's fields, in both directions.

mod showing;

use serde_json::{Value, json};

use crate::console::form::Form;
use crate::console::spelling;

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
    /// Yes, no, or neither, which leaves the key out so that its value is inherited.
    InheritedFlag,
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

pub fn yes_or_no(flag: bool) -> String {
    if flag { "yes" } else { "no" }.to_owned()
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
                vec![yes_or_no(is_set)]
            }
            Control::InheritedFlag => entry[self.key].as_bool().map(yes_or_no).into_iter().collect(),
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
            (Control::InheritedFlag, Some(word)) => Some(Value::Bool(word == "yes")),
            (Control::Text | Control::Suggested(_) | Control::Select(_), Some(text)) => Some(json!(text)),
            (Control::Lines | Control::Names | Control::Choices(_), _) => Some(json!(typed)),
        };
        entry.remove(self.key);
        if let Some(value) = value {
            entry.insert(self.key.to_owned(), value);
        }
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
