//! A JUnit report with a test case for each scenario.

use super::outcome::{ScenarioResult, TestReport, Verdict};
use crate::xml::Writer;

pub fn junit_report(report: &TestReport) -> String {
    let mut out = Writer::document();
    write_totals(out.open("testsuites"), report);
    write_totals(out.open("testsuite"), report);
    out.attribute("timestamp", &report.started.format("%FT%T").to_string());
    for result in &report.results {
        write_case(&mut out, result);
    }
    out.finish() + "\n"
}

fn write_totals(out: &mut Writer, report: &TestReport) {
    let errors = report.results.iter().filter(|result| result.outage.is_some()).count();
    let seconds: f64 = report.results.iter().map(|result| result.duration.as_secs_f64()).sum();
    out.attribute("name", &report.title)
        .attribute("tests", &report.results.len().to_string())
        .attribute("failures", &(report.count(Verdict::Failed) - errors).to_string())
        .attribute("errors", &errors.to_string())
        .attribute("skipped", &report.count(Verdict::Skipped).to_string())
        .attribute("time", &format!("{seconds:.3}"));
}

fn write_case(out: &mut Writer, result: &ScenarioResult) {
    let class = if result.file.is_empty() {
        "not run"
    } else {
        &result.file
    };
    out.open("testcase")
        .attribute("classname", class)
        .attribute("name", &result.name)
        .attribute("time", &format!("{:.3}", result.duration.as_secs_f64()));
    if let Some(why) = &result.skipped_because {
        out.open("skipped").attribute("message", why).close();
    }
    if let Some(step) = result.failure() {
        let message = format!("{}: {}", step.place, step.detail);
        let mut paragraphs = vec![message.clone()];
        paragraphs.extend(step.advice.iter().map(|advice| format!("What to change: {advice}")));
        paragraphs.extend(step.messages.iter().map(|it| format!("{}:\n{}", it.label, it.text)));
        let element = if result.outage.is_some() { "error" } else { "failure" };
        out.open(element).attribute("message", &message);
        out.text(&paragraphs.join("\n\n")).close();
    }
    if !result.steps.is_empty() {
        let mut lines = Vec::from_iter(result.test_id.iter().map(|id| format!("TestId {id}")));
        for step in &result.steps {
            lines.push(format!("{}: {}: {}", step.place, step.title, step.detail));
        }
        out.leaf("system-out", &lines.join("\n"));
    }
    out.close();
}
