//! Names the place of a fault: its line, and its path.

use super::Element;
use crate::model::{Fault, cut};

/// A name may be of any length, so only this much of it is quoted.
const LONGEST_NAME: usize = 60;

impl Element<'_> {
    /// A fault of this element. Its path begins below `root`, unless it is the root itself.
    pub(crate) fn fault_below(self, root: Element<'_>, cause: String) -> Fault {
        let lineage = std::iter::successors(Some(self), |element| element.parent());
        let mut steps: Vec<String> = lineage
            .take_while(|element| *element != root)
            .map(Element::step)
            .collect();
        steps.reverse();
        if steps.is_empty() {
            steps.push(cut(self.name(), LONGEST_NAME).into_owned());
        }
        Fault {
            line: self.line(),
            path: steps.join("/"),
            cause,
        }
    }

    /// Moves a fault of this element to one of its attributes.
    pub(crate) fn at_attribute(self, attribute: &str, fault: Fault) -> Fault {
        Fault {
            line: self.line_of(attribute),
            path: format!("{}/@{}", fault.path, cut(attribute, LONGEST_NAME)),
            cause: fault.cause,
        }
    }

    /// Its name, with its number if it is not the first of that name in its parent.
    fn step(self) -> String {
        let name = cut(self.name(), LONGEST_NAME);
        let siblings = self.parent().into_iter().flat_map(Element::children);
        let earlier = siblings.take_while(|sibling| *sibling != self);
        match earlier.filter(|sibling| sibling.name() == self.name()).count() {
            0 => name.into_owned(),
            before => format!("{name}[{}]", before + 1),
        }
    }
}
