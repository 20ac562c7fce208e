//! A step as its file has it, and as it is played once its values are filled in.

use super::check::{Check, WrittenCheck, fill_checks};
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
    pub action: WrittenAction,
    pub rule: Option<Template>,
    pub expect: Vec<WrittenCheck>,
    pub save: Vec<(String, Path)>,
}

#[derive(Clone)]
pub enum WrittenAction {
    Send(Box<WrittenPost>),
    Await(Box<WrittenWait>),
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
}

impl WrittenStep {
    pub fn fill(&self, values: &mut Values) -> Result<Step, Fault> {
        values.begin_step(&self.variables)?;
        let action = match &self.action {
            WrittenAction::Send(post) => Action::Send(post.fill(values)?),
            WrittenAction::Await(wait) => Action::Await(wait.fill(values)?),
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
        }
    }
}
