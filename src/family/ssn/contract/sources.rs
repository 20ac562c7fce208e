//! Finds the files that one of the operator's types is made of.

use std::collections::HashMap;

use super::XSD;
use crate::family::ssn::NAMESPACE;
use crate::xml::{Element, Limits, Schema, Tree, XML_NAMESPACE};

const MOST_FILES: usize = 200;

/// Stands in for W3C's `xml.xsd`, which schemas import by its URL and which the hub never fetches.
const XML_ATTRIBUTES: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"
    targetNamespace="http://www.w3.org/XML/1998/namespace">
  <xs:attribute name="lang" type="xs:string"/>
  <xs:attribute name="space" type="xs:NCName"/>
  <xs:attribute name="base" type="xs:anyURI"/>
  <xs:attribute name="id" type="xs:ID"/>
</xs:schema>"#;

pub struct Source {
    pub location: String,
    pub text: String,
    /// Its target namespace or, if it has none, that of the file which includes it.
    pub namespace: String,
    /// For each `schemaLocation` in it, the place of that file in the list.
    pub links: HashMap<String, usize>,
}

impl Source {
    pub fn parse(&self) -> Result<Tree<'_>, String> {
        Tree::parse(&self.text, Limits::OF_OWN_FILES).map_err(|fault| format!("{}, {fault}", self.location))
    }

    /// The last part of its path, without the extension.
    pub fn stem(&self) -> &str {
        let name = self.location.rsplit(['/', '\\']).next().unwrap_or_default();
        name.rsplit_once('.').map_or(name, |(stem, _)| stem)
    }

    /// Each `schemaLocation` in it, with the namespace that the file there must have.
    fn linked(&self) -> Result<Vec<(String, String)>, String> {
        let tree = self.parse()?;
        let mut linked = Vec::new();
        let children = tree.roots().flat_map(Element::children);
        for link in children.filter(|child| child.namespace() == XSD) {
            let namespace = match link.name() {
                "include" => self.namespace.as_str(),
                "import" => link.attribute("namespace").unwrap_or_default(),
                "redefine" | "override" => return Err(format!("{} uses xs:{}", self.location, link.name())),
                _ => continue,
            };
            if let Some(location) = link.attribute("schemaLocation") {
                linked.push((location.to_owned(), namespace.to_owned()));
            }
        }
        Ok(linked)
    }
}

/// The schema's own file comes first.
pub fn files_of(schema: &Schema) -> Result<Vec<Source>, String> {
    let read = |location: String, namespace: String| -> Result<Source, String> {
        let text = match schema.file(&location) {
            Err(_) if namespace == XML_NAMESPACE => XML_ATTRIBUTES.to_owned(),
            read => read?,
        };
        Ok(Source {
            text,
            location,
            namespace,
            links: HashMap::new(),
        })
    };
    let mut files = vec![read(schema.location().to_owned(), NAMESPACE.to_owned())?];
    let mut next = 0;
    while next < files.len() {
        for (link, namespace) in files[next].linked()? {
            let location = resolve(&files[next].location, &link);
            let is_same = |file: &Source| tidy(&file.location) == location && file.namespace == namespace;
            let place = files.iter().position(is_same).unwrap_or(files.len());
            if place == MOST_FILES {
                return Err(format!("it is made of more than {MOST_FILES} files"));
            }
            if place == files.len() {
                files.push(read(location, namespace)?);
            }
            files[next].links.insert(link, place);
        }
        next += 1;
    }
    Ok(files)
}

fn resolve(base: &str, link: &str) -> String {
    let is_absolute = link.starts_with('/') || link.contains(':');
    match base.rfind(['/', '\\']) {
        Some(end) if !is_absolute => tidy(&format!("{}/{link}", &base[..end])),
        _ => tidy(link),
    }
}

/// The path without `.` and `..`, so that a file which is reached in two ways is published once.
fn tidy(path: &str) -> String {
    let mut kept: Vec<&str> = Vec::new();
    for step in path.split(['/', '\\']) {
        match step {
            "." => {}
            ".." if kept.last().is_some_and(|last| !matches!(*last, ".." | "")) => {
                kept.pop();
            }
            _ => kept.push(step),
        }
    }
    kept.join("/")
}
