//! The table leaves out no rule or role, and names only tests that exist.

use std::process::Command;

use crate::support::*;

const TABLE: &str = include_str!("../../../docs/requirements.md");

/// The cells of each row below a table's heading.
fn rows(page: &str) -> impl Iterator<Item = Vec<&str>> {
    let tables = page.split("\n|---").skip(1);
    let lines = tables.flat_map(|table| table.lines().skip(1).take_while(|line| line.starts_with('|')));
    lines.map(|line| line.trim_matches('|').split('|').collect())
}

fn in_backticks(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

#[track_caller]
fn assert_listed(names: &[&str]) {
    let listed: Vec<_> = rows(TABLE).flat_map(|row| in_backticks(row[0])).collect();
    let missing: Vec<_> = names.iter().filter(|name| !listed.contains(name)).collect();
    assert!(
        !names.is_empty() && missing.is_empty(),
        "docs/requirements.md has no row for {missing:?}"
    );
}

#[test]
fn each_row_names_tests_that_exist() {
    let tests = run(Command::new(std::env::current_exe().unwrap()).arg("--list"))
        .exits(0)
        .stdout;
    let tests: Vec<_> = tests.lines().filter_map(|line| line.strip_suffix(": test")).collect();
    for row in rows(TABLE) {
        let named: Vec<_> = in_backticks(row[1]).collect();
        assert!(
            !named.is_empty() && named.iter().all(|name| tests.contains(name)),
            "no such test: {row:?}"
        );
    }
}

#[test]
fn each_rule_of_the_manual_has_a_row() {
    for (page, heading) in [
        (include_str!("../../../docs/rules.md"), "## In order"),
        (include_str!("../../../docs/ecms.md"), "## Rules"),
    ] {
        let section = page.split_once(heading).unwrap().1.split("\n## ").next().unwrap();
        assert_listed(&rows(section).flat_map(|row| in_backticks(row[0])).collect::<Vec<_>>());
    }
}

#[test]
fn each_built_in_role_has_a_row() {
    for file in [
        include_str!("../../../data/ecms-catalogue.toml"),
        include_str!("../../../data/people-roles.toml"),
    ] {
        let roles = column(&toml::from_str::<Value>(file).unwrap()["role"], "id");
        assert_listed(&roles.iter().map(String::as_str).collect::<Vec<_>>());
    }
}
