//! Choosing an alert's recipients. Countries are few, and are ticked. Authorities can be thousands, and are typed.

use std::collections::BTreeMap;

use maud::{Markup, html};

use crate::console::form::Form;
use crate::console::parts::{ALONG_ROUTE, DISTRIBUTION};
use crate::console::web_application::draft::Recipient;
use crate::directory::{Authority, Directory};
use crate::family::ssn::incidents::IncidentDocument;
use crate::model::{cut, fold};

const COUNTRY: &str = "Country";
const AUTHORITY_FIELDS: [&str; 3] = ["Authority-1", "Authority-2", "Authority-3"];
const SUGGESTIONS: &str = "authorities";
/// An authority beyond these is still found by its id or its name.
const MOST_SUGGESTED: usize = 3000;
const MOST_MATCHES_NAMED: usize = 6;

/// `updated` is the incident whose recipients get this report anyway.
pub fn fields(directory: &Directory, form: &Form, updated: Option<&IncidentDocument>) -> Markup {
    let follows_route = updated.is_some_and(|incident| incident.follows_route);
    let countries = html! {
        div.checks.countries {
            @for (country, names) in countries(directory) {
                @let is_ticked = form.pairs().any(|pair| pair == (COUNTRY, country));
                label {
                    input type="checkbox" name=(COUNTRY) value=(country) checked[is_ticked];
                    strong { (country) } " " (cut(&names.join("; "), 80))
                }
            }
        }
    };
    html! {
        fieldset.stack {
            legend { (DISTRIBUTION.heading) }
            @match updated {
                Some(incident) => p.hint.demand {
                    "Its present recipients (" (incident.item.recipient_count) ") get this anyway. Choose only further ones."
                    @if follows_route { " It follows the ship's route already." }
                },
                None => p.hint.demand { "Nobody is told unless you choose them here." },
            }
            @if !follows_route {
                label {
                    input type="checkbox" name=(ALONG_ROUTE.name) value="true" checked[form.given(ALONG_ROUTE.name).is_some()];
                    (ALONG_ROUTE.label) " " span.hint { (ALONG_ROUTE.hint) }
                }
            }
            (form.group(COUNTRY, "Countries", "", countries))
            div {
                div.fields.entry {
                    @for (number, name) in (1..).zip(AUTHORITY_FIELDS) {
                        (form.suggesting(name, &format!("Authority {number}"), SUGGESTIONS))
                    }
                }
                span.hint { "Type a part of an authority's name or id. One field also takes several ids, with commas between them." }
            }
            datalist id=(SUGGESTIONS) {
                @for authority in directory.authorities().filter(|it| it.active).take(MOST_SUGGESTED) {
                    option value=(authority.id) { (authority.name.as_deref().unwrap_or_default()) }
                }
            }
        }
    }
}

/// Each country that can be told, with the names of its national authorities.
fn countries(directory: &Directory) -> BTreeMap<&str, Vec<&str>> {
    let mut countries = BTreeMap::<_, Vec<_>>::new();
    for root in directory.roots().filter(|root| root.active) {
        let name = root.name.as_deref().unwrap_or(&root.id);
        countries.entry(root.country()).or_default().push(name);
    }
    countries
}

/// The recipients that the person has chosen. What names no one authority is recorded as a fault.
pub fn read(directory: &Directory, form: &mut Form) -> Vec<Recipient> {
    let ticked = form.pairs().filter(|(name, _)| *name == COUNTRY);
    let mut recipients: Vec<_> = ticked.map(|(_, code)| Recipient::Country(code.to_owned())).collect();
    for name in AUTHORITY_FIELDS {
        let ids = form.read(name, |typed| authorities_meant(directory, typed));
        recipients.extend(ids.into_iter().flatten().map(Recipient::Authority));
    }
    recipients
}

fn authorities_meant(directory: &Directory, typed: &str) -> Result<Vec<String>, String> {
    let is_separator = |sign: char| sign.is_whitespace() || sign == ',' || sign == ';';
    let words = typed.split(is_separator).filter(|word| !word.is_empty());
    let (ids, others): (Vec<&str>, Vec<&str>) = words.partition(|word| directory.authority(word).is_some());
    match others.first() {
        _ if ids.is_empty() => Ok(vec![one_by_name(directory, typed)?]),
        Some(other) => Err(format!("no authority has the id “{}”", cut(other, 30))),
        None => Ok(ids.into_iter().map(str::to_owned).collect()),
    }
}

/// The id of the authority with exactly this name, or else of the only one that has this in its name or id.
fn one_by_name(directory: &Directory, typed: &str) -> Result<String, String> {
    let wanted = fold(typed);
    let mut exact: Vec<&Authority> = Vec::new();
    let mut partial: Vec<&Authority> = Vec::new();
    for authority in directory.authorities().filter(|authority| authority.active) {
        let name = fold(authority.name.as_deref().unwrap_or_default());
        if name == wanted {
            exact.push(authority);
        } else if name.contains(&wanted) || fold(&authority.id).contains(&wanted) {
            partial.push(authority);
        }
    }
    let matches = if exact.is_empty() { partial } else { exact };
    match matches[..] {
        [] => Err("no active authority has this in its name or id".to_owned()),
        [only] => Ok(only.id.clone()),
        _ => {
            let some: Vec<String> = matches.iter().take(MOST_MATCHES_NAMED).map(|it| in_full(it)).collect();
            let count = matches.len();
            Err(format!(
                "{count} authorities match, such as {}; type the id of one",
                some.join(", ")
            ))
        }
    }
}

fn in_full(authority: &Authority) -> String {
    match &authority.name {
        Some(name) => format!("{} ({name})", authority.id),
        None => authority.id.clone(),
    }
}
