//! A field on a page: as a control for whoever may edit the entry, and as a fact for whoever may only read it.

use maud::{Markup, html};
use serde_json::Value;

use super::{Choice, Control, Field};
use crate::console::form::Form;
use crate::console::review_parts::credential_in_words;
use crate::model::masked;

/// A longer list would make the page heavy. What it lacks can still be typed.
const MOST_SUGGESTIONS: usize = 1000;

impl Field {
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
            Control::Select(options) if self.inherited.is_some() => self.inherited_select(options, form),
            Control::Select(options) => form.select(key, label, options.iter().copied()),
            Control::Flag(absent) => self.flag(*absent, form),
            Control::InheritedFlag => self.inherited_flag(form),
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
        self.explained_select(&options, form)
    }

    /// The empty option reads as the value that it leads to.
    fn inherited_select(&self, options: &[(&str, &str)], form: &Form) -> Markup {
        let inherited = self.inherited_in_words().unwrap_or_default();
        let own = options.iter().copied().filter(|(value, _)| !value.is_empty());
        let options: Vec<_> = [("", inherited.as_str())].into_iter().chain(own).collect();
        self.explained_select(&options, form)
    }

    fn inherited_flag(&self, form: &Form) -> Markup {
        let inherited = self.inherited_in_words().unwrap_or_else(|| "not set, so no".to_owned());
        self.explained_select(&[("", &inherited), ("yes", "yes"), ("no", "no")], form)
    }

    fn explained_select(&self, options: &[(&str, &str)], form: &Form) -> Markup {
        html! {
            div.explained {
                (form.select(self.key, self.label, options.iter().copied()))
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
