//! Ports by their names. The operator's list of locations knows them, and so do the ports' own directory entries.

use std::collections::BTreeMap;
use std::sync::Arc;

use maud::{Markup, html};

use super::spelling;
use super::visit::Visit;
use crate::directory::Authority;
use crate::engine::Hub;
use crate::family::ssn::calls::CANCELLED_PORT;
use crate::model::fold;

const PORT_ROLE: &str = "POR";
const UNKNOWN_PORT: &str = "ZZUKN";
const MOST_MATCHES: usize = 8;
const MOST_SUGGESTED: usize = 500;

/// The id of the list of suggestions that [`Ports::suggestions`] writes.
pub const SUGGESTIONS: &str = "ports";

pub struct Ports {
    hub: Arc<Hub>,
    /// The location code of each port authority, with the name of its place if its entry gives one.
    of_authorities: BTreeMap<String, Option<String>>,
}

pub fn is_port(authority: &Authority) -> bool {
    authority.role == PORT_ROLE
}

impl Ports {
    pub fn of(visit: &Visit) -> Self {
        let mut of_authorities = BTreeMap::new();
        for port in visit.directory.authorities().filter(|authority| is_port(authority)) {
            let name = port.name.as_deref();
            let place = name.map(|name| name.strip_prefix("Port of ").unwrap_or(name).to_owned());
            of_authorities.entry(port.location.clone()).or_insert(place);
        }
        Self {
            hub: Arc::clone(&visit.hub),
            of_authorities,
        }
    }

    pub fn has_authority(&self, code: &str) -> bool {
        self.of_authorities.contains_key(code)
    }

    pub fn name(&self, code: &str) -> Option<&str> {
        match code {
            CANCELLED_PORT => return Some("Cancelled"),
            UNKNOWN_PORT => return Some("Unknown"),
            _ => {}
        }
        let locations = self.hub.context.locations.as_ref();
        let listed = locations.and_then(|locations| locations.name(code));
        listed.or_else(|| self.of_authorities.get(code)?.as_deref())
    }

    pub fn name_or_code<'a>(&'a self, code: &'a str) -> &'a str {
        self.name(code).unwrap_or(code)
    }

    /// Such as `Rauma (FIRAU)`.
    pub fn in_full(&self, code: &str) -> String {
        match self.name(code) {
            Some(name) => format!("{name} ({code})"),
            None => code.to_owned(),
        }
    }

    /// The code of the one port that a person means. The error says what to type instead.
    pub fn one_matching(&self, typed: &str) -> Result<String, String> {
        match &self.matching(typed)[..] {
            [] => Err("no port of that name is known; type its location code, like ESBCN".to_owned()),
            [code] => Ok(code.clone()),
            several => {
                let names: Vec<String> = several.iter().map(|code| self.in_full(code)).collect();
                Err(format!(
                    "several ports match, such as {}; type the code of one",
                    names.join(", ")
                ))
            }
        }
    }

    /// The codes of the ports that a person may mean by a code, a name or the start of a name.
    fn matching(&self, typed: &str) -> Vec<String> {
        let code = spelling::code(typed);
        if self.name(&code).is_some() || self.has_authority(&code) {
            return vec![code];
        }
        let named = self.named(&fold(typed));
        // A port that no list knows can still have calls.
        let could_be_code = code.len() == 5 && code.bytes().all(|byte| byte.is_ascii_alphanumeric());
        if named.is_empty() && could_be_code {
            vec![code]
        } else {
            named
        }
    }

    /// The ports with exactly this name or, if there is none, those whose names begin with it.
    fn named(&self, wanted: &str) -> Vec<String> {
        let of_authorities = self.of_authorities.iter();
        let of_authorities = of_authorities.filter_map(|(code, name)| Some((code.as_str(), name.as_deref()?)));
        let listed = self.hub.context.locations.iter().flat_map(|locations| locations.iter());
        let mut exact = Vec::new();
        let mut begun = Vec::new();
        for (code, name) in of_authorities.chain(listed) {
            let found = match fold(name).strip_prefix(wanted) {
                Some("") => &mut exact,
                Some(_) => &mut begun,
                None => continue,
            };
            if found.len() < MOST_MATCHES && !found.iter().any(|known| known == code) {
                found.push(code.to_owned());
            }
        }
        if exact.is_empty() { begun } else { exact }
    }

    /// The ports of the directory, for a field to suggest.
    pub fn suggestions(&self) -> Markup {
        html! {
            datalist id=(SUGGESTIONS) {
                @for code in self.of_authorities.keys().take(MOST_SUGGESTED) {
                    option value=(code) { (self.name_or_code(code)) }
                }
            }
        }
    }
}
