//! A JUnit report with a test case for each message.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use super::{ReplayCounts, ReplayEvent};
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

    pub fn add(&mut self, event: &ReplayEvent<'_>) -> std::io::Result<()> {
        let (class, name) = match event {
            ReplayEvent::Same(item) | ReplayEvent::Different { item, .. } | ReplayEvent::Skipped(item, _) => {
                let from = item.from.as_deref().unwrap_or("-");
                let message = item.message.as_deref().unwrap_or("-");
                let reference = item.reference.as_deref().unwrap_or("-");
                (format!("{from}.{message}"), format!("{reference} ({})", item.id))
            }
            ReplayEvent::Unreadable { line, .. } => ("export".into(), format!("line {line}")),
        };
        let mut case = Writer::default();
        case.open("testcase")
            .attribute("classname", &class)
            .attribute("name", &name);
        match event {
            ReplayEvent::Same(_) => {}
            ReplayEvent::Different { difference, detail, .. } => {
                let message = format!("was {}, now {}", difference.was, difference.now);
                case.open("failure").attribute("message", &message).text(detail);
            }
            ReplayEvent::Skipped(_, why) | ReplayEvent::Unreadable { cause: why, .. } => {
                case.open("skipped").attribute("message", why);
            }
        }
        writeln!(self.cases, "{}", case.finish())
    }

    /// `broke_off` is why the run did not reach the export's end.
    pub fn finish(mut self, counts: &ReplayCounts, broke_off: Option<&str>) -> std::io::Result<()> {
        if let Some(cause) = broke_off {
            let mut case = Writer::default();
            case.open("testcase")
                .attribute("classname", "replay")
                .attribute("name", "the whole export is played");
            case.open("error").attribute("message", cause);
            writeln!(self.cases, "{}", case.finish())?;
        }
        let ReplayCounts {
            same,
            different,
            skipped,
            ..
        } = counts;
        let errors = usize::from(broke_off.is_some());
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
