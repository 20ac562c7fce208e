//! The commands of `docs/testing.md`, run as they stand there.

use std::path::Path;
use std::process::Command;

use super::*;

#[test]
#[cfg(unix)]
fn the_ci_job_runs_from_start_to_junit_file() {
    let blocks = include_str!("../../../docs/testing.md").split("```sh\n").skip(1);
    let script: String = blocks.map(|block| block.split_once("```").unwrap().0).collect();
    let folder = tempfile::tempdir().unwrap();
    let binary = fairway(folder.path());
    let programs = Path::new(binary.get_program()).parent().unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).current_dir(folder.path()).env_clear();
    let job = run(shell.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()))).exits(0);
    assert_names(&job.stdout, &["3 accepted, 0 refused, 0 failed", "leg 4", "4 same, 0 different"]);
    let report = Xml(std::fs::read_to_string(folder.path().join("hub/junit.xml")).unwrap());
    assert_eq!((report.each("testcase", "name").len(), report.each("failure", "message").len()), (4, 0));
}
