//! `fairway help` lists the commands by who uses them. clap itself can only list them under one heading.

use clap::CommandFactory;

use super::Cli;

/// Each heading with its commands. Their descriptions are those of [`super::Command`].
const GROUPS: &[(&str, &[&str])] = &[
    ("To start", &["demo", "init", "serve", "completions"]),
    (
        "For the hub's operator",
        &[
            "directory",
            "token",
            "credential",
            "passwd",
            "report",
            "journal",
            "evidence",
            "backup",
            "store",
        ],
    ),
    (
        "For a Member State's engineer",
        &["schemas", "check", "send", "receive", "trace", "ping", "certify"],
    ),
    ("For a test engineer", &["test", "mock", "replay", "load"]),
    ("For a bank, beside check, send and receive", &["sign", "verify"]),
];

/// The command line's parser, with the groups in its help.
pub fn parser() -> clap::Command {
    let parser = Cli::command();
    let groups = groups_text(&parser);
    let header = parser.get_styles().get_header();
    // The groups are given as `before-help`, since clap would take a brace in a template's own text for a tag.
    let template = format!(
        "{{about-with-newline}}\n{{usage-heading}} {{usage}}\n\n\
         {{before-help}}{header}Options:{header:#}\n{{options}}{{after-help}}"
    );
    parser.before_help(groups).help_template(template)
}

fn groups_text(parser: &clap::Command) -> String {
    let header = parser.get_styles().get_header();
    let literal = parser.get_styles().get_literal();
    let name_lengths = parser.get_subcommands().map(|command| command.get_name().len());
    let width = name_lengths.max().unwrap_or_default();

    let mut lines = Vec::new();
    for (heading, names) in GROUPS {
        lines.push(format!("{header}{heading}:{header:#}"));
        for name in *names {
            let about = parser.find_subcommand(name).and_then(clap::Command::get_about);
            let about = about.map(ToString::to_string).unwrap_or_default();
            lines.push(format!("  {literal}{name:width$}{literal:#}  {about}"));
        }
        lines.push(String::new());
    }
    lines.push("`fairway help COMMAND` gives a command's flags and examples.".to_owned());
    lines.join("\n")
}
