//! A JUnit report with a test case for each message.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use super::{Counts, Event};
use crate::xml::Writer;

/// The cases wait in a scratch file, since the counts come before them and are known last.
pub struct Junit {
    report: File,
    cases: BufWriter<File>,
}

impl Junit {
    pub fn new(report: File) -> std::io::Result<Self> {
        Ok(Self {
            report,
            cases: BufWriter::new(tempfile::tempfile()?),
        })
    }

    pub fn add(&mut self, event: &Event<'_>) -> std::io::Result<()> {
        let (class, name) = match event {
            Event::Same(item) | Event::Different(item, ..) | Event::Skipped(item, _) => {
                let [from, message, reference] =
                    [&item.from, &item.message, &item.reference].map(|it| it.as_deref().unwrap_or("-"));
                (format!("{from}.{message}"), format!("{reference} ({})", item.id))
            }
            Event::Unreadable { line, .. } => ("export".into(), format!("line {line}")),
        };
        let mut case = Writer::default();
        case.open("testcase")
            .attribute("classname", &class)
            .attribute("name", &name);
        match event {
            Event::Same(_) => &mut case,
            Event::Different(_, it, words) => case
                .open("failure")
                .attribute("message", &format!("was {}, now {}", it.was, it.now))
                .text(words),
            Event::Skipped(_, why) | Event::Unreadable { cause: why, .. } => {
                case.open("skipped").attribute("message", why)
            }
        };
        writeln!(self.cases, "{}", case.finish())
    }

    /// `broke_off` is why the run did not reach the export's end.
    pub fn finish(mut self, counts: &Counts, broke_off: Option<&str>) -> std::io::Result<()> {
        if let Some(cause) = broke_off {
            let mut case = Writer::default();
            case.open("testcase")
                .attribute("classname", "replay")
                .attribute("name", "the whole export is played");
            writeln!(
                self.cases,
                "{}",
                case.open("error").attribute("message", cause).finish()
            )?;
        }
        let (
            Counts {
                same,
                different,
                skipped,
                ..
            },
            errors,
        ) = (counts, usize::from(broke_off.is_some()));
        let totals = format!(
            r#"tests="{}" failures="{different}" errors="{errors}" skipped="{skipped}""#,
            same + different + skipped + errors
        );
        writeln!(
            self.report,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n<testsuite name=\"fairway replay\" {totals}>"
        )?;
        let mut cases = self.cases.into_inner()?;
        cases.rewind()?;
        std::io::copy(&mut cases, &mut self.report)?;
        writeln!(self.report, "</testsuite>\n</testsuites>")
    }
}
