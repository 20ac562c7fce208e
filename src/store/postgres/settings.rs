//! The connection's settings, from the URL and the environment, with libpq's names and meanings.
//!
//! No error quotes a value: in a URL that is mistyped, any of them may be a part of the password.

use std::collections::BTreeMap;
use std::path::PathBuf;

use percent_encoding::percent_decode_str;

use crate::config::{POSTGRES_PARAMETERS, PostgresUrl};

pub struct Settings {
    values: BTreeMap<&'static str, String>,
    /// Where libpq looks for `root.crt`, `postgresql.crt` and `postgresql.key`.
    default_folder: Option<PathBuf>,
}

impl Settings {
    pub fn read(url: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Self, String> {
        let mut settings = Self {
            values: BTreeMap::new(),
            default_folder: variable("HOME").map(|home| PathBuf::from(home).join(".postgresql")),
        };
        for (name, variable_name) in POSTGRES_PARAMETERS {
            if let Some(value) = variable_name.and_then(&variable) {
                settings.values.insert(name, value);
            }
        }
        let url = PostgresUrl::split(url);
        settings.set("user", url.user)?;
        settings.set("password", url.password.unwrap_or_default())?;
        settings.set("dbname", url.database)?;
        settings.set_hosts(url.hosts)?;
        settings.set_parameters(url.query)?;
        Ok(settings)
    }

    /// An empty value counts as none.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.values
            .get(name)
            .map(String::as_str)
            .filter(|value| !value.is_empty())
    }

    /// The members of a list with commas.
    pub fn list(&self, name: &str) -> Vec<&str> {
        self.get(name).map(|list| list.split(',').collect()).unwrap_or_default()
    }

    /// The file that the parameter names, or else libpq's default if that exists.
    pub fn file(&self, name: &str, default: &str) -> Option<PathBuf> {
        if let Some(named) = self.get(name) {
            return Some(PathBuf::from(named));
        }
        let path = self.default_folder.as_ref()?.join(default);
        path.exists().then_some(path)
    }

    fn set(&mut self, name: &'static str, encoded: &str) -> Result<(), String> {
        let value = percent_decode_str(encoded)
            .decode_utf8()
            .map_err(|_| format!("its {name} is not UTF-8"))?;
        if !value.is_empty() {
            self.values.insert(name, value.into_owned());
        }
        Ok(())
    }

    /// Reads `HOST:PORT,HOST:PORT`, in which an IPv6 address stands in brackets.
    fn set_hosts(&mut self, list: &str) -> Result<(), String> {
        let mut hosts = Vec::new();
        let mut ports = Vec::new();
        for entry in list.split(',') {
            let (host, port) = match entry.strip_prefix('[') {
                Some(bracketed) => bracketed
                    .split_once(']')
                    .ok_or("an IPv6 address lacks its closing bracket")?,
                None => entry.split_once(':').unwrap_or((entry, "")),
            };
            hosts.push(host);
            ports.push(port.trim_start_matches(':'));
        }
        self.set("host", &hosts.join(","))?;
        if ports.iter().any(|port| !port.is_empty()) {
            self.set("port", &ports.join(","))?;
        }
        Ok(())
    }

    fn set_parameters(&mut self, query: &str) -> Result<(), String> {
        let mut may_be_password = false;
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (given, value) = pair.split_once('=').unwrap_or((pair, ""));
            match POSTGRES_PARAMETERS.into_iter().find(|(name, _)| *name == given) {
                Some((name, _)) => self.set(name, value)?,
                None if may_be_password => {
                    return Err("a parameter after `password` is unknown; in a password, write & as %26".into());
                }
                None => {
                    return Err(format!(
                        "the parameter {given:?} is unknown; docs/postgresql.md lists those that are"
                    ));
                }
            }
            may_be_password |= given == "password";
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::config::StoreUrl;

    fn read(url: &str, variables: &[(&str, &str)]) -> Result<Settings, String> {
        Settings::read(url, |name| {
            variables
                .iter()
                .find(|(its, _)| *its == name)
                .map(|(_, value)| value.to_string())
        })
    }

    #[test]
    fn the_url_comes_before_the_environment() {
        let variables = [
            ("PGSSLMODE", "require"),
            ("PGUSER", "other"),
            ("PGPASSWORD", "secret"),
            ("PGPORT", "6432"),
        ];
        let settings = read("postgres://hub@one,[::1]/fair%20way?application_name=a@b", &variables).unwrap();
        let values = [
            "user",
            "password",
            "host",
            "port",
            "dbname",
            "sslmode",
            "application_name",
        ];
        assert_eq!(
            values.map(|name| settings.get(name).unwrap()),
            ["hub", "secret", "one,::1", "6432", "fair way", "require", "a@b"]
        );
        let settings = read("postgres://one:1,two/?sslmode=disable", &variables).unwrap();
        assert_eq!(
            (settings.list("port"), settings.get("sslmode")),
            (vec!["1", ""], Some("disable"))
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded(512))]

        #[test]
        fn a_password_is_read_whole_and_no_part_of_it_is_shown(password in "(ZZ|[@/?:&=#,\\[ ]|password=){1,8}") {
            prop_assume!(!password.contains("?password=") && !password.contains("&password="));
            let url = format!("postgres://hub:{password}@db.example/fairway?sslmode=require");
            let settings = read(&url, &[]).unwrap();
            prop_assert_eq!(settings.get("password"), Some(&*password));
            prop_assert_eq!(StoreUrl::Postgres(url).to_string(), "postgres://hub:***@db.example/fairway");

            let url = format!("postgres://hub@db.example/fairway?password={password}");
            let shown = format!("{} {}", read(&url, &[]).err().unwrap_or_default(), StoreUrl::Postgres(url));
            prop_assert!(!shown.contains("ZZ"), "{shown}");
        }
    }
}
