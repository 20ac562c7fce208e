//! What a step expects at a path of a message.

use std::fmt;

use regex::Regex;

use super::path::Path;
use super::place::Fault;
use super::values::{Target, Template, Values};
use crate::model::cut;
use crate::xml::Tree;

/// A failure quotes at most this many of the values that came.
const MOST_QUOTED: usize = 5;

/// A check as its file has it.
#[derive(Clone)]
pub struct WrittenCheck {
    pub path: Path,
    pub expected: WrittenValue,
}

#[derive(Clone)]
pub enum WrittenValue {
    Text(Template),
    Pattern(Template),
    Absent,
}

/// A check with its values filled in.
pub struct Check {
    path: Path,
    expected: Expected,
}

enum Expected {
    Text(String),
    Pattern(Regex),
    Absent,
}

pub fn fill_checks(written: &[WrittenCheck], values: &mut Values) -> Result<Vec<Check>, Fault> {
    let mut checks = Vec::new();
    for WrittenCheck { path, expected } in written {
        let expected = match expected {
            WrittenValue::Text(template) => Expected::Text(values.text(template)?),
            WrittenValue::Pattern(template) => {
                let pattern = values.fill(template, Target::Regex)?;
                Expected::Pattern(compile(&pattern).map_err(|cause| template.place.fault(cause))?)
            }
            WrittenValue::Absent => Expected::Absent,
        };
        checks.push(Check {
            path: path.clone(),
            expected,
        });
    }
    Ok(checks)
}

fn compile(pattern: &str) -> Result<Regex, String> {
    let quoted = cut(pattern, 100);
    let regex = Regex::new(pattern).map_err(|error| {
        // The last line has the cause. Those before it draw the pattern again.
        let description = error.to_string();
        let cause = description.lines().last().unwrap_or_default();
        let cause = cause.trim_start_matches("error: ");
        format!("`matches` is `{quoted}`, which is no regex: {cause}")
    })?;
    if matches_anything(&regex) {
        return Err(format!(
            "the regex `{quoted}` matches any text, so this check cannot fail; \
             put it between ^ and $, or write \".\" for any value that is not empty"
        ));
    }
    Ok(regex)
}

/// A pattern that demands anything at all turns down one of these very different texts.
fn matches_anything(regex: &Regex) -> bool {
    let printable: String = (' '..='~').chain(['é', 'Ω']).collect();
    let long = printable.repeat(100);
    let samples = ["", " ", "x", "0", "-", &printable, &long];
    samples.into_iter().all(|sample| regex.is_match(sample))
}

impl Check {
    /// Where the path leads to several values, one that fits is enough. The error says what came instead.
    pub fn apply(&self, message: &Tree<'_>) -> Result<(), String> {
        let found = self.path.values_in(message);
        let holds = match &self.expected {
            Expected::Text(text) => found.contains(text),
            Expected::Pattern(regex) => found.iter().any(|value| regex.is_match(value)),
            Expected::Absent => found.is_empty(),
        };
        if holds {
            return Ok(());
        }
        if found.is_empty() {
            return Err(format!("expected {self}, but {}", self.path.describe_absence(message)));
        }
        Err(format!("expected {self}, but {}", what_came(&found)))
    }
}

fn what_came(found: &[String]) -> String {
    let quote = |value: &String| format!("{:?}", cut(value, 300));
    let mut quoted: Vec<String> = found.iter().take(MOST_QUOTED).map(quote).collect();
    if found.len() > MOST_QUOTED {
        quoted.push(format!("and {} more", found.len() - MOST_QUOTED));
    }
    format!("got {}", quoted.join(", "))
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = &self.path;
        match &self.expected {
            Expected::Text(text) => write!(f, "{path} to be {:?}", cut(text, 300)),
            Expected::Pattern(regex) => write!(f, "{path} to match `{}`", cut(regex.as_str(), 300)),
            Expected::Absent => write!(f, "{path} to be absent"),
        }
    }
}
