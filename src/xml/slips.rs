//! Recognises the usual slips in a value, and corrects them. A correction is offered only if it would be accepted.

use std::fmt;
use std::sync::LazyLock;

use chrono::{NaiveDate, NaiveTime};
use regex::Regex;

use crate::model::{closest, cut};

/// A longer value is no mistyped code, number or time.
const LONGEST_VALUE: usize = 60;

#[derive(Debug, PartialEq, Eq)]
pub struct Slip {
    reason: String,
    /// What was probably meant. It is empty if that cannot be told, and has several values if they are equally likely.
    corrections: Vec<String>,
}

impl Slip {
    pub fn new(reason: &str, corrected: impl Into<String>) -> Self {
        Self {
            reason: reason.to_owned(),
            corrections: vec![corrected.into()],
        }
    }

    fn without_correction(reason: impl Into<String>) -> Self {
        Self {
            reason: reason.into(),
            corrections: Vec::new(),
        }
    }

    /// `codes` are the allowed values, if there is a list of them.
    pub fn find(value: &str, codes: &[&str], accepts: &dyn Fn(&str) -> bool) -> Option<Self> {
        let trimmed = value.trim_matches(is_invisible);
        if trimmed.is_empty() {
            return Some(Self::without_correction("it is empty"));
        }
        if trimmed != value && trimmed.len() <= LONGEST_VALUE && accepts(trimmed) {
            return Some(Self::new("there is white space around it", trimmed));
        }
        // Where any words will do, only the length can be wrong, and nobody else can shorten them.
        let length = value.chars().count();
        if length > LONGEST_VALUE || accepts("a b") {
            return Some(Self::without_correction(format!("it has {length} characters")));
        }
        let guesses = [times(trimmed), spellings(trimmed), numbers(trimmed)];
        let is_accepted = |slip: &Self| slip.corrections.iter().all(|corrected| accepts(corrected));
        let found = guesses.into_iter().flatten().find(is_accepted);
        found.or_else(|| near_codes(trimmed, codes))
    }
}

impl fmt::Display for Slip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)?;
        for (index, corrected) in self.corrections.iter().enumerate() {
            let lead = if index == 0 { ": write" } else { " or" };
            write!(f, "{lead} {corrected:?}")?;
        }
        Ok(())
    }
}

/// Words a wrong value. The correction stands early, because a receipt may have no room for the end.
pub fn found_but_must_be(value: &str, slip: Option<Slip>, form: &str) -> String {
    let slip = slip.map(|slip| format!(" ({slip})")).unwrap_or_default();
    format!("found {:?}{slip}, but it must be {form}", cut(value, LONGEST_VALUE))
}

fn is_invisible(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{FEFF}')
}

fn spellings(value: &str) -> Vec<Slip> {
    let lower = value.to_lowercase();
    let mut letters = lower.chars();
    let capitalised: String = letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(letters)
        .collect();
    let mut slips = vec![
        Slip::new("case matters", value.to_uppercase()),
        Slip::new("case matters", capitalised),
        Slip::new("case matters", lower.clone()),
    ];
    let synonyms: &[&str] = match lower.as_str() {
        "y" | "yes" | "true" | "1" => &["true", "Y"],
        "n" | "no" | "false" | "0" => &["false", "N"],
        _ => &[],
    };
    slips.extend(
        synonyms
            .iter()
            .map(|word| Slip::new("it is spelt otherwise here", *word)),
    );
    // Without its sign a number would be another one.
    if !value.starts_with('-') {
        let joined = value.replace(|c| is_invisible(c) || c == '-', "");
        slips.push(Slip::new("it takes no spaces or hyphens", joined.to_uppercase()));
    }
    slips
}

fn near_codes(value: &str, codes: &[&str]) -> Option<Slip> {
    let mut near = closest(value, codes.iter().copied());
    if near.is_empty() {
        // A code may have been spelt out, as `New` for `N`.
        let upper = value.to_uppercase();
        near.extend(codes.iter().filter(|code| upper.starts_with(&code.to_uppercase())));
    }
    let is_case = near.first()?.eq_ignore_ascii_case(value);
    Some(Slip {
        reason: if is_case { "case matters" } else { "no such code" }.to_owned(),
        corrections: near.into_iter().take(3).map(str::to_owned).collect(),
    })
}

fn numbers(value: &str) -> Vec<Slip> {
    let bare = value.trim_matches(|c: char| c.is_alphabetic() || c.is_whitespace() || "€$£%:".contains(c));
    let number = bare.replace(|c| is_invisible(c) || c == '\'', "");
    let digits = number.trim_start_matches(['-', '+']);
    if !digits.starts_with(|c: char| c.is_ascii_digit()) || digits.contains(|c| !matches!(c, '0'..='9' | '.' | ',')) {
        return Vec::new();
    }
    let Some(last_mark) = number.rfind(['.', ',']) else {
        return vec![Slip::new("it takes the digits alone", number)];
    };
    let (whole, rest) = number.split_at(last_mark);
    let (mark, fraction) = rest.split_at(1);
    let is_decimal_mark = !whole.contains(mark);
    let is_grouped = whole.contains(['.', ',']);
    let whole = whole.replace(['.', ','], "");

    let mut slips = Vec::new();
    if is_decimal_mark {
        let reason = match mark {
            _ if is_grouped => "a decimal point, no grouping",
            "," if fraction.len() == 3 => "if this is a decimal comma",
            "," => "a decimal point, not a comma",
            _ => "it takes the number alone",
        };
        slips.push(Slip::new(reason, format!("{whole}.{fraction}")));
    }
    if fraction.len() == 3 && !(is_decimal_mark && is_grouped) {
        slips.push(Slip::new("thousands are not grouped", format!("{whole}{fraction}")));
    } else if is_decimal_mark && fraction.bytes().all(|digit| digit == b'0') {
        slips.push(Slip::new("it takes no decimals", whole));
    }
    slips
}

/// A date, with or without a time of day and a zone, as people and programs write it.
static LOOSE_TIME: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?xi) ^
        (?: (?<year>[0-9]{4}) [-/.] (?<month>[0-9]{1,2}) [-/.] (?<day>[0-9]{1,2})
          | (?<first>[0-9]{1,2}) [-/.] (?<second>[0-9]{1,2}) [-/.] (?<last_year>[0-9]{4})
          | (?<packed>(?:19|20)[0-9]{6}) )
        (?: (?<separator>[T\s_]*) (?<hour>[0-9]{1,2}) [:.]? (?<minute>[0-9]{2})
            (?: [:.]? (?<seconds>[0-9]{2}) (?: [.,] (?<fraction>[0-9]+) )? )? )?
        \s* (?<utc>Z|UTC|GMT)? (?: (?<sign>[-+]) (?<zone_hours>[0-9]{1,2}) (?<colon>:)? (?<zone_minutes>[0-9]{2})? )? $";
    Regex::new(pattern).expect("the pattern is fixed")
});

fn times(value: &str) -> Vec<Slip> {
    let Some(parts) = LOOSE_TIME.captures(value) else {
        return Vec::new();
    };
    let text = |name| parts.name(name).map(|part| part.as_str());
    let number = |name| text(name).and_then(|digits| digits.parse::<u32>().ok()).unwrap_or(0);

    let packed = number("packed");
    let (year, month, day) = match (number("first"), number("second")) {
        _ if packed > 0 => (packed / 10_000, packed / 100 % 100, packed % 100),
        _ if text("year").is_some() => (number("year"), number("month"), number("day")),
        (month, day @ 13..) => (number("last_year"), month, day),
        (day, month) => (number("last_year"), month, day),
    };
    let Some(date) = NaiveDate::from_ymd_opt(year.cast_signed(), month, day) else {
        // Eight digits may as well be a number.
        let slip =
            (packed == 0).then(|| Slip::without_correction("there is no such day; the order is year, month, day"));
        return slip.into_iter().collect();
    };
    let Some(time) = NaiveTime::from_hms_opt(number("hour"), number("minute"), number("seconds")) else {
        return vec![Slip::without_correction("there is no such time of day")];
    };
    let fraction = text("fraction").map(|digits| format!(".{digits}")).unwrap_or_default();
    let zone = match (text("sign"), text("utc")) {
        (Some(sign), _) => format!("{sign}{:02}:{:02}", number("zone_hours"), number("zone_minutes")),
        (None, Some(_)) => "Z".to_owned(),
        (None, None) => String::new(),
    };

    let has_time = text("hour").is_some();
    let reason = if text("first").is_some() && day <= 12 && day != month {
        "the year comes first; if this is day, month, year"
    } else if !value.starts_with(&date.to_string()) {
        "a date is YYYY-MM-DD"
    } else if !has_time {
        "it needs a time of day"
    } else if text("separator") != Some("T") {
        "a T stands between date and time"
    } else if text("seconds").is_none() {
        "it needs the seconds"
    } else if text("sign").is_some() && text("colon").is_none() {
        "the offset needs a colon"
    } else {
        "a time is hh:mm:ss, then Z or an offset"
    };
    let reason_for_date = if has_time { "it takes no time of day" } else { reason };
    let mut slips = vec![Slip::new(reason, format!("{date}T{time}{fraction}{zone}"))];
    if zone.is_empty() {
        slips.push(Slip::new(
            "it must be in UTC, with Z",
            format!("{date}T{time}{fraction}Z"),
        ));
    }
    slips.push(Slip::new(reason_for_date, date.to_string()));
    slips
}
