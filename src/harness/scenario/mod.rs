//! Scenario files and their runner, for `fairway test` and whatever else plays messages and checks the result.
//!
//! A [`Loader`] reads a file with all that it names, and rehearses it, so that its faults are found before anything is
//! sent. A [`Runner`] plays the [`Scenario`] against a hub. [`html_report`] and [`junit_report`] write up the results.

mod check;
mod examination;
mod examiner;
mod file;
mod html;
mod journal;
mod junit;
mod load;
mod outcome;
mod path;
mod place;
mod play;
mod poll;
mod post;
mod run;
mod scratch;
mod sources;
mod step;
mod test_id;
mod values;
mod wanted;

pub use examiner::{Examiner, TimeLimits};
pub use html::{certification_report, html_report};
pub use junit::junit_report;
pub use load::{Loader, Scenario};
pub use outcome::{ScenarioResult, TestReport, Verdict};
pub use run::{Progress, Runner, Traffic};
pub use scratch::ScratchHub;
pub use sources::Sources;
pub use values::parse_variable;
