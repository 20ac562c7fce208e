//! The output and the exit codes of the main commands.

use super::*;

const FAULTY_DIRECTORY: &str = r#"[[authority]]
id = "NCADEBON1"
role = "KING"
location = "DEBON"

[[authority]]
id = "PORDEHAM01"
role = "POR"
location = "DEHAM"
parent = "NOBODY"
permissions = ["rule:all"]
provider_url = "not a url"
"#;

/// The names that a help text lists under "Commands:", except `help`.
fn subcommands(help: &str) -> Vec<&str> {
    let lines = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = lines.map_while(|line| line.split_whitespace().next());
    names.filter(|name| *name != "help").collect()
}

/// The top-level commands that the parser takes, except `help`. They are read from a completion script, so that the
/// list does not depend on the groups of `fairway help`.
fn top_level_commands(folder: &Path) -> Vec<String> {
    let script = run(fairway(folder).args(["completions", "fish"])).exits(0).stdout;
    let after_leads = script.split(r#"needs_command" -f -a ""#).skip(1);
    let names = after_leads.map(|rest| rest.split_once('"').unwrap().0.to_owned());
    names.filter(|name| name != "help").collect()
}

/// The names that a help text lists under the headings between its usage and its options.
fn grouped_commands(help: &str) -> Vec<&str> {
    let (groups, _) = help.split_once("Options:").unwrap();
    let entries = groups.lines().filter(|line| line.starts_with("  "));
    entries.filter_map(|line| line.split_whitespace().next()).collect()
}

/// Adds the help of a command, and that of each command below it.
fn add_help(transcript: &mut Transcript, folder: &Path, command: &[&str]) {
    let output = transcript.command(folder, &[&["help"], command].concat());
    for name in subcommands(&output.stdout) {
        add_help(transcript, folder, &[command, &[name]].concat());
    }
}

#[test]
fn help() {
    let folder = tempfile::tempdir().unwrap();
    let mut transcript = Transcript::default();
    transcript.command(folder.path(), &["help"]);
    for name in top_level_commands(folder.path()) {
        add_help(&mut transcript, folder.path(), &[name.as_str()]);
    }
    transcript.assert_matches("command_help");
}

#[test]
fn each_way_to_the_help_has_every_command_in_one_group() {
    let folder = tempfile::tempdir().unwrap();
    let mut commands = top_level_commands(folder.path());
    commands.sort();
    for (arguments, exit_code) in [(&["help"][..], 0), (&["--help"], 0), (&["-h"], 0), (&[], 2)] {
        let help = run(fairway(folder.path()).args(arguments)).exits(exit_code).text();
        assert_names(&help, &["To start:", "For the hub's operator:", "Run the hub"]);
        let mut grouped = grouped_commands(&help);
        grouped.sort_unstable();
        assert_eq!(grouped, commands, "{arguments:?}");
    }
}

#[test]
fn wrong_calls() {
    let folder = tempfile::tempdir().unwrap();
    let mut transcript = Transcript::default();
    transcript.command(folder.path(), &["serv"]);
    transcript.command(folder.path(), &["check"]);
    transcript.command(folder.path(), &["serve"]);
    std::fs::write(folder.path().join("typo.toml"), "[limits]\nssn_byte = 5\n").unwrap();
    transcript.command(folder.path(), &["-c", "typo.toml", "serve"]);
    transcript.assert_matches("command_wrong_calls");
}

#[test]
fn init() {
    let folder = tempfile::tempdir().unwrap();
    let mut transcript = Transcript::default();
    transcript.command(folder.path(), &["init", "hub"]);
    // The second call finds the files of the first.
    transcript.command(folder.path(), &["init", "hub"]);
    transcript.assert_matches("command_init");
}

#[test]
fn directory() {
    let mut hub = Hub::builder().prepare();
    let mut transcript = Transcript::default();
    transcript.command(hub.folder(), &["directory", "apply", "directory.toml"]);
    transcript.command(hub.folder(), &["directory", "check", "directory.toml"]);
    hub.serve();
    hub.post(&port_notification("N-1")).accepted();
    transcript.command(hub.folder(), &["directory", "plan", "directory.toml"]);

    let changed = Directory::standard()
        .with(HAMBURG, "permissions", json!([]))
        .without(RAUMA);
    hub.write("changed.toml", &changed.to_toml());
    hub.write("faulty.toml", FAULTY_DIRECTORY);
    for file in ["faulty.toml", "changed.toml"] {
        for action in ["check", "plan", "apply"] {
            transcript.command(hub.folder(), &["directory", action, file]);
        }
    }
    transcript.command(hub.folder(), &["directory", "check", "faulty.toml", "--json"]);
    transcript.assert_matches("command_directory");
}

#[test]
fn check() {
    let hub = with_mailboxes().start();
    let mut transcript = Transcript::default();
    hub.post(&port_notification("N-1")).accepted();
    for (file, message) in [
        ("request.xml", port_request("Q-1")),
        ("repeat.xml", port_notification("N-1")),
        ("invalid.xml", port_notification("N-2").vessel(r#"IMONumber="12345""#)),
        ("foreign.xml", port_notification("N-2").by(SPAIN, HAMBURG)),
    ] {
        hub.write(file, &message.xml());
        transcript.command(hub.folder(), &["check", file]);
    }
    transcript.command(hub.folder(), &["check", "foreign.xml", "--json"]);
    transcript.assert_matches("command_check");
}

#[test]
fn trace() {
    let hub = with_mailboxes().start();
    let mut transcript = Transcript::default();
    hub.post(&port_notification("N-1")).accepted();
    let dialogue = hub.post(&port_request("Q-1").set("TimeoutValue", "600")).accepted();
    transcript.command(hub.folder(), &["trace", &dialogue]);

    hub.caller(GERMANY).take();
    hub.post(&port_response("R-1", &dialogue)).accepted();
    hub.caller(SPAIN).take();
    transcript.command(hub.folder(), &["trace", &dialogue]);

    let refused = hub.post(&port_notification("N-2").by(SPAIN, HAMBURG)).id();
    transcript.command(hub.folder(), &["trace", &refused]);
    transcript.command(hub.folder(), &["trace", "--imo", "9999999"]);
    transcript.assert_matches("command_trace");
}

#[test]
fn journal_verify_and_store_check() {
    let mut hub = Hub::start();
    let mut transcript = Transcript::default();
    for reference in ["N-1", "N-2"] {
        hub.post(&port_notification(reference)).accepted();
    }
    eventually("the journal to be sealed", || {
        let output = hub.run(&["journal", "verify", "--json"]).exits(0);
        let report: Value = serde_json::from_str(&output.stdout).unwrap();
        (report["unsealed"] == 0).then_some(())
    });
    hub.kill();
    transcript.command(hub.folder(), &["journal", "verify"]);
    transcript.command(hub.folder(), &["store", "check"]);

    hub.sql("UPDATE messages SET originator = 'PORESBCN01' WHERE reference = 'N-2'");
    transcript.command(hub.folder(), &["journal", "verify"]);
    transcript.command(hub.folder(), &["store", "check"]);
    transcript.assert_matches("command_journal_verify_and_store_check");
}
