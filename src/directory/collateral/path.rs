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
        let no_path = || format!("is {:?}, which is no path like A/B, A/*/C or A//D", cut(text, 100));
        let mut parts = rooted.split('/').skip(1);
        let mut steps = Vec::new();
        while let Some(part) = parts.next() {
            let step = match part {
                "*" => Step::AnyChild,
                "" if !steps.is_empty() || text.starts_with("//") => match parts.next() {
                    Some(name) if is_element_name(name) => Step::Descendant(name.into()),
                    _ => return Err(no_path()),
                },
                name if is_element_name(name) => Step::Child(name.into()),
                _ => return Err(no_path()),
            };
            steps.push(step);
        }
        Ok(Self(steps))
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, step) in self.0.iter().enumerate() {
            let slash = if index == 0 { "" } else { "/" };
            match step {
                Step::Child(name) => write!(f, "{slash}{name}")?,
                Step::AnyChild => write!(f, "{slash}*")?,
                Step::Descendant(name) => write!(f, "//{name}")?,
            }
        }
        Ok(())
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
