//! The TOML files as people and their editors leave them.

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
            &["check", "message.xml", "--url", &ClosedPort::reserve().url(), "--tokens", "typed.toml"],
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
    assert_names(&hub.run(&["directory", "apply", "next.toml"]).exits(1).text(), &["empty", "--force"]);
    assert_names(&hub.run(&["directory", "export"]).stdout, &["revision = 1", RAUMA]);
    assert_names(&hub.run(&["directory", "apply", "next.toml", "--force"]).exits(0).stdout, &["0 authorities"]);
}
