//! Asks a type's content model which children may come next, and which are lacking.

use std::collections::{HashMap, VecDeque};

use xsd_schema::compiler::{
    NfaTerm, SubstitutionGroupMap, build_substitution_group_map, compile_content_model_matcher,
};
use xsd_schema::validation::{CompiledContentModel, ContentValidatorState};
use xsd_schema::{SchemaSet, TypeKey};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Name<'r> {
    pub local: &'r str,
    pub namespace: &'r str,
}

/// A point in an element's content: after the children so far.
#[derive(Clone)]
pub struct Position {
    state: ContentValidatorState,
    kind: TypeKey,
}

pub struct ContentModels<'r> {
    set: &'r SchemaSet,
    substitutions: SubstitutionGroupMap,
    starts: HashMap<TypeKey, Option<Position>>,
}

impl<'r> ContentModels<'r> {
    pub fn new(set: &'r SchemaSet) -> Self {
        Self {
            set,
            substitutions: build_substitution_group_map(set),
            starts: HashMap::new(),
        }
    }

    /// The point before the first child. None if any children will do, or the model cannot be had.
    pub fn start(&mut self, kind: TypeKey) -> Option<Position> {
        let set = self.set;
        let compile = || {
            let TypeKey::Complex(key) = kind else {
                return Some(ContentValidatorState::Simple);
            };
            let definition = set.arenas.complex_types.get(key)?;
            if definition
                .name
                .is_some_and(|name| set.name_table.resolve_ref(name) == "anyType")
            {
                return None;
            }
            let matcher = compile_content_model_matcher(set, definition).ok()?;
            let compiled = CompiledContentModel::try_from_matcher(matcher).ok()?;
            Some(ContentValidatorState::from_compiled(&compiled))
        };
        let start = self
            .starts
            .entry(kind)
            .or_insert_with(|| compile().map(|state| Position { state, kind }));
        start.clone()
    }

    /// Every child that the type has a name for, in the schema's order, with its type.
    pub fn children_of(&mut self, kind: Option<TypeKey>) -> Vec<(Name<'r>, Option<TypeKey>)> {
        let Some(start) = kind.and_then(|kind| self.start(kind)) else {
            return Vec::new();
        };
        let terms: Vec<&NfaTerm> = match &start.state {
            ContentValidatorState::Nfa { nfa, .. } => {
                nfa.states.iter().filter_map(|state| state.term.as_ref()).collect()
            }
            ContentValidatorState::AllGroup { model, .. } => {
                model.particles.iter().map(|particle| &particle.term).collect()
            }
            _ => Vec::new(),
        };
        let names = &self.set.name_table;
        let mut children: Vec<(Name<'r>, Option<TypeKey>)> = Vec::new();
        for term in terms {
            let NfaTerm::Element {
                name,
                namespace,
                element_key,
                resolved_type,
            } = term
            else {
                continue;
            };
            let name = Name {
                local: names.resolve_ref(*name),
                namespace: namespace.map_or("", |id| names.resolve_ref(id)),
            };
            if children.iter().all(|(known, _)| *known != name) {
                let declaration = element_key.and_then(|key| self.set.arenas.elements.get(key));
                let declared_type = declaration.and_then(|declaration| declaration.resolved_type);
                children.push((name, resolved_type.or(declared_type)));
            }
        }
        children
    }

    pub fn names_in(&mut self, kind: Option<TypeKey>) -> Vec<Name<'r>> {
        self.children_of(kind).into_iter().map(|(name, _)| name).collect()
    }

    /// The point after a child of this name, if one may stand here.
    pub fn after(&self, position: &Position, name: Name<'_>) -> Option<Position> {
        let names = &self.set.name_table;
        let namespace = (!name.namespace.is_empty()).then(|| names.add(name.namespace));
        let target = match position.kind {
            TypeKey::Complex(key) => self.set.arenas.complex_types.get(key)?.target_namespace,
            TypeKey::Simple(_) => return None,
        };
        let mut next = position.clone();
        let local = names.add(name.local);
        let matched = next.state.try_advance_element(
            local,
            namespace,
            target,
            self.set.xsd_version,
            Some(&self.substitutions),
        );
        matched.ok()?.map(|_| next)
    }

    /// The children of which one must come next, on the shortest way to `goal`, or to the end if that is None.
    /// Empty if there is no way, or if the goal is reached already.
    pub fn lacking(&self, position: &Position, names: &[Name<'r>], goal: Option<Name<'_>>) -> Vec<Name<'r>> {
        let Some(shortest @ 1..) = self.distance(position, names, goal) else {
            return Vec::new();
        };
        let leads_there = |name: &Name<'r>| {
            let next = self.after(position, *name);
            next.is_some_and(|next| self.distance(&next, names, goal) == Some(shortest - 1))
        };
        names.iter().copied().filter(leads_there).collect()
    }

    /// How many children are lacking before the goal. Each name is tried once, which bounds the search.
    fn distance(&self, position: &Position, names: &[Name<'r>], goal: Option<Name<'_>>) -> Option<usize> {
        let mut untried = names.to_vec();
        let mut queue = VecDeque::from([(position.clone(), 0)]);
        while let Some((position, distance)) = queue.pop_front() {
            let is_reached = match goal {
                Some(goal) => self.after(&position, goal).is_some(),
                None => position.state.is_complete(),
            };
            if is_reached {
                return Some(distance);
            }
            untried.retain(|name| match self.after(&position, *name) {
                Some(next) => {
                    queue.push_back((next, distance + 1));
                    false
                }
                None => true,
            });
        }
        None
    }
}
