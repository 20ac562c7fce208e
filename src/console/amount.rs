//! Amounts as people type them, as XML states them, and as a page shows them. No digit is ever rounded away.

use std::fmt;

/// Spaces and apostrophes only ever stand between thousands.
const SPACERS: [char; 6] = [' ', '\u{A0}', '\u{202F}', '\u{2009}', '\'', '’'];
const DECIMAL_MARKS: [char; 2] = ['.', ','];

/// The words that may follow a number, each with its power of ten.
const SCALES: [(&str, usize); 11] = [
    ("", 0),
    ("k", 3),
    ("thousand", 3),
    ("m", 6),
    ("mm", 6),
    ("mn", 6),
    ("mio", 6),
    ("million", 6),
    ("bn", 9),
    ("mrd", 9),
    ("billion", 9),
];

const NO_NUMBER: &str = "this is no amount; write it like 1,000,000.50 or 1.000.000,50 or 2.5m";
const NEGATIVE: &str = "an amount cannot be negative";
const BAD_GROUPS: &str = "the digits are not in groups of three, so one may be missing or too many";

/// A decimal number that is not negative.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Amount {
    /// The digits before the point, without leading zeros.
    whole: String,
    /// The digits after the point, without trailing zeros.
    fraction: String,
}

#[derive(Debug, PartialEq, Eq)]
pub enum TypedAmount {
    Clear(Amount),
    /// `1,500` is fifteen hundred in Dublin, and one and a half in Frankfurt.
    Ambiguous {
        if_thousands: Amount,
        if_decimals: Amount,
    },
}

impl Amount {
    fn new(whole: &str, fraction: &str) -> Self {
        Self {
            whole: whole.trim_start_matches('0').to_owned(),
            fraction: fraction.trim_end_matches('0').to_owned(),
        }
    }

    /// Reads an `xs:decimal`, unless it is negative.
    pub fn from_xml(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix('+').unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let is_number = is_digits(&[whole, fraction].concat());
        is_number.then(|| Self::new(whole, fraction))
    }

    pub fn is_zero(&self) -> bool {
        self.digits() == 0
    }

    pub fn digits(&self) -> usize {
        self.whole.len() + self.fraction.len()
    }

    pub fn decimals(&self) -> usize {
        self.fraction.len()
    }

    fn times_ten_to(&self, power: usize) -> Self {
        let padded = format!("{:0<power$}", self.fraction);
        let (moved, fraction) = padded.split_at(power);
        Self::new(&format!("{}{moved}", self.whole), fraction)
    }

    /// For a reader: `1,000,000.50`. Three decimals get a fourth, so that nobody takes them for thousands.
    pub fn grouped(&self, least_decimals: usize) -> String {
        let digits: Vec<char> = format!("{:0>1}", self.whole).chars().collect();
        let groups: Vec<String> = digits.rchunks(3).rev().map(String::from_iter).collect();
        let whole = groups.join(",");
        let decimals = match self.decimals().max(least_decimals) {
            0 => return whole,
            3 => 4,
            decimals => decimals,
        };
        format!("{whole}.{:0<decimals$}", self.fraction)
    }
}

/// As XML states it: `1000000.5`.
impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:0>1}", self.whole)?;
        if !self.fraction.is_empty() {
            write!(f, ".{}", self.fraction)?;
        }
        Ok(())
    }
}

impl TypedAmount {
    pub fn parse(typed: &str) -> Result<Self, &'static str> {
        let typed = typed.trim().to_lowercase();
        if typed.starts_with(['-', '−']) {
            return Err(NEGATIVE);
        }
        let (number, scale) = typed.split_at(typed.find(char::is_alphabetic).unwrap_or(typed.len()));
        let number = number.trim_end().replace(SPACERS, " ");
        let scale = scale.trim_end_matches('.');
        let (_, power) = SCALES.into_iter().find(|(word, _)| *word == scale).ok_or(NO_NUMBER)?;
        if !number.split(is_separator).all(is_digits) {
            return Err(NO_NUMBER);
        }

        let (grouped_whole, fraction) = split_at_decimal_mark(&number);
        let whole = without_separators(grouped_whole)?;
        let amount = Amount::new(&whole, fraction);
        let is_only_mark = !grouped_whole.contains(DECIMAL_MARKS);
        if is_only_mark && fraction.len() == 3 && !amount.whole.is_empty() {
            return Ok(Self::Ambiguous {
                if_thousands: amount.times_ten_to(power + 3),
                if_decimals: amount.times_ten_to(power),
            });
        }
        Ok(Self::Clear(amount.times_ten_to(power)))
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_separator(c: char) -> bool {
    c == ' ' || DECIMAL_MARKS.contains(&c)
}

/// A point or a comma is the decimal mark if it is the last separator, and the only one of its kind.
fn split_at_decimal_mark(number: &str) -> (&str, &str) {
    for mark in DECIMAL_MARKS {
        if let Some((whole, fraction)) = number.split_once(mark)
            && is_digits(fraction)
        {
            return (whole, fraction);
        }
    }
    (number, "")
}

/// The digits of a whole number, which has either no separator or the same one before each three digits.
fn without_separators(whole: &str) -> Result<String, &'static str> {
    let Some(separator) = whole.chars().find(|c| is_separator(*c)) else {
        return Ok(whole.to_owned());
    };
    let mut groups = whole.split(separator);
    let first = groups.next().unwrap_or_default();
    let begins_well = first.len() <= 3 && !first.starts_with('0');
    if !begins_well || !groups.all(|group| group.len() == 3 && is_digits(group)) {
        return Err(BAD_GROUPS);
    }
    Ok(whole.replace(separator, ""))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn readings(typed: &str) -> Vec<String> {
        match TypedAmount::parse(typed) {
            Ok(TypedAmount::Clear(amount)) => vec![amount.to_string()],
            Ok(TypedAmount::Ambiguous {
                if_thousands,
                if_decimals,
            }) => vec![if_thousands.to_string(), if_decimals.to_string()],
            Err(_) => Vec::new(),
        }
    }

    #[test]
    fn reads_what_people_type_and_guesses_nothing() {
        for typed in [
            "1500000",
            "1,500,000",
            "1.500.000",
            "1 500 000",
            "1'500'000.00",
            "1.500.000,00",
            "1.5m",
            "1,5 Mio.",
            "1500K",
            "0.0015bn",
        ] {
            assert_eq!(readings(typed), ["1500000"], "{typed}");
        }
        assert_eq!(readings("0,125"), ["0.125"]);
        assert_eq!(readings("1,000.125"), ["1000.125"]);
        assert_eq!(readings("1,500"), ["1500", "1.5"]);
        assert_eq!(readings("1.000"), ["1000", "1"]);
        assert_eq!(readings("1000,000"), ["1000000", "1000"]);
        assert_eq!(readings("1 000.000"), ["1000000", "1000"]);
        assert_eq!(readings("1.250m"), ["1250000000", "1250000"]);
        for typed in [
            "",
            "m",
            "-5",
            "1e6",
            "1,00,000",
            "1,000,00",
            "1.000.0000",
            "1,000.000,5",
            "1,000 000",
            "10 00",
            "1..5",
            "5.",
            ",5",
            "0,000,001",
            "1m5",
            "5%",
            "١٢",
        ] {
            assert_eq!(readings(typed), [""; 0], "{typed}");
        }
    }

    #[test]
    fn shows_what_xml_states() {
        let shown = |text: &str, decimals| Amount::from_xml(text).map(|amount| amount.grouped(decimals));
        assert_eq!(shown("+001000000.000", 0).unwrap(), "1,000,000");
        assert_eq!(shown(".5", 2).unwrap(), "0.50");
        assert_eq!(shown("1.234", 2).unwrap(), "1.2340");
        for text in ["", ".", "-1", "1,000", "1.0.0", "1e3"] {
            assert_eq!(shown(text, 0), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(2000))]

        #[test]
        fn what_was_meant_is_read_or_offered_in_every_convention(
            whole in "0|[1-9][0-9]{0,12}",
            fraction in "([0-9]{0,4}[1-9])?",
            (separator, mark) in prop::sample::select(vec![(",", "."), (".", ","), (" ", ","), ("\u{202F}", "."), ("’", "."), ("", "."), ("", ",")]),
        ) {
            let mut typed = String::new();
            for (index, digit) in whole.chars().enumerate() {
                if index > 0 && (whole.len() - index).is_multiple_of(3) {
                    typed += separator;
                }
                typed.push(digit);
            }
            let mut meant = whole.clone();
            if !fraction.is_empty() {
                typed = format!("{typed}{mark}{fraction}");
                meant = format!("{meant}.{fraction}");
            }
            let found = readings(&typed);
            prop_assert!(found.contains(&meant), "{typed}: {found:?}");
            if typed.matches(DECIMAL_MARKS).count() != 1 || matches!(fraction.len(), 1 | 2 | 4 | 5) {
                prop_assert_eq!(found.len(), 1, "{}", typed);
            }
        }

        #[test]
        fn swapping_point_and_comma_changes_no_reading_and_no_digit_is_lost(typed in "[0-9., ]{0,12}") {
            let swapped = typed.replace('.', ";").replace(',', ".").replace(';', ",");
            prop_assert_eq!(readings(&typed), readings(&swapped));
            let significant = |text: &str| text.replace(is_separator, "").trim_matches('0').to_owned();
            for reading in readings(&typed) {
                prop_assert_eq!(significant(&reading), significant(&typed));
            }
        }

        #[test]
        fn any_text_is_refused_or_gives_decimals_that_xml_can_state(typed in "[0-9.,' ]{0,6}\\PC{0,2}") {
            for reading in readings(&typed) {
                prop_assert_eq!(Amount::from_xml(&reading).map(|amount| amount.to_string()), Some(reading));
            }
        }
    }
}
