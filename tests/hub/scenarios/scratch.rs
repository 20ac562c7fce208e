//! Scenarios on a scratch hub, and those that `init` writes.

use std::fs;

use super::*;

#[test]
fn the_scratch_hub_delivers_nothing_and_leaves_the_store_as_it_is() {
    let provider = Mock::start(&[]);
    let hub = Hub::builder()
        .on_sqlite()
        .directory(|directory| with_mailboxes(directory).with(GERMANY, "provider_url", provider.url("/provider")))
        .prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    // The store's directory counts, not the file that it once came from.
    hub.write("directory.toml", "");
    let before = fs::read(hub.sqlite_file()).unwrap();
    let waits =
        "[[step]]\nawait = 'SSN2MS_Hazmat_Req'\n[[step]]\nawait = 'SSN2MS_Hazmat_Res'\nnone = true\nwithin = '500ms'";
    hub.write("s.toml", &(notifies() + &asks() + waits));
    let scratch = tempfile::tempdir().unwrap();
    run(fairway(hub.folder())
        .args(["test", "s.toml"])
        .env("TMPDIR", scratch.path()))
    .exits(0);
    assert_eq!(provider.received().len(), 0);
    assert!(fs::read(hub.sqlite_file()).unwrap() == before, "the store was changed");
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 0);
}

#[test]
fn a_folder_runs_its_scenarios_but_not_their_parts_and_needs_no_store() {
    let hub = Hub::builder().on_sqlite().prepare();
    fs::create_dir(hub.folder().join("all")).unwrap();
    let part = sends(&notification("Port").by(SPAIN, "{{port}}").xml(), "");
    hub.write("all/part.toml", &part);
    hub.write("all/defaults.toml", "vars = { port = 'PORDEHAM01' }");
    hub.write("all/a.toml", "include = ['defaults.toml', 'part.toml']");
    hub.write(
        "all/b.toml",
        "include = ['defaults.toml', 'part.toml']\nvars = { port = 'PORESBCN01' }",
    );
    let report = json_of(hub.run(&["test", "all", "--json"]).exits(1));
    assert_fields(&report, json!({ "passed": 1, "failed": 1 }));
    assert_fields(&report["scenarios"][1], json!({ "name": "b", "passed": true }));
    assert_fields(
        &report["scenarios"][0]["steps"][0],
        json!({ "file": "all/part.toml", "line": 1 }),
    );
    assert!(!hub.sqlite_file().exists());
}

#[test]
fn the_scenarios_of_init_and_of_the_manual_pass_and_ecms_needs_its_flag_on_a_real_hub() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    run(fairway(folder).args(["init", "."])).exits(0);
    let manual = include_str!("../../../docs/scenarios.md");
    let example = manual.split_once("```toml\n").unwrap().1.split_once("```").unwrap().0;
    fs::write(folder.join("scenarios/manual.toml"), example).unwrap();
    let test = |flags: &[&str]| run(fairway(folder).args(["test", "scenarios"]).args(flags));
    assert_names(&test(&[]).exits(0).stdout, &["6 passed, 0 failed"]);

    // The sample directory's URLs name a fixed port, which is not this test's to call.
    let directory = fs::read_to_string(folder.join("directory.toml")).unwrap();
    let urls = regex::Regex::new(r"http://127.0.0.1:9000/\w+").unwrap();
    fs::write(folder.join("pull.toml"), &*urls.replace_all(&directory, "pull")).unwrap();
    run(fairway(folder).args(["directory", "apply", "pull.toml"])).exits(0);
    let server = Server::start(
        fairway(folder)
            .arg("serve")
            .env("FAIRWAY_SERVER__LISTEN", "127.0.0.1:0"),
        &folder.join("serve"),
    );
    let remote = ["--url", &server.url, "--tokens", "tokens.toml"];
    assert_names(&test(&remote).exits(1).stdout, &["--allow-ecms", "5 passed, 1 failed"]);
    let export = || run(fairway(folder).args(["journal", "export"])).exits(0).stdout;
    assert!(!export().contains("sese.023"));
    for _ in 0..2 {
        test(&[&remote[..], &["--allow-ecms"]].concat()).exits(0);
    }
    assert_names(&export(), &["sese.023"]);
}
