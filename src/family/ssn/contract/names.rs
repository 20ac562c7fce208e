//! Decides what the definitions of an operator's type are called among those of all other types.
//!
//! No message shows the name of a type or a group, so one that is taken is changed. The name of a global element or
//! attribute must stay, so one that is taken is declared locally instead, wherever it is used.

use std::collections::{HashMap, HashSet};

use super::{XSD, kind_of};
use crate::family::ssn::NAMESPACE;
use crate::xml::Element;

/// Two things may have the same name only if they are of different kinds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Space {
    Type,
    Group,
    AttributeGroup,
    Element,
    Attribute,
    File,
}

impl Space {
    /// The kind of thing that an element of a schema defines or refers to.
    pub fn of(definition: Element<'_>) -> Option<Self> {
        match definition.name() {
            _ if definition.namespace() != XSD => None,
            "complexType" | "simpleType" => Some(Self::Type),
            "group" => Some(Self::Group),
            "attributeGroup" => Some(Self::AttributeGroup),
            "element" => Some(Self::Element),
            "attribute" => Some(Self::Attribute),
            _ => None,
        }
    }

    fn shows_in_messages(self) -> bool {
        matches!(self, Self::Element | Self::Attribute)
    }
}

/// The names that are in use in the published set.
#[derive(Clone, Default)]
pub struct Taken(HashSet<(Space, String)>);

impl Taken {
    /// False if the name was taken already. Case and punctuation are ignored, as in the names of generated classes.
    pub fn take(&mut self, space: Space, name: &str) -> bool {
        let letters = name.chars().filter(|c| c.is_alphanumeric());
        self.0.insert((space, letters.flat_map(char::to_lowercase).collect()))
    }

    /// Takes the name itself if it is free, or else one that begins with the name of the message type.
    pub fn take_like(&mut self, space: Space, name: &str, kind: &str) -> String {
        let mut candidate = name.to_owned();
        let mut tries = 0;
        while !self.take(space, &candidate) {
            tries += 1;
            candidate = match tries {
                1 => format!("{kind}_{name}"),
                _ => format!("{kind}_{name}_{tries}"),
            };
        }
        candidate
    }
}

/// The definitions at the top of a schema.
pub fn definitions(schema: Element<'_>) -> impl Iterator<Item = (Space, &str, Element<'_>)> {
    schema
        .children()
        .filter_map(|child| Some((Space::of(child)?, child.attribute("name")?, child)))
}

pub fn anonymous_type(declaration: Element<'_>) -> Option<Element<'_>> {
    declaration
        .children()
        .find(|child| Space::of(*child) == Some(Space::Type))
}

/// A global element or attribute of the operator's.
pub struct Global<'t> {
    pub declaration: Element<'t>,
    /// False if it is declared locally instead.
    pub stays_global: bool,
    /// The name that its anonymous type gets, so that a local declaration can refer to it.
    pub type_name: Option<String>,
}

/// What becomes of the definitions that one type's files make in the SafeSeaNet namespace.
pub struct Names<'t> {
    /// Whether the type's schema has no target namespace, and so sees every name as unqualified.
    pub has_no_namespace: bool,
    changed: HashMap<(Space, &'t str), String>,
    globals: HashMap<(Space, &'t str), Global<'t>>,
}

impl<'t> Names<'t> {
    pub fn decide(kind: &str, schemas: &[Element<'t>], has_no_namespace: bool, taken: &mut Taken) -> Self {
        let all = || schemas.iter().flat_map(|schema| definitions(*schema));
        let mut changed = HashMap::new();
        for (space, name, _) in all().filter(|(space, ..)| !space.shows_in_messages()) {
            changed.insert((space, name), taken.take_like(space, name, kind));
        }
        let mut globals = HashMap::new();
        for (space, name, declaration) in all().filter(|(space, ..)| space.shows_in_messages()) {
            let stays_global = match (space, kind_of(name)) {
                (Space::Element, Some(of_message)) => of_message == kind,
                // A global attribute is always qualified, which this schema's attributes are not.
                (Space::Attribute, _) if has_no_namespace => false,
                _ => taken.take(space, name),
            };
            let type_name =
                anonymous_type(declaration).map(|_| taken.take_like(Space::Type, &format!("{name}Type"), kind));
            let global = Global {
                declaration,
                stays_global,
                type_name,
            };
            globals.insert((space, name), global);
        }
        Self {
            has_no_namespace,
            changed,
            globals,
        }
    }

    /// What a type or a group of the SafeSeaNet namespace is called in the set.
    pub fn published<'n>(&'n self, space: Space, name: &'n str) -> &'n str {
        self.changed.get(&(space, name)).map_or(name, String::as_str)
    }

    pub fn global<'n>(&'n self, space: Space, namespace: &str, name: &'n str) -> Option<&'n Global<'n>> {
        self.globals.get(&(space, name)).filter(|_| namespace == NAMESPACE)
    }
}
