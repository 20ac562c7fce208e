//! Puts the published schemas together: the built-in ones, and a copy of each of the operator's.

use std::collections::HashMap;
use std::sync::Arc;

use super::copy::SchemaCopy;
use super::names::{Names, Space, Taken, definitions};
use super::sources::{Source, files_of};
use super::{SchemaFile, XSD, kind_of};
use crate::config::SsnType;
use crate::family::ssn::NAMESPACE;
use crate::family::ssn::catalogue::{FILES, PARTS, VALUES};
use crate::xml::{Element, Limits, Schema, Sources, Tree, Writer};

const BUILT_IN_ROOT: &str = "ssn.xsd";
/// Includes the built-in schema and those of the operator. It exists only if the operator has a type.
const OWN_ROOT: &str = "ssn-own.xsd";

/// The type of a message that the operator's schema does not describe, such as the hub's request to a provider.
const OPEN_MESSAGE: &str = r#"<xs:complexType name="OpenHeader">
    <xs:attribute name="Version" type="xs:string" use="required"/>
    <xs:attributeGroup ref="Addressing"/>
    <xs:attribute name="TimeoutValue" type="Seconds"/>
    <xs:attributeGroup ref="Ignored"/>
    <xs:anyAttribute processContents="skip"/>
  </xs:complexType>
  <xs:complexType name="OpenMessage">
    <xs:sequence>
      <xs:element name="Header" type="OpenHeader"/>
      <xs:element name="Body" type="Block" minOccurs="0"/>
    </xs:sequence>
  </xs:complexType>"#;

#[derive(Clone, Default)]
pub struct SchemaSet {
    pub warnings: Vec<String>,
    pub originals: Vec<String>,
    files: Vec<SchemaFile>,
    taken: Taken,
    /// The first file of each of the operator's types.
    included: Vec<String>,
    /// The messages that those declare.
    declared: Vec<String>,
    /// The messages that are published with an open body.
    open: Vec<String>,
    /// For the text of each file in another namespace, its published name. Several types may import it.
    imported: HashMap<String, String>,
}

impl SchemaSet {
    /// The built-in schemas, without the messages that the operator's types replace.
    pub fn built_in(types: &[SsnType]) -> Self {
        let mut set = Self::default();
        for (name, text) in FILES {
            set.add_built_in(name, text, types);
        }
        set.taken.take(Space::File, OWN_ROOT.trim_end_matches(".xsd"));
        set.taken.take(Space::Type, "OpenHeader");
        set.taken.take(Space::Type, "OpenMessage");
        set
    }

    fn add_built_in(&mut self, name: &str, text: &str, types: &[SsnType]) {
        let tree = Tree::parse(text, Limits::NONE).ok();
        let schemas = tree.iter().flat_map(|tree| tree.roots());
        let mut kept = String::new();
        let mut copied = 0;
        for (space, defined, definition) in schemas.flat_map(definitions) {
            self.taken.take(space, defined);
            if types.iter().any(|own| kind_of(defined) == Some(&own.name)) {
                kept.push_str(text[copied..definition.range().start].trim_end());
                copied = definition.range().end;
            }
        }
        self.taken.take(Space::File, name.trim_end_matches(".xsd"));
        self.files.push(SchemaFile {
            name: name.to_owned(),
            text: kept + &text[copied..],
        });
    }

    /// Adds one of the operator's types. If its schema cannot stand beside the others, its messages get an open body.
    pub fn add<'m>(&mut self, kind: &str, schema: &Schema, messages: impl Iterator<Item = &'m String>) {
        self.originals.push(schema.location().to_owned());
        let extended = files_of(schema).and_then(|sources| {
            self.originals.extend(sources.iter().map(|it| it.location.clone()));
            let mut extended = self.clone();
            extended.add_copies(kind, &sources)?;
            extended.check()?;
            Ok(extended)
        });
        match extended {
            Ok(extended) => *self = extended,
            Err(cause) => self.warnings.push(format!(
                "the messages of the type {kind} are published with an open body, since its schema cannot be \
                 merged with the others: {cause}"
            )),
        }
        let undeclared = messages.filter(|message| !self.declared.contains(message));
        self.open.extend(undeclared.cloned());
    }

    fn add_copies(&mut self, kind: &str, sources: &[Source]) -> Result<(), String> {
        let trees: Vec<Tree<'_>> = sources.iter().map(Source::parse).collect::<Result<_, _>>()?;
        let mut file_names = Vec::new();
        let mut to_copy: Vec<(&Source, Element<'_>, String)> = Vec::new();
        for (source, tree) in sources.iter().zip(&trees) {
            if let Some(name) = self.published_already(source, sources) {
                file_names.push(name);
                continue;
            }
            let name = self.name_file(source, kind);
            file_names.push(name.clone());
            to_copy.push((source, tree.root().map_err(|fault| fault.to_string())?, name));
        }

        let in_own_namespace = to_copy.iter().filter(|(source, ..)| source.namespace == NAMESPACE);
        let own: Vec<Element<'_>> = in_own_namespace.map(|(_, schema, _)| *schema).collect();
        let has_no_namespace = own
            .first()
            .is_some_and(|first| first.attribute("targetNamespace").is_none());
        let names = Names::decide(kind, &own, has_no_namespace, &mut self.taken);
        for (space, name, _) in own.iter().copied().flat_map(definitions) {
            if space == Space::Element && kind_of(name) == Some(kind) {
                self.declared.push(name.to_owned());
            }
        }

        for (source, schema, name) in to_copy {
            let copy = SchemaCopy {
                source,
                names: &names,
                file_names: &file_names,
            };
            let text = copy.write(schema);
            self.files.push(SchemaFile { name, text });
        }
        self.included.extend(file_names.into_iter().next());
        Ok(())
    }

    /// The published name of an unchanged copy of the built-in parts, or of a file that an earlier type has imported.
    fn published_already(&self, source: &Source, all: &[Source]) -> Option<String> {
        let is_copy_of = |source: &Source, text: &str| source.text.lines().eq(text.lines());
        let has_built_in_values = || source.links.values().all(|place| is_copy_of(&all[*place], VALUES));
        if is_copy_of(source, VALUES) {
            return Some("ssn-values.xsd".to_owned());
        }
        if is_copy_of(source, PARTS) && has_built_in_values() {
            return Some("ssn-parts.xsd".to_owned());
        }
        self.imported.get(&source.text).cloned()
    }

    fn name_file(&mut self, source: &Source, kind: &str) -> String {
        let plain = |c: char| if c.is_ascii_alphanumeric() || c == '_' { c } else { '-' };
        let stem: String = source.stem().chars().map(plain).collect();
        let name = format!("{}.xsd", self.taken.take_like(Space::File, &stem, kind));
        if source.namespace != NAMESPACE {
            self.imported.insert(source.text.clone(), name.clone());
        }
        name
    }

    /// Compiles the whole set, as a toolkit will.
    fn check(&self) -> Result<(), String> {
        let files = self.files();
        let sources: Sources = Arc::new(move |location| {
            let name = location.rsplit(['/', '\\']).next().unwrap_or_default();
            let file = files.iter().find(|file| file.name == name);
            file.map(|file| file.text.as_bytes().to_vec())
                .ok_or_else(|| format!("{name} is not published"))
        });
        Schema::new(&format!("/{}", self.root()), sources)?.check()
    }

    pub fn root(&self) -> &'static str {
        if self.included.is_empty() && self.open.is_empty() {
            BUILT_IN_ROOT
        } else {
            OWN_ROOT
        }
    }

    pub fn files(&self) -> Vec<SchemaFile> {
        let mut files = self.files.clone();
        if self.root() == OWN_ROOT {
            files.push(SchemaFile {
                name: OWN_ROOT.to_owned(),
                text: self.write_own_root(),
            });
        }
        files
    }

    fn write_own_root(&self) -> String {
        let mut out = Writer::document();
        out.open("xs:schema")
            .attribute("xmlns:xs", XSD)
            .attribute("xmlns", NAMESPACE)
            .attribute("targetNamespace", NAMESPACE)
            .attribute("elementFormDefault", "qualified");
        let included = self.included.iter().map(String::as_str);
        for name in [BUILT_IN_ROOT].into_iter().chain(included) {
            out.open("xs:include").attribute("schemaLocation", name).close();
        }
        out.markup(OPEN_MESSAGE);
        for message in &self.open {
            out.open("xs:element").attribute("name", message);
            out.attribute("type", "OpenMessage").close();
        }
        out.finish() + "\n"
    }
}
