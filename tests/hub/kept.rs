//! What each release has stored, in `tests/kept`, opens whole in this one. `scripts/keep_release` writes those folders.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::console::browser::Browser;
use crate::support::calls::withdrawal;
use crate::support::*;

struct Kept {
    folder: PathBuf,
    hub: Hub,
    expected: Value,
}

fn releases() -> impl Iterator<Item = Kept> {
    let all = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/kept");
    assert!(
        all.join(env!("CARGO_PKG_VERSION")).exists(),
        "run scripts/keep_release for this version"
    );
    fs::read_dir(all)
        .unwrap()
        .map(|entry| Kept::restore(entry.unwrap().path()))
}

fn unpacked(folder: &Path, name: &str) -> Vec<u8> {
    let file = fs::File::open(folder.join(format!("{name}.gz"))).unwrap();
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(file).read_to_end(&mut bytes).unwrap();
    bytes
}

impl Kept {
    fn restore(folder: PathBuf) -> Self {
        let hub = Hub::builder().prepare();
        // The hub's own key is not kept, so it gets a new one.
        hub.run(&["init", "new"]).exits(0);
        fs::rename(hub.folder().join("new/keys"), hub.folder().join("keys")).unwrap();
        fs::copy(folder.join("ca.pem"), hub.folder().join("keys/ca.pem")).unwrap();
        if let Ok(locations) = fs::read_to_string(folder.join("locations.csv")) {
            hub.write("locations.csv", &locations);
        }
        let config = fs::read_to_string(folder.join("fairway.toml")).unwrap();
        hub.write("fairway.toml", &swap(&config, "sqlite:hub.db", &hub.store_url));
        let store = if hub.is_on_sqlite() { "hub.db" } else { "postgres.sql" };
        for name in [store, "export.jsonl"] {
            fs::write(hub.folder().join(name), unpacked(&folder, name)).unwrap();
        }
        if !hub.is_on_sqlite() {
            hub.sql(&format!("\\i {}", hub.folder().join(store).display()));
        }
        Self {
            expected: serde_json::from_slice(&unpacked(&folder, "expected.json")).unwrap(),
            folder,
            hub,
        }
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.join(name)).unwrap()
    }

    fn caller(&self, holder: &str) -> Caller {
        let tokens: toml::Table = self.read("tokens.toml").parse().unwrap();
        self.hub.stranger().token(tokens[holder].as_str().unwrap())
    }

    fn items(&self, query: &str) -> &[Value] {
        let mut answers = self.expected["api"].as_object().unwrap().iter();
        let page = answers.find(|(path, _)| path.starts_with(&format!("messages?{query}")));
        page.unwrap().1["items"].as_array().unwrap()
    }
}

/// Checks that `actual` has all that `expected` has. It may have more, since a later release may add fields.
#[track_caller]
fn assert_has(actual: &Value, expected: &Value, place: &str) {
    match (actual, expected) {
        (Value::Object(actual), Value::Object(expected)) => {
            for (key, value) in expected {
                let place = format!("{place}.{key}");
                assert_has(
                    actual.get(key).unwrap_or_else(|| panic!("{place} is gone")),
                    value,
                    &place,
                );
            }
        }
        (Value::Array(actual), Value::Array(expected)) if actual.len() == expected.len() => {
            actual
                .iter()
                .zip(expected)
                .for_each(|(actual, expected)| assert_has(actual, expected, place));
        }
        _ => assert_eq!(actual, expected, "{place}"),
    }
}

#[test]
fn everything_is_found_as_it_was() {
    for mut kept in releases() {
        let chain = kept.hub.run(&["--json", "journal", "verify"]).exits(0).stdout;
        assert_has(
            &serde_json::from_str(&chain).unwrap(),
            &kept.expected["chain"],
            "the chain",
        );
        let directory = kept.hub.run(&["directory", "export"]).exits(0).stdout;
        // Later releases than 0.1 keep it as text, since JSON has no type for its times.
        let kept_directory = match &kept.expected["directory"] {
            Value::String(text) => toml::from_str(text).unwrap(),
            parsed => parsed.clone(),
        };
        assert_has(&toml::from_str(&directory).unwrap(), &kept_directory, "the directory");

        kept.hub.run(&["store", "check"]).exits(0);

        kept.hub.serve_held();
        let operator = kept.caller("operator");
        for (path, expected) in kept.expected["api"].as_object().unwrap() {
            let answer = operator.get(&format!("/api/v1/{path}"));
            assert_has(
                &if expected.is_string() {
                    answer.text().into()
                } else {
                    answer.json()
                },
                expected,
                path,
            );
        }
    }
}

#[test]
fn stored_messages_count_in_the_report() {
    for kept in releases() {
        let report = kept
            .hub
            .run(&["--json", "report", "--since", "2000-01-01"])
            .exits(0)
            .stdout;
        let report: Value = serde_json::from_str(&report).unwrap();
        let states = report["states"].as_array().unwrap();
        let total = |figure: &str| states.iter().map(|state| state[figure].as_i64().unwrap()).sum::<i64>();
        for (figure, condition) in [
            ("accepted", "outcome = 'accepted'"),
            ("refused", "outcome = 'refused'"),
            ("asked", "id IN (SELECT id FROM dialogues WHERE provider IS NOT NULL)"),
            ("answered", "id IN (SELECT id FROM dialogues WHERE by_provider = 1)"),
        ] {
            let live = "SELECT count(*) FROM messages WHERE family = 'ssn' AND test_id IS NULL";
            let stored = kept.hub.number(&format!("{live} AND {condition}"));
            assert!(stored > 0, "{figure}");
            // Each store has pruned one refused message. Only release 0.1 had not counted it before.
            let pruned = i64::from(figure == "refused" && !kept.folder.ends_with("0.1.0"));
            assert_eq!(total(figure), stored + pruned, "{figure}");
        }
    }
}

#[test]
fn the_hub_goes_on_where_it_stopped() {
    for mut kept in releases() {
        // The stored request for approval is old, and would have expired. Date it to now.
        kept.hub.sql(&format!(
            "UPDATE approvals SET requested_at = {}",
            chrono::Utc::now().timestamp_micros()
        ));
        kept.hub.serve();
        let spain = kept.caller("NCAESMAD1");
        let accepted = kept.items("outcome=accepted");
        let id_of = |reference: &str| &accepted.iter().find(|item| item["reference"] == reference).unwrap()["id"];
        let notification = kept.read("1-port-notification.xml");
        assert_eq!(spain.submit(&*notification).replayed(), *id_of("sample-1"));
        spain
            .submit(swap(&notification, "ESBCN\"", "ESVLC\""))
            .refused("reference-reused", &[]);

        let left_open = id_of("left-open").as_str().unwrap();
        let request = kept.expected["api"][format!("messages/{left_open}/raw")]
            .as_str()
            .unwrap();
        // The demo may have left other deliveries pending, which come first.
        eventually("the answer that its deadline has passed", || {
            spain.take().text().contains(left_open).then_some(())
        });
        let asked = spain.submit(swap(request, "left-open", "anew")).accepted();
        assert_eq!(
            spain.get(&format!("/api/v1/dialogues/{asked}")).json()["provider"],
            "PORDEHAM01"
        );

        let [user, password] = ["user", "password"].map(|key| kept.expected["sign_in"][key].as_str().unwrap());
        let person = Browser::try_password(&kept.hub, user, password).unwrap();
        assert_names(&person.read("/approvals"), &["MOBILISE-2"]);
        kept.hub.terminate();
        kept.hub
            .run(&[
                "journal",
                "verify",
                "--expect",
                kept.expected["chain"]["head"].as_str().unwrap(),
            ])
            .exits(0);
    }
}

#[test]
fn a_stored_notification_is_found_and_can_be_withdrawn() {
    for mut kept in releases() {
        kept.hub.serve();
        let germany = kept.caller(GERMANY);
        let spain = kept.caller(SPAIN);
        let provider = || {
            let dialogue = spain.submit(request("Hazmat").xml()).accepted();
            spain.get(&format!("/api/v1/dialogues/{dialogue}")).json()["provider"].clone()
        };
        let accepted = kept.items("outcome=accepted");
        let stored = accepted.iter().find(|item| item["reference"] == "sample-2").unwrap();
        let stored = stored["id"].as_str().unwrap();
        let ships = germany.get(&format!("/api/v1/ships?q={IMO}")).json();
        assert_eq!(column(&ships["items"], "imo"), [IMO]);

        let newer = notification("Hazmat")
            .by(GERMANY, GERMANY)
            .set("SentAt", "2999-01-01T00:00:00");
        let newer = germany.submit(newer.xml()).accepted();
        assert_eq!(provider(), GERMANY);
        germany.submit(withdrawal(&newer).by(GERMANY, GERMANY).xml()).accepted();
        assert_eq!(provider(), HAMBURG);
        let by = germany.submit(withdrawal(stored).xml()).accepted();
        assert_eq!(provider(), Value::Null);
        assert_eq!(
            germany.get(&format!("/api/v1/messages/{stored}")).json()["withdrawn_by"],
            by
        );
        kept.hub.run(&["store", "check"]).exits(0);
    }
}

#[test]
fn a_stored_message_can_be_proved_in_a_tree_that_begins_with_the_old_head() {
    let mut kept = Kept::restore(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/kept/0.1.0"));
    let config = fs::read_to_string(kept.hub.folder().join("fairway.toml")).unwrap();
    kept.hub.write(
        "fairway.toml",
        &format!("{config}\n[evidence]\nkey = \"keys/evidence.key\"\n"),
    );
    kept.hub.serve_held();
    let operator = kept.caller("operator");
    let oracle = evidence::Oracle::of(&kept.hub);
    let mut proved = 0;
    for (path, expected) in kept.expected["api"].as_object().unwrap() {
        if let Some(message) = path.strip_suffix("/raw") {
            let leaf = oracle.check_proof(&operator.get(&format!("/api/v1/{message}/proof")).json());
            assert_eq!(leaf["sha256"], sha256(expected.as_str().unwrap().as_bytes()));
            proved += 1;
        }
    }
    assert!(proved > 10, "{proved}");

    let head = kept.expected["chain"]["head"].as_str().unwrap();
    let first_leaf = format!(r#"{{"kind":"start","chain_head":"{head}"}}"#);
    let (size, root) = oracle.open(&operator.get("/evidence/checkpoint").text());
    let path = evidence::consistency_path(&kept.hub, 1, size);
    tlog_tiles::check_tree(&path, size, root, 1, tlog_tiles::record_hash(first_leaf.as_bytes())).unwrap();

    kept.hub.terminate();
    kept.hub.sql("UPDATE inherited_chain SET last_seal = last_seal - 1");
    assert_names(&kept.hub.run(&["journal", "verify"]).exits(1).stdout, &["first leaf"]);
}

#[test]
fn a_proof_that_was_handed_out_still_holds() {
    let kept = Kept::restore(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/kept/0.2.0"));
    kept.hub.write("proof.json", &kept.expected["proof"].to_string());
    kept.hub
        .write("hub.vkey", kept.expected["verifier_key"].as_str().unwrap());
    let verify = ["evidence", "verify", "proof.json", "--key", "hub.vkey"];
    kept.hub.run(&verify).exits(0);
}

#[test]
fn a_migration_that_fails_halfway_goes_on_at_the_next_start() {
    let mut kept = Kept::restore(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/kept/0.1.0"));
    // The schema and the first backfills do not need this column, and the search index does.
    kept.hub.sql("ALTER TABLE messages RENAME COLUMN mmsi TO hidden");
    assert_names(
        &kept.hub.run(&["serve"]).exits(2).stderr,
        &["migrating the store", "mmsi"],
    );
    kept.hub.sql("ALTER TABLE messages RENAME COLUMN hidden TO mmsi");
    kept.hub.serve_held();
    eventually("the log line", || {
        kept.hub.log().contains("migrated the store").then_some(())
    });
    let found = kept.caller("operator").get("/api/v1/messages?outcome=accepted").json();
    assert_has(&found["items"], &kept.items("outcome=accepted").into(), "the search");
    kept.hub.run(&["store", "check"]).exits(0);

    let files = fs::read_dir(kept.hub.folder())
        .unwrap()
        .map(|entry| entry.unwrap().file_name());
    let copies = files.filter(|name| name.to_string_lossy().starts_with("hub.db.version-1."));
    assert_eq!(copies.count(), usize::from(kept.hub.is_on_sqlite()));
}

#[test]
fn an_export_replays_alike() {
    for kept in releases() {
        let report = kept
            .hub
            .run(&["--json", "replay", "export.jsonl", "--offline"])
            .exits(0)
            .stdout;
        assert!(
            serde_json::from_str::<Value>(&report).unwrap()["same"]
                .as_u64()
                .unwrap()
                > 256,
            "{report}"
        );
    }
}
