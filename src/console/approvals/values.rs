//! Every value of an ISO 20022 document, each under a path that no other value has.

use std::collections::HashMap;

use crate::family::ecms::{name_of, type_of};
use crate::model::{cut, is_printable};
use crate::xml::{Element, Tree, XSI};

const MOST_VALUES: usize = 200;
const LONGEST_VALUE: usize = 500;
const LONGEST_PATH: usize = 300;

pub struct Value {
    /// Such as `FICdtTrf/CdtTrfTxInf[2]/IntrBkSttlmAmt`. A step has a number if a sibling has the same name, and its
    /// namespace in braces if that is not the document's.
    pub path: String,
    pub text: String,
    /// The element's attribute `Ccy`.
    pub currency: Option<String>,
}

pub struct Values {
    /// Such as `sese.023.001.11`.
    pub message: String,
    pub all: Vec<Value>,
    /// Whether nothing was left out or cut short.
    pub is_complete: bool,
}

impl Value {
    pub fn is_repeated(&self) -> bool {
        self.path.contains('[')
    }

    pub fn as_written(&self) -> String {
        let text = if self.text.is_empty() { "(empty)" } else { &self.text };
        match &self.currency {
            Some(currency) => format!("{currency} {text}"),
            None => text.to_owned(),
        }
    }
}

impl Values {
    /// None if this is no ISO 20022 document.
    pub fn of(tree: &Tree<'_>) -> Option<Self> {
        let document = tree.root().ok()?;
        let mut values = Self {
            message: visible(name_of(document)?),
            all: Vec::new(),
            is_complete: true,
        };
        values.add_element(document, "", document.namespace());
        Some(values)
    }

    pub fn message_type(&self) -> &str {
        type_of(&self.message)
    }

    pub fn at(&self, path: &str) -> Option<&Value> {
        self.all.iter().find(|value| value.path == path)
    }

    /// Each call below lengthens the path, whose limit therefore bounds the recursion.
    fn add_element(&mut self, element: Element<'_>, path: &str, namespace: &str) {
        if self.all.len() >= MOST_VALUES || path.len() > LONGEST_PATH {
            self.is_complete = false;
            return;
        }
        let is_leaf = element.children().next().is_none();
        let currency = element.attribute("Ccy").filter(|_| is_leaf);
        if is_leaf {
            self.add(path.to_owned(), &element.text(), currency);
        } else if element.has_own_text() {
            self.add(step_to(path, "text()"), &element.text(), None);
        }
        for attribute in element.attributes() {
            let is_currency = currency.is_some() && attribute.namespace.is_empty() && attribute.name == "Ccy";
            let is_editors_hint = attribute.namespace == XSI && attribute.name == "schemaLocation";
            if !is_currency && !is_editors_hint {
                self.add(step_to(path, &format!("@{}", attribute.name)), attribute.value, None);
            }
        }
        self.add_children(element, path, namespace);
    }

    fn add_children(&mut self, parent: Element<'_>, path: &str, namespace: &str) {
        let mut totals = HashMap::<&str, usize>::new();
        for child in parent.children() {
            *totals.entry(child.name()).or_default() += 1;
        }
        let mut numbers = HashMap::<&str, usize>::new();
        for child in parent.children() {
            let mut step = child.name().to_owned();
            if child.namespace() != namespace {
                step = format!("{{{}}}{step}", cut(child.namespace(), 60));
            }
            if totals[child.name()] > 1 {
                let number = numbers.entry(child.name()).or_default();
                *number += 1;
                step = format!("{step}[{number}]");
            }
            self.add_element(child, &step_to(path, &step), namespace);
        }
    }

    fn add(&mut self, path: String, text: &str, currency: Option<&str>) {
        if self.all.len() >= MOST_VALUES {
            self.is_complete = false;
            return;
        }
        let value = Value {
            path: self.shown(&path),
            text: self.shown(text.trim_ascii()),
            currency: currency.map(|currency| self.shown(currency)),
        };
        self.all.push(value);
    }

    fn shown(&mut self, text: &str) -> String {
        let shortened = cut(text, LONGEST_VALUE);
        if shortened != text {
            self.is_complete = false;
        }
        visible(&shortened)
    }
}

fn step_to(path: &str, step: &str) -> String {
    if path.is_empty() {
        step.to_owned()
    } else {
        format!("{path}/{step}")
    }
}

/// Spells out each character that has no shape, or that turns the direction of the text around it.
fn visible(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        let is_formatting = matches!(c, '\u{AD}' | '\u{61C}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{206F}' | '\u{FEFF}');
        if is_formatting || !(is_printable(c) || c.is_ascii_whitespace()) {
            shown += &format!("[U+{:04X}]", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}
