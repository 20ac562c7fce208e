//! The operator's commands: `directory`, `token`, `credential`, `completions`, and what stops `serve`.

use crate::support::pki::Ca;
use crate::support::*;

fn exported(hub: &Hub, flags: &[&str]) -> String {
    hub.run(&[&["directory", "export"], flags].concat()).exits(0).stdout
}

#[test]
fn every_fault_of_a_directory_is_listed_with_its_line() {
    let hub = Hub::builder().prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    let before = exported(&hub, &[]);
    let shared = format!("credentials = [\"token-sha256:{}\"]", sha256(b"shared"));
    // Five lines each: the id is on the second, the role on the third and the extra key on the fifth.
    let entries = [
        ("FIRST", "NCA", shared.as_str()),
        ("ORPHAN", "POR", r#"parent = "NOBODY""#),
        ("ODD", "KING", ""),
        ("GREEDY", "POR", r#"permissions = ["rule:all"]"#),
        ("first", "POR", ""),
        ("SSN", "POR", ""),
        ("COPYCAT", "POR", &shared),
        ("LOST", "POR", r#"provider_url = "not a url""#),
        ("HEN", "POR", r#"parent = "EGG""#),
        ("EGG", "POR", r#"parent = "HEN""#),
    ];
    let entry =
        |(id, role, extra)| format!("[[authority]]\nid = \"{id}\"\nrole = \"{role}\"\nlocation = \"DEHAM\"\n{extra}\n");
    hub.write("faulty.toml", &entries.map(entry).concat());
    for action in ["check", "apply"] {
        let text = hub.run(&["directory", action, "faulty.toml"]).exits(1).text();
        for words in [
            ["10", "NOBODY"],
            ["13", "KING"],
            ["20", "rule:all"],
            ["22", "first"],
            ["27", "SSN"],
            ["35", "FIRST"],
            ["40", "not a url"],
            ["HEN", "EGG"],
        ] {
            assert!(
                text.lines().any(|line| words.iter().all(|word| line.contains(word))),
                "{words:?} in: {text}"
            );
        }
        assert_names(
            &hub.run(&["directory", action, "absent.toml"]).exits(2).stderr,
            &["absent.toml"],
        );
    }
    assert_eq!(exported(&hub, &[]), before);
}

#[test]
fn check_warns_and_changes_nothing() {
    let hub = Hub::builder().prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    hub.write(
        "idle.toml",
        &Directory::standard().with(RAUMA, "permissions", json!([])).to_toml(),
    );
    assert_names(
        &hub.run(&["directory", "check", "idle.toml"]).exits(0).text(),
        &[RAUMA, "permissions"],
    );
    let report = hub.run(&["directory", "check", "idle.toml", "--json"]).exits(0).stdout;
    assert_names(&serde_json::from_str::<Value>(&report).unwrap().to_string(), &[RAUMA]);
    assert!(exported(&hub, &[]).starts_with("revision = 1\n"));
}

#[test]
fn revisions_are_kept_and_a_stale_edit_is_refused() {
    let mut hub = Hub::builder().prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    let first = exported(&hub, &[]);
    hub.write("mine.toml", &first.replace("DEBRV\"", "DEBRE\""));
    hub.write("theirs.toml", &first.replace("ESBCN\"", "ESTAR\""));
    hub.run(&["directory", "apply", "theirs.toml"]).exits(0);
    assert_names(
        &hub.run(&["directory", "apply", "mine.toml"]).exits(1).text(),
        &["revision", "--force"],
    );
    assert_names(&exported(&hub, &[]), &["revision = 2\n", "ESTAR"]);

    hub.run(&["directory", "apply", "mine.toml", "--force"]).exits(0);
    assert_names(&exported(&hub, &[]), &["revision = 3\n", "DEBRE"]);
    assert_eq!(exported(&hub, &["--revision", "1"]), first);
    assert_ne!(hub.run(&["directory", "export", "--revision", "9"]).code, Some(0));
    hub.serve();
    hub.post(&notification("Port")).accepted();
}

#[test]
fn a_new_token_works_with_its_credential_line() {
    let mut hub = Hub::start();
    let words = |text: String| -> Vec<String> {
        text.split(|c: char| c.is_whitespace() || c == '"')
            .filter(|word| !word.is_empty())
            .map(String::from)
            .collect()
    };
    let printed = words(hub.run(&["token"]).exits(0).stdout);
    let credential = printed.iter().find(|word| word.starts_with("token-sha256:")).unwrap();
    let token = printed
        .iter()
        .find(|word| credential.ends_with(&sha256(word.as_bytes())))
        .unwrap();
    assert!(token.len() >= 32 && !hub.run(&["token"]).stdout.contains(token));
    hub.change(|directory| directory.with(GERMANY, "credentials", [credential.as_str()]));
    hub.stranger()
        .token(token)
        .submit(notification("Port").xml())
        .accepted();
}

#[test]
fn credential_prints_both_lines_and_the_expiry() {
    let hub = Hub::builder().prepare();
    let certificate = Ca::new("Root").issue(GERMANY);
    hub.write("client.pem", &certificate.pem);
    let printed = hub.run(&["credential", "client.pem"]).exits(0).stdout;
    assert_names(
        &printed,
        &[&certificate.fingerprint, "dn:CN=NCADEBON1,O=Example,C=DE", "2099-03-01"],
    );
    assert_names(
        &hub.run(&["credential", "fairway.toml"]).exits(2).stderr,
        &["fairway.toml"],
    );
}

#[test]
fn an_unknown_key_is_named_with_its_line_and_its_neighbour() {
    let hub = Hub::builder().prepare();
    hub.write(
        "typo.toml",
        "[server]\nlisten = \"127.0.0.1:0\"\n\n[limits]\nssn_byte = 5\n",
    );
    assert_names(
        &hub.run(&["-c", "typo.toml", "serve"]).exits(2).stderr,
        &["typo.toml", "5", "ssn_bytes"],
    );
}

#[test]
fn paths_start_at_the_configuration_and_the_environment_overrides_it() {
    let hub = Hub::builder().prepare();
    let elsewhere = tempfile::tempdir().unwrap();
    let apply = || {
        let mut command = fairway(elsewhere.path());
        command.arg("-c").arg(hub.folder().join("fairway.toml"));
        command
            .args(["directory", "apply"])
            .arg(hub.folder().join("directory.toml"));
        command
    };
    run(&mut apply()).exits(0);
    let other = elsewhere.path().join("other.db");
    run(apply().env("FAIRWAY_STORE__URL", format!("sqlite:{}", other.display()))).exits(0);
    assert!(other.exists());
    assert!(exported(&hub, &[]).starts_with("revision = 1\n"));
}

#[test]
fn a_store_from_a_newer_release_is_refused_untouched() {
    let hub = Hub::builder().on_sqlite().prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    let newer = "PRAGMA journal_mode = DELETE; PRAGMA user_version = 9999";
    rusqlite::Connection::open(hub.sqlite_file())
        .unwrap()
        .execute_batch(newer)
        .unwrap();
    let before = std::fs::read(hub.sqlite_file()).unwrap();
    for command in [
        &["serve"][..],
        &["directory", "apply", "directory.toml"],
        &["directory", "export"],
    ] {
        assert_names(&hub.run(command).exits(2).stderr, &["9999", "newer"]);
        assert!(
            std::fs::read(hub.sqlite_file()).unwrap() == before,
            "{command:?} changed the store"
        );
    }
}

#[test]
fn the_version_is_the_crates() {
    let folder = tempfile::tempdir().unwrap();
    let printed = run(fairway(folder.path()).arg("--version")).exits(0).stdout;
    assert_eq!(printed.trim(), concat!("fairway ", env!("CARGO_PKG_VERSION")));
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    let folder = tempfile::tempdir().unwrap();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = run(fairway(folder.path()).args(["completions", shell])).exits(0).stdout;
        assert_names(&script, &["fairway", "prune", "technical-sender"]);
    }
    assert_names(
        &run(fairway(folder.path()).args(["completions", "dos"])).exits(2).stderr,
        &["dos", "bash"],
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_result_that_cannot_be_written_is_an_error() {
    let hub = Hub::builder().prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    let export = run(&mut process::shell(
        hub.folder(),
        "fairway directory export > /dev/full",
    ));
    assert_names(&export.exits(2).stderr, &["cannot write the result"]);
}

#[test]
fn a_mistyped_address_is_a_wrong_call() {
    let hub = Hub::builder().prepare();
    for url in ["127.0.0.1:1", "localhost:1"] {
        assert_names(
            &hub.run(&["send", "message.xml", "--url", url]).exits(2).stderr,
            &[url, "http://"],
        );
    }
    assert_names(
        &hub.run(&["check", "message.xml", "--tokens", "tokens.toml"])
            .exits(2)
            .stderr,
        &["--url"],
    );
    let told = hub
        .run(&["backup", "postgress://me:secret@127.0.0.1:1/copy"])
        .exits(2)
        .text();
    assert!(told.contains("postgres://") && !told.contains("secret"), "{told}");
}
