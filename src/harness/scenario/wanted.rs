//! A step that waits: which message it wants, and for how long.

use std::fmt;
use std::sync::LazyLock;
use std::time::Duration;

use regex::Regex;

use super::check::{Check, WrittenCheck, fill_checks};
use super::place::Fault;
use super::values::{Template, Values};
use crate::config::document::suggestion;
use crate::directory::ssn_types;
use crate::harness::tokens::lookup_key;
use crate::model::{Item, cut};

const DEFAULT_WAIT: Duration = Duration::from_secs(10);
/// A step with `none` always takes its whole time.
const DEFAULT_WAIT_FOR_NONE: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);

static MESSAGE_NAME: LazyLock<Regex> = LazyLock::new(|| {
    let safeseanet = "(?:MS2SSN|SSN2MS)_(?<type>[A-Za-z0-9]+)_(?:Not|Req|Res|Ack)";
    let iso = r"[a-z]{4}\.[0-9]{3}(?:\.[0-9]{3}\.[0-9]{2})?";
    Regex::new(&format!("^(?:{safeseanet}|{iso})$")).expect("the pattern is a constant")
});

/// The keys of a step that waits, as its file has them.
#[derive(Clone)]
pub struct WrittenWait {
    pub message: Template,
    pub from: Option<Template>,
    pub to: Option<Template>,
    pub conditions: Vec<WrittenCheck>,
    pub within: Option<Template>,
    pub must_not_come: bool,
}

pub struct Wanted {
    /// A root's name, or an ISO 20022 type with or without its version.
    pub message: String,
    pub from: Option<String>,
    pub to: Option<String>,
    /// A message that fails one of these is not the wanted one.
    pub conditions: Vec<Check>,
    pub within: Duration,
    pub must_not_come: bool,
}

impl WrittenWait {
    pub fn fill(&self, values: &mut Values) -> Result<Wanted, Fault> {
        let within = match &self.within {
            Some(within) => values.parsed(within, parse_wait)?,
            None if self.must_not_come => DEFAULT_WAIT_FOR_NONE,
            None => DEFAULT_WAIT,
        };
        Ok(Wanted {
            message: values.parsed(&self.message, parse_message_name)?,
            from: values.optional_text(&self.from)?,
            to: values.optional_text(&self.to)?,
            conditions: fill_checks(&self.conditions, values)?,
            within,
            must_not_come: self.must_not_come,
        })
    }
}

fn parse_wait(text: &str) -> Result<Duration, String> {
    let wait = humantime::parse_duration(text).ok();
    wait.filter(|wait| (Duration::from_millis(1)..=LONGEST_WAIT).contains(wait))
        .ok_or_else(|| {
            let text = cut(text, 40);
            format!(r#"`within` is {text:?}; it must be a time between "1ms" and "24h", like "5s""#)
        })
}

pub fn parse_message_name(text: &str) -> Result<String, String> {
    if !MESSAGE_NAME.is_match(text) {
        return Err(format!(
            "`await` is {:?}, and no message in the journal has such a name; \
             write it like SSN2MS_Hazmat_Req or sese.024",
            cut(text, 60)
        ));
    }
    Ok(text.to_owned())
}

impl Wanted {
    /// The SafeSeaNet type, such as `Hazmat`. An ECMS message has none.
    pub fn ssn_type(&self) -> Option<&str> {
        Some(MESSAGE_NAME.captures(&self.message)?.name("type")?.as_str())
    }

    /// Refuses a type that the hub does not have. If its types are not known, only a slip of the pen is refused.
    pub fn check_type(&self, types_of_hub: Option<&[String]>) -> Result<(), String> {
        let Some(wanted) = self.ssn_type() else { return Ok(()) };
        let built_in = ssn_types(&[]);
        let known = types_of_hub.unwrap_or(&built_in);
        let is_like = |name: &String| strsim::osa_distance(&name.to_lowercase(), &wanted.to_lowercase()) <= 1;
        let may_be_operators_own = types_of_hub.is_none() && !known.iter().any(is_like);
        if may_be_operators_own || known.iter().any(|name| name == wanted) {
            return Ok(());
        }
        let hint = suggestion(wanted, known.iter().map(String::as_str));
        Err(format!(
            "the hub has no type {wanted}, so {} can never come{hint}",
            self.message
        ))
    }

    /// Whether the item has the wanted name, originator and recipient.
    pub fn describes(&self, item: &Item) -> bool {
        let name = item.message.as_deref().unwrap_or_default();
        let version = name.strip_prefix(&self.message);
        let has_name = version.is_some_and(|version| version.is_empty() || version.starts_with('.'));
        has_name && is_same_party(&self.from, &item.from) && is_same_party(&self.to, &item.to)
    }
}

fn is_same_party(wanted: &Option<String>, found: &Option<String>) -> bool {
    match (wanted, found) {
        (None, _) => true,
        (Some(wanted), Some(found)) => lookup_key(wanted) == lookup_key(found),
        (Some(_), None) => false,
    }
}

impl fmt::Display for Wanted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        if let Some(from) = &self.from {
            write!(f, " from {from}")?;
        }
        if let Some(to) = &self.to {
            write!(f, " to {to}")?;
        }
        Ok(())
    }
}
