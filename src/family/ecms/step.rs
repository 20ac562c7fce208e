//! Settles a posting in steps of a few messages, each in a transaction of its own. Most postings have one step.
//!
//! A file that is cut off halfway has no answer, and is sent again. Its accepted messages are then repeats.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arc_swap::ArcSwap;

use super::dep;
use super::instruction::Ruling;
use super::posting::{Content, Posting, Standing};
use crate::family::{Preparation, Settle, Settled};
use crate::model::{Answer, Effect, Facts, Needs, Refusal, Rule, StoreResult, Verdict};

const MESSAGES_IN_A_STEP: usize = 64;
const BYTES_IN_A_STEP: usize = 256 * 1024;

pub struct Step {
    posting: Arc<Posting>,
    /// The answers of each earlier step, without their bodies.
    earlier: Vec<Arc<[Answer]>>,
    /// The places of its messages in the posting.
    places: Range<usize>,
    /// By place, each refusal that has been signed so far.
    signed: ArcSwap<HashMap<usize, (Refusal, Verdict)>>,
}

impl Step {
    /// The refusals that are known already are signed at once, which saves a message of one step a transaction.
    pub fn first(posting: Posting) -> Self {
        let step = Self::at(0, Arc::new(posting), Vec::new());
        let refusal_at = |place: usize| Some((place, step.posting.instructions()[place].early_refusal()?.clone()));
        step.sign(step.places.clone().filter_map(refusal_at).collect());
        step
    }

    fn at(start: usize, posting: Arc<Posting>, earlier: Vec<Arc<[Answer]>>) -> Self {
        let mut end = start;
        let mut bytes = 0;
        for instruction in posting.instructions().iter().skip(start).take(MESSAGES_IN_A_STEP) {
            bytes += instruction.size();
            if bytes > BYTES_IN_A_STEP && end > start {
                break;
            }
            end += 1;
        }
        Self {
            posting,
            earlier,
            places: start..end,
            signed: ArcSwap::default(),
        }
    }

    fn sign(&self, refusals: Vec<(usize, Refusal)>) {
        let Content::Messages {
            instructions,
            transport,
            ..
        } = &self.posting.content
        else {
            return;
        };
        let mut signed = HashMap::clone(&self.signed.load());
        for (place, refusal) in refusals {
            let verdict = instructions[place].sign_refusal(&self.posting.ecms, transport, &refusal);
            signed.insert(place, (refusal, verdict));
        }
        self.signed.store(Arc::new(signed));
    }

    fn is_last(&self) -> bool {
        self.places.end == self.posting.instructions().len()
    }

    fn next(&self, answers: Vec<Answer>) -> Self {
        let without_bodies = answers.into_iter().map(|answer| Answer {
            body: String::new(),
            ..answer
        });
        let mut earlier = self.earlier.clone();
        earlier.push(without_bodies.collect());
        Self::at(self.places.end, Arc::clone(&self.posting), earlier)
    }
}

impl Settle for Step {
    fn settle(self: Arc<Self>, facts: &mut dyn Facts) -> StoreResult<Settled> {
        let standing = match self.posting.standing(facts)? {
            Standing::Decided(verdict) => return Ok(Settled::Verdict(verdict)),
            open => open,
        };
        let signed = self.signed.load_full();
        let mut verdicts = Vec::new();
        let mut unsigned = Vec::new();
        for place in self.places.clone() {
            let instruction = &self.posting.instructions()[place];
            let stored = instruction
                .duplicate_key()
                .map(|key| facts.idempotency_record(key))
                .transpose()?
                .flatten();
            match (instruction.ruling(stored), signed.get(&place)) {
                (Ruling::Decided(verdict), _) => verdicts.push(verdict),
                (Ruling::Refuse(refusal), Some((same, verdict))) if refusal == *same => verdicts.push(verdict.clone()),
                (Ruling::Refuse(refusal), _) => unsigned.push((place, refusal)),
            }
        }
        if !unsigned.is_empty() {
            return Ok(Settled::Unprepared(Preparation::Alone(Box::new(move || {
                self.sign(unsigned)
            }))));
        }

        let mut answers = Vec::new();
        let mut effects = Vec::new();
        for verdict in verdicts {
            answers.push(verdict.answer);
            effects.extend(verdict.effects);
        }
        if !self.is_last() {
            effects.extend(self.posting.begin(&standing));
            return Ok(Settled::Step {
                effects,
                rest: Arc::new(self.next(answers)),
            });
        }
        let all: Vec<&Answer> = self
            .earlier
            .iter()
            .flat_map(|step| step.iter())
            .chain(&answers)
            .collect();
        let mut verdict = self.posting.conclude(&standing, &all)?;
        verdict.effects.extend(effects);
        Ok(Settled::Verdict(verdict))
    }

    fn needs(&self) -> Needs {
        let mut needs = Needs {
            duplicate_keys: self.posting.duplicate_keys(),
            ..Needs::default()
        };
        for instruction in &self.posting.instructions()[self.places.clone()] {
            instruction.add_needs(&mut needs);
        }
        for (_, verdict) in self.signed.load().values() {
            needs
                .ordering_keys
                .extend(verdict.effects.iter().filter_map(Effect::ordering_key));
        }
        needs
    }

    fn early_refusal(&self) -> Option<Rule> {
        self.posting.early_refusal().map(|refusal| refusal.rule)
    }

    fn turn_away(&self, refusal: &Refusal) -> Answer {
        dep::nack(self.posting.id, refusal)
    }
}
