//! Certificate policies (RFC 5280, section 6.1). The hub asks for none, so they count only where a CA demands one.
//!
//! All that matters is whether the RFC's tree of policies is empty, so only its lowest level is kept, as a set.

use std::collections::HashSet;

use x509_parser::extensions::ParsedExtension;

use super::link::Link;

const ANY_POLICY: &str = "2.5.29.32.0";

struct State {
    /// The policies that the next certificate may carry on.
    valid: HashSet<String>,
    /// How many more certificates may follow before a policy is required.
    until_required: u32,
    /// The same, before mappings are no longer followed.
    until_no_mapping: u32,
    /// The same, before `anyPolicy` no longer counts.
    until_no_any: u32,
}

/// `chain` begins with the signer. The certificate at its end is trusted as it is, so its policies do not count.
pub fn check(chain: &[Link<'_>]) -> Result<(), String> {
    let [signer, cas @ .., _] = chain else { return Ok(()) };
    let mut state = State {
        valid: HashSet::from([ANY_POLICY.to_owned()]),
        until_required: u32::MAX,
        until_no_mapping: u32::MAX,
        until_no_any: u32::MAX,
    };
    for ca in cas.iter().rev() {
        state.narrow(ca, state.until_no_any > 0 || ca.is_self_issued());
        state.follow_mappings(ca);
        if !ca.is_self_issued() {
            state.count_down();
        }
        state.take_constraints(ca);
    }
    state.narrow(signer, state.until_no_any > 0);
    state.count_down();
    state.take_constraints(signer);
    if state.until_required == 0 && state.valid.is_empty() {
        return Err("the certificate is untrusted: a CA requires a certificate policy that the chain lacks".into());
    }
    Ok(())
}

impl State {
    fn narrow(&mut self, link: &Link<'_>, any_counts: bool) {
        let mut own = HashSet::new();
        for extension in link.extensions() {
            if let ParsedExtension::CertificatePolicies(policies) = extension {
                own.extend(policies.iter().map(|policy| policy.policy_id.to_id_string()));
            }
        }
        let carries_on_all = own.remove(ANY_POLICY) && any_counts;
        own.retain(|policy| self.allows(policy));
        if !carries_on_all {
            self.valid.clear();
        }
        self.valid.extend(own);
    }

    fn allows(&self, policy: &str) -> bool {
        self.valid.contains(policy) || self.valid.contains(ANY_POLICY)
    }

    fn follow_mappings(&mut self, ca: &Link<'_>) {
        let Ok(Some(mappings)) = ca.details.policy_mappings() else {
            return;
        };
        let mut replaced = Vec::new();
        let mut replacements = Vec::new();
        for mapping in &mappings.value.mappings {
            let from = mapping.issuer_domain_policy.to_id_string();
            let to = mapping.subject_domain_policy.to_id_string();
            if self.until_no_mapping > 0 && self.allows(&from) && to != ANY_POLICY {
                replacements.push(to);
            }
            replaced.push(from);
        }
        for policy in &replaced {
            self.valid.remove(policy);
        }
        self.valid.extend(replacements);
    }

    fn count_down(&mut self) {
        for count in [
            &mut self.until_required,
            &mut self.until_no_mapping,
            &mut self.until_no_any,
        ] {
            *count = count.saturating_sub(1);
        }
    }

    fn take_constraints(&mut self, link: &Link<'_>) {
        let lower = |count: &mut u32, limit: Option<u32>| *count = limit.unwrap_or(u32::MAX).min(*count);
        for extension in link.extensions() {
            match extension {
                ParsedExtension::PolicyConstraints(constraints) => {
                    lower(&mut self.until_required, constraints.require_explicit_policy);
                    lower(&mut self.until_no_mapping, constraints.inhibit_policy_mapping);
                }
                ParsedExtension::InhibitAnyPolicy(inhibit) => lower(&mut self.until_no_any, Some(inhibit.skip_certs)),
                _ => {}
            }
        }
    }
}
