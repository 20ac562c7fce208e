//! What a command that runs scenarios shows while it runs, and the reports that it writes.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::harness::one_line;
use crate::harness::scenario::{Progress, ScenarioResult, TestReport, html_report, junit_report};

/// Without a terminal, a run that has printed nothing for this long says what it is doing.
const LONGEST_SILENCE: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct ReportFiles {
    /// Write a JUnit report
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write a report with every step and message, as one HTML file
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

impl ReportFiles {
    /// Creates the files empty, so that a wrong path is found before the run and no old report outlives it.
    pub fn create(&self) -> anyhow::Result<()> {
        self.junit.iter().chain(&self.html).try_for_each(|path| write(path, ""))
    }

    pub fn write(&self, report: &TestReport) -> anyhow::Result<()> {
        self.write_with(report, html_report)
    }

    pub fn write_with(&self, report: &TestReport, as_html: impl Fn(&TestReport) -> String) -> anyhow::Result<()> {
        if let Some(path) = &self.junit {
            write(path, &junit_report(report))?;
        }
        if let Some(path) = &self.html {
            write(path, &as_html(report))?;
        }
        Ok(())
    }
}

fn write(path: &Path, text: &str) -> anyhow::Result<()> {
    std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

/// Shows the step under way on standard error, and each scenario's verdict on standard output.
pub struct ScenarioProgress {
    bar: ProgressBar,
    json: bool,
    last_line: Cell<Instant>,
}

impl ScenarioProgress {
    pub fn new(scenarios: usize, json: bool) -> Self {
        let bar = ProgressBar::new(scenarios as u64).with_finish(ProgressFinish::AndClear);
        if let Ok(style) = ProgressStyle::with_template("{pos}/{len} {wide_msg}") {
            bar.set_style(style);
        }
        Self {
            bar,
            json,
            last_line: Cell::new(Instant::now()),
        }
    }

    pub fn show(&self, progress: Progress<'_>) {
        let mut line = one_line(format!("{}: {}", progress.scenario, progress.step));
        if progress.waited.as_secs() > 0 {
            line += &format!(" ({} of {} s)", progress.waited.as_secs(), progress.within.as_secs());
        }
        if !self.bar.is_hidden() {
            self.bar.set_message(line);
        } else if self.last_line.get().elapsed() >= LONGEST_SILENCE {
            eprintln!("running  {line}");
            self.last_line.set(Instant::now());
        }
    }

    pub fn conclude(&self, result: &ScenarioResult) {
        self.bar.inc(1);
        if self.json {
            return;
        }
        self.last_line.set(Instant::now());
        for line in lines_of(result) {
            self.bar.suspend(|| say!("{}", one_line(line)));
        }
    }
}

fn lines_of(result: &ScenarioResult) -> Vec<String> {
    let verdict = result.verdict().as_str();
    let mut lines = vec![format!("{verdict:<8} {}", result.name)];
    lines.extend(result.skipped_because.iter().map(|why| format!("    {why}")));
    if let Some(step) = result.failure() {
        lines.push(format!("    {}: {}", step.place, step.title));
        lines.push(format!("    {}", step.detail));
        lines.extend(step.advice.iter().map(|advice| format!("    What to change: {advice}")));
        lines.extend(result.test_id.iter().map(|id| format!("    Its TestId is {id}")));
    }
    lines
}
