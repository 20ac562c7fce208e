//! Planned downtime: its entries in the file, their checks, and who is down when.

use std::collections::HashMap;
use std::ops::Range;

use chrono::{SecondsFormat, SubsecRound, TimeDelta};
use serde::{Deserialize, Serialize, Serializer};

use crate::config::document::{Table, Value};
use crate::model::{Principal, Time, cut, parse_time};

/// More would slow each request for that authority, which looks through them.
pub const MOST_FOR_AN_AUTHORITY: usize = 1000;
pub const LONGEST_REASON: usize = 500;
pub const LONGEST_EXPECTED: TimeDelta = TimeDelta::days(31);

/// The times are text, so that a form can hold one that is wrong.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct DowntimeEntry {
    pub authority: String,
    pub from: String,
    pub until: String,
    pub reason: Option<String>,
}

impl DowntimeEntry {
    pub(in crate::directory) fn read(table: &mut Table) -> Self {
        let time = |value: &Value| Ok(spell_time(&value.time()?));
        Self {
            authority: table.get("authority", Value::text).unwrap_or_default(),
            from: table.get("from", time).unwrap_or_default(),
            until: table.get("until", time).unwrap_or_default(),
            reason: table.get("reason", Value::text),
        }
    }

    /// Writes the times as TOML's own, without quotes.
    pub(in crate::directory) fn write_all<S: Serializer>(entries: &[Self], serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Written<'e> {
            authority: &'e str,
            from: toml::Value,
            until: toml::Value,
            reason: Option<&'e str>,
        }
        let time = |text: &str| text.parse().map_or_else(|_| text.into(), toml::Value::Datetime);
        serializer.collect_seq(entries.iter().map(|entry| Written {
            authority: &entry.authority,
            from: time(&entry.from),
            until: time(&entry.until),
            reason: entry.reason.as_deref(),
        }))
    }
}

/// Reads a time to the second. TOML lets it lack its seconds, and without an offset it is UTC.
pub fn read_time(text: &str) -> Result<Time, String> {
    let with_seconds = || {
        let (to_the_minute, offset) = text.split_at_checked("2026-03-07T22:00".len())?;
        parse_time(&format!("{to_the_minute}:00{offset}")).ok()
    };
    match parse_time(text).ok().or_else(with_seconds) {
        Some(time) => Ok(time.trunc_subsecs(0)),
        None => Err(format!(
            "{:?} is no time; write it like 2026-03-07T22:00:00Z",
            cut(text, 60)
        )),
    }
}

/// The one spelling of a time in the file. What is no time stays as it is, for the checks to name.
pub fn spell_time(text: &str) -> String {
    read_time(text).map_or_else(|_| text.to_owned(), spelled)
}

fn spelled(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::Secs, true)
}

/// A time in which an authority, and everything below it, is down as planned.
#[derive(Clone, Debug)]
pub struct Downtime {
    pub authority: Principal,
    pub period: Range<Time>,
    pub reason: Option<String>,
}

/// Such as `planned downtime until 2026-03-08T04:00:00Z: Database upgrade`.
impl std::fmt::Display for Downtime {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "planned downtime until {}", spelled(self.period.end))?;
        match &self.reason {
            Some(reason) => write!(f, ": {reason}"),
            None => Ok(()),
        }
    }
}

#[derive(Debug, Default)]
pub struct Downtimes(HashMap<Principal, Vec<Downtime>>);

impl Downtimes {
    /// Gives how many that authority has now.
    pub fn add(&mut self, downtime: Downtime) -> usize {
        let of_authority = self.0.entry(downtime.authority.clone()).or_default();
        of_authority.push(downtime);
        of_authority.len()
    }

    pub fn all(&self) -> impl Iterator<Item = &Downtime> {
        self.0.values().flatten()
    }

    /// The downtime of any of these authorities that is under way. It ends with the last that follows without a break.
    pub fn under_way<'p>(&self, authorities: impl Iterator<Item = &'p Principal>, now: Time) -> Option<Downtime> {
        if self.0.is_empty() {
            return None;
        }
        let theirs = authorities.filter_map(|authority| self.0.get(authority)).flatten();
        let mut unended: Vec<&Downtime> = theirs.filter(|downtime| now < downtime.period.end).collect();
        unended.sort_by_key(|downtime| downtime.period.start);
        let (first, later) = unended.split_first()?;
        if now < first.period.start {
            return None;
        }
        let mut joined = Downtime::clone(first);
        for next in later {
            if next.period.start <= joined.period.end {
                joined.period.end = joined.period.end.max(next.period.end);
            }
        }
        Some(joined)
    }
}
