//! Reads a TOML file key by key, so that every fault is found in one go and has its line.

use std::cell::RefCell;
use std::fmt;

use serde::Serialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::model::{cut, nearest};

/// Something wrong in a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Fault {
    pub line: Option<usize>,
    pub cause: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

/// A parsed file, and the faults found in it so far.
pub struct Document<'t> {
    pub(super) root: DeTable<'t>,
    pub(super) length: usize,
    /// The environment variables that were laid over the file. Their values get offsets past the end of the file,
    /// `length + 1 + n` for the nth, so that a fault's offset tells which variable caused it.
    pub(super) variables: Vec<String>,
    line_ends: Vec<usize>,
    faults: RefCell<Vec<(usize, String)>>,
}

impl<'t> Document<'t> {
    /// Fails with the first syntax error of each line. No error quotes its line, which may hold a secret.
    pub fn parse(text: &'t str) -> Result<Self, Vec<Fault>> {
        let (root, errors) = DeTable::parse_recoverable(text);
        let document = Self {
            root: root.into_inner(),
            length: text.len(),
            variables: Vec::new(),
            line_ends: memchr::memchr_iter(b'\n', text.as_bytes()).collect(),
            faults: RefCell::default(),
        };
        if errors.is_empty() {
            return Ok(document);
        }
        let lines: Vec<_> = text.lines().collect();
        let fault = |error: &toml::de::Error| {
            let line = error.span().and_then(|span| document.line(span.start.min(text.len())));
            let hint = line.and_then(|line| syntax_hint(lines.get(line - 1)?));
            Fault {
                line,
                cause: format!("not valid TOML: {}", hint.unwrap_or(error.message())),
            }
        };
        let mut faults: Vec<Fault> = errors.iter().map(fault).collect();
        faults.sort_by_key(|fault| fault.line);
        faults.dedup_by_key(|fault| fault.line);
        Err(faults)
    }

    /// Reads the top level. Keys that `read` does not ask for are faults, here and in every table below.
    pub fn read<T>(&self, read: impl FnOnce(&mut Table) -> T) -> T {
        let top = Table {
            document: self,
            name: "",
            entries: &self.root,
            offset: 0,
            known: Vec::new(),
        };
        top.read(read)
    }

    /// Where `key` of the `index`th `[[table]]` stands, or its `item`th element; failing that, the nearest thing above.
    pub fn offset(&self, table: &str, index: usize, key: &str, item: Option<usize>) -> Option<usize> {
        let entry = self.root.get(table)?.get_ref().get(index)?;
        let value = entry.get_ref().get(key).unwrap_or(entry);
        let element = item.and_then(|item| value.get_ref().get(item));
        Some(element.unwrap_or(value).span().start)
    }

    /// Returns `None` for the offset of an environment variable, which is on no line.
    pub fn line(&self, offset: usize) -> Option<usize> {
        if offset > self.length {
            return None;
        }
        let lines_before = self.line_ends.partition_point(|end| *end < offset);
        Some(lines_before + 1)
    }

    /// Records a fault. Only the first at an offset is reported, since later ones follow from it.
    pub fn fault(&self, offset: usize, cause: String) {
        self.faults.borrow_mut().push((offset, cause));
    }

    /// The faults so far with their offsets, in the file's order.
    pub fn faults(&self) -> Vec<(usize, Fault)> {
        let mut faults = self.faults.borrow().clone();
        faults.sort_by_key(|(offset, _)| *offset);
        faults.dedup_by_key(|(offset, _)| *offset);
        let place = |(offset, cause): (usize, String)| {
            let cause = match self.variable(offset) {
                Some(variable) => format!("{variable}: {cause}"),
                None => cause,
            };
            let line = self.line(offset);
            (offset, Fault { line, cause })
        };
        faults.into_iter().map(place).collect()
    }

    /// What was read, unless there is a fault.
    pub fn conclude<T>(&self, read: T) -> Result<T, Vec<Fault>> {
        let faults: Vec<Fault> = self.faults().into_iter().map(|(_, fault)| fault).collect();
        if faults.is_empty() { Ok(read) } else { Err(faults) }
    }

    fn variable(&self, offset: usize) -> Option<&String> {
        self.variables.get(offset.checked_sub(self.length + 1)?)
    }
}

/// Explains a line that does not parse because of a character from a web page, a word processor or a Windows path.
/// The parser's own message does not name that cause.
pub fn syntax_hint(line: &str) -> Option<&'static str> {
    let parses = |line: &str| DeTable::parse(line).is_ok() || DeTable::parse(&format!("list = [{line}\n]")).is_ok();
    let mended_by =
        |odd: &[char], plain: &str| line.contains(odd) && !parses(line) && parses(&line.replace(odd, plain));
    if mended_by(&['\u{a0}', '\u{202f}', '\u{3000}', '\u{200b}', '\u{feff}'], " ") {
        Some("the line holds a non-breaking or invisible space; type it again with plain spaces")
    } else if mended_by(&['“', '”', '„', '‘', '’', '«', '»'], "\"") {
        Some("the line holds typographic quotation marks; use plain ones (\")")
    } else if mended_by(&['\\'], "/") {
        Some("a backslash in double quotes begins an escape; put the value in single quotes, like 'C:\\hub'")
    } else if line.trim_start().starts_with("```") {
        Some("the line is the fence of a Markdown code block; take it out")
    } else {
        None
    }
}

/// Gives the end of a fault: `; did you mean …?` if a known word is close, or else the list of known words.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str> + Clone) -> String {
    match nearest(word, known.clone()) {
        Some(near) => format!("; did you mean `{near}`?"),
        None => format!("; known are {}", known.into_iter().collect::<Vec<_>>().join(", ")),
    }
}

pub struct Table<'d> {
    document: &'d Document<'d>,
    name: &'static str,
    entries: &'d DeTable<'d>,
    offset: usize,
    known: Vec<&'static str>,
}

impl<'d> Table<'d> {
    fn read<T>(mut self, read: impl FnOnce(&mut Table) -> T) -> T {
        let result = read(&mut self);
        for key in self.entries.keys() {
            if self.known.contains(&key.get_ref().as_ref()) {
                continue;
            }
            let within = if self.name.is_empty() {
                "at the top level".into()
            } else {
                format!("in [{}]", self.name)
            };
            let hint = suggestion(key.get_ref(), self.known.iter().copied());
            let cause = format!("unknown key `{}` {within}{hint}", cut(key.get_ref(), 60).escape_debug());
            self.document.fault(key.span().start, cause);
        }
        result
    }

    /// Reads a key's value. `None` if the key is absent, or if `read` refused the value, which is then a fault.
    pub fn get<T>(&mut self, key: &'static str, read: impl FnOnce(&Value<'d>) -> Result<T, String>) -> Option<T> {
        self.known.push(key);
        Value::new(self.document, key, self.entries.get(key)?).check(read)
    }

    /// The line of its heading. A table from the environment has none, and counts as on the first.
    pub fn line(&self) -> usize {
        self.document.line(self.offset).unwrap_or(1)
    }

    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    /// Records one fault that names all of these keys that are absent.
    pub fn require(&self, keys: &[&str]) {
        let absent: Vec<_> = keys
            .iter()
            .filter(|key| !self.has(key))
            .map(|key| format!("`{key}`"))
            .collect();
        if !absent.is_empty() {
            self.document
                .fault(self.offset, format!("[{}] has no {}", self.name, absent.join(", ")));
        }
    }

    /// Records a fault at a key, or at the table if it lacks that key.
    pub fn fault(&self, key: &str, cause: String) {
        let offset = self.entries.get(key).map_or(self.offset, |value| value.span().start);
        self.document.fault(offset, cause);
    }
}

/// A key's value or a list's element. A method's error is the end of a sentence that begins with the key.
pub struct Value<'d> {
    document: &'d Document<'d>,
    key: &'static str,
    value: &'d DeValue<'d>,
    offset: usize,
}

impl<'d> Value<'d> {
    fn new(document: &'d Document<'d>, key: &'static str, value: &'d Spanned<DeValue<'d>>) -> Self {
        Self {
            document,
            key,
            value: value.get_ref(),
            offset: value.span().start,
        }
    }

    fn check<T>(&self, read: impl FnOnce(&Self) -> Result<T, String>) -> Option<T> {
        match read(self) {
            Ok(value) => Some(value),
            Err(cause) => {
                self.document.fault(self.offset, format!("`{}` {cause}", self.key));
                None
            }
        }
    }

    /// Returns the text if it comes from an environment variable, where text stands for a value of any type.
    fn untyped(&self) -> Option<&'d str> {
        let is_from_variable = self.document.variable(self.offset).is_some();
        if is_from_variable { self.value.as_str() } else { None }
    }

    pub fn must_be(&self, wanted: &str) -> String {
        let found = match self.value {
            DeValue::String(_) => "text",
            DeValue::Integer(_) => "a number",
            DeValue::Float(_) => "a number with a fraction",
            DeValue::Boolean(_) => "true or false",
            DeValue::Datetime(_) => "a date or time",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        format!("must be {wanted}, not {found}")
    }

    pub fn text(&self) -> Result<String, String> {
        self.value
            .as_str()
            .map(str::to_owned)
            .ok_or_else(|| self.must_be("text in quotes"))
    }

    /// A date or time as it is written, with or without quotes.
    pub fn time(&self) -> Result<String, String> {
        match self.value {
            DeValue::Datetime(time) => Ok(time.to_string()),
            _ => self
                .text()
                .map_err(|_| self.must_be("a time like 2026-03-07T22:00:00Z")),
        }
    }

    pub fn flag(&self) -> Result<bool, String> {
        let untyped = || self.untyped()?.to_ascii_lowercase().parse().ok();
        self.value
            .as_bool()
            .or_else(untyped)
            .ok_or_else(|| self.must_be("true or false without quotes"))
    }

    pub fn number(&self) -> Result<u64, String> {
        match self.value.as_integer() {
            Some(number) => u64::from_str_radix(number.as_str(), number.radix())
                .map_err(|_| format!("is {number}, which is negative or too large")),
            None => self
                .untyped()
                .and_then(|text| text.parse().ok())
                .ok_or_else(|| self.must_be("a whole number")),
        }
    }

    /// Reads each element of a list. One that `read` refuses is recorded as a fault, and is `None` in the result.
    pub fn list<T>(&self, mut read: impl FnMut(&Value) -> Result<T, String>) -> Result<Vec<Option<T>>, String> {
        let mut elements = Vec::new();
        if let Some(text) = self.untyped() {
            // An environment variable may separate its elements by commas alone.
            for part in text.split(',') {
                let value = DeValue::String(part.trim().into());
                let element = Value {
                    document: self.document,
                    key: self.key,
                    value: &value,
                    offset: self.offset,
                };
                elements.push(element.check(&mut read));
            }
            return Ok(elements);
        }
        let items = self
            .value
            .as_array()
            .ok_or_else(|| self.must_be("a list in square brackets"))?;
        for item in items.iter() {
            let element = Value::new(self.document, self.key, item);
            elements.push(element.check(&mut read));
        }
        Ok(elements)
    }

    /// Like `list`, but leaves out the elements that `read` refuses.
    pub fn each<T>(&self, read: impl FnMut(&Value) -> Result<T, String>) -> Result<Vec<T>, String> {
        Ok(self.list(read)?.into_iter().flatten().collect())
    }

    pub fn table<T>(&self, read: impl FnOnce(&mut Table) -> T) -> Result<T, String> {
        let entries = self.value.as_table().ok_or_else(|| self.must_be("a table"))?;
        let table = Table {
            document: self.document,
            name: self.key,
            entries,
            offset: self.offset,
            known: Vec::new(),
        };
        Ok(table.read(read))
    }

    /// The line on which it begins. A value from the environment has none, and counts as on the first.
    pub fn line(&self) -> usize {
        self.document.line(self.offset).unwrap_or(1)
    }

    pub fn is_empty_table(&self) -> bool {
        self.value.as_table().is_some_and(|entries| entries.is_empty())
    }

    /// Reads a table whose keys are the writer's own, in the file's order. An error of `read` is a whole sentence.
    pub fn entries<T>(&self, mut read: impl FnMut(&str, &Value) -> Result<T, String>) -> Result<Vec<T>, String> {
        let table = self.value.as_table().ok_or_else(|| self.must_be("a table"))?;
        let mut entries = Vec::from_iter(table.iter());
        entries.sort_by_key(|(key, _)| key.span().start);
        let mut accepted = Vec::new();
        for (key, value) in entries {
            match read(key.get_ref(), &Value::new(self.document, self.key, value)) {
                Ok(entry) => accepted.push(entry),
                Err(cause) => {
                    let cause = format!("in `{}`, {cause}", self.key);
                    self.document.fault(key.span().start, cause);
                }
            }
        }
        Ok(accepted)
    }

    pub fn tables<T>(&self, mut read: impl FnMut(&mut Table) -> T) -> Result<Vec<Option<T>>, String> {
        if !self.value.is_array() {
            return Err(self.must_be("a list of tables, each headed in double brackets [[…]]"));
        }
        self.list(|item| item.table(&mut read))
    }
}
