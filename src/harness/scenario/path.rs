//! A path to values in a message, such as `Body/OriginatorDetails/@From`.

use std::fmt;
use std::str::FromStr;

use crate::family::ssn::message_in;
use crate::model::cut;
use crate::xml::{Element, Tree};

#[derive(Clone)]
pub struct Path {
    elements: Vec<String>,
    attribute: Option<String>,
}

impl FromStr for Path {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bad = |cause: &str| format!("{:?} is no path: {cause}", cut(text, 100));
        let mut elements: Vec<String> = text.trim().split('/').map(str::to_owned).collect();
        let attribute = elements.pop_if(|last| last.starts_with('@'));
        let attribute = attribute.map(|last| last[1..].to_owned());
        for name in elements.iter().chain(&attribute) {
            check_name(name).map_err(bad)?;
        }
        if elements.first().is_some_and(|first| is_root(first)) {
            return Err(bad("it begins below the message's root, so leave the first name out"));
        }
        Ok(Self { elements, attribute })
    }
}

fn check_name(name: &str) -> Result<(), &'static str> {
    let begins_well = name.starts_with(|c: char| c.is_alphabetic() || c == '_');
    if name.is_empty() {
        Err("a name is missing; write it like Header/@StatusCode, with no slash at either end")
    } else if name.contains('@') {
        Err("an attribute comes last and after a slash, like Header/@StatusCode")
    } else if name.contains(':') {
        Err("write the names without their prefixes")
    } else if !begins_well || !name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c)) {
        Err("it takes only names of elements and one attribute, like Header/@StatusCode")
    } else {
        Ok(())
    }
}

fn is_root(name: &str) -> bool {
    ["SSN_Receipt", "Envelope", "BizData"].contains(&name) || name.starts_with("MS2SSN_") || name.starts_with("SSN2MS_")
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = self.elements.clone();
        parts.extend(self.attribute.iter().map(|name| format!("@{name}")));
        f.write_str(&parts.join("/"))
    }
}

impl Path {
    /// Every value at this path, in the message's order. An element's value is its text, without space around it.
    pub fn values_in(&self, tree: &Tree<'_>) -> Vec<String> {
        let found = elements_at(&self.elements, tree);
        found.into_iter().filter_map(|element| self.value_of(element)).collect()
    }

    /// Says that a path without a value is absent, and what the message has where the path ends too early.
    pub fn describe_absence(&self, tree: &Tree<'_>) -> String {
        for length in (0..=self.elements.len()).rev() {
            let reached = &self.elements[..length];
            let Some(&last) = elements_at(reached, tree).first() else {
                continue;
            };
            let mut names: Vec<String> = if length == self.elements.len() {
                last.attributes().map(|it| format!("@{}", it.name)).collect()
            } else {
                last.children().map(|it| it.name().to_owned()).collect()
            };
            names.dedup();
            if names.is_empty() {
                break;
            }
            return format!("it is absent ({} has {})", last.name(), cut(&names.join(", "), 200));
        }
        "it is absent".into()
    }

    fn value_of(&self, element: Element<'_>) -> Option<String> {
        let Some(name) = &self.attribute else {
            return Some(element.text().trim().to_owned());
        };
        let attribute = element.attributes().find(|attribute| attribute.name == name)?;
        Some(attribute.value.to_owned())
    }
}

fn elements_at<'t>(names: &[String], tree: &'t Tree<'_>) -> Vec<Element<'t>> {
    let (mut found, names) = match (tree.root(), names.split_first()) {
        (Ok(root), _) => (vec![message_in(root).unwrap_or(root)], names),
        // An ISO 20022 header and its document may stand side by side, with no root around them.
        (Err(_), Some((first, rest))) => (tree.roots().filter(|top| top.name() == first).collect(), rest),
        (Err(_), None) => return Vec::new(),
    };
    for name in names {
        let children = found.into_iter().flat_map(Element::children);
        found = children.filter(|child| child.name() == name).collect();
    }
    found
}
