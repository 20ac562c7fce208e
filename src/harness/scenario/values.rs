//! Texts with `{{name}}` in them, and the values that fill those.

use std::collections::BTreeMap;

use chrono::{Datelike, TimeDelta};
use uuid::Uuid;

use super::place::{Fault, Place};
use crate::config::document::suggestion;
use crate::model::{Time, cut};

const BUILT_IN: [&str; 4] = ["uuid", "now", "today", "test_id"];
/// Variables that repeat each other could otherwise fill the memory.
const LONGEST_TEXT: usize = 64 << 20;
const DEEPEST_VARIABLE: usize = 32;

#[derive(Clone)]
pub struct Template {
    pub text: String,
    pub place: Place,
    pub origin: Origin,
}

/// How a line of a template is found in the files.
#[derive(Clone)]
pub enum Origin {
    /// All of it stands on the line of its key.
    OneLine,
    /// It is a TOML text of several lines, which begins on this one.
    LinesFrom(usize),
    /// It is the content of this file.
    File(String),
}

impl Template {
    fn fault_at(&self, offset: usize, cause: String) -> Fault {
        let lines_before = self.text[..offset].matches('\n').count();
        match &self.origin {
            Origin::OneLine => self.place.fault(cause),
            Origin::LinesFrom(first) => {
                let mut place = self.place.clone();
                place.line = first + lines_before;
                place.fault(cause)
            }
            Origin::File(name) => self.place.fault(format!("{name}, line {}: {cause}", lines_before + 1)),
        }
    }
}

/// What a value is put into, which decides how it is kept from meaning anything but itself.
#[derive(Clone, Copy)]
pub enum Target {
    Text,
    Xml,
    Regex,
}

impl Target {
    pub fn escape(self, value: &str) -> String {
        match self {
            Self::Text => value.to_owned(),
            // In an attribute, a reader would turn a line end or a tab into a space.
            Self::Xml => quick_xml::escape::escape(value)
                .replace('\n', "&#10;")
                .replace('\t', "&#9;"),
            Self::Regex => regex::escape(value),
        }
    }
}

/// Refuses a name that `{{…}}` could not refer to.
pub fn check_name(name: &str) -> Result<(), String> {
    if BUILT_IN.contains(&name) {
        return Err(format!("`{name}` is built in; choose another name"));
    }
    let is_word = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
    if !is_word {
        return Err(format!(
            "{:?} is no name; use letters, digits, `_`, `-` and `.`",
            cut(name, 60)
        ));
    }
    Ok(())
}

/// Reads the flag `--var`.
pub fn parse_variable(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it like ship=9074729")?;
    check_name(name)?;
    Ok((name.to_owned(), value.to_owned()))
}

/// The values of one run of a scenario.
pub struct Values {
    /// `None` only for live traffic.
    pub test_id: Option<String>,
    /// It stands still during a step, so that the times in one message agree.
    pub now: Time,
    /// The files' variables. Each is filled in when it is first used, and then keeps that value.
    variables: BTreeMap<String, Template>,
    known: BTreeMap<String, String>,
    of_step: BTreeMap<String, String>,
    being_filled: Vec<String>,
}

impl Values {
    pub fn new(
        test_id: Option<String>,
        now: Time,
        variables: BTreeMap<String, Template>,
        from_outside: BTreeMap<String, String>,
    ) -> Self {
        Self {
            test_id,
            now,
            variables,
            known: from_outside,
            of_step: BTreeMap::new(),
            being_filled: Vec::new(),
        }
    }

    pub fn save(&mut self, name: &str, value: String) {
        self.known.insert(name.to_owned(), value);
    }

    /// Replaces the variables of the step before with this one's.
    pub fn begin_step(&mut self, variables: &[(String, Template)]) -> Result<(), Fault> {
        self.of_step.clear();
        for (name, template) in variables {
            let value = self.text(template)?;
            self.of_step.insert(name.clone(), value);
        }
        Ok(())
    }

    pub fn text(&mut self, template: &Template) -> Result<String, Fault> {
        self.fill(template, Target::Text)
    }

    pub fn optional_text(&mut self, template: &Option<Template>) -> Result<Option<String>, Fault> {
        template.as_ref().map(|template| self.text(template)).transpose()
    }

    /// Fills the template in, and reads the result. An error of `parse` becomes a fault at the template's line.
    pub fn parsed<T>(
        &mut self,
        template: &Template,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T, Fault> {
        let text = self.text(template)?;
        parse(text.trim()).map_err(|cause| template.place.fault(cause))
    }

    pub fn fill(&mut self, template: &Template, target: Target) -> Result<String, Fault> {
        let mut filled = String::new();
        let mut rest = template.text.as_str();
        while let Some((before, after_opening)) = rest.split_once("{{") {
            let offset = template.text.len() - after_opening.len();
            let fault = |cause: String| template.fault_at(offset, cause);
            let closed = after_opening.split_once("}}");
            let Some((name, after)) = closed.filter(|(name, _)| !name.contains(['\n', '{'])) else {
                return Err(fault("`{{` is not closed; write a value like {{name}}".into()));
            };
            let value = match self.named(name.trim())? {
                Some(value) => value,
                None => self.built_in(name.trim()).map_err(fault)?,
            };
            filled.push_str(before);
            filled.push_str(&target.escape(&value));
            if filled.len() > LONGEST_TEXT {
                return Err(fault("the text grows past 64 MiB when its values are filled in".into()));
            }
            rest = after;
        }
        filled.push_str(rest);
        Ok(filled)
    }

    fn named(&mut self, name: &str) -> Result<Option<String>, Fault> {
        // A file's variable keeps its value, so it must not depend on the step that happens to use it first.
        let of_step = self.of_step.get(name).filter(|_| self.being_filled.is_empty());
        if let Some(value) = of_step.or(self.known.get(name)) {
            return Ok(Some(value.clone()));
        }
        let Some(template) = self.variables.get(name).cloned() else {
            return Ok(None);
        };
        if self.being_filled.iter().any(|outer| outer == name) {
            return Err(template.place.fault(format!("`{name}` is defined by itself")));
        }
        if self.being_filled.len() == DEEPEST_VARIABLE {
            let cause = format!("variables refer to each other more than {DEEPEST_VARIABLE} deep");
            return Err(template.place.fault(cause));
        }
        self.being_filled.push(name.to_owned());
        let filled = self.text(&template);
        self.being_filled.pop();
        let value = filled?;
        self.save(name, value.clone());
        Ok(Some(value))
    }

    fn built_in(&self, expression: &str) -> Result<String, String> {
        let (name, shift) = expression.split_at(expression.find(['+', '-']).unwrap_or(expression.len()));
        match (name.trim(), shift) {
            ("uuid", "") => Ok(Uuid::new_v4().to_string()),
            ("test_id", "") => Ok(self.test_id.clone().unwrap_or_default()),
            ("now", _) => Ok(self.shifted(shift)?.format("%FT%TZ").to_string()),
            ("today", _) => Ok(self.shifted(shift)?.format("%F").to_string()),
            _ => Err(self.unknown(expression)),
        }
    }

    /// `shift` is empty, or a sign and a duration.
    fn shifted(&self, shift: &str) -> Result<Time, String> {
        let Some((sign, amount)) = shift.split_at_checked(1) else {
            return Ok(self.now);
        };
        let duration = humantime::parse_duration(amount.trim()).ok();
        let delta = duration.and_then(|duration| TimeDelta::from_std(duration).ok());
        let signed = delta.map(|delta| if sign == "-" { -delta } else { delta });
        let time = signed.and_then(|delta| self.now.checked_add_signed(delta));
        time.filter(|time| (1..=9999).contains(&time.year())).ok_or_else(|| {
            let shift = cut(shift, 40);
            format!("{shift:?} is no shift in time; write it like {{{{now+2h}}}} or {{{{now-30m}}}}")
        })
    }

    fn unknown(&self, name: &str) -> String {
        let own = self
            .of_step
            .keys()
            .chain(self.known.keys())
            .chain(self.variables.keys());
        let mut names: Vec<&str> = own.map(String::as_str).chain(BUILT_IN).collect();
        names.sort_unstable();
        names.dedup();
        format!(
            "{{{{{}}}}} is unknown: it is in no `vars`, and no earlier step saves it{}",
            cut(name, 60),
            suggestion(name, names)
        )
    }
}
