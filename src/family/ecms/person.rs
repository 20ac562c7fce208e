//! An instruction that a person submits in the console. The sign-in stands for the NSP, the signature and the DN, and
//! the hub signs it.

use std::sync::Arc;

use super::business::Business;
use super::duplicates::{instruction_key, repeat_of, reused};
use super::header::{NewHeader, check_bare};
use super::instruction::{Admitted, Transport};
use super::posting::nacked;
use super::rule::EcmsRule;
use super::{Ecms, dep};
use crate::directory::User;
use crate::family::{Arrival, KeyUse, Settle, Settled, exact_digest};
use crate::model::{Answer, CommonRule, Entry, Facts, Needs, Refusal, Rule, StoreResult};
use crate::xml::{Limits, Tree};

pub struct Submission {
    entry: Entry,
    result: Result<(String, Admitted), Refusal>,
    exact: [u8; 32],
}

impl Submission {
    /// The query names the `role` under which the person acts, and the `reference`.
    pub fn new(ecms: &Ecms, arrival: &Arrival, user: &Arc<User>, mut entry: Entry) -> Self {
        let (role, reference, directory) = (
            arrival.parameter("role"),
            arrival.parameter("reference"),
            &arrival.directory,
        );
        let party = directory.party_of_user(user).filter(|_| directory.is_in_service(user));
        let item = &mut entry.item;
        (item.sender, item.from) = (Some(user.id.clone()), party.map(|party| party.bic.to_string()));
        (item.to, item.reference) = (Some(ecms.bic.to_string()), Some(reference.clone()));
        entry
            .checks
            .pass(CommonRule::Credential, format_args!("{} is signed in", user.id));

        let result = arrival.with_tree(ecms.limits, &mut entry, |tree, entry| {
            let party = party
                .ok_or_else(|| Refusal::new(EcmsRule::PartyNotActive, format!("{} is of no active party", user.id)))?;
            let document = tree.root()?;
            let name = check_bare(document, &reference)?;
            entry.item.message = Some(name.to_owned());
            entry.checks.pass(EcmsRule::Malformed, name);
            entry
                .checks
                .pass(EcmsRule::PartyNotActive, format_args!("{} is active", party.bic));

            let (from, from_parent) = (&party.bic, Some(ecms.parent_of(party)));
            let header = NewHeader {
                from,
                user: Some(&user.id),
                from_parent,
                to: &ecms.bic,
                to_parent: None,
                reference: &reference,
                created: arrival.now,
            };
            let signed = ecms
                .sign_own(&header, document)
                .map_err(|cause| Refusal::new(EcmsRule::Malformed, cause))?;
            let signed = Tree::parse(&signed, Limits::NONE)?;
            // The person's own document, so that a fault's line is the one that they see.
            let message = Business {
                document,
                ..Business::find(&[signed.root()?])?
            };
            let authorised = ecms.judge_for_person(message, party, user, &role, directory, entry)?;
            let transport = Transport {
                technical_sender: ecms.own_dn(),
                nsp: "console".into(),
                channel: "U2A",
            };
            Ok((
                instruction_key(&party.principal, &reference),
                Admitted::new(ecms, &authorised, &transport, entry.clone()),
            ))
        });
        Self {
            entry,
            result,
            exact: exact_digest(user.principal.as_str(), &arrival.raw.bytes),
        }
    }
}

impl Settle for Submission {
    fn settle(self: Arc<Self>, facts: &mut dyn Facts) -> StoreResult<Settled> {
        let refuse = |refusal: &Refusal| nacked(self.entry.item.id, Some(self.entry.clone()), refusal);
        Ok(Settled::Verdict(match &self.result {
            Err(refusal) => refuse(refusal),
            Ok((key, admitted)) => match admitted.fingerprint(self.exact).compare(facts.idempotency_record(key)?) {
                KeyUse::Repeat(first) => repeat_of(&first),
                KeyUse::Reused(first) => refuse(&reused(&first)),
                KeyUse::First => admitted.accept(key.clone(), self.exact),
            },
        }))
    }

    fn needs(&self) -> Needs {
        let Ok((key, admitted)) = &self.result else {
            return Needs::default();
        };
        let ordering_keys = admitted.ordering_key().into_iter().collect();
        Needs {
            duplicate_keys: vec![key.clone()],
            ordering_keys,
            ..Needs::default()
        }
    }

    fn early_refusal(&self) -> Option<Rule> {
        self.result.as_ref().err().map(|refusal| refusal.rule)
    }

    fn turn_away(&self, refusal: &Refusal) -> Answer {
        dep::nack(self.entry.item.id, refusal)
    }
}
