//! Which names a message can have, so that a rule with a mistyped one does not quietly cover nothing.

use crate::config::Config;
use crate::directory::{Handling, ssn_types};
use crate::model::{StoreResult, View, cut, nearest};
use crate::store::{Filter, Store};

pub fn check_retention(config: &Config) -> anyhow::Result<()> {
    let known = ssn_names(config);
    let mut faults = Vec::new();
    for named in &config.retention.messages {
        let name = &named.name;
        if !known.contains(name) && !is_iso_name(name) && !is_iso_type(name) {
            faults.push(format!(
                "line {} of the configuration: `retention.messages` has the unknown message {:?}{}",
                named.line,
                cut(name, 60),
                hint(name, &known)
            ));
        }
    }
    anyhow::ensure!(faults.is_empty(), faults.join("\n"));
    Ok(())
}

/// A warning, if the name is no SafeSeaNet message's and nothing in the journal has it.
pub async fn doubt_about_name(name: &str, config: &Config, store: &Store) -> StoreResult<Option<String>> {
    let known = ssn_names(config);
    if known.iter().any(|known| known == name) {
        return Ok(None);
    }
    let filter = Filter {
        message: Some(name.to_owned()),
        ..Filter::default()
    };
    let (items, _) = store
        .read_slowly(move |tx| tx.search(&View::All, &filter, None, 1))
        .await?;
    if !items.is_empty() {
        return Ok(None);
    }
    let advice = if is_iso_name(name) {
        String::new()
    } else {
        hint(name, &known)
    };
    Ok(Some(format!("no message is named {:?}{advice}", cut(name, 60))))
}

fn hint(name: &str, known: &[String]) -> String {
    match nearest(name, known.iter().map(String::as_str)) {
        Some(near) => format!("; did you mean {near}?"),
        None => "; write a whole name, like MS2SSN_Ship_Not or sese.023.001.11".to_owned(),
    }
}

fn ssn_names(config: &Config) -> Vec<String> {
    let mut names = vec!["SSN2MS_Alert_Not".to_owned(), "SSN2MS_Alert_Ack".to_owned()];
    for kind in ssn_types(&config.ssn.types) {
        let handling = Handling::of(&kind, &config.ssn.types);
        if handling.has_notification() {
            names.push(format!("MS2SSN_{kind}_Not"));
        }
        if handling.has_request() {
            for direction in ["MS2SSN", "SSN2MS"] {
                names.extend(["Req", "Res"].map(|form| format!("{direction}_{kind}_{form}")));
            }
        }
    }
    names
}

/// The application may send any ISO 20022 message, so only the form of such a name can be checked.
fn is_iso_name(name: &str) -> bool {
    has_form(name, "aaaa.000.000.00")
}

pub(super) fn is_iso_type(name: &str) -> bool {
    has_form(name, "aaaa.000")
}

/// In the form, `a` stands for a small letter and `0` for a digit.
fn has_form(name: &str, form: &str) -> bool {
    let fits = |(found, wanted): (u8, u8)| match wanted {
        b'a' => found.is_ascii_lowercase(),
        b'0' => found.is_ascii_digit(),
        _ => found == wanted,
    };
    name.len() == form.len() && name.bytes().zip(form.bytes()).all(fits)
}
