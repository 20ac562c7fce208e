//! The steps that only a certification's plan has. They look at what the system under test does.

use super::check::{Check, WrittenCheck, fill_checks};
use super::place::Fault;
use super::values::{Template, Values};
use super::wanted::parse_message_name;
use crate::directory::{ALERT, PROVIDER, REQUESTER};

/// Each of these keys makes a step an examination.
pub const EXAMINING_KEYS: [&str; 4] = ["ping", "delivered", "answer_to", "sent"];

#[derive(Clone)]
pub enum WrittenExamination {
    Ping(Template),
    Delivered(Template),
    Answer {
        request: Template,
        fails_on: Option<Vec<String>>,
        intact: Option<Template>,
    },
    Sent {
        message: Template,
        conditions: Vec<WrittenCheck>,
        from_below: bool,
    },
}

pub enum Examination {
    /// The URL of this route answers.
    Ping(&'static str),
    /// The system takes the message that the step before has awaited.
    Delivered {
        is_repeated: bool,
    },
    Answer(WantedAnswer),
    Sent(WantedPost),
}

/// The system's response to a request, even one that the hub has refused.
pub struct WantedAnswer {
    pub request: String,
    /// If it is set, a refusal by any other rule is left to another case.
    pub fails_on: Option<Vec<String>>,
    /// A text of the request, which the answer must not garble.
    pub intact: Option<String>,
}

/// An accepted message that the system has posted of its own accord.
pub struct WantedPost {
    /// `None` for any.
    pub message: Option<String>,
    pub conditions: Vec<Check>,
    pub from_below: bool,
}

impl WrittenExamination {
    pub fn fill(&self, values: &mut Values) -> Result<Examination, Fault> {
        Ok(match self {
            Self::Ping(route) => Examination::Ping(values.parsed(route, parse_route)?),
            Self::Delivered(times) => Examination::Delivered {
                is_repeated: values.parsed(times, parse_is_repeated)?,
            },
            Self::Answer {
                request,
                fails_on,
                intact,
            } => Examination::Answer(WantedAnswer {
                request: values.text(request)?,
                fails_on: fails_on.clone(),
                intact: values.optional_text(intact)?,
            }),
            Self::Sent {
                message,
                conditions,
                from_below,
            } => Examination::Sent(WantedPost {
                message: values.parsed(message, parse_name_or_any)?,
                conditions: fill_checks(conditions, values)?,
                from_below: *from_below,
            }),
        })
    }
}

fn parse_route(text: &str) -> Result<&'static str, String> {
    let route = [PROVIDER, REQUESTER, ALERT].into_iter().find(|route| *route == text);
    route.ok_or_else(|| r#"`ping` is "provider", "requester" or "alert""#.to_owned())
}

fn parse_is_repeated(text: &str) -> Result<bool, String> {
    match text {
        "once" => Ok(false),
        "twice" => Ok(true),
        _ => Err(r#"`delivered` is "once" or "twice""#.to_owned()),
    }
}

fn parse_name_or_any(text: &str) -> Result<Option<String>, String> {
    match parse_message_name(text) {
        _ if text == "any" => Ok(None),
        Ok(name) if name.starts_with("MS2SSN_") => Ok(Some(name)),
        _ => Err(r#"`sent` is "any", or a name like MS2SSN_Port_Not"#.to_owned()),
    }
}

impl Examination {
    pub fn title(&self) -> String {
        match self {
            Self::Ping(route) => format!("ping the {route} URL"),
            Self::Delivered { is_repeated: false } => "the system takes it".to_owned(),
            Self::Delivered { is_repeated: true } => "the system takes it twice".to_owned(),
            Self::Answer(_) => "the system answers".to_owned(),
            Self::Sent(wanted) => format!("the system posts {}", wanted.described()),
        }
    }
}

impl WantedPost {
    pub fn described(&self) -> String {
        let name = self.message.as_deref().unwrap_or("a message");
        if self.from_below {
            return format!("{name} for an authority below it");
        }
        name.to_owned()
    }
}
