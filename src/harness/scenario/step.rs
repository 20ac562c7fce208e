//! A step as its file has it, and as it is played once its values are filled in.

use super::check::{Check, WrittenCheck, fill_checks};
use super::examination::{Examination, WrittenExamination};
use super::path::Path;
use super::place::{Fault, Place};
use super::post::{Post, WrittenPost};
use super::values::{Template, Values};
use super::wanted::{Wanted, WrittenWait};

#[derive(Clone)]
pub struct WrittenStep {
    /// The line of its `[[step]]`.
    pub place: Place,
    pub name: Option<Template>,
    /// What to change if the step fails.
    pub advice: Option<Template>,
    pub variables: Vec<(String, Template)>,
    /// In a plan: the step is left out unless each of these texts has one of the values beside it.
    pub when: Vec<(Template, Vec<String>)>,
    pub action: WrittenAction,
    pub rule: Option<Template>,
    pub expect: Vec<WrittenCheck>,
    pub save: Vec<(String, Path)>,
}

#[derive(Clone)]
pub enum WrittenAction {
    Send(Box<WrittenPost>),
    Await(Box<WrittenWait>),
    Examine(Box<WrittenExamination>),
}

pub struct Step {
    pub title: String,
    pub advice: Option<String>,
    pub action: Action,
    /// The rule that must refuse the message. Without one, the message must be accepted.
    pub rule: Option<String>,
    pub expect: Vec<Check>,
}

pub enum Action {
    Send(Post),
    Await(Wanted),
    Examine(Examination),
}

impl WrittenStep {
    pub fn applies(&self, values: &mut Values) -> Result<bool, Fault> {
        for (text, choices) in &self.when {
            if !choices.contains(&values.text(text)?) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn fill(&self, values: &mut Values) -> Result<Step, Fault> {
        values.begin_step(&self.variables)?;
        let action = match &self.action {
            WrittenAction::Send(post) => Action::Send(post.fill(values)?),
            WrittenAction::Await(wait) => Action::Await(wait.fill(values)?),
            WrittenAction::Examine(examination) => Action::Examine(examination.fill(values)?),
        };
        Ok(Step {
            title: values.optional_text(&self.name)?.unwrap_or_else(|| action.title()),
            advice: values.optional_text(&self.advice)?,
            rule: values.optional_text(&self.rule)?,
            expect: fill_checks(&self.expect, values)?,
            action,
        })
    }
}

impl Action {
    fn title(&self) -> String {
        match self {
            Self::Send(post) => post.title.clone(),
            Self::Await(wanted) if wanted.must_not_come => format!("await no {wanted}"),
            Self::Await(wanted) => format!("await {wanted}"),
            Self::Examine(examination) => examination.title(),
        }
    }
}
