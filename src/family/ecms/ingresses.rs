//! The two ingresses for instructions, with the rules of the network provider and the gateway that come before `malformed`.

use std::sync::Arc;

use super::business::{name_of, payloads_in, tops_of};
use super::dep::{self, Envelope};
use super::file::{as_one_file, part_of};
use super::instruction::{Instruction, Transport, claims_in};
use super::posting::{Content, EnvelopeKey, Posting};
use super::rule::EcmsRule;
use super::step::Step;
use super::{BUILT_IN_DOOR, Ecms, FAMILY, OUTBOUND_DOOR, OUTSIDE_DOOR, PERSON_DOOR, outbound, person};
use crate::directory::{Caller, TechnicalAddress, address_principal};
use crate::family::{Admission, Arrival, Ingress, exact_digest};
use crate::model::{CommonRule, Entry, Raw, Refusal, cut};
use crate::xml::{Element, decode};

pub struct EcmsIngress {
    pub ecms: Arc<Ecms>,
    pub route: &'static str,
}

impl Ingress for EcmsIngress {
    fn route(&self) -> &'static str {
        self.route
    }

    fn is_for_people(&self) -> bool {
        self.route == PERSON_DOOR
    }

    fn most_bytes(&self) -> usize {
        self.ecms.most_bytes
    }

    /// Even a small file can call for thousands of signatures.
    fn is_quick(&self, body: &Raw) -> bool {
        let is_no_file = || decode(&body.bytes, body.charset.as_deref()).is_ok_and(|text| !text.contains("Xchg"));
        body.bytes.len() <= dep::LARGEST_MSG && is_no_file()
    }

    fn reads_body_of(&self, caller: Option<&Caller>) -> bool {
        matches!(
            (self.route, caller),
            (OUTSIDE_DOOR, _)
                | (PERSON_DOOR, Some(Caller::User(_)))
                | (BUILT_IN_DOOR, Some(Caller::Address(_)))
                | (OUTBOUND_DOOR, Some(Caller::Application(_)))
        )
    }

    fn admit(&self, arrival: Arrival) -> Admission {
        if !self.reads_body_of(arrival.caller.as_ref().ok()) {
            let wanted = if self.route == OUTBOUND_DOOR {
                "the application"
            } else {
                "a technical address"
            };
            let other = |holder: Caller| format!("the credential is that of {}; use that of {wanted}", holder.id());
            let cause = arrival.caller.map_or_else(|cause| cause, other);
            return Admission::Answered(dep::nack(arrival.id, &Refusal::new(CommonRule::Credential, cause)));
        }
        if let Some(refusal) = arrival.postponed() {
            return Admission::Answered(dep::nack(arrival.id, refusal));
        }
        let mut entry = arrival.entry(FAMILY, self.route);
        if matches!(self.route, OUTBOUND_DOOR | PERSON_DOOR) {
            // Their query is needed to judge the message again.
            entry.route = Some(format!("{}?{}", self.route, cut(&arrival.query, 500)));
        }
        let (content, caller) = match (self.route, &arrival.caller) {
            (OUTBOUND_DOOR, _) => {
                return Admission::Pending(Arc::new(outbound::Outbound::new(&self.ecms, &arrival, entry)));
            }
            (PERSON_DOOR, Ok(Caller::User(user))) => {
                return Admission::Pending(Arc::new(person::Submission::new(&self.ecms, &arrival, user, entry)));
            }
            (BUILT_IN_DOOR, Ok(Caller::Address(address))) => {
                (self.ecms.built_in(&arrival, address, entry), address.dn.key())
            }
            // An envelope's own bytes prove its caller.
            _ => (self.ecms.outside(&arrival, entry), ""),
        };
        let (ecms, exact) = (Arc::clone(&self.ecms), exact_digest(caller, &arrival.raw.bytes));
        Admission::Pending(Arc::new(Step::first(Posting {
            ecms,
            id: arrival.id,
            now: arrival.now,
            exact,
            content,
        })))
    }
}

impl Ecms {
    fn built_in(&self, arrival: &Arrival, address: &TechnicalAddress, mut entry: Entry) -> Content {
        entry.item.sender = Some(address.dn.to_string());
        entry.checks.pass(CommonRule::Credential, &address.dn);
        if !address.closed_user_group {
            let detail = format!(
                "{} is not in the closed user group; ask the hub's operator to add it",
                address.dn
            );
            return Content::Refused(Some(Box::new(entry)), Refusal::new(EcmsRule::ClosedUserGroup, detail));
        }
        entry.checks.pass(EcmsRule::ClosedUserGroup, "a member");
        let judged = arrival.with_tree(self.limits, &mut entry, |tree, entry| {
            let tops = tops_of(tree)?;
            let channel = dep::channel_for(arrival.raw.bytes.len(), payloads_in(&tops).is_some());
            let transport = Transport {
                technical_sender: address.dn.clone(),
                nsp: "built-in".into(),
                channel,
            };
            self.messages(&tops, transport, None, arrival, entry)
        });
        judged.unwrap_or_else(|refusal| Content::Refused(Some(Box::new(entry)), refusal))
    }

    fn outside(&self, arrival: &Arrival, mut entry: Entry) -> Content {
        entry.viewers.caller = None;
        let directory = &arrival.directory;
        let judged = arrival.with_tree(self.limits, &mut entry, |tree, entry| {
            let envelope = Envelope::read(&tops_of(tree)?)?;
            entry
                .checks
                .pass(EcmsRule::Envelope, format_args!("MessageId {}", envelope.message_id));
            let verified = envelope.verify(&self.keys.load().nsp_trust, arrival.now)?;
            let signer = &verified.signer;
            entry
                .checks
                .pass(EcmsRule::NspSignature, format_args!("signed by {signer}"));
            let nsp = directory.nsp(signer).ok_or_else(|| {
                let reversed = directory
                    .nsp(&signer.reversed())
                    .map(|_| "; only its reverse is, so one of them is in the wrong order");
                let detail = format!(
                    "the signer {signer} is no accredited NSP{}",
                    reversed.unwrap_or("; ask the hub's operator")
                );
                Refusal::new(EcmsRule::NspNotAccredited, detail)
            })?;
            entry.checks.pass(EcmsRule::NspNotAccredited, &nsp.name);

            // From here on the caller is known, on the NSP's word.
            let sender = envelope.technical_sender.clone();
            entry.viewers.caller = Some(address_principal(&sender));
            entry.item.sender = Some(
                directory
                    .address(&sender)
                    .map_or(&sender, |address| &address.dn)
                    .to_string(),
            );
            if payloads_in(&envelope.payload).is_none() {
                claims_in(&envelope.payload, directory, entry);
            }
            let channel = check_routing(&envelope, arrival.raw.bytes.len(), entry)?;
            let key = EnvelopeKey::new(&nsp.dn, &envelope.message_id, verified.digest, entry.clone());
            entry.checks.pass(EcmsRule::EnvelopeIdReused, "first use");
            let transport = Transport {
                technical_sender: sender,
                nsp: nsp.name.clone(),
                channel,
            };
            self.messages(&envelope.payload, transport, Some(key), arrival, entry)
        });
        judged.unwrap_or_else(|refusal| {
            Content::Refused(entry.viewers.caller.is_some().then(|| Box::new(entry)), refusal)
        })
    }

    fn messages(
        &self,
        tops: &[Element<'_>],
        transport: Transport,
        envelope: Option<EnvelopeKey>,
        arrival: &Arrival,
        entry: &mut Entry,
    ) -> Result<Content, Refusal> {
        let judge = |tops: &[Element<'_>], entry| Instruction::new(self, tops, &transport, &arrival.directory, entry);
        let (instructions, is_file) = match payloads_in(tops) {
            None => (vec![judge(tops, entry.clone())], false),
            Some(Ok(payloads)) => {
                let each = payloads
                    .into_iter()
                    .map(|payload| judge(&[payload], part_of(entry, payload)));
                (as_one_file(each.collect()), true)
            }
            Some(Err(refusal)) => {
                entry.item.message = tops.first().and_then(|&file| name_of(file)).map(str::to_owned);
                if !refusal.rule.is(EcmsRule::Malformed) {
                    return Err(refusal);
                }
                (vec![Instruction::refused(entry.clone(), refusal)], false)
            }
        };
        Ok(Content::Messages {
            instructions,
            is_file,
            transport,
            envelope: envelope.map(Box::new),
        })
    }
}

fn check_routing(envelope: &Envelope<'_>, bytes: usize, entry: &mut Entry) -> Result<&'static str, Refusal> {
    if envelope.destination != dep::DESTINATION {
        let detail = format!(
            "Destination is {:?}; it must be {}",
            cut(&envelope.destination, 40),
            dep::DESTINATION
        );
        return Err(Refusal::new(EcmsRule::WrongDestination, detail));
    }
    entry.checks.pass(EcmsRule::WrongDestination, dep::DESTINATION);
    let is_file = payloads_in(&envelope.payload).is_some();
    let channel = match (envelope.channel.as_str(), dep::channel_for(bytes, is_file)) {
        (dep::FILE, _) => Ok(dep::FILE),
        (dep::MSG, dep::MSG) => Ok(dep::MSG),
        (dep::MSG, _) if is_file => Err("the channel MSG takes no file; use FILE".to_owned()),
        (dep::MSG, _) => Err(format!(
            "the channel MSG takes {} bytes, and the envelope has {bytes}; use FILE",
            dep::LARGEST_MSG
        )),
        (other, _) => Err(format!("Channel is {:?}; it must be MSG or FILE", cut(other, 40))),
    };
    let channel = channel.map_err(|detail| Refusal::new(EcmsRule::WrongChannel, detail))?;
    entry.checks.pass(EcmsRule::WrongChannel, channel);
    Ok(channel)
}
