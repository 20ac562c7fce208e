//! What a document demands of its sender: privileges (`AARR001`) and a data scope (`AARR002`), as the catalogue says.
//!
//! Paths match local names in any namespace, so that no element escapes its check by changing namespace.

use super::business::{Business, type_of};
use super::rule::EcmsRule;
use crate::directory::{Directory, Holds, MessageType, Party, Scope, Step};
use crate::model::{Bic, Refusal, cut};
use crate::xml::Element;

/// Where an account's number stands when the element of a scope path is not the number itself.
const ACCOUNT_NUMBERS: [&[&str]; 4] = [&["Id", "IBAN"], &["Id", "Othr", "Id"], &["IBAN"], &["Othr", "Id"]];

pub struct Demands<'a> {
    pub privileges: Vec<&'a str>,
    /// Each with the element that its path starts from.
    scopes: Vec<(Element<'a>, &'a Scope)>,
}

pub fn demands<'a>(kind: Option<&'a MessageType>, message: Business<'a>) -> Result<Demands<'a>, Refusal> {
    // A valid document has one element. Without schemas it may have none or several, and must not pass for that.
    let mut tops: Vec<_> = message.document.children().collect();
    if tops.is_empty() {
        tops.push(message.document);
    }
    let scoped = |from: Element<'a>, scopes: &'a [Scope]| scopes.iter().map(move |scope| (from, scope));
    let scopes = kind
        .iter()
        .flat_map(|kind| tops.iter().flat_map(|&top| scoped(top, &kind.scope)))
        .collect();
    let Some(functions) = kind.and_then(|kind| kind.functions.as_ref()) else {
        return Ok(Demands {
            privileges: vec![type_of(message.name)],
            scopes,
        });
    };

    let mut demands = Demands {
        privileges: Vec::new(),
        scopes,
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
                if !demands.privileges.contains(&function.privilege.as_str()) {
                    demands.privileges.push(&function.privilege);
                }
                // Once for each function, however often a block repeats its code.
                let mut of_block = demands.scopes.iter().rev().take_while(|(from, _)| *from == block);
                if !of_block.any(|(_, scope)| function.scope.iter().any(|own| std::ptr::eq(own, *scope))) {
                    demands.scopes.extend(scoped(block, &function.scope));
                }
            }
        }
    }
    Ok(demands)
}

/// Every element at the path. If it is `required`, fails with the first element from which it leads nowhere.
fn follow<'t>(from: Element<'t>, path: &[Step], required: bool) -> Result<Vec<Element<'t>>, Element<'t>> {
    path.iter().try_fold(vec![from], |reached, step| {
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
        Ok(next)
    })
}

impl Demands<'_> {
    /// Gives the evidence.
    pub fn check_scope(&self, party: &Party, directory: &Directory) -> Result<String, Refusal> {
        let mut seen = Vec::new();
        for &(from, scope) in &self.scopes {
            let refuse = |at: Element<'_>, cause: String| {
                Refusal::new(EcmsRule::OutsideDataScope, format!("{cause}, at {}", scope.path)).at_line(at.line())
            };
            let absent = |at| refuse(at, format!("a required value of {} is absent", party.bic));
            for element in follow(from, &scope.path.0, scope.required).map_err(absent)? {
                for holder in values(element, scope).map_err(|cause| refuse(element, cause))? {
                    let text = holder.text();
                    let (value, inside) = match (text.trim(), scope.holds) {
                        (value, Holds::Account) => (value, directory.scope_has_account(party, value)),
                        (value, Holds::Bic) => (
                            value,
                            value
                                .parse::<Bic>()
                                .is_ok_and(|bic| directory.scope_has_bic(party, &bic)),
                        ),
                    };
                    if !inside || holder.children().next().is_some() {
                        return Err(refuse(
                            holder,
                            format!("{:?} is outside the data scope of {}", cut(value, 35), party.bic),
                        ));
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

/// The elements whose text is a value to check.
fn values<'t>(element: Element<'t>, scope: &Scope) -> Result<Vec<Element<'t>>, String> {
    let mut holders = vec![element];
    if let Some(only) = &scope.only_child {
        holders = element.children().collect();
        if holders.is_empty() || element.has_own_text() || holders.iter().any(|child| child.name() != only) {
            return Err(format!("only the criterion {only} can be held against the data scope"));
        }
    }
    let numbers = |holder: Element<'t>| {
        let at = |path: &[&str]| {
            let below = |reached: Vec<Element<'t>>, name: &&str| {
                reached
                    .into_iter()
                    .flat_map(Element::children)
                    .filter(|child| child.name() == *name)
                    .collect()
            };
            path.iter().fold(vec![holder], below)
        };
        let is_structured = matches!(scope.holds, Holds::Account) && !holder.has_own_text();
        let found: Vec<_> = ACCOUNT_NUMBERS
            .into_iter()
            .filter(|_| is_structured)
            .flat_map(at)
            .collect();
        if found.is_empty() { vec![holder] } else { found }
    };
    Ok(holders.into_iter().flat_map(numbers).collect())
}
