//! Time, which is handed to the rules and never read by them.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};

pub type Time = DateTime<Utc>;

/// Reads an `xs:dateTime`. Without a zone it is UTC.
pub fn parse_xml_time(text: &str) -> Option<Time> {
    let text = text.trim();
    let Some((day, rest)) = text.split_once("T24:00:00") else {
        return parse_within_day(text);
    };
    let start_of_day = parse_within_day(&format!("{day}T00:00:00{rest}"))?;
    start_of_day.checked_add_days(chrono::Days::new(1))
}

/// Reads any time but `24:00:00`, by which XML Schema means the end of the day.
fn parse_within_day(text: &str) -> Option<Time> {
    // RFC 3339 allows other separators than `T`, but XML Schema does not.
    if text.as_bytes().get(10) != Some(&b'T') {
        return None;
    }
    if let Ok(without_zone) = text.parse::<NaiveDateTime>() {
        return Some(without_zone.and_utc());
    }
    let with_zone = DateTime::parse_from_rfc3339(text).ok()?;
    Some(with_zone.to_utc())
}

/// Reads a time that a person gave: a date, or a date and a time with or without a zone.
pub fn parse_time(text: &str) -> Result<Time, String> {
    let trimmed = text.trim();
    if let Ok(day) = trimmed.parse::<NaiveDate>() {
        return Ok(day.and_time(NaiveTime::MIN).and_utc());
    }
    let with_separator = if trimmed.contains('T') {
        trimmed.to_owned()
    } else {
        trimmed.replacen(' ', "T", 1)
    };
    // In a query string, the `+` of an offset arrives as a space.
    let with_offset = with_separator.replace(' ', "+");
    parse_xml_time(&with_offset)
        .ok_or_else(|| format!("{text:?} is no time; write it like 2026-12-24T10:00:00Z or 2026-12-24"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_gives_the_same_instant() {
        let midnight = "2026-12-25T00:00:00Z".parse::<Time>().ok();
        for text in [
            "2026-12-25T00:00:00",
            "2026-12-25T00:00:00.000Z",
            "2026-12-25T02:00:00+02:00",
            "2026-12-24T24:00:00",
        ] {
            assert_eq!(parse_xml_time(text), midnight, "{text}");
        }
        for text in ["2026-12-25", "2026-12-25 00:00:00", "2026-12-25T02:00:00 02:00"] {
            assert_eq!(parse_time(text).ok(), midnight, "{text}");
        }
        assert_eq!(parse_xml_time("2026-12-25"), None);
        assert_eq!(parse_xml_time(&"T24:00:00".repeat(100_000)), None);
    }
}
