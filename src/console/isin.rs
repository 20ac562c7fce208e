//! The number of a security, after ISO 6166.

use std::str::FromStr;

const LENGTH: usize = 12;

/// Two letters, nine letters or digits, and a check digit that fits them.
#[derive(Debug, PartialEq, Eq)]
pub struct Isin(String);

impl Isin {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Case, spaces and hyphens do not count.
impl FromStr for Isin {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        let is_spacer = |c: char| c.is_whitespace() || c == '-';
        let isin = typed.replace(is_spacer, "").to_ascii_uppercase();
        let length = isin.chars().count();
        if length != LENGTH {
            return Err(format!("an ISIN has {LENGTH} characters, and this has {length}"));
        }
        let fits = |(index, c): (usize, char)| match index {
            0 | 1 => c.is_ascii_uppercase(),
            11 => c.is_ascii_digit(),
            _ => c.is_ascii_alphanumeric(),
        };
        if !isin.chars().enumerate().all(fits) {
            return Err("an ISIN has two letters, then nine letters or digits, then a digit".into());
        }
        // The digit that would fit is not named, since the slip is as likely to be in any other place.
        if !passes_luhn(&isin) {
            return Err("the check digit does not fit, so a character is mistyped; compare it with your source".into());
        }
        Ok(Self(isin))
    }
}

/// Each letter stands for two digits, from 10 for A to 35 for Z. Every second digit from the right counts double.
fn passes_luhn(isin: &str) -> bool {
    let values = isin.chars().filter_map(|c| c.to_digit(36));
    let digits: String = values.map(|value| value.to_string()).collect();
    let mut sum = 0;
    for (place, digit) in digits.chars().rev().filter_map(|c| c.to_digit(10)).enumerate() {
        let weighted = if place.is_multiple_of(2) { digit } else { digit * 2 };
        sum += weighted / 10 + weighted % 10;
    }
    sum.is_multiple_of(10)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn completions(body: &str) -> Vec<Isin> {
        (0..10)
            .filter_map(|digit| format!("{body}{digit}").parse().ok())
            .collect()
    }

    #[test]
    fn knows_issued_numbers_and_says_what_is_wrong_with_others() {
        for isin in [
            "US0378331005",
            "AU0000XVGZA3",
            "GB0002634946",
            "DE000BAY0017",
            "XS0000000009",
        ] {
            assert_eq!(isin.parse::<Isin>().unwrap().as_str(), isin);
        }
        for (typed, cause) in [
            ("US0378331006", "check digit"),
            ("US0373831005", "check digit"),
            ("US037833100", "has 11"),
            ("U50378331005", "two letters"),
            ("US037833100S", "then a digit"),
            ("US03783310ß5", "nine letters"),
        ] {
            assert!(typed.parse::<Isin>().unwrap_err().contains(cause), "{typed}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(500))]

        #[test]
        fn exactly_one_check_digit_fits_however_it_is_typed(body in "[A-Z]{2}[A-Z0-9]{9}", gap in 0..=LENGTH) {
            let found = completions(&body);
            prop_assert_eq!(found.len(), 1);
            let mut typed = found[0].as_str().to_lowercase();
            typed.insert(gap, ' ');
            prop_assert_eq!(&typed.parse::<Isin>().unwrap(), &found[0]);
        }

        #[test]
        fn one_wrong_digit_is_always_noticed(start in "[A-Z]{2}[A-Z0-9]{9}", place in 2..11usize, digit in 0..10u8, step in 1..10u8) {
            let with = |digit: u8| format!("{}{digit}{}", &start[..place], &start[place + 1..]);
            let right = completions(&with(digit)).remove(0);
            let mistyped = format!("{}{}", with((digit + step) % 10), &right.as_str()[11..]);
            prop_assert!(mistyped.parse::<Isin>().is_err(), "{mistyped}");
        }

        #[test]
        fn any_text_is_refused_or_fits_the_schemas_pattern(typed in "[a-zA-Z]{2}[0-9]{8}\\PC[0-9]") {
            if let Ok(isin) = typed.parse::<Isin>() {
                prop_assert!(isin.as_str().bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit()));
            }
        }
    }
}
