//! Puts an element's children as they were probably meant, and reports each change as a fault.

use std::collections::VecDeque;

use xsd_schema::TypeKey;
use xsd_schema::validation::SchemaInfo;

use super::Search;
use super::content_model::{Name, Position};
use crate::model::{closest, cut, nearest};
use crate::xml::Element;

/// Finding the right place of a child costs the square of their number, so it is tried only among this many.
const MOST_REORDERED: usize = 100;

#[derive(Clone, Copy)]
pub struct Child<'r> {
    /// None if it is missing.
    pub element: Option<Element<'r>>,
    pub name: Name<'r>,
}

/// The work on one element's children.
struct Arrangement<'r> {
    parent: Element<'r>,
    kind: TypeKey,
    /// Every name that the schema has for a child.
    names: Vec<Name<'r>>,
    start: Position,
    /// The point after the children in `placed`.
    position: Position,
    placed: Vec<Child<'r>>,
    waiting: VecDeque<(Element<'r>, Name<'r>)>,
    /// Missing children that another fault has asked for already.
    asked_for: Vec<Name<'r>>,
}

impl<'r> Search<'r> {
    /// `attributes` are those that the parent takes.
    pub(super) fn arrange_children(
        &mut self,
        parent: Element<'r>,
        info: &SchemaInfo,
        attributes: &[&str],
    ) -> Vec<Child<'r>> {
        let waiting: VecDeque<_> = parent.children().map(|child| (child, self.name_of(child))).collect();
        let kind = info.schema_type.filter(|_| !info.is_nil);
        let Some((kind, start)) = kind.and_then(|kind| Some((kind, self.models.start(kind)?))) else {
            let as_it_is = |(element, name)| Child {
                element: Some(element),
                name,
            };
            return waiting.into_iter().map(as_it_is).collect();
        };
        let mut work = Arrangement {
            parent,
            kind,
            names: self.models.names_in(Some(kind)),
            position: start.clone(),
            start,
            placed: Vec::new(),
            waiting,
            asked_for: Vec::new(),
        };
        while !self.is_full() {
            let Some((element, name)) = work.waiting.pop_front() else {
                if self.supply_lacking(&mut work, None) {
                    continue;
                }
                break;
            };
            if self.place(&mut work, Some(element), name) {
                continue;
            }
            if !work.names.contains(&name) {
                self.correct_unknown(&mut work, element, attributes);
            } else if self.supply_lacking(&mut work, Some((element, name))) {
                work.waiting.push_front((element, name));
            } else {
                self.move_back(&mut work, element, name);
            }
        }
        work.placed
    }

    /// Appends the child, if it may come next.
    fn place(&self, work: &mut Arrangement<'r>, element: Option<Element<'r>>, name: Name<'r>) -> bool {
        let Some(next) = self.models.after(&work.position, name) else {
            return false;
        };
        work.position = next;
        work.placed.push(Child { element, name });
        true
    }

    /// Places one child that must come before `next`, or before the end. Gives false if none would help.
    fn supply_lacking(&mut self, work: &mut Arrangement<'r>, next: Option<(Element<'r>, Name<'r>)>) -> bool {
        let choices = self
            .models
            .lacking(&work.position, &work.names, next.map(|(_, name)| name));
        let Some(&first) = choices.first() else { return false };
        let further_down = work.waiting.iter().position(|(_, name)| choices.contains(name));
        if let Some((before, _)) = next
            && let Some((element, name)) = further_down.and_then(|index| work.waiting.remove(index))
        {
            self.report_order(work, element, before.name());
            return self.place(work, Some(element), name);
        }
        // One that is written as an attribute or as bare text is reported there.
        let is_attribute = |name: &Name<'_>| {
            work.parent
                .attributes()
                .any(|given| given.name.eq_ignore_ascii_case(name.local))
        };
        let is_text = work.placed.is_empty() && next.is_none() && work.parent.has_own_text();
        let is_reported = is_text
            || choices
                .iter()
                .any(|name| work.asked_for.contains(name) || is_attribute(name));
        // Only the number of faults bounds this work, so among many children each gap counts.
        if !is_reported || work.placed.len() > MOST_REORDERED {
            self.report_missing(work, &choices, next.map(|(element, _)| element));
        }
        self.place(work, None, first)
    }

    fn report_missing(&mut self, work: &Arrangement<'r>, choices: &[Name<'r>], next: Option<Element<'r>>) {
        let place = match work.placed.last() {
            Some(previous) => format!("after {}", previous.name.local),
            None => "as the first child".to_owned(),
        };
        let mut cause = format!(
            "the required element {} is missing; add it {place}",
            list(choices, " or ")
        );
        if let [only] = choices
            && let Some(content) = self.content_of(work.kind, *only)
        {
            cause = format!("{cause}, with {content}");
        }
        let offset = next.map_or(work.parent.range().end, |next| next.range().start);
        self.faults.push((offset, work.parent.fault_below(self.root, cause)));
    }

    /// What a child needs inside, in a few words.
    fn content_of(&mut self, parent: TypeKey, child: Name<'r>) -> Option<String> {
        let children = self.models.children_of(Some(parent));
        let kind = children.into_iter().find(|(name, _)| *name == child)?.1?;
        if matches!(kind, TypeKey::Simple(_)) {
            return Some(self.forms.describe(self.set, kind));
        }
        let start = self.models.start(kind)?;
        let names = self.models.names_in(Some(kind));
        let first = self.models.lacking(&start, &names, None);
        (!first.is_empty()).then(|| format!("{} inside", list(&first, " or ")))
    }

    fn report_order(&mut self, work: &Arrangement<'r>, element: Element<'r>, before: &str) {
        let order = list(&work.names, ", ");
        self.report(
            element,
            format!("wrong order: move it before {before}. The order is {order}"),
        );
    }

    /// Handles a known child that comes too late or too often.
    fn move_back(&mut self, work: &mut Arrangement<'r>, element: Element<'r>, name: Name<'r>) {
        if let Some((index, end)) = self.earlier_place(work, name) {
            self.report_order(work, element, work.placed[index].name.local);
            work.placed.insert(
                index,
                Child {
                    element: Some(element),
                    name,
                },
            );
            work.position = end;
            return;
        }
        let cause = match work.placed.iter().filter(|child| child.name == name).count() {
            0 => {
                let previous = work.placed.last().map_or("", |child| child.name.local);
                format!("it cannot stand together with {previous}; keep one of the two")
            }
            1 => "it stands twice, but only one is allowed".to_owned(),
            most => format!("it stands too often; at most {most} are allowed"),
        };
        self.report(element, cause);
    }

    /// The last index at which the child fits among those placed, and the point that all of them then reach.
    fn earlier_place(&self, work: &Arrangement<'r>, name: Name<'r>) -> Option<(usize, Position)> {
        if work.placed.len() > MOST_REORDERED {
            return None;
        }
        (0..work.placed.len()).rev().find_map(|index| {
            let mut names: Vec<_> = work.placed.iter().map(|child| child.name).collect();
            names.insert(index, name);
            let advance = |position: Position, name| self.models.after(&position, name);
            Some((index, names.into_iter().try_fold(work.start.clone(), advance)?))
        })
    }

    /// Handles a child whose name the parent does not have.
    fn correct_unknown(&mut self, work: &mut Arrangement<'r>, element: Element<'r>, attributes: &[&str]) {
        let found = element.name();
        let parent = work.parent.name();
        if let Some(&meant) = work.names.iter().find(|name| name.local == found) {
            self.report_namespace(work, element, meant);
            return work.waiting.push_front((element, meant));
        }
        if let Some(attribute) = attributes.iter().find(|name| name.eq_ignore_ascii_case(found)) {
            let text = element.text();
            let value = cut(text.trim(), 40);
            let cause = format!("this is an attribute, not an element; write <{parent} {attribute}={value:?} …>");
            return self.report(element, cause);
        }
        let certain = closest(found, work.names.iter().map(|name| name.local));
        if let Some(&meant) = work.names.iter().find(|name| certain.first() == Some(&name.local)) {
            let reason = if meant.local.eq_ignore_ascii_case(found) {
                "case matters in a name"
            } else {
                "there is no such element"
            };
            self.report(element, format!("{reason}; write {}", meant.local));
            return work.waiting.push_front((element, meant));
        }
        if let Some(home) = self.home_of(work, found) {
            work.asked_for.push(home);
            return self.report(
                element,
                format!("it belongs inside {}, not directly in {parent}", home.local),
            );
        }
        let inner: Vec<_> = element.children().map(|child| (child, self.name_of(child))).collect();
        let fits_here = |(_, name): &(Element<'r>, Name<'r>)| work.names.contains(name);
        if !inner.is_empty() && inner.iter().all(fits_here) {
            self.report(
                element,
                format!("there is no such element; put its children directly in {parent}"),
            );
            for child in inner.into_iter().rev() {
                work.waiting.push_front(child);
            }
            return;
        }
        self.report_stranger(work, element, attributes);
    }

    fn report_namespace(&mut self, work: &Arrangement<'r>, element: Element<'r>, meant: Name<'r>) {
        // Its parent has been reported, and one declaration mends both.
        if work.parent.namespace() == element.namespace() && self.name_of(element).namespace != self.renamed.1 {
            return;
        }
        let found = match element.namespace() {
            "" => "no namespace".to_owned(),
            other => format!("the namespace {:?}", cut(other, 60)),
        };
        let advice = match work.parent.prefix() {
            _ if meant.namespace != self.name_of(work.parent).namespace => format!("write xmlns={:?}", meant.namespace),
            "" => "remove its own xmlns or prefix".to_owned(),
            prefix => format!("write {prefix}:{}, and likewise inside it", meant.local),
        };
        self.report(
            element,
            format!("it is in {found}; {advice}, so that it is in {:?}", meant.namespace),
        );
    }

    /// The child of the parent in which an element of this name may stand.
    fn home_of(&mut self, work: &Arrangement<'r>, found: &str) -> Option<Name<'r>> {
        let mut homes = self.models.children_of(Some(work.kind));
        homes.retain(|(_, kind)| self.models.names_in(*kind).iter().any(|name| name.local == found));
        let may_come_next = homes
            .iter()
            .find(|(name, _)| self.models.after(&work.position, *name).is_some());
        may_come_next.or(homes.first()).map(|(name, _)| *name)
    }

    fn report_stranger(&mut self, work: &mut Arrangement<'r>, element: Element<'r>, attributes: &[&str]) {
        let mut expected = work.names.clone();
        expected.retain(|name| self.models.after(&work.position, *name).is_some());
        let guess = nearest(element.name(), expected.iter().map(|name| name.local));
        work.asked_for
            .extend(expected.iter().filter(|name| Some(name.local) == guess));
        let parent = work.parent.name();
        let advice = match (&expected[..], guess) {
            ([], _) if work.names.is_empty() && !attributes.is_empty() => {
                format!(
                    "{parent} takes no elements, and the attributes {}",
                    attributes.join(", ")
                )
            }
            ([], _) => "expected the end of its parent".to_owned(),
            ([_, _, ..], Some(guess)) => format!("did you mean {guess}? Expected {}", list(&expected, " or ")),
            _ => format!("expected {}", list(&expected, " or ")),
        };
        // If only one name is offered, its absence is no further fault.
        if let [only] = expected[..] {
            work.asked_for.push(only);
        }
        self.report(element, format!("this element is not allowed here; {advice}"));
    }
}

fn list(names: &[Name<'_>], separator: &str) -> String {
    let names: Vec<&str> = names.iter().map(|name| name.local).collect();
    names.join(separator)
}
