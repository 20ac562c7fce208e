//! The help explains everything, and shows only calls that the parser takes.

use clap::CommandFactory;

use super::*;

/// Each command with the names that lead to it, beginning with `fairway` itself.
fn commands() -> Vec<(Vec<String>, clap::Command)> {
    let mut all = vec![(Vec::new(), Cli::command())];
    let mut next = 0;
    while let Some((path, command)) = all.get(next).cloned() {
        all.extend(
            command
                .get_subcommands()
                .map(|it| ([&path[..], &[it.get_name().into()]].concat(), it.clone())),
        );
        next += 1;
    }
    all
}

/// The names of the commands that a line of shell calls, such as `directory` and `plan`.
#[track_caller]
fn called_by(line: &str) -> Vec<String> {
    let words = shlex::split(line).unwrap_or_else(|| panic!("no shell can read {line}"));
    let words = words
        .iter()
        .take_while(|word| ![">", "|", "&", "&&"].contains(&word.as_str()));
    let matches = Cli::command()
        .try_get_matches_from(words)
        .unwrap_or_else(|error| panic!("{line}\n{error}"));
    std::iter::successors(matches.subcommand(), |(_, inner)| inner.subcommand())
        .map(|(name, _)| name.into())
        .collect()
}

#[test]
fn every_command_has_an_example_that_calls_it() {
    for (path, command) in commands() {
        let help = command
            .get_after_help()
            .unwrap_or_else(|| panic!("{path:?} has no example"))
            .to_string();
        let examples = help.strip_prefix("Examples:\n").unwrap().replace("\\\n", "");
        for example in examples.split('\n') {
            assert!(
                example.starts_with("  fairway ") && called_by(example).starts_with(&path),
                "{path:?}: {example}"
            );
        }
    }
}

#[test]
fn every_command_and_argument_is_explained() {
    for (path, command) in commands() {
        assert!(command.get_about().is_some(), "{path:?}");
        for argument in command.get_arguments() {
            assert!(argument.get_help().is_some(), "{} of {path:?}", argument.get_id());
        }
    }
}
