//! The paths by which the catalogue points into a document.

use std::fmt;
use std::str::FromStr;

use crate::model::cut;

/// At least one step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path(pub Vec<Step>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Child(String),
    /// `*`
    AnyChild,
    /// `//Name`
    Descendant(String),
}

pub(in crate::directory) fn is_element_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
}

impl FromStr for Path {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let rooted = if text.starts_with("//") {
            text.to_owned()
        } else {
            format!("/{text}")
        };
        let (mut parts, mut steps) = (rooted.split('/').skip(1), Vec::new());
        while let Some(part) = parts.next() {
            let step = match part {
                "*" => Some(Step::AnyChild),
                "" if !steps.is_empty() || text.starts_with("//") => parts
                    .next()
                    .filter(|name| is_element_name(name))
                    .map(|name| Step::Descendant(name.into())),
                name => is_element_name(name).then(|| Step::Child(name.into())),
            };
            steps.push(
                step.ok_or_else(|| format!("is {:?}, which is no path like A/B, A/*/C or A//D", cut(text, 100)))?,
            );
        }
        Ok(Self(steps))
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(at, step)| {
            let slash = if at == 0 { "" } else { "/" };
            match step {
                Step::Child(name) => write!(f, "{slash}{name}"),
                Step::AnyChild => write!(f, "{slash}*"),
                Step::Descendant(name) => write!(f, "//{name}"),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_it_writes() {
        let steps = vec![Step::Child("A".into()), Step::AnyChild, Step::Descendant("B".into())];
        assert_eq!("A/*//B".parse(), Ok(Path(steps)));
        for text in ["A", "//PoolId", "*/A//B/C"] {
            assert_eq!(text.parse::<Path>().unwrap().to_string(), text);
        }
        for text in ["", "/A", "A/", "A//", "///A", "//*", "A[1]", "x:A", "A/../B"] {
            assert!(text.parse::<Path>().is_err(), "{text}");
        }
    }
}
