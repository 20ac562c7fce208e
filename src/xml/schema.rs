//! XSD validation. The only file that knows the `xsd-schema` crate.

use std::cell::RefCell;
use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use xsd_schema::namespace::NamespaceContextSnapshot;
use xsd_schema::validation::{
    ExpectedElement, SchemaValidator, ValidationError, ValidationFlags, ValidationRuntime, ValidationSink,
    ValidationWarning,
};
use xsd_schema::{SchemaError, SchemaLoader, SchemaResult, SchemaSet, SchemaSetBuilder};

use super::tree::Step;
use super::{Element, Limits, Tree, is_blank};
use crate::model::cut;

const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// The crate keeps every name that it has read. Past this growth a schema is compiled afresh.
const NAME_TABLE_GROWTH: usize = 2 << 20;

/// Gives the bytes at a schema's location. Only schemas name locations; a message never does.
pub type Sources = Arc<dyn Fn(&str) -> Result<Vec<u8>, String> + Send + Sync>;

/// A schema with all that it includes. Each thread compiles its own copy on first use, as the crate requires.
pub struct Schema {
    id: u64,
    location: String,
    loader: Loader,
    target_namespace: String,
}

/// Where and how a message breaks its schema.
#[derive(Debug)]
pub struct Invalid {
    pub line: usize,
    pub element: String,
    /// The attribute at fault, and its value.
    pub attribute: Option<(String, String)>,
    /// The element or attribute may stand there, but not with that value.
    pub of_value: bool,
    pub cause: String,
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, {}", self.line, self.element)?;
        if let Some((name, _)) = &self.attribute {
            write!(f, "/@{name}")?;
        }
        write!(f, ": {}", self.cause)
    }
}

self_cell::self_cell! {
    struct Compiled {
        owner: SchemaSet,
        #[not_covariant]
        dependent: SchemaValidator,
    }
}

thread_local! {
    /// Each compiled schema, with the size of its name table when it was new.
    static COMPILED: RefCell<HashMap<u64, (Compiled, usize)>> = RefCell::default();
}

impl Schema {
    /// Reads the schema's first file; [`Schema::check`] finds the faults of the rest.
    pub fn new(location: &str, sources: Sources) -> Result<Self, String> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let loader = Loader { sources, read: Arc::default() };
        let text = loader.text(location)?;
        let tree = Tree::parse(&text, Limits::NONE).ok();
        // The crate reads more than the hub's parser does, such as a DOCTYPE, and names a schema's faults itself.
        let target = tree.as_ref().map(|tree| tree.roots().find_map(|root| root.attribute("targetNamespace")));
        let target_namespace = target.map_or("?", Option::unwrap_or_default).to_owned();
        Ok(Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            location: location.to_owned(),
            loader,
            target_namespace,
        })
    }

    pub fn check(&self) -> Result<(), String> {
        self.with_compiled(|_, _| ())
    }

    /// Whether it declares that element for the top of a message.
    pub fn declares(&self, namespace: &str, name: &str) -> Result<bool, String> {
        self.with_compiled(|set, _| {
            let namespace = (!self.target_namespace.is_empty()).then(|| set.name_table.add(namespace));
            set.lookup_element(namespace, set.name_table.add(name)).is_some()
        })
    }

    /// Stops at the first fault. A schema without a target namespace takes that of `root` for its own.
    pub fn validate(&self, root: Element<'_>) -> Result<(), Invalid> {
        let unnamed = if self.target_namespace.is_empty() { root.namespace() } else { "" };
        self.with_compiled(|set, validator| {
            let run = |expected| {
                let fault = RefCell::new(None);
                let runtime = validator.start_run(FirstFault(&fault));
                Run { runtime, fault: &fault, set, unnamed, expected }.validate(root)
            };
            run(None).or_else(|fault| if fault.of_value { Err(fault) } else { run(Some(Vec::new())) })
        })
        .unwrap_or_else(|cause| Err(invalid(root, format!("the hub cannot load its schema: {cause}"))))
    }

    fn with_compiled<T>(&self, work: impl FnOnce(&SchemaSet, &SchemaValidator<'_>) -> T) -> Result<T, String> {
        COMPILED.with_borrow_mut(|all| {
            let (compiled, new_size) = match all.entry(self.id) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(self.compile()?),
            };
            let result = compiled.with_dependent(|set, validator| work(set, validator));
            if compiled.borrow_owner().name_table.heap_bytes() > *new_size + NAME_TABLE_GROWTH {
                all.remove(&self.id);
            }
            Ok(result)
        })
    }

    fn compile(&self) -> Result<(Compiled, usize), String> {
        let builder = SchemaSetBuilder::with_loader(Box::new(self.loader.clone()));
        let built = builder.add_source(&self.loader.text(&self.location)?, &self.location).and_then(|b| b.compile());
        let built = built.map_err(|error| error.to_string())?;
        // The crate passes over an include that it cannot read.
        if let Some(failure) = built.directive_failures().iter().find(|failure| !failure.namespace_supplied()) {
            return Err(format!("{}: {}", failure.schema_location().unwrap_or("an import"), failure.error()));
        }
        let compiled =
            Compiled::new(built.into_schema_set(), |set| SchemaValidator::new(set, ValidationFlags::empty()));
        let size = compiled.borrow_owner().name_table.heap_bytes();
        Ok((compiled, size))
    }

    #[cfg(test)]
    pub(super) fn name_table_bytes(&self) -> usize {
        self.with_compiled(|set, _| set.name_table.heap_bytes()).unwrap()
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
        // The declaration may name an encoding that the text no longer has.
        let declared = text.trim_start().starts_with("<?xml").then(|| text.split_once("?>")).flatten();
        let text = declared.map_or(&*text, |(_, rest)| rest).to_owned();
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

struct FirstFault<'f>(&'f RefCell<Option<ValidationError>>);

impl ValidationSink for FirstFault<'_> {
    fn on_error(&mut self, error: ValidationError) {
        self.0.borrow_mut().get_or_insert(error);
    }

    fn on_warning(&mut self, _: ValidationWarning) {}
}

/// One message, pushed through the validator.
struct Run<'r> {
    runtime: ValidationRuntime<'r, FirstFault<'r>>,
    fault: &'r RefCell<Option<ValidationError>>,
    set: &'r SchemaSet,
    /// The namespace that stands for none.
    unnamed: &'r str,
    /// The elements that could come next. Kept only on a second run over a faulty message, as that takes time.
    expected: Option<Vec<ExpectedElement>>,
}

impl Run<'_> {
    fn validate(mut self, root: Element<'_>) -> Result<(), Invalid> {
        let mut scopes: Vec<NamespaceContextSnapshot> = Vec::new();
        let has_scope = |element: Element<'_>| element == root || element.declarations().next().is_some();
        let mut current = root;
        for step in root.walk() {
            if let Some(expected) = &mut self.expected {
                *expected = self.runtime.get_expected_elements();
            }
            match step {
                Step::Open(element) => {
                    if has_scope(element) {
                        scopes.push(self.scope(element));
                    }
                    current = element;
                    self.open(element, scopes.last().unwrap_or(&NamespaceContextSnapshot::default()))?;
                }
                Step::Close(element) => {
                    self.runtime.validate_end_element_novalue();
                    self.verdict(element)?;
                    if has_scope(element) {
                        scopes.pop();
                    }
                    current = element.parent().unwrap_or(root);
                }
                Step::Text(text) if is_blank(text) => self.runtime.validate_whitespace(text),
                Step::Text(text) => self.runtime.validate_text(text),
                Step::Comment(_) | Step::Instruction(_) => {}
            }
            self.verdict(current)?;
        }
        self.runtime.end_validation().map_err(|error| invalid(root, error.message))?;
        self.verdict(root)
    }

    fn open(&mut self, element: Element<'_>, scope: &NamespaceContextSnapshot) -> Result<(), Invalid> {
        let xsi = |name| element.attributes().find(|a| a.name == name && a.namespace == XSI).map(|a| a.value);
        let namespace = Some(element.namespace()).filter(|&namespace| namespace != self.unnamed).unwrap_or_default();
        self.runtime.validate_element_novalue(element.name(), namespace, xsi("type"), xsi("nil"), scope);
        self.verdict(element)?;
        for attribute in element.attributes() {
            self.runtime.validate_attribute(attribute.name, attribute.namespace, attribute.value);
            self.verdict(element).map_err(|fault| Invalid {
                line: element.line_of(attribute.name),
                attribute: Some((cut(attribute.name, 40).into_owned(), cut(attribute.value, 60).into_owned())),
                ..fault
            })?;
        }
        self.runtime.validate_end_of_attributes_novalue();
        Ok(())
    }

    fn scope(&self, element: Element<'_>) -> NamespaceContextSnapshot {
        let (mut scope, names) = (NamespaceContextSnapshot::default(), &self.set.name_table);
        for (prefix, uri) in element.namespaces() {
            match prefix {
                _ if uri.is_empty() || uri == self.unnamed => {}
                "" => scope.default_ns = Some(names.add(uri)),
                _ => scope.bindings.push((names.add(prefix), names.add(uri))),
            }
        }
        scope
    }

    fn verdict(&self, element: Element<'_>) -> Result<(), Invalid> {
        let Some(mut error) = self.fault.take() else { return Ok(()) };
        let names: BTreeSet<_> =
            self.expected.iter().flatten().map(|next| self.set.name_table.resolve(next.local_name)).collect();
        if error.constraint == "cvc-complex-type.2.4" && !names.is_empty() {
            error.message += &format!("; next may come {}", Vec::from_iter(names).join(" or "));
        }
        Err(Invalid { of_value: !error.constraint.starts_with("cvc-complex-type"), ..invalid(element, error.message) })
    }
}

fn invalid(element: Element<'_>, cause: String) -> Invalid {
    Invalid {
        line: element.line(),
        element: cut(element.name(), 40).into_owned(),
        attribute: None,
        of_value: false,
        cause,
    }
}
