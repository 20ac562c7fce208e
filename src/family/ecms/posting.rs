//! All that one POST brought: a message or a file, with or without an envelope. It is answered once, and a repeat gets
//! that first answer.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::admitted::Transport;
use super::instruction::Instruction;
use super::rule::EcmsRule;
use super::{Ecms, FAMILY, dep};
use crate::family::{Fingerprint, KeyUse, first_with_same_bytes, key, retry_key};
use crate::model::{
    Answer, Dn, Effect, Entry, Facts, IdempotencyRecord, MessageId, Refusal, StoreResult, Time, Verdict, Versioned, XML,
};

pub struct Posting {
    pub ecms: Arc<Ecms>,
    pub id: MessageId,
    pub now: Time,
    /// The digest of the caller and the whole body.
    pub exact: [u8; 32],
    pub content: Content,
}

pub enum Content {
    /// The whole post is refused with a `Nack`. There is a journal entry only if the caller is known.
    Refused(Option<Box<Entry>>, Refusal),
    Messages {
        instructions: Vec<Instruction>,
        is_file: bool,
        transport: Transport,
        envelope: Option<Box<EnvelopeKey>>,
    },
}

pub struct EnvelopeKey {
    /// This key is taken when the first messages are committed. If there are no more, it holds the answer too.
    key: String,
    /// This key holds the answer to an envelope whose messages were committed in several steps.
    answer_key: String,
    /// The digest of what the NSP signed.
    content: [u8; 32],
    /// The entry that is journalled if the envelope's id turns out to be used.
    entry: Entry,
}

impl EnvelopeKey {
    pub fn new(nsp: &Dn, message_id: &str, content: [u8; 32], entry: Entry) -> Self {
        let answer_key = key(&[FAMILY, "envelope answer", nsp.key(), message_id]);
        Self {
            key: key(&[FAMILY, "envelope", nsp.key(), message_id]),
            answer_key,
            content,
            entry,
        }
    }
}

/// A first answer as it is stored with its key.
#[derive(Serialize, Deserialize)]
pub struct StoredAnswer {
    status: u16,
    pub refused: Option<(String, String)>,
    pub body: String,
}

impl Versioned for StoredAnswer {}

fn replay(first: &IdempotencyRecord) -> StoreResult<Verdict> {
    let StoredAnswer { status, refused, body } =
        StoredAnswer::from_stored(first.answer.as_deref().unwrap_or_default())?;
    Ok(Verdict {
        answer: Answer {
            status,
            id: first.message,
            refused,
            replay: true,
            content_type: XML,
            body,
        },
        effects: Vec::new(),
    })
}

/// What the store knows of a posting.
pub enum Progress {
    New,
    /// Its envelope's id is taken, and some of its messages are committed.
    Begun,
    /// None of its messages has to be looked at.
    Decided(Verdict),
}

impl Posting {
    pub fn instructions(&self) -> &[Instruction] {
        match &self.content {
            Content::Refused(..) => &[],
            Content::Messages { instructions, .. } => instructions,
        }
    }

    fn envelope(&self) -> Option<&EnvelopeKey> {
        match &self.content {
            Content::Refused(..) => None,
            Content::Messages { envelope, .. } => envelope.as_deref(),
        }
    }

    /// The keys that [`Self::progress`] reads.
    pub fn duplicate_keys(&self) -> Vec<String> {
        let mut keys = vec![retry_key(FAMILY, self.exact)];
        if let Some(envelope) = self.envelope() {
            keys.extend([envelope.key.clone(), envelope.answer_key.clone()]);
        }
        keys
    }

    /// Looks for an earlier post that this one repeats, and applies the rule `envelope-id-reused`.
    pub fn progress(&self, facts: &mut dyn Facts) -> StoreResult<Progress> {
        if let Some(first) = first_with_same_bytes(FAMILY, self.exact, facts)? {
            return replay(&first).map(Progress::Decided);
        }
        if let Content::Refused(entry, refusal) = &self.content {
            return Ok(Progress::Decided(dep::refuse_with_nack(
                self.id,
                entry.as_deref().cloned(),
                refusal,
            )));
        }
        let Some(envelope) = self.envelope() else {
            return Ok(Progress::New);
        };
        let fingerprint = Fingerprint {
            exact: self.exact,
            content: Some(envelope.content),
        };
        let first = match fingerprint.compare(facts.idempotency_record(&envelope.key)?) {
            KeyUse::First => return Ok(Progress::New),
            KeyUse::Repeat(first) => first,
            KeyUse::Reused(first) => {
                let detail = format!(
                    "this MessageId was used at {} for other content; give each envelope its own",
                    first.at.format("%FT%TZ")
                );
                let refusal = Refusal::new(EcmsRule::EnvelopeIdReused, detail);
                return Ok(Progress::Decided(dep::refuse_with_nack(
                    self.id,
                    Some(envelope.entry.clone()),
                    &refusal,
                )));
            }
        };
        let answered = if first.answer.is_some() {
            Some(first)
        } else {
            facts.idempotency_record(&envelope.answer_key)?
        };
        match answered {
            Some(first) => replay(&first).map(Progress::Decided),
            None => Ok(Progress::Begun),
        }
    }

    /// Takes the envelope's id for a file that has more steps to come, so that no other content can take it meanwhile.
    pub fn begin(&self, progress: &Progress) -> Option<Effect> {
        if !matches!(progress, Progress::New) {
            return None;
        }
        let envelope = self.envelope()?;
        Some(self.take_key(envelope.key.clone(), envelope.content, self.id, None))
    }

    /// Combines the messages' answers into the answer to the post, and stores that under the keys that a repeat will
    /// have.
    pub fn conclude(&self, progress: &Progress, answers: &[&Answer]) -> StoreResult<Verdict> {
        let answer = match (&self.content, answers) {
            (Content::Messages { is_file: false, .. }, [only]) => (*only).clone(),
            _ => self.file_answer(answers),
        };
        let mut effects = Vec::new();
        if answers.iter().all(|answer| answer.refused.is_none()) {
            effects.push(self.store_answer(retry_key(FAMILY, self.exact), self.exact, &answer)?);
        }
        if let Some(envelope) = self.envelope() {
            let key = if matches!(progress, Progress::New) {
                &envelope.key
            } else {
                &envelope.answer_key
            };
            effects.push(self.store_answer(key.clone(), envelope.content, &answer)?);
        }
        Ok(Verdict { answer, effects })
    }

    fn store_answer(&self, key: String, content: [u8; 32], answer: &Answer) -> StoreResult<Effect> {
        let stored = StoredAnswer {
            status: answer.status,
            refused: answer.refused.clone(),
            body: answer.body.clone(),
        };
        Ok(self.take_key(key, content, answer.id, Some(stored.to_stored()?)))
    }

    fn take_key(&self, key: String, content: [u8; 32], message: MessageId, answer: Option<String>) -> Effect {
        Effect::TakeKey(IdempotencyRecord {
            key,
            message,
            at: self.now,
            content,
            exact: self.exact,
            answer,
        })
    }

    /// A file has no entry of its own, so it goes by the id of its first message.
    fn file_answer(&self, answers: &[&Answer]) -> Answer {
        let id = answers.first().map_or(self.id, |first| first.id);
        let references = self.instructions().iter().map(Instruction::reference);
        let ack = dep::ack(id, self.now, references.zip(answers.iter().copied()));
        Answer {
            replay: answers.iter().all(|answer| answer.replay),
            ..ack
        }
    }

    pub fn early_refusal(&self) -> Option<&Refusal> {
        match &self.content {
            Content::Refused(_, refusal) => Some(refusal),
            Content::Messages { instructions, .. } => instructions.iter().find_map(Instruction::early_refusal),
        }
    }
}
