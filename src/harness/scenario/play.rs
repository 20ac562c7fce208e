//! Plays one step: posts its message or waits for one, and judges what came.

use humantime::format_duration;

use super::examiner::Examiner;
use super::journal::{Journal, Seen};
use super::load::{PlannedStep, StepKind};
use super::outcome::{Came, Exchanged, OnWait, StepResult};
use super::place::Fault;
use super::poll::poll;
use super::post::Post;
use super::step::{Action, Step};
use super::values::Values;
use super::wanted::Wanted;
use crate::clock::Clock;
use crate::family::ecms;
use crate::harness::Client;
use crate::harness::client::is_temporary;
use crate::harness::posted::Posted;
use crate::harness::send::refusal_in;
use crate::model::{CommonRule, Item, MessageId, cut};
use crate::xml::{Limits, Tree};

/// A step that waited in vain names at most this many of the messages that came instead.
const MOST_NAMED: usize = 5;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    Step(String),
    /// The hub is down, which says nothing about the step.
    #[error("{0}")]
    Outage(String),
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        if is_temporary(&error) {
            Self::Outage(error.to_string())
        } else {
            Self::Step(format!("{error:#}"))
        }
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Step(fault.to_string())
    }
}

/// The state of one run of a scenario.
pub struct Play<'r> {
    pub client: &'r Client,
    pub journal: Journal,
    pub values: Values,
    /// Only a certification has one.
    pub examiner: Option<&'r Examiner>,
    /// The message that the step before has sent or awaited.
    pub previous: Option<MessageId>,
}

impl Play<'_> {
    /// Returns what happened. The messages are noted in `result` as they go, so that a failure has them too.
    pub async fn step(
        &mut self,
        planned: &PlannedStep,
        result: &mut StepResult,
        on_wait: OnWait<'_>,
    ) -> Result<String, Failure> {
        self.values.now = Clock::system().now();
        let step = planned.written.fill(&mut self.values)?;
        result.title.clone_from(&step.title);
        result.advice.clone_from(&step.advice);
        let came = match &step.action {
            // Only the rehearsal's word was checked against `--allow-ecms`.
            Action::Send(post) if post.is_ecms() && planned.kind != StepKind::SendsEcms => {
                return Err(Failure::Step("not sent: a saved value makes it an ECMS message".into()));
            }
            Action::Send(post) => self.send(post, step.rule.as_deref(), result).await?,
            Action::Await(wanted) if wanted.must_not_come => return self.await_none(wanted, result, on_wait).await,
            Action::Await(wanted) => self.await_one(wanted, step.rule.is_some(), result, on_wait).await?,
            Action::Examine(examination) => {
                let examiner = self
                    .examiner
                    .ok_or(Failure::Step("only certify plays this step".into()))?;
                examiner.examine(examination, self.previous, result, on_wait).await?
            }
        };
        self.previous = result.id;
        check_rule(step.rule.as_deref(), &came).map_err(Failure::Step)?;
        self.check_and_save(planned, &step, &came.text).map_err(Failure::Step)?;
        Ok(came.summary)
    }

    async fn send(&mut self, post: &Post, rule: Option<&str>, result: &mut StepResult) -> Result<Came, Failure> {
        let client = match self.client_for(post) {
            Ok(client) => client,
            Err(_) if rule == Some(CommonRule::Credential.name()) => self.client.clone(),
            Err(cause) => return Err(Failure::Step(cause)),
        };
        let label = format!("Posted to {}", post.route);
        result.messages.push(Exchanged::new(label, &post.text));
        let posted = match client.post(&post.route, post.text.clone()).await {
            Ok(posted @ Posted { status: 502..=504, .. }) => {
                let cause = format!("the hub takes no messages: {}", posted.explanation());
                return Err(Failure::Outage(cause));
            }
            Ok(posted) => posted,
            // A hub may hang up on one message, such as a huge one, and still take the next.
            Err(error) if client.is_up().await => return Err(Failure::Step(error.to_string())),
            Err(error) => return Err(error.into()),
        };
        let label = format!("Answer, HTTP {}", posted.status);
        result.messages.push(Exchanged::new(label, &posted.body));
        let Some(id) = posted.id else {
            let cause = format!("expected a hub's verdict, but got {}", posted.explanation());
            return Err(Failure::Step(cause));
        };
        result.id = Some(id);
        self.journal.note_sent(id);
        if let Some(examiner) = self.examiner {
            examiner.note_posted(id);
        }
        let refusal = refusal_in(&posted, &client).await;
        let summary = match &refusal {
            Some((rule, _)) => format!("refused by {rule}, as expected"),
            None if posted.is_repeat => format!("accepted as a repeat of {id}"),
            None => format!("accepted as {id}"),
        };
        Ok(Came {
            text: posted.body,
            refusal,
            summary,
        })
    }

    fn client_for(&self, post: &Post) -> Result<Client, String> {
        let tokens = self.client.tokens();
        let only_address = tokens.only_dn().filter(|_| post.route == ecms::BUILT_IN_ROUTE);
        match post.caller.as_deref().or(only_address) {
            Some(caller) if self.client.has_credential() || tokens.of(caller).is_some() => {
                Ok(self.client.calling_as(caller))
            }
            Some(caller) => Err(format!(
                "there is no token for {:?}; name a caller who has one with `as`",
                cut(caller, 100)
            )),
            // An envelope's signature is its credential.
            None if self.client.has_credential() || post.route == ecms::OUTSIDE_ROUTE => Ok(self.client.clone()),
            None => Err("the message does not say who posts it; name the caller with `as`".into()),
        }
    }

    async fn await_one(
        &mut self,
        wanted: &Wanted,
        wants_refusal: bool,
        result: &mut StepResult,
        on_wait: OnWait<'_>,
    ) -> Result<Came, Failure> {
        let Some((seen, text)) = self.wait(wanted, wants_refusal, result, on_wait).await? else {
            return Err(Failure::Step(self.describe_absence(wanted).await?));
        };
        let refusal = match &seen.item.rule {
            Some(rule) => Some((rule.clone(), seen.cause_of_refusal().await?)),
            None => None,
        };
        Ok(Came {
            text,
            refusal,
            summary: format!("came as {}", seen.item.id),
        })
    }

    async fn await_none(
        &mut self,
        wanted: &Wanted,
        result: &mut StepResult,
        on_wait: OnWait<'_>,
    ) -> Result<String, Failure> {
        if let Some(name) = self.journal.unknown_authority(wanted).await {
            let cause = format!("the hub has no authority {name:?}, so this check cannot fail");
            return Err(Failure::Step(cause));
        }
        match self.wait(wanted, false, result, on_wait).await? {
            Some((seen, _)) => Err(Failure::Step(format!(
                "expected no {wanted}, but {} came as {}",
                describe(&seen.item),
                seen.item.id
            ))),
            None => Ok(format!("none came within {}", format_duration(wanted.within))),
        }
    }

    /// Looks at the journal until the message is there, or the time is up.
    async fn wait(
        &mut self,
        wanted: &Wanted,
        wants_refusal: bool,
        result: &mut StepResult,
        on_wait: OnWait<'_>,
    ) -> Result<Option<(Seen, String)>, Failure> {
        self.journal.begin_step();
        let journal = &mut self.journal;
        let look = async || journal.take(wanted, wants_refusal).await;
        let found = poll(self.client, wanted.within, on_wait, look).await?;
        if let Some((seen, text)) = &found {
            result.id = Some(seen.item.id);
            result.messages.push(Exchanged::new(describe(&seen.item), text));
        }
        Ok(found)
    }

    async fn describe_absence(&self, wanted: &Wanted) -> anyhow::Result<String> {
        let mut text = format!("expected {wanted}");
        for condition in &wanted.conditions {
            text += &format!(", and {condition},");
        }
        text += &format!(" within {}, but none came", format_duration(wanted.within));
        let unused = self.journal.unused(wanted).await?;
        let others = unused.iter().filter(|seen| !self.journal.is_own(seen.item.id));
        let others: Vec<String> = others.take(MOST_NAMED).map(|seen| describe(&seen.item)).collect();
        if !others.is_empty() {
            text += &format!("; what came was {}", others.join(", "));
        }
        Ok(text)
    }

    fn check_and_save(&mut self, planned: &PlannedStep, step: &Step, text: &str) -> Result<(), String> {
        let save = &planned.written.save;
        if step.expect.is_empty() && save.is_empty() {
            return Ok(());
        }
        let tree = Tree::parse(text, Limits::OF_OWN_FILES).map_err(|fault| format!("expected XML, but {fault}"))?;
        let unmet: Vec<String> = step
            .expect
            .iter()
            .filter_map(|check| check.apply(&tree).err())
            .collect();
        if !unmet.is_empty() {
            return Err(unmet.join("; "));
        }
        for (name, path) in save {
            let first = path.values_in(&tree).into_iter().next();
            let absent = || {
                format!(
                    "expected {path} to save as `{name}`, but {}",
                    path.describe_absence(&tree)
                )
            };
            let value = first.ok_or_else(absent)?;
            self.values.save(name, value);
        }
        Ok(())
    }
}

fn check_rule(expected: Option<&str>, came: &Came) -> Result<(), String> {
    let expectation = match expected {
        Some(rule) => format!("expected the message to be refused by {rule}"),
        None => "expected the message to be accepted".to_owned(),
    };
    match &came.refusal {
        None if expected.is_none() => Ok(()),
        None => Err(format!("{expectation}, but it was accepted")),
        Some((rule, _)) if expected == Some(rule.as_str()) => Ok(()),
        Some((rule, cause)) => {
            let cause = cause.strip_prefix(&format!("{rule}: ")).unwrap_or(cause);
            Err(format!("{expectation}, but it was refused by {rule}: {cause}"))
        }
    }
}

fn describe(item: &Item) -> String {
    let name = item.message.as_deref().unwrap_or("a message");
    let from = item.from.as_deref().unwrap_or("-");
    let to = item.to.as_deref().unwrap_or("-");
    match item.rule.as_ref().or(item.status.as_ref()) {
        Some(remark) => format!("{name} from {from} to {to} ({remark})"),
        None => format!("{name} from {from} to {to}"),
    }
}
