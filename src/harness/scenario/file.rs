//! Reads one scenario file key by key, with the messages and signing keys that it names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::check::{WrittenCheck, WrittenValue};
use super::examination::{EXAMINING_KEYS, WrittenExamination};
use super::place::{Fault, Place};
use super::post::{BusinessHeader, Envelope, Sign, WrittenPost};
use super::sources::Sources;
use super::step::{WrittenAction, WrittenStep};
use super::values::{Origin, Template, check_name};
use super::wanted::WrittenWait;
use crate::config::document::{self, Document, Table, Value};
use crate::engine::load_signer;
use crate::xml::signature::Signer;

const ONLY_FOR_SENDING: [&str; 4] = ["as", "sign", "envelope", "party"];
const ONLY_FOR_WAITING: [&str; 5] = ["from", "to", "where", "within", "none"];

pub struct ScenarioFile {
    pub name: Option<Template>,
    pub advice: Option<Template>,
    pub includes: Vec<(PathBuf, Place)>,
    pub variables: Vec<(String, Template)>,
    pub steps: Vec<WrittenStep>,
    pub needs: Vec<(String, Place)>,
    pub after: Vec<(String, Place)>,
}

/// `hub_bic` is whom a signed document is addressed to, unless its step names another.
/// With `is_plan` it may have the keys of a certification's plan.
pub fn read_file(
    path: &Path,
    text: &str,
    sources: &Sources,
    hub_bic: &str,
    is_plan: bool,
) -> Result<ScenarioFile, Vec<Fault>> {
    let reader = FileReader {
        name: path.display().to_string(),
        folder: path.parent().unwrap_or(path),
        lines: text.lines().collect(),
        sources,
        hub_bic,
        is_plan,
    };
    let placed = |faults: Vec<document::Fault>| -> Vec<Fault> {
        let place = |fault: document::Fault| reader.place(fault.line.unwrap_or(1)).fault(fault.cause);
        faults.into_iter().map(place).collect()
    };
    let document = Document::parse(text).map_err(placed)?;
    let file = document.read(|top| reader.file(top));
    document.conclude(file).map_err(placed)
}

/// A method that returns `None` has recorded a fault in the document.
struct FileReader<'a> {
    name: String,
    folder: &'a Path,
    lines: Vec<&'a str>,
    sources: &'a Sources,
    hub_bic: &'a str,
    is_plan: bool,
}

impl FileReader<'_> {
    fn place(&self, line: usize) -> Place {
        Place {
            file: self.name.clone(),
            line,
        }
    }

    fn file(&self, top: &mut Table) -> ScenarioFile {
        let include = |value: &Value| Ok((self.path(value)?, self.place(value.line())));
        let steps = top.get("step", |value| value.tables(|table| self.step(table)));
        ScenarioFile {
            name: self.text(top, "name"),
            advice: self.text(top, "advice"),
            includes: top.get("include", |value| value.each(include)).unwrap_or_default(),
            variables: self.variables(top),
            steps: steps.into_iter().flatten().flatten().flatten().collect(),
            needs: self.names_in_plan(top, "needs"),
            after: self.names_in_plan(top, "after"),
        }
    }

    fn names_in_plan(&self, top: &mut Table, key: &'static str) -> Vec<(String, Place)> {
        if !self.is_plan {
            return Vec::new();
        }
        let name = |value: &Value| Ok((value.text()?, self.place(value.line())));
        top.get(key, |value| value.each(name)).unwrap_or_default()
    }

    fn step(&self, table: &mut Table) -> Option<WrittenStep> {
        let action = self.action(table);
        let when = self.when(table);
        let name = self.text(table, "name");
        let advice = self.text(table, "advice");
        let variables = self.variables(table);
        let rule = self.text(table, "rule");
        let expect = self.checks(table, "expect");
        let save = table.get("save", |value| value.entries(read_saved));
        Some(WrittenStep {
            place: self.place(table.line()),
            name,
            advice,
            variables,
            when,
            action: action?,
            rule,
            expect,
            save: save.unwrap_or_default(),
        })
    }

    fn action(&self, table: &mut Table) -> Option<WrittenAction> {
        if self.is_plan && EXAMINING_KEYS.iter().any(|key| table.has(key)) {
            return Some(WrittenAction::Examine(Box::new(self.examination(table)?)));
        }
        let post = self.post(table);
        let wait = self.wait(table);
        check_keys_agree(table, wait.as_ref().is_some_and(|wait| wait.must_not_come));
        Some(match post {
            Some(post) => WrittenAction::Send(Box::new(post)),
            None => WrittenAction::Await(Box::new(wait?)),
        })
    }

    /// Only the keys of one kind are read, so those of another are reported as unknown.
    fn examination(&self, table: &mut Table) -> Option<WrittenExamination> {
        if table.has("ping") {
            return self.text(table, "ping").map(WrittenExamination::Ping);
        }
        if table.has("delivered") {
            return self.text(table, "delivered").map(WrittenExamination::Delivered);
        }
        if table.has("answer_to") {
            return Some(WrittenExamination::Answer {
                fails_on: table.get("fails_on", |value| value.each(|rule| rule.text())),
                intact: self.text(table, "intact"),
                request: self.text(table, "answer_to")?,
            });
        }
        Some(WrittenExamination::Sent {
            conditions: self.checks(table, "where"),
            from_below: table.get("from_below", Value::flag).unwrap_or(false),
            message: self.text(table, "sent")?,
        })
    }

    fn when(&self, table: &mut Table) -> Vec<(Template, Vec<String>)> {
        if !self.is_plan {
            return Vec::new();
        }
        let condition = |name: &str, value: &Value| {
            let variable = self.on_one_line(["{{", name, "}}"].concat(), value.line());
            Ok((variable, value.each(|choice| choice.text())?))
        };
        table.get("when", |value| value.entries(condition)).unwrap_or_default()
    }

    fn post(&self, table: &mut Table) -> Option<WrittenPost> {
        let in_file = table.get("send", |value| self.message_file(value));
        let inline = self.text(table, "xml");
        let caller = self.text(table, "as");
        let sign = table.get("sign", |value| value.table(|table| self.sign(table)));
        let envelope = table.get("envelope", |value| value.table(|table| self.envelope(table)));
        let party = self.text(table, "party");
        Some(WrittenPost {
            message: in_file.or(inline)?,
            caller,
            sign: sign.flatten(),
            envelope: envelope.flatten(),
            party,
        })
    }

    fn wait(&self, table: &mut Table) -> Option<WrittenWait> {
        let message = self.text(table, "await");
        let from = self.text(table, "from");
        let to = self.text(table, "to");
        let conditions = self.checks(table, "where");
        let within = table.get("within", |value| {
            self.template(value)
                .map_err(|_| value.must_be(r#"a time with its unit, like "5s""#))
        });
        let must_not_come = table.get("none", Value::flag).unwrap_or(false);
        Some(WrittenWait {
            message: message?,
            from,
            to,
            conditions,
            within,
            must_not_come,
        })
    }

    fn sign(&self, table: &mut Table) -> Option<Sign> {
        let header_keys = ["from", "parent", "user", "to", "reference"];
        if header_keys.iter().any(|key| table.has(key)) {
            table.require(&["cert", "key", "from", "parent", "user"]);
        }
        let header = self.business_header(table);
        let signer = self.signer(table)?;
        Some(Sign { signer, header })
    }

    fn business_header(&self, table: &mut Table) -> Option<BusinessHeader> {
        let from = self.text(table, "from");
        let parent = self.text(table, "parent");
        let user = self.text(table, "user");
        let reference = self.text(table, "reference");
        let to = self.text(table, "to");
        Some(BusinessHeader {
            from: from?,
            parent: parent?,
            user: user?,
            to: to.unwrap_or_else(|| self.on_one_line(self.hub_bic.to_owned(), table.line())),
            reference,
        })
    }

    fn envelope(&self, table: &mut Table) -> Option<Envelope> {
        table.require(&["cert", "key", "technical_sender"]);
        let technical_sender = self.text(table, "technical_sender");
        Some(Envelope {
            signer: self.signer(table)?,
            technical_sender: technical_sender?,
        })
    }

    fn signer(&self, table: &mut Table) -> Option<Arc<Signer>> {
        table.require(&["cert", "key"]);
        let cert = table.get("cert", |value| self.path(value));
        let key = table.get("key", |value| self.path(value));
        match load_signer(&cert?, &key?) {
            Ok(signer) => Some(Arc::new(signer)),
            Err(error) => {
                table.fault("cert", format!("{error:#}"));
                None
            }
        }
    }

    fn checks(&self, table: &mut Table, key: &'static str) -> Vec<WrittenCheck> {
        let check = |path: &str, value: &Value| {
            Ok(WrittenCheck {
                path: path.parse()?,
                expected: self.expected(value)?,
            })
        };
        let checks = table.get(key, |value| {
            if value.is_empty_table() {
                return Err("is empty, so this check cannot fail; name a path and its value".into());
            }
            value.entries(check)
        });
        checks.unwrap_or_default()
    }

    fn expected(&self, value: &Value) -> Result<WrittenValue, String> {
        const WANTED: &str = r#"a text, { matches = "regex" } or { absent = true }"#;
        if let Ok(text) = self.text_or_number(value) {
            return Ok(WrittenValue::Text(text));
        }
        let absent = |value: &Value| {
            if !value.flag()? {
                return Err(r#"can only be true; for any value at all, write { matches = "." }"#.into());
            }
            Ok(WrittenValue::Absent)
        };
        let read = value.table(|table| {
            let pattern = table.get("matches", |value| self.template(value));
            let absent = table.get("absent", absent);
            if table.has("matches") == table.has("absent") {
                table.fault("absent", format!("an expected value is {WANTED}"));
            }
            // If there is neither, a fault has been recorded and this value is never used.
            pattern
                .map(WrittenValue::Pattern)
                .or(absent)
                .unwrap_or(WrittenValue::Absent)
        });
        read.map_err(|_| format!("an expected value {}", value.must_be(WANTED)))
    }

    fn variables(&self, table: &mut Table) -> Vec<(String, Template)> {
        let variable = |name: &str, value: &Value| {
            check_name(name)?;
            let text = self
                .text_or_number(value)
                .map_err(|cause| format!("`{name}` {cause}"))?;
            Ok((name.to_owned(), text))
        };
        table.get("vars", |value| value.entries(variable)).unwrap_or_default()
    }

    /// Reads a key whose text must not be blank.
    fn text(&self, table: &mut Table, key: &'static str) -> Option<Template> {
        table.get(key, |value| {
            let template = self.template(value)?;
            if template.text.trim().is_empty() {
                return Err("is empty; give it a value or leave it out".into());
            }
            Ok(template)
        })
    }

    fn text_or_number(&self, value: &Value) -> Result<Template, String> {
        match value.number() {
            Ok(number) => Ok(self.on_one_line(number.to_string(), value.line())),
            Err(_) => self.template(value),
        }
    }

    fn template(&self, value: &Value) -> Result<Template, String> {
        let line = value.line();
        let mut template = self.on_one_line(value.text()?, line);
        let written = self.lines.get(line - 1).copied().unwrap_or_default();
        let after_quotes = written.split_once("'''").or(written.split_once(r#"""""#));
        match after_quotes {
            // TOML drops a line end that directly follows the opening quotes.
            Some((_, "")) => template.origin = Origin::LinesFrom(line + 1),
            Some(_) => template.origin = Origin::LinesFrom(line),
            None => {}
        }
        Ok(template)
    }

    fn on_one_line(&self, text: String, line: usize) -> Template {
        Template {
            text,
            place: self.place(line),
            origin: Origin::OneLine,
        }
    }

    fn message_file(&self, value: &Value) -> Result<Template, String> {
        let text = self.sources.message(&self.path(value)?);
        Ok(Template {
            text: text.map_err(|error| format!("names a file that is of no use: {error:#}"))?,
            place: self.place(value.line()),
            origin: Origin::File(value.text()?),
        })
    }

    fn path(&self, value: &Value) -> Result<PathBuf, String> {
        // A scenario that was written on Windows also runs on a CI server that is not.
        Ok(self.folder.join(value.text()?.replace('\\', "/")))
    }
}

fn read_saved(name: &str, value: &Value) -> Result<(String, super::path::Path), String> {
    check_name(name)?;
    let path = value.text().map_err(|cause| format!("the path of `{name}` {cause}"))?;
    Ok((name.to_owned(), path.parse()?))
}

/// Records a fault for each key that has no effect beside the step's others.
fn check_keys_agree(table: &Table, must_not_come: bool) {
    let forbid = |keys: &[&str], why: &str| {
        for key in keys.iter().filter(|key| table.has(key)) {
            table.fault(key, format!("`{key}` {why}"));
        }
    };
    let actions: Vec<&str> = ["send", "xml", "await"]
        .into_iter()
        .filter(|key| table.has(key))
        .collect();
    match actions[..] {
        [] => table.fault(
            "send",
            "this step does nothing; give it `send`, `xml` or `await`".into(),
        ),
        ["await"] => forbid(&ONLY_FOR_SENDING, "is for a step that sends, and this one has `await`"),
        [_] => forbid(&ONLY_FOR_WAITING, "is for a step with `await`, and this one sends"),
        [first, ..] => forbid(
            &actions[1..],
            &format!("needs a [[step]] of its own, apart from `{first}`"),
        ),
    }
    if table.has("party") {
        forbid(
            &["sign", "envelope"],
            "does not go with `party`: the hub signs what the application sends",
        );
    }
    if must_not_come {
        let why = "has no message to look at beside `none = true`, so it cannot fail; `where` picks among messages";
        forbid(&["expect", "save", "rule"], why);
    }
}
