//! What a partner generates code from: the two WSDL documents, and the schemas that they import.
//!
//! A toolkit reads all schemas as one set, while the hub compiles each of the operator's types apart from the rest.
//! So those are published as copies in which no two names clash.
//!
//! | file | job |
//! |---|---|
//! | `wsdl.rs` | writes a WSDL document |
//! | `schemas.rs` | puts the set of schemas together |
//! | `sources.rs` | finds the files of one of the operator's types |
//! | `names.rs` | decides what each of their definitions is called in the set |
//! | `copy.rs` | writes a file with those names |

mod copy;
mod names;
mod schemas;
mod sources;
mod wsdl;

pub use wsdl::{Service, action_of, action_of_receipt};

use self::schemas::SchemaSet;
use super::NAMESPACE;
use super::catalogue::MessageTypes;
use crate::config::SsnType;
use crate::directory::Handling;
use crate::xml::Schema;

const XSD: &str = "http://www.w3.org/2001/XMLSchema";

#[derive(Clone)]
pub struct SchemaFile {
    /// Only letters, digits and `-_.`, so that it serves in a URL and in a folder.
    pub name: String,
    pub text: String,
}

pub struct Contract {
    pub schemas: Vec<SchemaFile>,
    /// For each of the operator's types that is published with an open body, the reason. It may name local files.
    pub warnings: Vec<String>,
    /// Where the operator's own files are.
    pub originals: Vec<String>,
    /// The schema that includes all the others.
    root: &'static str,
    /// The messages that the hub takes.
    posted: Vec<String>,
    /// The messages that it sends.
    pushed: Vec<String>,
}

impl Contract {
    pub(super) fn new(catalogue: &MessageTypes, types: &[SsnType]) -> Self {
        let mut set = SchemaSet::built_in(types);
        let mut all_posted = Vec::new();
        let mut all_pushed = Vec::new();
        for kind in catalogue.names() {
            let handling = Handling::of(kind, types);
            let schema = catalogue.added(kind);
            let posted = posted_messages(kind, handling, schema);
            let pushed = pushed_messages(kind, handling, &posted);
            if let Some(schema) = schema {
                set.add(kind, schema, posted.iter().chain(&pushed));
            }
            all_posted.extend(posted);
            all_pushed.extend(pushed);
        }
        Self {
            root: set.root(),
            schemas: set.files(),
            warnings: set.warnings,
            originals: set.originals,
            posted: all_posted,
            pushed: all_pushed,
        }
    }

    pub fn schema(&self, name: &str) -> Option<&str> {
        let file = self.schemas.iter().find(|file| file.name == name)?;
        Some(&file.text)
    }

    /// `hub` is the hub's address without a final slash. `schemas` is what stands before a schema's name in a link.
    pub fn wsdl(&self, service: Service, hub: &str, schemas: &str) -> String {
        let messages = match service {
            Service::Hub => &self.posted,
            Service::Partner => &self.pushed,
        };
        wsdl::write(service, messages, hub, &format!("{schemas}{}", self.root))
    }
}

/// `schema` is given for one of the operator's types, which need not have every form.
fn posted_messages(kind: &str, handling: Handling, schema: Option<&Schema>) -> Vec<String> {
    let mut forms = Vec::new();
    if handling.has_notification() {
        forms.push("Not");
    }
    if handling.has_request() {
        forms.extend(["Req", "Res"]);
    }
    let is_declared = |name: &String| schema.is_none_or(|schema| schema.declares(NAMESPACE, name) == Ok(true));
    let names = forms.into_iter().map(|form| format!("MS2SSN_{kind}_{form}"));
    names.filter(is_declared).collect()
}

fn pushed_messages(kind: &str, handling: Handling, posted: &[String]) -> Vec<String> {
    let is_posted = |form: &str| posted.iter().any(|name| name.ends_with(form));
    let mut forms = Vec::new();
    if is_posted("_Req") {
        forms.extend(["Req", "Res"]);
    }
    if is_posted("_Not") && handling == Handling::Alert {
        forms.extend(["Not", "Ack"]);
    }
    forms.into_iter().map(|form| format!("SSN2MS_{kind}_{form}")).collect()
}

/// The type, such as `Port`, if the element is a message.
fn kind_of(element: &str) -> Option<&str> {
    let rest = element.strip_prefix("MS2SSN_").or(element.strip_prefix("SSN2MS_"))?;
    let (kind, _form) = rest.rsplit_once('_')?;
    Some(kind)
}
