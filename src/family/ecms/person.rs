//! An instruction that a person submits in the console. The sign-in stands for the NSP, the signature and the DN, and
//! the hub signs it.

use std::sync::Arc;

use super::admitted::{Admitted, Transport};
use super::business::Business;
use super::duplicates::{instruction_key, repeat_with_warnings, reused};
use super::header::{Author, NewHeader, check_bare};
use super::rule::EcmsRule;
use super::tracking::Tracker;
use super::{Ecms, dep};
use crate::directory::{Party, User};
use crate::family::{Arrival, KeyUse, Settle, Settled, exact_digest};
use crate::model::{Answer, CommonRule, Entry, Facts, Needs, Refusal, Rule, StoreResult};
use crate::xml::{Element, Limits, Tree};

pub struct Submission {
    entry: Entry,
    /// The duplicate key and the instruction, or the refusal.
    result: Result<(String, Admitted), Refusal>,
    exact: [u8; 32],
}

impl Submission {
    /// The query names the `role` under which the person acts, and the `reference`.
    pub fn new(ecms: &Ecms, arrival: &Arrival, user: &Arc<User>, mut entry: Entry) -> Self {
        let role = arrival.parameter("role");
        let reference = arrival.parameter("reference");
        let directory = &arrival.directory;
        let party = directory.party_of_user(user).filter(|_| directory.is_in_service(user));
        let item = &mut entry.item;
        item.sender = Some(user.id.clone());
        item.from = party.map(|party| party.bic.to_string());
        item.to = Some(ecms.bic.to_string());
        item.reference = Some(reference.clone());
        entry
            .checks
            .pass(CommonRule::Credential, format_args!("{} is signed in", user.id));

        let result = arrival.with_tree(ecms.limits, &mut entry, |tree, entry| {
            let Some(party) = party else {
                let detail = format!("{} is of no active party", user.id);
                return Err(Refusal::new(EcmsRule::PartyNotActive, detail));
            };
            let submitter = Submitter {
                user,
                party,
                role: &role,
            };
            let admitted = submitter.admit(ecms, tree.root()?, &reference, arrival, entry)?;
            Ok((instruction_key(&party.principal, &reference), admitted))
        });
        Self {
            entry,
            result,
            exact: exact_digest(user.principal.as_str(), &arrival.raw.bytes),
        }
    }
}

/// A person of an active party, with the role under which they act.
struct Submitter<'a> {
    user: &'a Arc<User>,
    party: &'a Arc<Party>,
    role: &'a str,
}

impl Submitter<'_> {
    /// Gives the person's document a signed header, and applies the rules from `malformed` to `AARR002`.
    fn admit(
        self,
        ecms: &Ecms,
        document: Element<'_>,
        reference: &str,
        arrival: &Arrival,
        entry: &mut Entry,
    ) -> Result<Admitted, Refusal> {
        let Self { user, party, role } = self;
        let name = check_bare(document, reference)?;
        entry.item.message = Some(name.to_owned());
        entry.checks.pass(EcmsRule::Malformed, name);
        entry
            .checks
            .pass(EcmsRule::PartyNotActive, format_args!("{} is active", party.bic));

        let header = NewHeader {
            author: Author::Party { user: &user.id },
            hub: &ecms.bic,
            party: &party.bic,
            parent: Some(ecms.parent_of(party)),
            reference,
            created: arrival.now,
        };
        let signed = ecms
            .sign_own(&header, document)
            .map_err(|cause| Refusal::new(EcmsRule::Malformed, cause))?;
        let signed = Tree::parse(&signed, Limits::NONE)?;
        // The rules read the person's own document, so that a refusal names the line that the person sees.
        let message = Business {
            document,
            ..Business::find(&[signed.root()?])?
        };
        let authorised = ecms.judge_for_person(message, party, user, role, &arrival.directory, entry)?;
        let transport = Transport {
            technical_sender: ecms.own_dn(),
            nsp: "console".into(),
            channel: "U2A",
        };
        Ok(Admitted::new(ecms, &authorised, &transport, entry.clone()))
    }
}

impl Settle for Submission {
    fn settle(self: Arc<Self>, facts: &mut dyn Facts) -> StoreResult<Settled> {
        let refuse = |refusal: &Refusal| dep::refuse_with_nack(self.entry.item.id, Some(self.entry.clone()), refusal);
        let (key, admitted) = match &self.result {
            Ok(keyed) => keyed,
            Err(refusal) => return Ok(Settled::Verdict(refuse(refusal))),
        };
        let earlier = facts.idempotency_record(key)?;
        let verdict = match admitted.fingerprint(self.exact).compare(earlier) {
            KeyUse::Repeat(first) => repeat_with_warnings(&first, facts)?,
            KeyUse::Reused(first) => refuse(&reused(&first)),
            KeyUse::First => admitted.accept(key.clone(), self.exact, &mut Tracker::new(facts.records()))?,
        };
        Ok(Settled::Verdict(verdict))
    }

    fn needs(&self) -> Needs {
        let Ok((key, admitted)) = &self.result else {
            return Needs::default();
        };
        let mut needs = Needs {
            duplicate_keys: vec![key.clone()],
            ..Needs::default()
        };
        admitted.add_needs(&mut needs);
        needs
    }

    fn early_refusal(&self) -> Option<Rule> {
        self.result.as_ref().err().map(|refusal| refusal.rule)
    }

    fn turn_away(&self, refusal: &Refusal) -> Answer {
        dep::nack(self.entry.item.id, refusal)
    }
}
