//! Settles all that one POST brought: a message or a file, with or without an envelope.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::duplicates::retry_key;
use super::instruction::{Carriage, Instruction};
use super::{Ecms, FAMILY, dep};
use crate::family::{Settle, key};
use crate::model::{
    Answer, Dn, Effect, Entry, Facts, IdempotencyRecord, Needs, Refusal, StoreResult, Time, Verdict, Versioned, XML,
};

pub struct Posting {
    pub ecms: Arc<Ecms>,
    pub id: Uuid,
    pub now: Time,
    /// Of the caller and the whole body.
    pub exact: [u8; 32],
    pub content: Content,
}

pub enum Content {
    /// With a `Nack`. There is an entry if the caller is known.
    Refused(Option<Box<Entry>>, Refusal),
    Messages {
        instructions: Vec<Instruction>,
        is_file: bool,
        carriage: Carriage,
        envelope: Option<Box<EnvelopeKey>>,
    },
}

pub struct EnvelopeKey {
    key: String,
    /// What the NSP signed.
    content: [u8; 32],
    /// For the journal, should the id turn out to be used.
    entry: Entry,
}

impl EnvelopeKey {
    pub fn new(nsp: &Dn, message_id: &str, content: [u8; 32], entry: Entry) -> Self {
        Self { key: key(&[FAMILY, "envelope", nsp.key(), message_id]), content, entry }
    }
}

/// A first answer as it is stored with its key.
#[derive(Serialize, Deserialize)]
struct Kept {
    status: u16,
    refused: Option<(String, String)>,
    body: String,
}

impl Versioned for Kept {}

pub fn nacked(id: Uuid, entry: Option<Entry>, refusal: &Refusal) -> Verdict {
    let journal = |mut entry: Entry| {
        entry.refuse(refusal);
        Effect::Journal(Box::new(entry))
    };
    Verdict { answer: dep::nack(id, refusal), effects: entry.map(journal).into_iter().collect() }
}

fn replay(first: &IdempotencyRecord) -> StoreResult<Verdict> {
    let Kept { status, refused, body } = Kept::from_stored(first.answer.as_deref().unwrap_or_default())?;
    Ok(Verdict {
        answer: Answer { status, id: first.message, refused, replay: true, content_type: XML, body },
        effects: Vec::new(),
    })
}

impl Posting {
    fn keep(&self, key: String, content: [u8; 32], answer: &Answer) -> StoreResult<Effect> {
        let kept = Kept { status: answer.status, refused: answer.refused.clone(), body: answer.body.clone() };
        let kept = Some(kept.to_stored()?);
        Ok(Effect::TakeKey(IdempotencyRecord {
            key,
            message: answer.id,
            at: self.now,
            content,
            exact: self.exact,
            answer: kept,
        }))
    }

    /// A file has no entry of its own, so it goes by the id of its first message.
    fn file_answer(&self, instructions: &[Instruction], answers: &[Answer]) -> Answer {
        let id = answers.first().map_or(self.id, |first| first.id);
        let ack = dep::ack(id, self.now, instructions.iter().map(Instruction::reference).zip(answers));
        Answer { replay: answers.iter().all(|answer| answer.replay), ..ack }
    }
}

impl Settle for Posting {
    fn settle(&self, facts: &mut dyn Facts) -> StoreResult<Verdict> {
        let retry_key = retry_key(self.exact);
        if let Some(first) = facts.idempotency_record(&retry_key)? {
            return replay(&first);
        }
        let (instructions, is_file, carriage, envelope) = match &self.content {
            Content::Refused(entry, refusal) => return Ok(nacked(self.id, entry.as_deref().cloned(), refusal)),
            Content::Messages { instructions, is_file, carriage, envelope } => {
                (instructions, *is_file, carriage, envelope)
            }
        };
        if let Some(envelope) = envelope
            && let Some(first) = facts.idempotency_record(&envelope.key)?
        {
            if first.content == envelope.content {
                return replay(&first);
            }
            let detail = format!(
                "this MessageId was used at {} for other content; give each envelope its own",
                first.at.format("%FT%TZ")
            );
            return Ok(nacked(self.id, Some(envelope.entry.clone()), &Refusal::new("envelope-id-reused", 409, detail)));
        }

        let (mut answers, mut effects, mut taken) = (Vec::new(), Vec::new(), HashMap::new());
        for instruction in instructions {
            if let Some(key) = instruction.duplicate_key() {
                taken.extend(facts.idempotency_record(key)?.map(|first| (first.key.clone(), first)));
            }
            let verdict = instruction.verdict(&self.ecms, carriage, &mut taken);
            answers.push(verdict.answer);
            effects.extend(verdict.effects);
        }
        let answer = match &answers[..] {
            [only] if !is_file => only.clone(),
            _ => self.file_answer(instructions, &answers),
        };
        let mut claims = Vec::new();
        if answers.iter().all(|answer| answer.refused.is_none()) {
            claims.push(self.keep(retry_key, self.exact, &answer)?);
        }
        if let Some(envelope) = envelope {
            claims.push(self.keep(envelope.key.clone(), envelope.content, &answer)?);
        }
        effects.splice(..0, claims);
        Ok(Verdict { answer, effects })
    }

    fn needs(&self) -> Needs {
        let mut needs = Needs { duplicate_keys: vec![retry_key(self.exact)], ..Needs::default() };
        if let Content::Messages { instructions, envelope, .. } = &self.content {
            needs.duplicate_keys.extend(envelope.iter().map(|envelope| envelope.key.clone()));
            instructions.iter().for_each(|instruction| instruction.add_needs(&mut needs));
        }
        needs
    }

    /// Signs the refusal of each reference that is reused, of which a file may have thousands.
    fn prepare(&self, taken: Vec<IdempotencyRecord>) {
        let Content::Messages { instructions, carriage, .. } = &self.content else { return };
        let mut taken = taken.into_iter().map(|first| (first.key.clone(), first)).collect();
        for instruction in instructions {
            instruction.verdict(&self.ecms, carriage, &mut taken);
        }
    }

    fn early_refusal(&self) -> Option<String> {
        match &self.content {
            Content::Refused(_, refusal) => Some(refusal.rule.to_owned()),
            Content::Messages { instructions, .. } => {
                instructions.iter().find_map(Instruction::early_refusal).map(str::to_owned)
            }
        }
    }

    fn turn_away(&self, refusal: &Refusal) -> Answer {
        dep::nack(self.id, refusal)
    }
}
