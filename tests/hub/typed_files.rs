//! Files as people and their editors leave them.

use crate::support::*;

#[test]
fn a_syntax_error_names_the_character_that_is_hard_to_see() {
    let hub = Hub::builder().prepare();
    hub.write("message.xml", "<a/>");
    for (line, cause) in [
        ("name\u{a0}=\u{a0}\"secret\"", "non-breaking"),
        ("name = “secret”", "typographic"),
        (r#"name = "C:\Users\secret""#, "single quotes"),
    ] {
        hub.write("typed.toml", &format!("# typed\n{line}\n"));
        for command in [
            &["directory", "check", "typed.toml"][..],
            &["-c", "typed.toml", "directory", "export"],
            &[
                "check",
                "message.xml",
                "--url",
                &ClosedPort::reserve().url(),
                "--tokens",
                "typed.toml",
            ],
        ] {
            let text = hub.run(command).text();
            assert_names(&text, &["typed.toml", "line 2", cause]);
            assert!(!text.contains("secret"), "{text}");
        }
    }
}

#[test]
fn an_empty_file_removes_everybody_only_by_force() {
    let hub = Hub::builder().prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    hub.write("next.toml", "");
    assert_names(
        &hub.run(&["directory", "apply", "next.toml"]).exits(1).text(),
        &["empty", "--force"],
    );
    assert_names(&hub.run(&["directory", "export"]).stdout, &["revision = 1", RAUMA]);
    assert_names(
        &hub.run(&["directory", "apply", "next.toml", "--force"]).exits(0).stdout,
        &["0 authorities"],
    );
}

#[test]
fn an_empty_or_reformatted_file_is_named_as_such() {
    let hub = Hub::builder()
        .file("empty", "")
        .file("list", "[\n  {\n")
        .file("message.xml", "<a/>")
        .prepare();
    let closed = ClosedPort::reserve();
    let check = hub.run(&["check", "message.xml", "--url", &closed.url(), "--tokens", "empty"]);
    assert_names(&check.exits(2).stderr, &["empty holds no token"]);
    assert_names(
        &hub.run(&["replay", "empty", "--offline"]).exits(0).stderr,
        &["nothing was compared"],
    );
    assert_names(
        &hub.run(&["replay", "list", "--offline"]).exits(2).stderr,
        &["line 1", "not in a list"],
    );
}
