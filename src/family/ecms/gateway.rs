//! The rules of the network provider and the gateway, which come before those for each business message.

use super::Ecms;
use super::admitted::Transport;
use super::business::{file_in, name_of, tops_of};
use super::dep::{self, Envelope};
use super::file::{as_one_file, counted_payloads_of, part_of};
use super::instruction::{Instruction, claims_in};
use super::posting::{Content, EnvelopeKey};
use super::rule::EcmsRule;
use crate::directory::{Directory, TechnicalAddress, address_principal};
use crate::family::Arrival;
use crate::model::{CommonRule, Dn, Entry, Refusal, cut};
use crate::xml::{Element, Tree};

impl Ecms {
    /// Judges what a technical address posts through the built-in NSP, without an envelope.
    pub(super) fn judge_built_in(&self, arrival: &Arrival, address: &TechnicalAddress, mut entry: Entry) -> Content {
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
            let channel = dep::channel_for(arrival.raw.bytes.len(), file_in(&tops).is_some());
            let transport = Transport {
                technical_sender: address.dn.clone(),
                nsp: "built-in".into(),
                channel,
            };
            self.judge_messages(&tops, transport, None, arrival, entry)
        });
        judged.unwrap_or_else(|refusal| Content::Refused(Some(Box::new(entry)), refusal))
    }

    /// Judges the envelope that an outside NSP posts.
    pub(super) fn judge_outside(&self, arrival: &Arrival, mut entry: Entry) -> Content {
        entry.viewers.caller = None;
        let judged = arrival.with_tree(self.limits, &mut entry, |tree, entry| {
            self.judge_envelope(tree, arrival, entry)
        });
        match judged {
            Ok(content) => content,
            Err(refusal) if entry.viewers.caller.is_some() => Content::Refused(Some(Box::new(entry)), refusal),
            Err(refusal) => Content::Refused(None, refusal),
        }
    }

    fn judge_envelope(&self, tree: &Tree<'_>, arrival: &Arrival, entry: &mut Entry) -> Result<Content, Refusal> {
        let directory = &arrival.directory;
        let checks = &mut entry.checks;
        let envelope = Envelope::read(&tops_of(tree)?)?;
        checks.pass(EcmsRule::Envelope, format_args!("MessageId {}", envelope.message_id));
        let verified = envelope.verify(&self.keys.load().nsp_trust, arrival.now)?;
        let signer = &verified.signer;
        checks.pass(EcmsRule::NspSignature, format_args!("signed by {signer}"));
        let nsp = directory.nsp(signer).ok_or_else(|| not_accredited(signer, directory))?;
        checks.pass(EcmsRule::NspNotAccredited, &nsp.name);

        // From here on the caller is known, because an accredited NSP vouches for it.
        let sender = envelope.technical_sender.clone();
        entry.viewers.caller = Some(address_principal(&sender));
        let as_in_directory = directory.address(&sender).map_or(&sender, |address| &address.dn);
        entry.item.sender = Some(as_in_directory.to_string());
        if file_in(&envelope.payload).is_none() {
            claims_in(&envelope.payload, directory, entry);
        }
        let channel = check_routing(&envelope, arrival.raw.bytes.len(), entry)?;

        // Only the store knows whether the id is used. If it is, the copy of the entry in `key` is journalled instead.
        let key = EnvelopeKey::new(&nsp.dn, &envelope.message_id, verified.digest, entry.clone());
        entry.checks.pass(EcmsRule::EnvelopeIdReused, "first use");
        let transport = Transport {
            technical_sender: sender,
            nsp: nsp.name.clone(),
            channel,
        };
        self.judge_messages(&envelope.payload, transport, Some(key), arrival, entry)
    }

    /// Judges the one business message in `tops`, or each message of a file.
    fn judge_messages(
        &self,
        tops: &[Element<'_>],
        transport: Transport,
        envelope: Option<EnvelopeKey>,
        arrival: &Arrival,
        entry: &mut Entry,
    ) -> Result<Content, Refusal> {
        let judge = |tops: &[Element<'_>], entry| Instruction::new(self, tops, &transport, &arrival.directory, entry);
        let mut instructions = Vec::new();
        let mut is_file = false;
        match file_in(tops) {
            None => instructions.push(judge(tops, entry.clone())),
            Some(file) => match counted_payloads_of(file) {
                Ok(payloads) => {
                    for payload in payloads {
                        instructions.push(judge(&[payload], part_of(entry, payload)));
                    }
                    instructions = as_one_file(instructions);
                    is_file = true;
                }
                Err(refusal) => {
                    entry.item.message = name_of(file).map(str::to_owned);
                    if !refusal.rule.is(EcmsRule::Malformed) {
                        return Err(refusal);
                    }
                    // A malformed file is answered like one malformed message, with an admi.007.
                    instructions.push(Instruction::refused(entry.clone(), refusal));
                }
            },
        }
        Ok(Content::Messages {
            instructions,
            is_file,
            transport,
            envelope: envelope.map(Box::new),
        })
    }
}

fn not_accredited(signer: &Dn, directory: &Directory) -> Refusal {
    let advice = match directory.nsp(&signer.reversed()) {
        Some(_) => "only its reverse is, so one of them is in the wrong order",
        None => "ask the hub's operator",
    };
    let detail = format!("the signer {signer} is no accredited NSP; {advice}");
    Refusal::new(EcmsRule::NspNotAccredited, detail)
}

/// Applies the rules `wrong-destination` and `wrong-channel`, and gives the channel.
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
    let is_file = file_in(&envelope.payload).is_some();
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
