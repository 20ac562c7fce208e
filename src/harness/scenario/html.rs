//! A report for people: one HTML file that needs no other, and no script.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::outcome::{ScenarioResult, StepResult, TestReport, Verdict};

const STYLE: &str = include_str!("report.css");

pub fn html_report(report: &TestReport) -> String {
    let overall = if report.count(Verdict::Failed) > 0 {
        Verdict::Failed
    } else if report.count(Verdict::Passed) > 0 {
        Verdict::Passed
    } else {
        Verdict::Skipped
    };
    let front = html! {
        p class={ "summary " (overall.as_str()) } { (report.summary()) }
        (facts(report))
        (overview(report, "Scenario"))
    };
    page(report, &front)
}

/// A report to be signed, whose first pages stand alone. `objection` says why the system has not passed.
pub fn certification_report(report: &TestReport, objection: Option<&str>) -> String {
    let front = html! {
        @match objection {
            Some(objection) => p.summary.failed { "Not certified: " (objection) },
            None => p.summary.passed { "Every case that was tried has passed" },
        }
        p { (report.summary()) }
        (facts(report))
        (overview(report, "Case"))
        section.sign-off {
            h2 { "Sign-off" }
            p { (report.title) ", begun " (report.started.format("%F %T UTC")) ": " (report.summary()) "." }
            p.note { "A skipped case says nothing about the system." }
            table {
                thead { tr { td {} th { "Name" } th { "Date" } th { "Signature" } } }
                tbody {
                    @for party in ["For the authority", "For the hub's operator"] {
                        tr { th { (party) } td {} td {} td {} }
                    }
                    tr { th { "Version of the system" } td colspan="3" {} }
                }
            }
        }
    };
    page(report, &front)
}

/// `front` stands before the steps and messages of each scenario.
fn page(report: &TestReport, front: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (report.title) ": " (report.summary()) }
                style { (PreEscaped(STYLE)) }
            }
            body { main {
                h1 { (report.title) }
                (front)
                @for (number, result) in (1..).zip(&report.results) {
                    @if !result.steps.is_empty() { (scenario(number, result)) }
                }
            } }
        }
    };
    page.into_string()
}

fn facts(report: &TestReport) -> Markup {
    html! {
        dl {
            dt { "Started" } dd { (report.started.format("%F %T UTC")) }
            @for (label, value) in &report.facts { dt { (label) } dd { (value) } }
            dt { "Fairway" } dd { (env!("CARGO_PKG_VERSION")) }
        }
    }
}

fn overview(report: &TestReport, heading: &str) -> Markup {
    html! {
        table {
            thead { tr { th { "No." } th { (heading) } th { "Verdict" } th { "Remark" } } }
            tbody {
                @for (number, result) in (1_usize..).zip(&report.results) {
                    tr {
                        td { (number) }
                        td {
                            @if result.steps.is_empty() { (result.name) }
                            @else { a href={ "#scenario-" (number) } { (result.name) } }
                        }
                        td { (badge(result.verdict())) }
                        td {
                            @if let Some(why) = &result.skipped_because { (why) }
                            @if let Some(step) = result.failure() { (step.detail) }
                        }
                    }
                }
            }
        }
    }
}

fn scenario(number: usize, result: &ScenarioResult) -> Markup {
    html! {
        section id={ "scenario-" (number) } {
            h2 { (number) ". " (result.name) " " (badge(result.verdict())) }
            p.note {
                (result.file)
                @if let Some(test_id) = &result.test_id { " · TestId " (test_id) }
                " · " (format!("{:.1} s", result.duration.as_secs_f64()))
            }
            @for played in &result.steps { (step(played)) }
        }
    }
}

fn step(step: &StepResult) -> Markup {
    html! {
        article class=(step.verdict.as_str()) {
            h3 { (badge(step.verdict)) " " (step.title) " " span.note { (step.place) } }
            p { (step.detail) }
            @if let Some(advice) = &step.advice { p.advice { strong { "What to change: " } (advice) } }
            @for message in &step.messages {
                figure { figcaption { (message.label) } pre { (message.text.trim_end()) } }
            }
        }
    }
}

/// The verdict is a word as well as a colour, so that it survives a black-and-white printer.
fn badge(verdict: Verdict) -> Markup {
    html! { span class={ "badge " (verdict.as_str()) } { (verdict.as_str()) } }
}
