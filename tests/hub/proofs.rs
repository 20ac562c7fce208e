//! Checkpoints, the proof of a message, and `fairway evidence`.

use std::fs;

use tlog_tiles::Hash;

use crate::console::browser::Browser;
use crate::support::evidence::{Oracle, check_inclusion, consistency_path, path_of};
use crate::support::*;

/// The oracle's own copy of the hub's tree.
#[derive(Default)]
struct Mirror {
    size: u64,
    hashes: Vec<Hash>,
}

impl tlog_tiles::HashReader for Mirror {
    fn read_hashes(&self, indexes: &[u64]) -> Result<Vec<Hash>, tlog_tiles::Error> {
        Ok(indexes.iter().map(|&index| self.hashes[index as usize]).collect())
    }
}

impl Mirror {
    fn push(&mut self, leaf: Hash) {
        let stored = tlog_tiles::stored_hashes_for_record_hash(self.size, leaf, self).unwrap();
        self.hashes.extend(stored);
        self.size += 1;
    }

    fn root(&self, size: u64) -> Hash {
        tlog_tiles::tree_hash(size, self).unwrap()
    }
}

#[test]
fn other_code_verifies_every_size_of_the_tree_and_verify_finds_damage_to_it() {
    let mut hub = Hub::builder().signing().start();
    let post = |_| {
        (0..34)
            .map(|_| hub.post(&notification("Port")).accepted())
            .collect::<Vec<_>>()
    };
    let ids = at_once(8, post).concat();
    eventually("the last seal", || {
        (hub.number("SELECT count(*) FROM unsealed") == 0).then_some(())
    });
    let checkpoint = hub.stranger().get("/evidence/checkpoint").text();
    assert!(checkpoint.starts_with("fairway\n"), "{checkpoint}");
    let (size, root) = Oracle::of(&hub).open(&checkpoint);

    // The proof from one size to the next has the hash of the leaf between them.
    let mut mirror = Mirror::default();
    mirror.push(tlog_tiles::record_hash(br#"{"kind":"start","chain_head":null}"#));
    for from in 1..size {
        let path = consistency_path(&hub, from, from + 1);
        mirror.push(path[usize::from(!from.is_power_of_two())]);
        tlog_tiles::check_tree(&path, from + 1, mirror.root(from + 1), from, mirror.root(from)).unwrap();
    }
    assert_eq!(mirror.root(size), root);
    for from in (1..size).step_by(5).chain([256, size]) {
        let proof = hub.stranger().get(&format!("/evidence/consistency?from={from}")).json();
        assert_eq!(proof["to"], size);
        tlog_tiles::check_tree(&path_of(&proof), size, root, from, mirror.root(from)).unwrap();
    }
    for id in ids.iter().step_by(5) {
        let proof = hub.proof(id);
        assert_eq!(proof["checkpoint"], checkpoint);
        assert_eq!(check_inclusion(&proof, size, root)["id"], *id);
    }
    assert_eq!(consistency_path(&hub, 0, size), []);
    for query in [
        "",
        "from=-1",
        "from=x",
        "from=3&to=2",
        "form=1",
        "from=18446744073709551615",
        "from=1&to=99999",
    ] {
        hub.stranger()
            .get(&format!("/evidence/consistency?{query}"))
            .problem(400);
    }

    hub.kill();
    let verified = hub.run(&["journal", "verify", "--json"]).exits(0).stdout;
    let tree = json!({"tree_size": size, "tree_root": checkpoint.lines().nth(2)});
    assert_fields(&serde_json::from_str(&verified).unwrap(), tree);
    for (damage, words) in [
        ("DELETE FROM tree_nodes", "a node of the tree"),
        ("UPDATE seals SET salt = link WHERE seq = 2", "its leaf in the tree"),
        ("UPDATE seals SET salt = link WHERE seq = 1", "the leaf of seal 1"),
        ("UPDATE seals SET leaves = link WHERE seq = 1", "seal 1 was changed"),
    ] {
        hub.sql(damage);
        assert_names(&hub.run(&["journal", "verify"]).exits(1).stdout, &[words]);
    }
}

#[test]
fn a_proof_shows_its_message_and_nothing_else_and_outlives_it() {
    let mut hub = Hub::builder().signing().set("evidence.origin", "hub.example/1").start();
    let message = notification("Port").set("MSRefId", "private-reference");
    let id = hub.post(&message).accepted();
    let long = notification("Port").edit(
        "</Notification>",
        &format!("<!--{}--><Odd/></Notification>", "x".repeat(70_000)),
    );
    let refused = hub.post(&long).id();
    let cut_proof = hub.proof(&refused).to_string();
    let proof = hub.proof(&id);
    let item = hub.api(&format!("messages/{id}"));
    let mut leaf = Oracle::of(&hub).check_proof(&proof);
    leaf.as_object_mut().unwrap().remove("entry").unwrap();
    let facts = json!({
        "kind": "message", "id": id, "name": "MS2SSN_Port_Not", "sender": item["sender"], "originator": item["from"],
        "time": item["received_at"], "outcome": "accepted", "rule": null,
        "sha256": sha256(message.xml().as_bytes()), "size": message.xml().len(),
    });
    assert_eq!(leaf, facts);

    let path = format!("/api/v1/messages/{id}/proof");
    assert_eq!(hub.caller(&message.caller).get(&path).json()["leaf"], proof["leaf"]);
    hub.caller(FINLAND).get(&path).problem(404);
    hub.stranger().get(&path).problem(401);
    let token = token_of(&message.caller);
    for flags in [&[][..], &["--url", hub.url(), "--token", &token]] {
        let printed = hub.run(&[&["evidence", "prove", &id], flags].concat()).exits(0).stdout;
        assert_eq!(serde_json::from_str::<Value>(&printed).unwrap()["leaf"], proof["leaf"]);
    }

    hub.write("message.xml", &message.xml());
    hub.write("long.xml", &long.xml());
    hub.write("longer.xml", &format!("{} ", message.xml()));
    let text = proof.to_string();
    let told = hub.verify_proof(&text, &["--message", "message.xml"]).exits(0).stdout;
    assert_names(&told, &["hub.example/1", &id, "accepted", "has these very bytes"]);
    let told = hub.verify_proof(&cut_proof, &["--message", "long.xml"]).exits(0).stdout;
    assert_names(&told, &["refused", "cut short", "65536", "begins with"]);
    for (proof, file) in [(&text, "longer.xml"), (&cut_proof, "message.xml")] {
        assert_names(
            &hub.verify_proof(proof, &["--message", file]).exits(1).stdout,
            &["not the one"],
        );
    }
    let with = |field: &str, value: Value| {
        let mut changed = proof.clone();
        changed[field] = value;
        changed.to_string()
    };
    let hashes = proof["path"].as_array().unwrap();
    for (changed, cause) in [
        (swap(&text, "accepted", "refused"), "not in the checkpoint's tree"),
        (with("index", json!(u64::MAX)), "not in the checkpoint's tree"),
        (with("path", json!(hashes[1..])), "not in the checkpoint's tree"),
        (with("path", json!(["AAAA"])), "hash 1 of the path"),
        (
            text.replacen("hub.example/1\\n", "hub.example/1\\n1", 1),
            "signature is wrong",
        ),
        (with("checkpoint", json!("hub.example/1\n")), "no signed note"),
        (text[..text.len() / 2].to_owned(), "cut short"),
    ] {
        assert_names(&hub.verify_proof(&changed, &[]).exits(1).stdout, &[cause]);
    }
    hub.write("proof.json", &text);
    hub.write(
        "other.vkey",
        &hub.run(&["evidence", "new-key", "other.key"]).exits(0).stdout,
    );
    let verify_with = |key| hub.run(&["evidence", "verify", "proof.json", "--key", key]);
    assert_names(&verify_with("other.vkey").exits(1).stdout, &["another key"]);
    assert_names(&verify_with("other.key").exits(2).stderr, &["private key"]);

    let person = Browser::sign_in(&hub, OPERATOR);
    let link = format!("/messages/{id}/proof");
    assert_names(&person.get(&format!("/messages/{id}")).text(), &[&link]);
    assert_eq!(person.get(&link).json()["leaf"], proof["leaf"]);

    hub.run(&["journal", "prune", "--before", "2999-01-01"]).exits(0);
    hub.caller(OPERATOR).get(&path).problem(404);
    assert_names(&hub.run(&["evidence", "prove", &id]).exits(1).stderr, &["pruned"]);
    hub.verify_proof(&text, &["--message", "message.xml"]).exits(0);
    let oracle = Oracle::of(&hub);
    let (from, old_root) = oracle.open(proof["checkpoint"].as_str().unwrap());
    let (to, root) = oracle.open(&hub.stranger().get("/evidence/checkpoint").text());
    tlog_tiles::check_tree(&consistency_path(&hub, from, to), to, root, from, old_root).unwrap();
    hub.run(&["journal", "verify"]).exits(0);

    // Without this table the sealer cannot go on.
    hub.sql("ALTER TABLE traffic RENAME TO hidden");
    let waiting = hub.post(&notification("Port")).accepted();
    let answer = hub.caller(OPERATOR).get(&format!("/api/v1/messages/{waiting}/proof"));
    assert_eq!(answer.has_status(503).header("retry-after"), Some("1"));
    assert_names(&answer.text(), &["not sealed yet"]);
    hub.kill();
    hub.sql("ALTER TABLE hidden RENAME TO traffic");
    hub.run(&["evidence", "prove", &waiting]).exits(0);
}

#[test]
fn watch_follows_a_growing_tree_and_reports_the_fork_of_a_restore() {
    let hub = Hub::builder().signing().start();
    let grow = |hub: &Hub, messages| {
        let ids: Vec<_> = (0..messages)
            .map(|_| hub.post(&notification("Port")).accepted())
            .collect();
        hub.proof(ids.last().unwrap());
        ids[0].clone()
    };
    let watch = |watched: &Hub| {
        hub.run(&[
            "evidence",
            "watch",
            "--url",
            watched.url(),
            "--key",
            "hub.vkey",
            "--state",
            "kept",
        ])
    };
    hub.write("hub.vkey", &hub.run(&["evidence", "key"]).exits(0).stdout);
    assert_names(&watch(&hub).exits(0).stdout, &["first checkpoint"]);
    let backed_up = grow(&hub, 1);
    hub.run(&["backup", "copy.db"]).exits(0);
    grow(&hub, 2);
    for _ in 0..2 {
        assert_names(&watch(&hub).exits(0).stdout, &["extends"]);
    }
    let state = || fs::read_to_string(hub.folder().join("kept")).unwrap();
    let kept = state();
    assert_eq!(kept, hub.stranger().get("/evidence/checkpoint").text());
    let saved_on_windows = format!("\u{feff}{}\r\n", kept.replace('\n', " \r\n"));
    for saved in [saved_on_windows.as_str(), kept.trim_end()] {
        hub.write("kept", saved);
        assert_names(&watch(&hub).exits(0).stdout, &["extends"]);
        assert_eq!(state(), kept);
    }

    let key = fs::read_to_string(hub.folder().join("evidence.key")).unwrap();
    let mut restored = Hub::builder().on_sqlite().set_file("evidence.key", &key).prepare();
    fs::copy(hub.folder().join("copy.db"), restored.sqlite_file()).unwrap();
    restored.serve();
    assert_eq!(restored.proof(&backed_up)["leaf"], hub.proof(&backed_up)["leaf"]);
    assert_names(
        &watch(&restored).exits(1).stdout,
        &["forked", "the kept checkpoint has"],
    );
    grow(&restored, 5);
    assert_names(&watch(&restored).exits(1).stdout, &["forked", "does not extend"]);
    assert_eq!(state(), kept);

    hub.write("kept", &kept[..kept.len() - 9]);
    assert_names(&watch(&hub).exits(1).stdout, &["--state", "cut short"]);
}

#[test]
fn without_a_key_the_tree_is_kept_and_a_later_key_proves_earlier_messages() {
    let mut hub = Hub::start();
    let id = hub.post(&notification("Port")).accepted();
    let proof = format!("/api/v1/messages/{id}/proof");
    for path in [
        "/evidence/checkpoint",
        "/evidence/key",
        "/evidence/consistency?from=1",
        &proof,
    ] {
        hub.caller(OPERATOR).get(path).problem(404);
    }
    assert_names(&hub.run(&["evidence", "prove", &id]).exits(2).stderr, &["evidence.key"]);
    hub.kill();

    let config = fs::read_to_string(hub.folder().join("fairway.toml")).unwrap();
    let configure = |hub: &Hub, table: &str| hub.write("fairway.toml", &format!("{config}\n[evidence]\n{table}\n"));
    hub.write("ec.key", &rcgen::KeyPair::generate().unwrap().serialize_pem());
    for (table, words) in [
        ("origin = 'our hub'", ["origin", "without a space"]),
        ("key = 'ec.key'", ["ec.key", "no Ed25519 key"]),
        ("key = 'keys/tree.key'", ["tree.key", "new-key"]),
    ] {
        configure(&hub, table);
        assert_names(&hub.run(&["serve"]).exits(2).stderr, &words);
    }
    let verifier_key = hub.run(&["evidence", "new-key"]).exits(0).stdout;
    assert_names(
        &hub.run(&["evidence", "new-key"]).exits(2).stderr,
        &["never overwritten"],
    );
    hub.serve();
    assert_eq!(hub.stranger().get("/evidence/key").text(), verifier_key);
    assert_eq!(Oracle::of(&hub).check_proof(&hub.proof(&id))["id"], id);
}
