//! The commands of the README and the manual, run as they stand there, but on a free port.

use std::path::Path;

use super::*;
use crate::support::client::client;
use crate::support::process::{LISTENING, Process, shell};

/// A page's shell blocks, without the calls of cargo, which `.ci/run` makes.
fn shell_blocks(page: &str) -> Vec<String> {
    let blocks = page
        .split("```sh\n")
        .skip(1)
        .map(|rest| rest.split_once("```").unwrap().0);
    let without_cargo = |block: &str| {
        block
            .split_inclusive('\n')
            .filter(|line| !line.starts_with("cargo "))
            .collect()
    };
    blocks
        .map(without_cargo)
        .filter(|block: &String| !block.is_empty())
        .collect()
}

/// For a block whose last command keeps running. That command replaces the shell, so that it ends with the test.
fn leave_running(folder: &Path, block: &str) -> Process {
    let (before, last) = block.split_at(block.rfind("fairway ").unwrap());
    let mut terminal = shell(folder, &format!("{before}exec {last}"));
    terminal
        .env("FAIRWAY_SERVER__LISTEN", "127.0.0.1:0")
        .env("TMPDIR", folder);
    Process::spawn(&mut terminal, &folder.join("terminal"))
}

/// The first block starts a hub, and the others run in a second terminal. Gives what that one printed.
#[track_caller]
fn in_two_terminals(folder: &Path, blocks: &[String]) -> String {
    let mut hub = leave_running(folder, &blocks[0]);
    let script = blocks[1..]
        .concat()
        .replace("http://127.0.0.1:8080", &hub.says(LISTENING));
    run(&mut shell(folder, &script)).exits(0).stdout
}

#[test]
fn the_readmes_demo_serves_the_console_from_an_empty_folder() {
    let folder = tempfile::tempdir().unwrap();
    let (_, from_first_block) = include_str!("../../../README.md").split_once("```sh\n").unwrap();
    let first_command = from_first_block.lines().next().unwrap();
    let mut demo = leave_running(folder.path(), &swap(first_command, "cargo run --", "fairway"));
    demo.says("refused by schema");
    let told = demo.says("The console is at ");
    let base = told.split_once("/console").unwrap().0.to_owned();
    let visitor = Caller {
        client: client().build().unwrap(),
        base,
        headers: Vec::new(),
    };
    for (path, words) in [
        ("/console", "Sign in"),
        ("/console/style.css", "body"),
        ("/console/icon.svg", "<svg"),
    ] {
        assert_names(&visitor.get(path).has_status(200).text(), &[words]);
    }
    assert_eq!(demo.terminate(), Some(0));
}

#[test]
#[ignore = "needs curl"]
fn the_readme_leads_to_a_first_receipt() {
    let folder = tempfile::tempdir().unwrap();
    let printed = in_two_terminals(folder.path(), &shell_blocks(include_str!("../../../README.md")));
    assert_names(
        &printed,
        &["202 Accepted", r#"StatusCode="OK""#, r#""from":"PORESBCN01""#],
    );
}

#[test]
#[ignore = "needs curl"]
fn the_ecms_page_leads_through_both_doors_to_the_application() {
    let folder = tempfile::tempdir().unwrap();
    let printed = in_two_terminals(folder.path(), &shell_blocks(include_str!("../../../docs/ecms.md")));
    assert_names(
        &printed,
        &["CN=XYZ,O=Party A", "<dep:Instruction", "Fairway-Replay: true"],
    );
    assert_eq!(printed.matches("<dep:Ack").count(), 2, "{printed}");
}

#[test]
#[ignore = "needs curl"]
fn the_commands_that_init_suggests_work_in_a_folder_with_an_awkward_name() {
    let folder = tempfile::tempdir().unwrap();
    let told = report(run(fairway(folder.path()).args(["init", "the port's hub", "--json"])).exits(0));
    let next: Vec<String> = told["next"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| format!("{}\n", it.as_str().unwrap()))
        .collect();
    assert_names(
        &in_two_terminals(folder.path(), &next),
        &[r#"StatusCode="OK""#, "<dep:Ack"],
    );
}

#[test]
fn the_ci_job_has_ten_lines_at_most_and_fails_on_a_warning() {
    let job = &shell_blocks(include_str!("../../../docs/testing.md"))[0];
    assert!(job.lines().count() <= 10, "{job}");
    let folder = tempfile::tempdir().unwrap();
    assert_names(
        &run(&mut shell(folder.path(), job)).exits(0).stdout,
        &["6 passed, 0 failed"],
    );
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(Xml(read("ci/junit.xml")).each("testcase", "name").len(), 6);
    assert_names(&read("ci/report.html"), &["send ours.xml", "MS2SSN_PortPlus_Not"]);

    let ours = swap(&read("ci/scenarios/ours.xml"), "9074729", "9074728");
    std::fs::write(folder.path().join("ci/scenarios/ours.xml"), ours).unwrap();
    let again = run(&mut shell(&folder.path().join("ci"), job.lines().last().unwrap())).exits(1);
    assert_names(&again.stdout, &["check digit", "5 passed, 1 failed"]);
}

#[test]
fn the_job_with_a_mock_runs_from_start_to_junit_file() {
    let folder = tempfile::tempdir().unwrap();
    let job = run(&mut shell(
        folder.path(),
        &shell_blocks(include_str!("../../../docs/testing.md"))[1..].concat(),
    ))
    .exits(0);
    assert_names(
        &job.stdout,
        &["3 accepted, 0 refused, 0 failed", "leg 4", "4 same, 0 different"],
    );
    let report = Xml(std::fs::read_to_string(folder.path().join("hub/junit.xml")).unwrap());
    assert_eq!(
        (
            report.each("testcase", "name").len(),
            report.each("failure", "message").len()
        ),
        (4, 0)
    );
}

#[test]
fn the_test_engineers_guide_leads_to_a_scenario_that_passes_and_can_fail() {
    let folder = tempfile::tempdir().unwrap();
    let script = shell_blocks(include_str!("../../../docs/guides/test-engineer.md")).concat();
    assert_names(
        &run(&mut shell(folder.path(), &script)).exits(0).stdout,
        &["5 passed, 0 failed", "exit status 1", "6 passed, 0 failed"],
    );
}

/// These pages need fixed ports, a person or an earlier release, so their calls are parsed and not run.
#[test]
fn the_other_guides_use_only_commands_and_flags_that_exist() {
    let folder = tempfile::tempdir().unwrap();
    for page in [
        include_str!("../../../docs/guides/member-state.md"),
        include_str!("../../../docs/guides/operator.md"),
        include_str!("../../../docs/guides/bank.md"),
        include_str!("../../../docs/upgrading.md"),
    ] {
        let script = shell_blocks(page).concat().replace("\\\n", "");
        let script = script.replace("HEAD", &"0".repeat(64));
        let calls: Vec<&str> = script.split("fairway ").skip(1).collect();
        assert!(!calls.is_empty(), "{page}");
        for call in calls {
            let arguments = call.split(['\n', '&', '>', '#']).next().unwrap();
            // The parser reads from left to right, so it finds a wrong argument before it comes to `--help`.
            run(&mut shell(folder.path(), &format!("fairway {arguments} --help"))).exits(0);
        }
    }
}
