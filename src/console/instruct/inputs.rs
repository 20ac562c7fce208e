//! The fields for an amount and for a date.

use chrono::{Datelike, NaiveDate};
use maud::{Markup, html};

use crate::console::amount::{Amount, TypedAmount};
use crate::console::form::Form;

const AMOUNT: &str = "amount";
/// The answer to the question about an ambiguous amount.
const MEANT: &str = "meant";
const DATE: &str = "date";

/// ISO 20022 allows no more in any amount.
const MOST_DIGITS: usize = 18;
/// Nothing longer is an amount, and a fault would repeat all of it.
const LONGEST_TYPED: usize = 60;
const DATE_FORMATS: [&str; 3] = ["%Y-%m-%d", "%d.%m.%Y", "%d %B %Y"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Securities,
    Euros,
    /// A ceiling, which may be zero.
    EuroLimit,
}

impl Measure {
    fn parse(self, typed: &str) -> Result<TypedAmount, &'static str> {
        if typed.chars().count() > LONGEST_TYPED {
            return Err("this is too long for an amount");
        }
        if self == Self::Securities {
            return TypedAmount::parse(typed);
        }
        let typed = typed.to_lowercase();
        let without = |sign: &str| typed.strip_prefix(sign).or_else(|| typed.strip_suffix(sign));
        TypedAmount::parse(without("eur").or_else(|| without("€")).unwrap_or(&typed))
    }

    fn check(self, amount: Amount) -> Result<Amount, String> {
        let most_decimals = if self == Self::Securities { 5 } else { 2 };
        if amount.is_zero() && self != Self::EuroLimit {
            Err("this must be more than zero".into())
        } else if amount.decimals() > most_decimals {
            Err(format!("this may have at most {most_decimals} decimals"))
        } else if amount.digits() > MOST_DIGITS {
            Err(format!("this may have at most {MOST_DIGITS} digits"))
        } else {
            Ok(amount)
        }
    }

    pub fn read(self, form: &mut Form) -> Option<Amount> {
        let answer = form.get(MEANT).to_owned();
        form.read(AMOUNT, |typed| match self.parse(typed)? {
            TypedAmount::Clear(amount) => self.check(amount),
            TypedAmount::Ambiguous {
                if_thousands,
                if_decimals,
            } => {
                let question = format!("do you mean {if_thousands} or {if_decimals}? Choose below");
                let mut readings = [if_thousands, if_decimals].into_iter();
                let chosen = readings.find(|amount| answer_for(typed, amount) == answer);
                self.check(chosen.ok_or(question)?)
            }
        })
    }

    pub fn field(self, form: &Form, label: &str) -> Markup {
        form.text(
            AMOUNT,
            label,
            "Such as 1,000,000.50 or 1.000.000,50 or 2.5m for millions",
        )
    }

    /// The two readings of the amount to choose from, if it has two.
    pub fn question(self, form: &Form) -> Markup {
        let typed = form.get(AMOUNT);
        let Ok(TypedAmount::Ambiguous {
            if_thousands,
            if_decimals,
        }) = self.parse(typed)
        else {
            return html! {};
        };
        let mark = if typed.contains(',') { "comma" } else { "point" };
        let choices = html! {
            @for (amount, role) in [(if_thousands, "separates thousands"), (if_decimals, "begins the decimals")] {
                @let answer = answer_for(typed, &amount);
                label.reading {
                    input type="radio" name=(MEANT) value=(answer) checked[form.get(MEANT) == answer];
                    " " strong { (amount.grouped(0).replace(',', "\u{202F}")) } ": the " (mark) " " (role)
                }
            }
        };
        form.group(MEANT, &format!("What does {typed} mean?"), "", choices)
    }
}

/// An answer names what was typed, so that it does not count for another amount that is typed later.
fn answer_for(typed: &str, amount: &Amount) -> String {
    format!("{typed} is {amount}")
}

/// A day in the past is allowed, since only the application knows what it still settles.
pub fn read_date(form: &mut Form) -> Option<NaiveDate> {
    let date = form.read(DATE, |typed| {
        let mut readings = DATE_FORMATS
            .iter()
            .filter_map(|format| NaiveDate::parse_from_str(typed, format).ok());
        let date = readings.find(|date| (2000..2200).contains(&date.year()));
        date.ok_or("this is no day like 2026-12-25, in the years 2000 to 2199")
    })?;
    // A browser's date field shows only this format, if the form comes back.
    form.set(DATE, date.to_string());
    Some(date)
}
