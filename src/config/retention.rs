//! `[retention]`: how long messages are kept.

use std::time::Duration;

use super::document::{Table, Value};

/// Subtracting this from the time of day cannot overflow.
const LONGEST_PERIOD: Duration = Duration::from_secs(100 * 31_557_600);

/// A message that no key covers is kept for ever.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Retention {
    pub default: Option<Duration>,
    pub refused: Option<Duration>,
    pub test: Option<Duration>,
    pub bodies: Option<Duration>,
    pub messages: Vec<NamedPeriod>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NamedPeriod {
    pub name: String,
    pub period: Duration,
    /// The line of the configuration, for the fault if no message has that name.
    pub line: usize,
}

impl Retention {
    pub(super) fn read(table: &mut Table) -> Self {
        Self {
            default: table.get("default", period),
            refused: table.get("refused", period),
            test: table.get("test", period),
            bodies: table.get("bodies", period),
            messages: table
                .get("messages", |value| value.entries(named_period))
                .unwrap_or_default(),
        }
    }

    /// None if there is no rule.
    pub fn shortest_period(&self) -> Option<Duration> {
        let general = [self.default, self.refused, self.test, self.bodies];
        let named = self.messages.iter().map(|named| named.period);
        general.into_iter().flatten().chain(named).min()
    }
}

fn named_period(name: &str, value: &Value) -> Result<NamedPeriod, String> {
    if value.entries(|_, _| Ok(())).is_ok() {
        return Err(format!(
            r#"`{name}` is a table; put a name with dots in quotes, like "sese.023" = "10y""#
        ));
    }
    Ok(NamedPeriod {
        name: name.to_owned(),
        period: period(value).map_err(|cause| format!("`{name}` {cause}"))?,
        line: value.line(),
    })
}

fn period(value: &Value) -> Result<Duration, String> {
    const WANTED: &str = r#"a time with its unit, like "30d", "6months" or "5y""#;
    let text = value.text().map_err(|_| value.must_be(WANTED))?;
    // Whoever means months would lose nearly the whole journal at the next start.
    if text.split(|c: char| !c.is_alphabetic()).any(|unit| unit == "m") {
        return Err(format!(
            r#"is {text:?}, in which "m" could mean months or minutes; write it like "6months" or "30min""#
        ));
    }
    match humantime::parse_duration(&text) {
        Ok(period) if (Duration::from_millis(1)..=LONGEST_PERIOD).contains(&period) => Ok(period),
        Ok(_) => Err(format!("is {text:?}; it must be between a millisecond and 100 years")),
        Err(_) => Err(format!("is {text:?}; it must be {WANTED}")),
    }
}
