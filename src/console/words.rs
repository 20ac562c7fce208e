//! Any XML in words: attributes as labelled values, repeated elements as a table, and other elements under headings.

pub mod vocabulary;

use actix_web::web;
use maud::{Markup, html};

use self::vocabulary::{label, value_in_words};
use super::ports::Ports;
use super::widgets::{facts, table};
use crate::model::cut;
use crate::xml::{Element, Limits, Tree};

const DEEPEST: usize = 8;
const MOST_VALUES: usize = 10_000;
const LONGEST_VALUE: usize = 4000;
const MOST_COLUMNS: usize = 12;

/// An attribute, or a child that holds nothing but text.
struct Labelled {
    label: String,
    words: String,
}

/// Writes elements until a page has had its share of values.
pub struct Wording {
    pub ports: Ports,
    room: usize,
    has_left_out: bool,
}

impl Wording {
    /// Runs `work` on a thread that serves no other caller, since the XML can have megabytes.
    pub async fn apart(ports: Ports, work: impl FnOnce(&mut Self) -> Markup + Send + 'static) -> Markup {
        let writing = web::block(move || {
            let mut wording = Self {
                ports,
                room: MOST_VALUES,
                has_left_out: false,
            };
            let words = work(&mut wording);
            html! {
                (words)
                @if wording.has_left_out { p.notice { "Some of this is left out here. Its message has all of it." } }
            }
        });
        let failed = |_| html! { p.notice.bad { "This could not be put into words. Its message has all of it." } };
        writing.await.unwrap_or_else(failed)
    }

    /// What the root of a document holds, without a heading.
    pub fn of_xml(&mut self, xml: &str) -> Markup {
        let tree = Tree::parse(xml, Limits::NONE);
        let Some(root) = tree.as_ref().ok().and_then(|tree| tree.root().ok()) else {
            self.has_left_out = true;
            return html! {};
        };
        self.of_element(root)
    }

    /// What an element holds, without a heading.
    pub fn of_element(&mut self, element: Element<'_>) -> Markup {
        html! { div.words { (self.content(element, 0)) } }
    }

    /// Each child of an element under its own heading.
    pub fn of_children(&mut self, element: Element<'_>) -> Markup {
        html! { div.words { @for child in element.children() { (self.group(&[child], 1)) } } }
    }

    fn content(&mut self, element: Element<'_>, depth: usize) -> Markup {
        if depth > DEEPEST || !self.take_room() {
            self.has_left_out = true;
            return html! {};
        }
        let values = self.values_of(element);
        let text = element.has_own_text().then(|| self.shortened(element.text().trim()));
        let mut children = element.children().filter(|child| !is_leaf(*child));
        let mut groups: Vec<Vec<Element<'_>>> = Vec::new();
        for child in children.by_ref().take(self.room) {
            match groups.last_mut() {
                Some(group) if group[0].name() == child.name() => group.push(child),
                _ => groups.push(vec![child]),
            }
        }
        self.has_left_out |= children.next().is_some();
        html! {
            @if let Some(text) = text { p.prose { (text) } }
            @if !values.is_empty() {
                (facts(values.iter().map(|value| (&*value.label, Some(html! { (value.words) })))))
            }
            @for group in &groups { (self.group(group, depth + 1)) }
        }
    }

    /// Neighbours with one name.
    fn group(&mut self, elements: &[Element<'_>], depth: usize) -> Markup {
        let heading = label(elements[0].name());
        if let Some(columns) = columns_of(elements) {
            return html! { h3 { (heading) } (self.table(elements, &columns)) };
        }
        html! {
            @for element in elements {
                @let content = self.content(*element, depth);
                @if !content.0.is_empty() { div.part { h3 { (heading) } (content) } }
            }
        }
    }

    fn table(&mut self, elements: &[Element<'_>], columns: &[String]) -> Markup {
        let rows = html! {
            @for element in elements {
                @let values = self.values_of(*element);
                @if !values.is_empty() {
                    tr.flow { @for column in columns { (cell(column, &values)) } }
                }
            }
        };
        let headings: Vec<&str> = columns.iter().map(String::as_str).collect();
        table(&headings, rows, "")
    }

    fn values_of(&mut self, element: Element<'_>) -> Vec<Labelled> {
        let mut values = Vec::new();
        for (name, text) in named_texts(element) {
            if !self.take_room() {
                break;
            }
            let text = self.shortened(text.trim());
            values.push(Labelled {
                label: label(name),
                words: value_in_words(name, &text, &self.ports),
            });
        }
        values
    }

    pub fn shortened(&mut self, text: &str) -> String {
        let shown = cut(text, LONGEST_VALUE);
        self.has_left_out |= shown != text;
        shown.into_owned()
    }

    fn take_room(&mut self) -> bool {
        let Some(left) = self.room.checked_sub(1) else {
            self.has_left_out = true;
            return false;
        };
        self.room = left;
        true
    }
}

fn is_leaf(element: Element<'_>) -> bool {
    element.has_own_text() && element.attributes().next().is_none() && element.children().next().is_none()
}

/// The name and text of each attribute and leaf that is not blank.
fn named_texts(element: Element<'_>) -> impl Iterator<Item = (&str, std::borrow::Cow<'_, str>)> {
    let attributes = element.attributes().map(|it| (it.name, it.value.into()));
    let leaves = element.children().filter(|child| is_leaf(*child));
    let all = attributes.chain(leaves.map(|leaf| (leaf.name(), leaf.text())));
    all.filter(|(_, text)| !text.trim().is_empty())
}

/// The labels of the columns, if there are several elements and a row can hold all of each.
fn columns_of(elements: &[Element<'_>]) -> Option<Vec<String>> {
    if elements.len() < 2 {
        return None;
    }
    let mut columns = Vec::new();
    for element in elements {
        if element.has_own_text() || !element.children().all(is_leaf) {
            return None;
        }
        for (name, _) in named_texts(*element) {
            let label = label(name);
            if !columns.contains(&label) {
                columns.push(label);
            }
            if columns.len() > MOST_COLUMNS {
                return None;
            }
        }
    }
    Some(columns)
}

fn cell(column: &str, values: &[Labelled]) -> Markup {
    let own = values.iter().filter(|value| value.label == column);
    let words: Vec<&str> = own.map(|value| value.words.as_str()).collect();
    html! { td.said data-label=(column) { (words.join(", ")) } }
}
