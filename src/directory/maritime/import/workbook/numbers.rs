//! A number in a cell as text. In a list of authorities it is mostly a telephone number.

/// A spreadsheet keeps 15 digits of a number, and turns further ones into zeros.
const FIRST_INEXACT: f64 = 1e15;
const LONGEST_FORMAT: usize = 255;

/// All digits of a stored number, whatever the width of its column. One that has lost digits keeps its exponent, by
/// which the import knows to refuse it.
pub fn in_full(stored: &str) -> String {
    match stored.trim().parse::<f64>() {
        Ok(number) if number.abs() >= FIRST_INEXACT => format!("{number:E}").replace('E', "E+"),
        Ok(number) => number.to_string(),
        Err(_) => stored.to_owned(),
    }
}

/// Whether `shown` is the whole number `digits` with only a telephone number's additions, such as `+` or a first zero.
pub fn is_dressed_up(shown: &str, digits: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_digit() || "+-/() ".contains(c);
    let shown_digits: String = shown.chars().filter(char::is_ascii_digit).collect();
    shown.chars().all(is_allowed) && shown_digits.ends_with(digits)
}

/// What an `.xlsx` format does to a number, as far as that matters here.
#[derive(Clone, Default)]
pub enum Format {
    #[default]
    Plain,
    Date,
    /// Places for digits with text between them, such as `+00 000 0000`.
    Mask(Vec<MaskPart>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MaskPart {
    DigitOrZero,
    DigitOrNothing,
    Literal(char),
}

impl Format {
    pub fn built_in(id: usize) -> Self {
        match id {
            14..=22 | 45..=47 => Self::Date,
            _ => Self::Plain,
        }
    }

    pub fn parse(code: &str) -> Self {
        if code.len() > LONGEST_FORMAT {
            return Self::Plain;
        }
        let mut mask = Vec::new();
        let mut rest = code.chars();
        while let Some(sign) = rest.next() {
            match sign.to_ascii_lowercase() {
                '0' => mask.push(MaskPart::DigitOrZero),
                '#' => mask.push(MaskPart::DigitOrNothing),
                '\\' => mask.extend(rest.next().map(MaskPart::Literal)),
                '"' => mask.extend(rest.by_ref().take_while(|c| *c != '"').map(MaskPart::Literal)),
                // A colour, a locale or a condition stands in brackets.
                '[' => rest.by_ref().take_while(|c| *c != ']').for_each(drop),
                '+' | '-' | '/' | '(' | ')' | ' ' | '1'..='9' => mask.push(MaskPart::Literal(sign)),
                'y' | 'm' | 'd' | 'h' | 's' => return Self::Date,
                _ => return Self::Plain,
            }
        }
        Self::Mask(mask)
    }
}

/// Fills the mask from the right. Its first place takes all the digits that are left.
pub fn masked(digits: &str, mask: &[MaskPart]) -> String {
    let first_place = mask.iter().position(|part| !matches!(part, MaskPart::Literal(_)));
    let mut digits_left = digits.chars().rev();
    let mut backwards = Vec::new();
    for (index, part) in mask.iter().enumerate().rev() {
        match part {
            MaskPart::Literal(sign) => backwards.push(*sign),
            MaskPart::DigitOrZero => backwards.push(digits_left.next().unwrap_or('0')),
            MaskPart::DigitOrNothing => backwards.extend(digits_left.next()),
        }
        if Some(index) == first_place {
            backwards.extend(digits_left.by_ref());
        }
    }
    backwards.into_iter().rev().collect()
}
