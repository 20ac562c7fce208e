//! What a document demands of its sender: privileges (`AARR001`) and a data scope (`AARR002`), as the catalogue says.
//!
//! Paths match local names in any namespace, so that no element escapes its check by changing namespace.

use super::business::{name_of, type_of};
use super::rule::EcmsRule;
use crate::directory::{Catalogue, Directory, Holds, MessageType, Party, Scope, Step};
use crate::model::{Bic, Refusal, closest, cut};
use crate::xml::Element;

/// Where an account's number stands when the element of a scope path is not the number itself.
const ACCOUNT_NUMBERS: [&[&str]; 4] = [&["Id", "IBAN"], &["Id", "Othr", "Id"], &["IBAN"], &["Othr", "Id"]];

pub struct Demands<'a> {
    pub privileges: Vec<&'a str>,
    /// Each scope is paired with the element that its path starts from.
    scopes: Vec<(Element<'a>, &'a Scope)>,
}

/// The privileges that sending a bare document takes. It gives none for a document that no privilege would let pass.
pub fn privileges_needed(catalogue: &Catalogue, document: Element<'_>) -> Vec<String> {
    let Some(name) = name_of(document) else {
        return Vec::new();
    };
    match demands(catalogue.message(type_of(name)), name, document) {
        Ok(demands) => demands.privileges.into_iter().map(str::to_owned).collect(),
        Err(_) => Vec::new(),
    }
}

pub fn demands<'a>(
    kind: Option<&'a MessageType>,
    name: &'a str,
    document: Element<'a>,
) -> Result<Demands<'a>, Refusal> {
    // A valid document has one element. Without schemas it may have none or several, and must not pass for that.
    let mut tops: Vec<_> = document.children().collect();
    if tops.is_empty() {
        tops.push(document);
    }
    let mut demands = Demands {
        privileges: Vec::new(),
        scopes: Vec::new(),
    };
    match kind {
        Some(kind) if kind.scope_from_document => demands.add_scopes(document, &kind.scope),
        Some(kind) => {
            for &top in &tops {
                demands.add_scopes(top, &kind.scope);
            }
        }
        None => {}
    }
    let Some(functions) = kind.and_then(|kind| kind.functions.as_ref()) else {
        demands.privileges.push(type_of(name));
        return Ok(demands);
    };

    let refuse = |at: Element<'_>, found: &str| {
        let known: Vec<_> = functions
            .by_code
            .iter()
            .map(|function| function.code.as_str())
            .collect();
        let detail = format!(
            "the code at {}/{} is {found}; it must be {}",
            functions.block,
            functions.code,
            known.join(" or ")
        );
        Refusal::new(EcmsRule::NoPrivilege, detail).at_line(at.line())
    };
    for top in tops {
        for block in follow(top, &functions.block.0, true).map_err(|at| refuse(at, "missing"))? {
            for code in follow(block, &functions.code.0, true).map_err(|at| refuse(at, "missing"))? {
                let text = code.text();
                let function = functions.by_code.iter().find(|function| function.code == text.trim());
                let function = function.ok_or_else(|| refuse(code, &format!("{:?}", cut(&text, 20))))?;
                demands.add_function(block, &function.privilege, &function.scope);
            }
        }
    }
    Ok(demands)
}

/// Every element at the path. If it is `required`, fails with the first element from which it leads nowhere.
pub fn follow<'t>(from: Element<'t>, path: &[Step], required: bool) -> Result<Vec<Element<'t>>, Element<'t>> {
    let mut reached = vec![from];
    for step in path {
        let mut next = Vec::new();
        for element in reached {
            let before = next.len();
            match step {
                Step::Child(name) => next.extend(element.children().filter(|child| child.name() == name)),
                Step::AnyChild => next.extend(element.children()),
                Step::Descendant(name) => next.extend(element.subtree().skip(1).filter(|inner| inner.name() == name)),
            }
            if required && next.len() == before {
                return Err(element);
            }
        }
        reached = next;
    }
    Ok(reached)
}

impl<'a> Demands<'a> {
    fn add_scopes(&mut self, from: Element<'a>, scopes: &'a [Scope]) {
        self.scopes.extend(scopes.iter().map(|scope| (from, scope)));
    }

    /// Adds what a function demands. Its scopes are added once for each block, however often the block repeats its
    /// code.
    fn add_function(&mut self, block: Element<'a>, privilege: &'a str, scopes: &'a [Scope]) {
        if !self.privileges.contains(&privilege) {
            self.privileges.push(privilege);
        }
        let mut of_block = self.scopes.iter().rev().take_while(|(from, _)| *from == block);
        let is_added = of_block.any(|(_, added)| scopes.iter().any(|scope| std::ptr::eq(scope, *added)));
        if !is_added {
            self.add_scopes(block, scopes);
        }
    }

    /// Applies the rule `AARR002`, and gives the evidence for the journal.
    pub fn check_scope(&self, party: &Party, directory: &Directory) -> Result<String, Refusal> {
        let mut seen = Vec::new();
        for &(from, scope) in &self.scopes {
            let refuse = |at: Element<'_>, cause: String| {
                Refusal::new(EcmsRule::OutsideDataScope, format!("{cause}, at {}", scope.path)).at_line(at.line())
            };
            let absent = |at| refuse(at, format!("a required value of {} is absent", party.bic));
            for element in follow(from, &scope.path.0, scope.required).map_err(absent)? {
                for leaf in values(element, scope).map_err(|cause| refuse(element, cause))? {
                    let text = leaf.text();
                    let value = text.trim();
                    let inside = match scope.holds {
                        Holds::Account => directory.scope_has_account(party, value),
                        Holds::Bic => value
                            .parse::<Bic>()
                            .is_ok_and(|bic| directory.scope_has_bic(party, &bic)),
                    };
                    if !inside || leaf.children().next().is_some() {
                        let hint = hint_at_own(value, scope, party, directory);
                        let cause = format!("{:?} is outside the data scope of {}{hint}", cut(value, 35), party.bic);
                        return Err(refuse(leaf, cause));
                    }
                    if seen.len() < 10 && !seen.iter().any(|earlier| earlier == value) {
                        seen.push(value.to_owned());
                    }
                }
            }
        }
        Ok(if seen.is_empty() {
            "the type has no scope paths".into()
        } else {
            format!("in the data scope: {}", seen.join(", "))
        })
    }
}

/// Names the account or BIC that `value` nearly is. Only those in the party's data scope are compared, so the answer
/// says nothing about anybody else's.
fn hint_at_own(value: &str, scope: &Scope, party: &Party, directory: &Directory) -> String {
    let parties = directory.parties_in_scope(party);
    let typed = value.replace(' ', "");
    let near = match scope.holds {
        Holds::Account => closest(&typed, parties.flat_map(|own| &own.accounts).map(String::as_str)),
        Holds::Bic => closest(&typed, parties.map(|own| own.bic.as_str())),
    };
    let nearest = near.into_iter().filter(|own| *own != value).min();
    nearest.map(|own| format!(" (did you mean {own}?)")).unwrap_or_default()
}

/// The elements whose text is a value to check.
fn values<'t>(element: Element<'t>, scope: &Scope) -> Result<Vec<Element<'t>>, String> {
    let mut candidates = vec![element];
    if let Some(only) = &scope.only_child {
        candidates = element.children().collect();
        if candidates.is_empty() || element.has_own_text() || candidates.iter().any(|child| child.name() != only) {
            return Err(format!("only the criterion {only} can be held against the data scope"));
        }
    }
    let mut values = Vec::new();
    for candidate in candidates {
        let is_structured = matches!(scope.holds, Holds::Account) && !candidate.has_own_text();
        let numbers = if is_structured {
            account_numbers(candidate)
        } else {
            Vec::new()
        };
        if numbers.is_empty() {
            values.push(candidate);
        } else {
            values.extend(numbers);
        }
    }
    Ok(values)
}

fn account_numbers(account: Element<'_>) -> Vec<Element<'_>> {
    let mut numbers = Vec::new();
    for path in ACCOUNT_NUMBERS {
        let mut reached = vec![account];
        for name in path {
            let children = reached.into_iter().flat_map(Element::children);
            reached = children.filter(|child| child.name() == *name).collect();
        }
        numbers.extend(reached);
    }
    numbers
}
