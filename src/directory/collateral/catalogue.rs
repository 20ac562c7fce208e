//! The predefined A2A roles, and for each message type its functions and where it names what it acts on.

pub mod tracking;

use std::collections::{HashMap, HashSet};

use self::tracking::Tracking;
use super::kind::PartyKind;
use super::path::{Path, is_element_name};
use crate::config::document::{Document, Fault, Table, Value};
use crate::directory::people::roles;
use crate::model::cut;

/// As a role's privilege: all that the catalogue or the directory's roles name.
pub(in crate::directory) const EVERYTHING: &str = "*";

#[derive(Debug)]
pub struct Catalogue {
    pub roles: Vec<Role>,
    messages: HashMap<String, MessageType>,
    pub tracking: Tracking,
}

#[derive(Debug)]
pub struct Role {
    pub id: String,
    /// The kinds of party whose users may hold it.
    pub kinds: Vec<PartyKind>,
    pub privileges: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct MessageType {
    /// These paths start below the document's first element, unless `scope_from_document` is set.
    pub scope: Vec<Scope>,
    /// Whether they start at the `Document`, and so name its first element too.
    pub scope_from_document: bool,
    /// Whether a document passes the rule `schema` if the hub has no XSD for it.
    pub schema_is_optional: bool,
    /// Whether an operator's own role may give it to any kind of party, whatever the predefined roles do.
    pub suits_every_kind: bool,
    pub functions: Option<Functions>,
}

/// How a type that serves several functions tells them apart.
#[derive(Clone, Debug)]
pub struct Functions {
    /// Each element at this path is a block, which has a function of its own.
    pub block: Path,
    /// The path to the function's code, within a block.
    pub code: Path,
    pub by_code: Vec<Function>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub code: String,
    /// `TYPE:NAME`
    pub privilege: String,
    /// These paths start within a block.
    pub scope: Vec<Scope>,
}

/// A place whose values must lie in the user's data scope.
#[derive(Clone, Debug)]
pub struct Scope {
    pub path: Path,
    pub holds: Holds,
    pub required: bool,
    /// The value is in this child, and the element may have no other.
    pub only_child: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    Bic,
    Account,
}

impl Catalogue {
    pub fn built_in() -> Self {
        Self::parse(include_str!("../../../data/ecms-catalogue.toml")).expect("a test reads the built-in catalogue")
    }

    /// The error is every fault, in the order of their lines.
    pub fn parse(text: &str) -> Result<Self, Vec<Fault>> {
        let document = Document::parse(text)?;
        let catalogue = document.read(|top| {
            let mut seen = HashSet::new();
            let messages = entries(top, "message", |table| MessageType::read(table, &mut seen));
            let mut catalogue = Self {
                roles: Vec::new(),
                messages: messages.into_iter().collect(),
                // A catalogue that says nothing about following instructions gets the built-in tables for that.
                tracking: Tracking::read(top).unwrap_or_else(|| Self::built_in().tracking),
            };
            let mut seen = HashSet::new();
            catalogue.roles = entries(top, "role", |table| catalogue.read_role(table, &mut seen));
            // A type that a role names is known, even if it has no [[message]] entry.
            let privileges = catalogue.roles.iter().flat_map(|role| &role.privileges);
            for name in privileges.filter(|name| *name != EVERYTHING) {
                catalogue.messages.entry(type_of(name).to_owned()).or_default();
            }
            catalogue
        });
        document.conclude(catalogue)
    }

    /// Finds a message type by its name without a version.
    pub fn message(&self, message_type: &str) -> Option<&MessageType> {
        self.messages.get(message_type)
    }

    /// The privileges of a type's functions.
    pub(in crate::directory) fn functions(&self, message_type: &str) -> impl Iterator<Item = &str> {
        let functions = self
            .message(message_type)
            .and_then(|message| message.functions.as_ref());
        functions
            .into_iter()
            .flat_map(|functions| &functions.by_code)
            .map(|function| function.privilege.as_str())
    }

    pub(in crate::directory) fn names(&self, privilege: &str) -> bool {
        self.messages.contains_key(privilege) || self.functions(type_of(privilege)).any(|name| name == privilege)
    }

    /// A role may name any type, but only the functions that are defined here.
    pub(in crate::directory) fn check_privilege(&self, privilege: &str) -> Result<(), String> {
        check_type(type_of(privilege))?;
        if privilege.contains(':') && !self.names(privilege) {
            let known: Vec<_> = self.functions(type_of(privilege)).collect();
            let known = if known.is_empty() {
                "none".into()
            } else {
                known.join(", ")
            };
            return Err(format!(
                "{:?} is an unknown function; its type has {known}",
                cut(privilege, 60)
            ));
        }
        Ok(())
    }

    fn read_role(&self, table: &mut Table, seen: &mut HashSet<String>) -> Option<Role> {
        let privilege = |value: &Value| {
            let name = value.text()?;
            if name != EVERYTHING {
                self.check_privilege(&name).map_err(is_wrong)?;
            }
            Ok(name)
        };
        table.require(&["id", "kinds", "privileges"]);
        let id = table.get("id", |value| {
            let id = unique_text(value, seen)?;
            check_role_id(&id).map_err(is_wrong)?;
            Ok(id)
        });
        let kinds = table.get("kinds", |value| {
            value.each(|kind| kind.text()?.parse().map_err(is_wrong))
        });
        let privileges = table.get("privileges", |value| value.each(privilege));
        Some(Role {
            id: id?,
            kinds: kinds?,
            privileges: privileges?,
        })
    }
}

/// An A2A role's id must not be taken for one of the roles that people hold.
pub(in crate::directory) fn check_role_id(id: &str) -> Result<(), String> {
    if roles::names().any(|name| name.eq_ignore_ascii_case(id)) {
        return Err(format!("{id} is a predefined role"));
    }
    if id.contains(':') {
        return Err("a role's id has no colon, which would begin a variant".into());
    }
    Ok(())
}

/// A privilege without its function.
pub(in crate::directory) fn type_of(privilege: &str) -> &str {
    privilege
        .split_once(':')
        .map_or(privilege, |(message_type, _)| message_type)
}

pub(in crate::directory) fn check_type(name: &str) -> Result<(), String> {
    let parts: Vec<&str> = name.split('.').collect();
    let is_word =
        |part: &&str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_$".contains(&b));
    let is_number = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    match parts[..] {
        _ if parts.len() < 2 || !parts.iter().all(is_word) => {
            Err(format!("{:?} is no message type like sese.023", cut(name, 60)))
        }
        [area, number, variant, version] if is_number(variant) && is_number(version) => Err(format!(
            "{:?} has a version; write {area}.{number}, which stands for all",
            cut(name, 60)
        )),
        _ => Ok(()),
    }
}

impl MessageType {
    fn read(table: &mut Table, seen: &mut HashSet<String>) -> Option<(String, Self)> {
        let has_functions = ["block", "code", "function"].iter().any(|key| table.has(key));
        table.require(if has_functions {
            &["type", "block", "code", "function"]
        } else {
            &["type"]
        });
        let name = table.get("type", |value| {
            let name = unique_text(value, seen)?;
            check_type(&name).map_err(is_wrong)?;
            Ok(name)
        });
        let scope = entries(table, "scope", Scope::read);
        let scope_from_document = table.get("scope_from_document", Value::flag);
        let needs_schema = table.get("needs_schema", Value::flag);
        let suits_every_kind = table.get("suits_every_kind", Value::flag);
        let block = table.get("block", path);
        let code = table.get("code", path);
        let mut codes = HashSet::new();
        let by_code = entries(table, "function", |table| {
            Function::read(table, name.as_deref(), &mut codes)
        });
        let functions = block.zip(code).map(|(block, code)| Functions { block, code, by_code });
        let message = Self {
            scope,
            scope_from_document: scope_from_document.unwrap_or(false),
            schema_is_optional: needs_schema == Some(false),
            suits_every_kind: suits_every_kind.unwrap_or(false),
            functions,
        };
        Some((name?, message))
    }
}

impl Function {
    fn read(table: &mut Table, message_type: Option<&str>, codes: &mut HashSet<String>) -> Option<Self> {
        let privilege = |value: &Value| {
            let name = value.text()?;
            let Some(own) = message_type else { return Ok(name) };
            match name.split_once(':') {
                Some((of, function)) if of == own && !function.is_empty() => Ok(name),
                _ => Err(format!(
                    "is {:?}; it must be {own}, a colon and the function's name",
                    cut(&name, 60)
                )),
            }
        };
        table.require(&["code", "privilege"]);
        let code = table.get("code", |value| unique_text(value, codes));
        let privilege = table.get("privilege", privilege);
        let scope = entries(table, "scope", Scope::read);
        Some(Self {
            code: code?,
            privilege: privilege?,
            scope,
        })
    }
}

impl Scope {
    fn read(table: &mut Table) -> Option<Self> {
        if table.has("bic") == table.has("account") {
            table.fault("bic", "a scope has either `bic` or `account`".into());
        }
        let child = |value: &Value| {
            let name = value.text()?;
            if is_element_name(&name) {
                Ok(name)
            } else {
                Err("must be an element's name".into())
            }
        };
        let bic = table.get("bic", path);
        let account = table.get("account", path);
        let required = table.get("required", Value::flag);
        let only_child = table.get("only_child", child);
        let holds = if bic.is_some() { Holds::Bic } else { Holds::Account };
        Some(Self {
            path: bic.or(account)?,
            holds,
            required: required.unwrap_or(true),
            only_child,
        })
    }
}

/// Reads a list of tables. Those that cannot be read are left out, and the document keeps their faults.
fn entries<T>(table: &mut Table, key: &'static str, read: impl FnMut(&mut Table) -> Option<T>) -> Vec<T> {
    let tables = table.get(key, |value| value.tables(read)).unwrap_or_default();
    tables.into_iter().filter_map(Option::flatten).collect()
}

fn path(value: &Value) -> Result<Path, String> {
    value.text()?.parse()
}

fn unique_text(value: &Value, seen: &mut HashSet<String>) -> Result<String, String> {
    let text = value.text()?;
    if text.is_empty() {
        return Err("is empty".into());
    }
    let is_new = seen.insert(text.clone());
    if !is_new {
        return Err(format!("is {:?}, which is given twice", cut(&text, 60)));
    }
    Ok(text)
}

fn is_wrong(cause: String) -> String {
    format!("is wrong: {cause}")
}
