//! Rewrites what people type as the schema wants it. What cannot be read stays as it is, for the schema to refuse.

use std::sync::LazyLock;

use regex::Regex;

use crate::console::parts::Input;
use crate::console::position::UNITS_PER_DEGREE;
use crate::console::spelling::code;

static TIME: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?x) ^
        (?<year>[0-9]{4}) - (?<month>[0-9]{1,2}) - (?<day>[0-9]{1,2})
        (?: T | \s+ )
        (?<hour>[0-9]{1,2}) : (?<minute>[0-9]{2}) (?: : (?<second>[0-9]{2} (?: \.[0-9]+ )? ) )?
        \s* (?: UTC | (?<zone> Z | [+-][0-9]{2}:[0-9]{2} ) )? $";
    Regex::new(pattern).expect("the pattern is valid")
});

static ANGLE: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r#"(?x) ^
        (?<degrees>[0-9.]+) (?: \s*[°º˚]\s* | -\b | \s+ | $ )
        (?: (?<minutes>[0-9.]+) (?: \s*['′’´]\s* | \s+ | $ )
            (?: (?<seconds>[0-9.]+) \s* (?: ["″”] | '' )? )?
        )? $"#;
    Regex::new(pattern).expect("the pattern is valid")
});

pub fn for_schema(input: Input, typed: &str) -> String {
    let rewritten = match input {
        Input::Text => None,
        Input::Prose => Some(typed.replace("\r\n", "\n")),
        Input::Code => Some(code(typed)),
        Input::Number(word) => number(typed, word),
        Input::Time => time(typed),
        Input::Latitude => position(typed, 'N', 'S'),
        Input::Longitude => position(typed, 'E', 'W'),
        Input::OneOf(choices) => choice(typed, choices),
    };
    rewritten.unwrap_or_else(|| typed.to_owned())
}

fn number(typed: &str, word: &str) -> Option<String> {
    let code = code(typed);
    let after_word = code.strip_prefix(word).unwrap_or(&code);
    let digits = after_word.trim_start_matches(':');
    // The word alone must be refused, and an empty value would pass as absent.
    (!digits.is_empty()).then(|| digits.to_owned())
}

fn choice(typed: &str, choices: &[(&str, &str)]) -> Option<String> {
    let wanted = code(typed);
    let (value, _words) = choices.iter().find(|(value, _)| value.eq_ignore_ascii_case(&wanted))?;
    Some((*value).to_owned())
}

fn time(typed: &str) -> Option<String> {
    let capitals = typed.to_ascii_uppercase();
    let found = TIME.captures(&capitals)?;
    let part = |name| found.name(name).map_or("", |part| part.as_str());
    let date = format!("{}-{:0>2}-{:0>2}", part("year"), part("month"), part("day"));
    let clock = format!("{:0>2}:{}:{:0>2}", part("hour"), part("minute"), part("second"));
    Some(format!("{date}T{clock}{}", part("zone")))
}

/// `positive` and `negative` are the letters of the two hemispheres.
fn position(typed: &str, positive: char, negative: char) -> Option<String> {
    let plain = typed.to_ascii_uppercase().replace(',', ".").replace('−', "-");
    let (sign, angle) = split_sign(&plain, positive, negative);
    let degrees = degrees(angle.trim())?;
    // The cast saturates, so an absurd number stays one that the schema refuses.
    let units = (sign * degrees * UNITS_PER_DEGREE as f64).round() as i64;
    Some(units.to_string())
}

/// Takes off one sign or one hemisphere. A second stays on the angle and makes it unreadable, as in `-5W`.
fn split_sign(text: &str, positive: char, negative: char) -> (f64, &str) {
    if let Some(angle) = text.strip_prefix(['-', negative]).or(text.strip_suffix(negative)) {
        return (-1.0, angle);
    }
    let angle = text.strip_prefix(['+', positive]).or(text.strip_suffix(positive));
    (1.0, angle.unwrap_or(text))
}

fn degrees(angle: &str) -> Option<f64> {
    let found = ANGLE.captures(angle)?;
    let mut degrees: f64 = found.name("degrees")?.as_str().parse().ok()?;
    let mut previous = found.name("degrees")?.as_str();
    for (name, per_degree) in [("minutes", 60.0), ("seconds", 3600.0)] {
        let Some(part) = found.name(name) else { break };
        let amount: f64 = part.as_str().parse().ok()?;
        // Only the last number may have a fraction, or "36, 5" would be read as 36 degrees and 5 minutes.
        if previous.contains('.') || amount >= 60.0 {
            return None;
        }
        degrees += amount / per_degree;
        previous = part.as_str();
    }
    Some(degrees)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::console::position::{Axis, in_degrees_and_minutes};

    const CHOICES: Input = Input::OneOf(&[("POLREP", "Pollution report")]);

    #[test]
    fn what_people_type_is_rewritten() {
        for (input, typed, wanted) in [
            (Input::Code, "es bcn", "ESBCN"),
            (Input::Number("IMO"), "imo: 9074729", "9074729"),
            (CHOICES, "polrep", "POLREP"),
            (Input::Time, "2026-1-6 9:05 utc", "2026-01-06T09:05:00"),
            (
                Input::Time,
                "2026-12-26t10:00:01.5 +02:00",
                "2026-12-26T10:00:01.5+02:00",
            ),
            (Input::Latitude, "36,5", "21900000"),
            (Input::Latitude, "s 36 30", "-21900000"),
            (Input::Longitude, "005° 15′ 36″ W", "-3156000"),
        ] {
            assert_eq!(for_schema(input, typed), wanted);
        }
    }

    #[test]
    fn what_is_unclear_is_left_for_the_schema_to_refuse() {
        for typed in [
            "36E", "-36S", "N36S", "36, 5", "36°60'", "30'", "36°30\"", "1e1", "NaN", "1.2.3", ".", "5-",
        ] {
            assert_eq!(for_schema(Input::Latitude, typed), typed);
        }
        assert_eq!(for_schema(Input::Number("IMO"), "IMO"), "IMO");
        assert_eq!(for_schema(Input::Time, "2026-12-26"), "2026-12-26");
    }

    proptest! {
        #![proptest_config(crate::model::seeded(2000))]

        #[test]
        fn no_text_panics_or_vanishes(typed in "\\PC{0,12}|[0-9NSEW°'\" .,:+−-]{1,12}") {
            let typed = typed.trim();
            for input in [Input::Code, Input::Number("IMO"), Input::Time, Input::Latitude, Input::Longitude, CHOICES] {
                prop_assert_eq!(for_schema(input, typed).is_empty(), typed.is_empty());
            }
        }

        #[test]
        fn a_whole_number_is_always_degrees(degrees: i32) {
            let units = i64::from(degrees) * 600_000;
            prop_assert_eq!(for_schema(Input::Latitude, &degrees.to_string()), units.to_string());
        }

        #[test]
        fn degrees_and_minutes_lose_nothing(degrees in 0..180_i64, minutes in 0..60_i64, fraction in 0..10_000_i64) {
            let units = degrees * 600_000 + minutes * 10_000 + fraction;
            for typed in [format!("{degrees}°{minutes}.{fraction:04}'W"), format!("-{degrees} {minutes},{fraction:04}")] {
                prop_assert_eq!(for_schema(Input::Longitude, &typed), (-units).to_string());
            }
        }

        #[test]
        fn a_position_that_is_shown_is_read_back_however_it_is_retyped(
            units in -108_000_000..=108_000_000_i64,
            degree_sign in "°|º|° | |-",
            minute_sign in "′|'|' | |",
            decimal_sign in "[.,]",
        ) {
            for (axis, input) in [(Axis::Latitude, Input::Latitude), (Axis::Longitude, Input::Longitude)] {
                let Some(shown) = in_degrees_and_minutes(&units.to_string(), axis) else {
                    prop_assert!(input == Input::Latitude && units.abs() > 54_000_000);
                    continue;
                };
                let typed = shown.replace('°', &degree_sign).replace('′', &minute_sign).replace('.', &decimal_sign);
                prop_assert_eq!(for_schema(input, &typed.to_lowercase()), units.to_string(), "{}", typed);
            }
        }

        #[test]
        fn a_time_keeps_its_instant(minutes in 0..60_000_000_i64, format in "%F %R|%FT%TZ|%Y-%-m-%-d %-H:%M utc") {
            let instant = chrono::DateTime::from_timestamp(minutes * 60, 0).unwrap();
            let written = for_schema(Input::Time, &instant.format(&format).to_string());
            prop_assert_eq!(crate::model::parse_xml_time(&written), Some(instant));
        }
    }
}
