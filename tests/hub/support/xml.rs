//! Reading what the hub writes, and checking it with a validator that is not the hub's.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use uppsala::dom::{Document, Element, NodeId};

pub const SSN_NAMESPACE: &str = "urn:eu.emsa.ssn";
pub const SOAP_NAMESPACE: &str = "http://schemas.xmlsoap.org/soap/envelope/";

/// A well-formed document. Elements are found by local name, the first one winning.
#[derive(Clone, Debug)]
pub struct Xml(pub String);

impl Xml {
    #[track_caller]
    fn document(&self) -> Document<'_> {
        uppsala::parse(&self.0).unwrap_or_else(|error| panic!("{error} in: {}", self.0))
    }

    fn find(document: &Document, name: &str) -> Option<NodeId> {
        let is_named = |id: &NodeId| {
            document
                .element(*id)
                .is_some_and(|element| element.name.local_name == name)
        };
        document.descendants(document.root()).into_iter().find(is_named)
    }

    #[track_caller]
    fn read<T>(&self, name: &str, read: impl FnOnce(&Document, NodeId) -> T) -> T {
        let document = self.document();
        let id = Self::find(&document, name).unwrap_or_else(|| panic!("no {name} in: {}", self.0));
        read(&document, id)
    }

    #[track_caller]
    pub fn element(&self, name: &str) -> Element<'static> {
        self.read(name, |document, id| document.element(id).unwrap().clone().into_static())
    }

    pub fn root(&self) -> String {
        let document = self.document();
        document
            .element(document.document_element().unwrap())
            .unwrap()
            .name
            .local_name
            .to_string()
    }

    pub fn has(&self, name: &str) -> bool {
        Self::find(&self.document(), name).is_some()
    }

    #[track_caller]
    pub fn attribute(&self, element: &str, name: &str) -> Option<String> {
        self.element(element).get_attribute(name).map(str::to_owned)
    }

    #[track_caller]
    pub fn header(&self, name: &str) -> String {
        self.attribute("Header", name)
            .unwrap_or_else(|| panic!("no {name} in: {}", self.0))
    }

    #[track_caller]
    pub fn text(&self, name: &str) -> String {
        self.read(name, |document, id| document.text_content_deep(id))
    }

    #[track_caller]
    pub fn namespace(&self, name: &str) -> Option<String> {
        self.element(name)
            .name
            .namespace_uri
            .map(String::from)
            .filter(|uri| !uri.is_empty())
    }

    /// What `prefix` stands for at an element.
    #[track_caller]
    pub fn resolve(&self, name: &str, prefix: &str) -> Option<String> {
        self.read(name, |document, id| {
            std::iter::successors(Some(id), |id| document.parent(*id))
                .filter_map(|id| document.element(id))
                .flat_map(|element| &element.namespace_declarations)
                .find(|(declared, _)| declared == prefix)
                .map(|(_, uri)| uri.to_string())
        })
    }

    /// An element's own text as a document. It must declare its namespace itself.
    #[track_caller]
    pub fn cut(&self, name: &str) -> Xml {
        self.read(name, |document, id| {
            Xml(self.0[document.node_range(id).unwrap()].to_owned())
        })
    }

    #[track_caller]
    pub fn assert_header(&self, expected: &[(&str, &str)]) {
        for (name, value) in expected {
            assert_eq!(self.header(name), *value, "{name} in: {}", self.0);
        }
    }

    /// The originator, in the layout that has `Sender`.
    #[track_caller]
    pub fn originator(&self) -> String {
        self.attribute("OriginatorDetails", "From").unwrap()
    }

    /// One attribute of every element with this name, or an empty string for an element that lacks it.
    pub fn each(&self, name: &str, attribute: &str) -> Vec<String> {
        let document = self.document();
        let elements = document
            .descendants(document.root())
            .into_iter()
            .filter_map(|id| document.element(id));
        let named = elements.filter(|element| element.name.local_name == name);
        named
            .map(|element| element.get_attribute(attribute).unwrap_or_default().to_owned())
            .collect()
    }

    /// Checks the document against `schemas/ssn.xsd`.
    ///
    /// Nearly every test makes this check beside its own, so only CI insists that `xmllint` is installed.
    #[track_caller]
    pub fn assert_valid(&self) {
        if *HAS_XMLLINT || std::env::var_os("CI").is_some() {
            self.assert_valid_by(concat!(env!("CARGO_MANIFEST_DIR"), "/schemas/ssn.xsd"));
        }
    }

    /// Checks the document against the schema in this file, and fails the test if `xmllint` is not installed.
    #[track_caller]
    pub fn assert_valid_by(&self, schema: &str) {
        assert!(*HAS_XMLLINT, "this test needs xmllint (Debian: libxml2-utils)");
        let mut xmllint = Command::new("xmllint")
            .args(["--noout", "--nonet", "--schema", schema, "-"])
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // If xmllint gives up before it reads, its own complaint says more than the broken pipe.
        let _ = xmllint.stdin.take().unwrap().write_all(self.0.as_bytes());
        let output = xmllint.wait_with_output().unwrap();
        assert!(
            output.status.success(),
            "{}in: {}",
            String::from_utf8_lossy(&output.stderr),
            self.0
        );
    }
}

static HAS_XMLLINT: LazyLock<bool> = LazyLock::new(|| {
    let found = Command::new("xmllint").arg("--version").output().is_ok();
    if !found {
        // Written directly, since the test harness would swallow `eprintln!`.
        let _ = writeln!(
            std::io::stderr(),
            "xmllint is not installed: the hub's messages are not checked with it"
        );
    }
    found
});
