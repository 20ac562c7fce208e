//! Business identifier codes, as in ISO 9362:2014.

use std::fmt;
use std::str::FromStr;

use super::text::cut;

/// Always 11 characters: one written with 8 gets the branch `XXX`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bic(String);

impl Bic {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Bic {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const COUNTRY: std::ops::Range<usize> = 4..6;
        let fits =
            |(at, byte): (usize, u8)| byte.is_ascii_uppercase() || (byte.is_ascii_digit() && !COUNTRY.contains(&at));
        if matches!(text.len(), 8 | 11) && text.bytes().enumerate().all(fits) {
            return Ok(Self(format!("{text:X<11}")));
        }
        Err(format!(
            "{:?} is not a BIC: 8 or 11 capitals or digits, the fifth and sixth a country's letters, like NCBADEFFXXX",
            cut(text, 40)
        ))
    }
}

impl fmt::Display for Bic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_both_lengths_and_nothing_else() {
        for (text, long) in [("NCBADEFF", "NCBADEFFXXX"), ("1234DE56789", "1234DE56789")] {
            assert_eq!(text.parse::<Bic>().unwrap().as_str(), long);
        }
        for text in [
            "",
            "ncbadeff",
            "NCBAD1FF",
            "NCBADEFFX",
            " NCBADEF",
            "NCBADEÖ",
            "NCBADEFFXXXX",
        ] {
            assert!(text.parse::<Bic>().is_err(), "{text}");
        }
    }
}
