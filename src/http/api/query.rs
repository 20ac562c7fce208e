//! Query parameters. An empty one is absent, and an unknown one is an error, lest a typing mistake widen a search.

use std::fmt::Display;
use std::str::FromStr;

use crate::http::problem::Problem;
use crate::model::{cut, nearest};

const DEFAULT_LIMIT: usize = 100;
const LARGEST_LIMIT: usize = 1000;

pub struct Query {
    given: Vec<(String, String)>,
    asked: Vec<&'static str>,
}

pub fn wrong_parameter(name: &str, cause: impl Display) -> Problem {
    Problem::new(400, cut(&format!("the parameter {name} is wrong: {cause}"), 300))
}

impl Query {
    pub fn new(query: &str) -> Self {
        let pairs = url::form_urlencoded::parse(query.as_bytes()).into_owned();
        Self {
            given: pairs.filter(|(_, value)| !value.is_empty()).collect(),
            asked: Vec::new(),
        }
    }

    pub fn text(&mut self, name: &'static str) -> Option<String> {
        self.asked.push(name);
        let position = self.given.iter().position(|(given, _)| given == name)?;
        let (_, value) = self.given.remove(position);
        Some(value)
    }

    pub fn read<T, E: Display>(
        &mut self,
        name: &'static str,
        read: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, Problem> {
        self.text(name)
            .map(|value| read(&value).map_err(|cause| wrong_parameter(name, cause)))
            .transpose()
    }

    pub fn parsed<T: FromStr<Err: Display>>(&mut self, name: &'static str) -> Result<Option<T>, Problem> {
        self.read(name, str::parse)
    }

    pub fn limit(&mut self) -> Result<usize, Problem> {
        let read = |text: &str| match text.parse::<usize>() {
            Ok(limit) if limit > 0 => Ok(limit),
            _ => Err("it must be a number from 1 to 1000"),
        };
        Ok(self.read("limit", read)?.unwrap_or(DEFAULT_LIMIT).min(LARGEST_LIMIT))
    }

    /// Fails if the query holds a parameter that nobody has read.
    pub fn finish(self) -> Result<(), Problem> {
        let Some((name, _)) = self.given.first() else {
            return Ok(());
        };
        let name = cut(name, 40);
        let detail = match nearest(&name, self.asked.iter().copied()) {
            Some(near) if near == name => format!("the parameter {name} is given twice"),
            Some(near) => format!("the parameter {name:?} is unknown; did you mean {near}?"),
            None => format!(
                "the parameter {name:?} is unknown; this route takes {}",
                self.asked.join(", ")
            ),
        };
        Err(Problem::new(400, detail))
    }
}
