//! XSD validation. The only module that knows the `xsd-schema` crate.

mod explain;
mod run;
mod shapes;
#[cfg(test)]
mod tests;
mod values;

use std::cell::RefCell;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use xsd_schema::validation::{SchemaValidator, ValidationFlags};
use xsd_schema::{SchemaError, SchemaLoader, SchemaResult, SchemaSet, SchemaSetBuilder};

pub use self::explain::{Form, Forms};
use self::shapes::{Shapes, Types, judges_values_alone};
use super::{Element, Limits, Tree};
use crate::model::Fault;

/// `xsd-schema` keeps every name that it has read. Past this growth a schema is compiled afresh.
const NAME_TABLE_GROWTH: usize = 2 << 20;

/// Gives the bytes at a schema's location. Only schemas name locations; a message never does.
pub type Sources = Arc<dyn Fn(&str) -> Result<Vec<u8>, String> + Send + Sync>;

/// A schema with all that it includes. Each thread compiles its own copy on first use, as the crate requires.
pub struct Schema {
    id: u64,
    location: String,
    loader: Loader,
    /// Empty if it has none, and None if that could not be read.
    target_namespace: Option<String>,
    forms: Forms,
}

self_cell::self_cell! {
    struct Compiled {
        owner: SchemaSet,
        #[not_covariant]
        dependent: SchemaValidator,
    }
}

/// One thread's copy of a schema.
struct ThreadCopy {
    compiled: Compiled,
    /// The size of its name table when it was new.
    new_size: usize,
    /// None if the schema does not allow the fast path of `shapes.rs`.
    shapes: Option<Shapes>,
}

thread_local! {
    static COMPILED: RefCell<HashMap<u64, ThreadCopy>> = RefCell::default();
}

impl Schema {
    /// Reads the schema's first file; [`Schema::check`] finds the faults of the rest.
    pub fn new(location: &str, sources: Sources) -> Result<Self, String> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let loader = Loader {
            sources,
            read: Arc::default(),
        };
        let text = loader.text(location)?;
        let tree = Tree::parse(&text, Limits::NONE).ok();
        // The crate reads more than the hub's parser does, such as a DOCTYPE, and names a schema's faults itself.
        let target = tree
            .as_ref()
            .map(|tree| tree.roots().find_map(|root| root.attribute("targetNamespace")));
        let target_namespace = target.map(|target| target.unwrap_or_default().to_owned());
        Ok(Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            location: location.to_owned(),
            loader,
            target_namespace,
            forms: Forms::default(),
        })
    }

    /// Has refusals describe these types in the given words.
    pub(crate) fn with_forms(self, forms: Forms) -> Self {
        Self { forms, ..self }
    }

    pub fn location(&self) -> &str {
        &self.location
    }

    /// The text of the schema's first file, or of one that it includes.
    pub fn file(&self, location: &str) -> Result<String, String> {
        self.loader.text(location)
    }

    pub fn check(&self) -> Result<(), String> {
        self.with_compiled(|_, _, _| ())
    }

    /// Whether it declares that element for the top of a message.
    pub fn declares(&self, namespace: &str, name: &str) -> Result<bool, String> {
        self.with_compiled(|set, _, _| {
            let namespace = match self.target_namespace.as_deref() {
                Some("") => None,
                _ => Some(set.name_table.add(namespace)),
            };
            set.lookup_element(namespace, set.name_table.add(name)).is_some()
        })
    }

    /// Fails with at least one fault. The caller chose the schema, so the namespace of `root` is read as its target.
    pub fn validate(&self, root: Element<'_>) -> Result<(), Vec<Fault>> {
        let renamed = (
            root.namespace(),
            self.target_namespace.as_deref().unwrap_or(root.namespace()),
        );
        self.with_compiled(|set, validator, shapes| {
            let in_full = |types: Option<&mut Types>| run::validate(set, validator, root, renamed, types);
            let verdict = match shapes {
                Some(shapes) => shapes.validate(set, root, in_full),
                None => in_full(None),
            };
            // Explaining is costly, so only a message that has failed is run again for it.
            verdict.map_err(|first| {
                let faults = explain::faults(set, validator, root, renamed, &self.forms);
                if faults.is_empty() { vec![first] } else { faults }
            })
        })
        .unwrap_or_else(|cause| {
            Err(vec![
                root.fault_below(root, format!("the hub cannot load its schema: {cause}")),
            ])
        })
    }

    fn with_compiled<T>(
        &self,
        work: impl FnOnce(&SchemaSet, &SchemaValidator<'_>, Option<&mut Shapes>) -> T,
    ) -> Result<T, String> {
        COMPILED.with_borrow_mut(|all| {
            let ThreadCopy {
                compiled,
                new_size,
                shapes,
            } = match all.entry(self.id) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(self.compile()?),
            };
            let result = compiled.with_dependent(|set, validator| work(set, validator, shapes.as_mut()));
            if compiled.borrow_owner().name_table.heap_bytes() > *new_size + NAME_TABLE_GROWTH {
                all.remove(&self.id);
            }
            Ok(result)
        })
    }

    fn compile(&self) -> Result<ThreadCopy, String> {
        let builder = SchemaSetBuilder::with_loader(Box::new(self.loader.clone()));
        let built = builder
            .add_source(&self.loader.text(&self.location)?, &self.location)
            .and_then(|builder| builder.compile());
        let built = built.map_err(|error| error.to_string())?;
        // The crate passes over an include that it cannot read.
        if let Some(failure) = built
            .directive_failures()
            .iter()
            .find(|failure| !failure.namespace_supplied())
        {
            return Err(format!(
                "{}: {}",
                failure.schema_location().unwrap_or("an import"),
                failure.error()
            ));
        }
        let compiled = Compiled::new(built.into_schema_set(), |set| {
            SchemaValidator::new(set, ValidationFlags::empty())
        });
        let new_size = compiled.borrow_owner().name_table.heap_bytes();
        let files = self.loader.read.lock().unwrap_or_else(PoisonError::into_inner);
        let allows_fast_path = files.values().all(|file| judges_values_alone(file));
        let shapes = if allows_fast_path {
            Some(Shapes::default())
        } else {
            None
        };
        Ok(ThreadCopy {
            compiled,
            new_size,
            shapes,
        })
    }

    #[cfg(test)]
    pub fn name_table_bytes(&self) -> usize {
        self.with_compiled(|set, _, _| set.name_table.heap_bytes()).unwrap()
    }
}

/// Remembers what it read, so that every thread compiles the same schema even if the files change.
#[derive(Clone)]
struct Loader {
    sources: Sources,
    read: Arc<Mutex<HashMap<String, String>>>,
}

impl Loader {
    fn text(&self, location: &str) -> Result<String, String> {
        if location.contains("://") {
            return match xsd_schema::EmbeddedLoader::new().load(location) {
                Ok(text) => Ok(text),
                Err(_) => {
                    Err("schemas are never fetched over the network; put a copy beside the one that names it".into())
                }
            };
        }
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(text) = read.get(location) {
            return Ok(text.clone());
        }
        let bytes = (self.sources)(location)?;
        let text = super::decode(&bytes, None).map_err(|fault| fault.to_string())?;
        let text = super::as_utf8_document(&text);
        read.insert(location.to_owned(), text.clone());
        Ok(text)
    }
}

impl fmt::Debug for Loader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Loader")
    }
}

impl SchemaLoader for Loader {
    fn load(&self, location: &str) -> SchemaResult<String> {
        self.text(location).map_err(SchemaError::resolution)
    }

    fn can_load(&self, _: &str) -> bool {
        true
    }
}
