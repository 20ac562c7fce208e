//! Settles a posting in steps of a few messages, each in a transaction of its own. Most postings have one step.
//!
//! A file that is cut off halfway has no answer, and is sent again. Its accepted messages are then repeats.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arc_swap::ArcSwap;

use super::dep;
use super::duplicates::{repeat_of, repeat_with_warnings};
use super::instruction::Settlement;
use super::posting::{Content, Posting, Progress};
use super::tracking::Tracker;
use crate::family::{Preparation, Settle, Settled, first_with_key};
use crate::model::{Answer, Effect, Facts, Needs, Refusal, Rule, StoreResult, Verdict};

const MESSAGES_IN_A_STEP: usize = 64;
const BYTES_IN_A_STEP: usize = 256 * 1024;

pub struct PostingStep {
    posting: Arc<Posting>,
    /// The answers of each earlier step, without their bodies.
    earlier: Vec<Arc<[Answer]>>,
    /// The positions of its messages in the posting.
    positions: Range<usize>,
    /// Each refusal that has been signed so far, by the position of its message.
    signed: ArcSwap<HashMap<usize, (Refusal, Verdict)>>,
}

impl PostingStep {
    /// Signs at once the refusals that are known already, so that a small posting needs only one transaction.
    pub fn first(posting: Posting) -> Self {
        let step = Self::starting_at(0, Arc::new(posting), Vec::new());
        let mut refusals = Vec::new();
        for position in step.positions.clone() {
            if let Some(refusal) = step.posting.instructions()[position].early_refusal() {
                refusals.push((position, refusal.clone()));
            }
        }
        step.sign(refusals);
        step
    }

    fn starting_at(start: usize, posting: Arc<Posting>, earlier: Vec<Arc<[Answer]>>) -> Self {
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
            positions: start..end,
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
        for (position, refusal) in refusals {
            let verdict = instructions[position].sign_refusal(&self.posting.ecms, transport, &refusal);
            signed.insert(position, (refusal, verdict));
        }
        self.signed.store(Arc::new(signed));
    }

    fn decide_each(&self, facts: &mut dyn Facts) -> StoreResult<Vec<Settlement>> {
        let instructions = &self.posting.instructions()[self.positions.clone()];
        let mut stored_under_keys = Vec::new();
        for instruction in instructions {
            stored_under_keys.push(first_with_key(instruction.duplicate_key(), facts)?);
        }
        let mut tracker = Tracker::new(facts.records());
        let mut settlements = Vec::new();
        for (instruction, stored) in instructions.iter().zip(stored_under_keys) {
            settlements.push(instruction.decide(stored, &mut tracker)?);
        }
        Ok(settlements)
    }

    fn is_last(&self) -> bool {
        self.positions.end == self.posting.instructions().len()
    }

    fn next(&self, answers: Vec<Answer>) -> Self {
        let without_bodies = answers.into_iter().map(|answer| Answer {
            body: String::new(),
            ..answer
        });
        let mut earlier = self.earlier.clone();
        earlier.push(without_bodies.collect());
        Self::starting_at(self.positions.end, Arc::clone(&self.posting), earlier)
    }
}

impl Settle for PostingStep {
    fn settle(self: Arc<Self>, facts: &mut dyn Facts) -> StoreResult<Settled> {
        let progress = match self.posting.progress(facts)? {
            Progress::Decided(verdict) => return Ok(Settled::Verdict(verdict)),
            open => open,
        };
        let signed = self.signed.load_full();
        let mut verdicts = Vec::new();
        let mut unsigned = Vec::new();
        let is_file = matches!(self.posting.content, Content::Messages { is_file: true, .. });
        for (position, settlement) in self.positions.clone().zip(self.decide_each(facts)?) {
            match (settlement, signed.get(&position)) {
                // A file's answer shows no warnings, so they are not looked up.
                (Settlement::Repeat(first), _) if is_file => verdicts.push(repeat_of(&first)),
                (Settlement::Repeat(first), _) => verdicts.push(repeat_with_warnings(&first, facts)?),
                (Settlement::Final(verdict), _) => verdicts.push(verdict),
                (Settlement::UnsignedRefusal(refusal), Some((same, verdict))) if refusal == *same => {
                    verdicts.push(verdict.clone())
                }
                (Settlement::UnsignedRefusal(refusal), _) => unsigned.push((position, refusal)),
            }
        }
        if !unsigned.is_empty() {
            let sign = move || self.sign(unsigned);
            return Ok(Settled::Unprepared(Preparation::Alone(Box::new(sign))));
        }

        let mut answers = Vec::new();
        let mut effects = Vec::new();
        for verdict in verdicts {
            answers.push(verdict.answer);
            effects.extend(verdict.effects);
        }
        if !self.is_last() {
            effects.extend(self.posting.begin(&progress));
            return Ok(Settled::Partial {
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
        let mut verdict = self.posting.conclude(&progress, &all)?;
        verdict.effects.extend(effects);
        Ok(Settled::Verdict(verdict))
    }

    fn needs(&self) -> Needs {
        let mut needs = Needs {
            duplicate_keys: self.posting.duplicate_keys(),
            ..Needs::default()
        };
        for instruction in &self.posting.instructions()[self.positions.clone()] {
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
