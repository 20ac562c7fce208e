//! The rule `schema`: headers and documents against the XSDs in `[ecms] schemas`.

use super::Ecms;
use super::business::{Business, name_of, type_of};
use super::rule::EcmsRule;
use crate::model::{Entry, Refusal};
use crate::xml::{Element, Schema};

const WITHOUT_SCHEMAS: &str = "not validated: the hub has no [ecms] schemas";
const LONGEST_WARNING: usize = 500;

impl Ecms {
    fn schema_named(&self, name: &str) -> Option<&Schema> {
        self.schemas.as_ref()?.get(&name.to_ascii_lowercase())
    }

    /// Applies the rule to an instruction, and gives the evidence for the journal.
    pub(super) fn validate(&self, message: Business<'_>) -> Result<&'static str, Refusal> {
        let Some(schemas) = &self.schemas else {
            return Ok(WITHOUT_SCHEMAS);
        };
        let kind = self.catalogue.message(type_of(message.name));
        let is_exempt = kind.is_some_and(|kind| kind.schema_is_optional) && self.schema_named(message.name).is_none();
        let (parts, evidence): (&[Element<'_>], _) = if is_exempt {
            (
                &[message.header],
                "the header is valid, and the document's type needs no XSD",
            )
        } else {
            (&[message.header, message.document], "header and document are valid")
        };
        let mut faults = Vec::new();
        for &part in parts {
            let name = name_of(part).unwrap_or_default();
            let Some(schema) = self.schema_named(name) else {
                return Err(no_schema(name, schemas.keys()));
            };
            faults.extend(schema.validate(part).err().unwrap_or_default());
        }
        if !faults.is_empty() {
            return Err(Refusal::of_faults(EcmsRule::Schema, faults));
        }
        Ok(evidence)
    }

    /// Applies the rule to a document of the application's. Without `validate_outbound`, a fault is only a warning.
    pub(super) fn validate_outbound(
        &self,
        document: Element<'_>,
        name: &str,
        entry: &mut Entry,
    ) -> Result<(), Refusal> {
        if self.schemas.is_none() {
            return Ok(());
        }
        let Some(schema) = self.schema_named(name) else {
            let evidence = format_args!("not validated: the hub has no {name}.xsd");
            entry.checks.pass(EcmsRule::Schema, evidence);
            return Ok(());
        };
        let Err(faults) = schema.validate(document) else {
            entry.checks.pass(EcmsRule::Schema, "the document is valid");
            return Ok(());
        };
        let refusal = Refusal::of_faults(EcmsRule::Schema, faults);
        if self.refuses_invalid_outbound {
            return Err(refusal);
        }
        let evidence = "the document is not valid, but [ecms] validate_outbound is off";
        entry.checks.pass(EcmsRule::Schema, evidence);
        let fault = refusal.in_brief(": ", LONGEST_WARNING);
        entry.item.warnings.push(format!("the {name} breaks its {fault}"));
        Ok(())
    }
}

/// Names the versions of the message that the hub has. `known` are the names of all its schemas, in lower case.
fn no_schema<'k>(name: &str, known: impl Iterator<Item = &'k String>) -> Refusal {
    let kind = type_of(name);
    let mut versions: Vec<&str> = known.map(String::as_str).collect();
    versions.retain(|known| type_of(known).eq_ignore_ascii_case(kind));
    versions.sort_unstable();
    let detail = if versions.is_empty() {
        format!("the hub has no {name}.xsd, nor another version of {kind}; ask the hub's operator to add it")
    } else {
        format!(
            "the hub has no {name}.xsd; use a version that it has: {}",
            versions.join(", ")
        )
    };
    Refusal::new(EcmsRule::Schema, detail)
}
